"""The terms that are fitted: the clean ship's own, and what else moves the readings in a way that is known."""

from collections.abc import Iterator, Sequence

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.insight.model.clean_ship import CleanShip, Term
from monitor.insight.model.fouling import PARTS
from monitor.insight.model.inputs.daily_sums import AT_REST
from monitor.insight.model.inputs.observations import Observations
from monitor.insight.model.solver.selection import Gaussian
from monitor.insight.model.unlogged_changes import YEAR
from monitor.pipeline.frame import Frame

_STEADY_CURRENT_KNOTS = 0.4
_SEASON_SHARE, _LARGEST_SEASON = 0.6, 0.06
_CELLS_FOR_PHYSICS = 5
_PATTERN_DOUBTS = {True: {"rpm": 0.007, "thrust": 0.014}, False: {"rpm": 0.025, "thrust": 0.05}}
"""By whether the ship has open-water curves of her own."""
_BLADES_DOUBT = 0.018
"""Little is known of how much lift rough blades lose for the drag that they gain."""
_UNLIKE = 1.5


def curve_terms(seen: Observations, clean: CleanShip, speed: Floats, fouling: Floats) -> Iterator[Term]:
    """Without rpm the setting is the power, which has errors, and with which the crew answers the weather.

    No number of days averages that bias away, so physics then keeps a share of the say on the curve's slope.
    """
    more = 0 if "rpm" in seen.channels else seen.measured.sum() / _CELLS_FOR_PHYSICS
    shown = 2.3 * clean.bending()  # a curve that has shown a hump is let bend further than was first expected
    for term in clean.terms(speed, Frame(seen.rows.columns | {"fouling": fouling})):
        if term.name.startswith("speed"):
            term = term._replace(deviation=float((term.deviation**-2 + more) ** -0.5))
        elif term.name.startswith("bend"):
            term = term._replace(deviation=float(max(1 / (term.deviation**-2 + more), shown) ** 0.5))
        yield term


def fouling_terms(seen: Observations, clean: CleanShip, ship: Ship, faster: Floats, parts: Floats) -> Iterator[Term]:
    """How fouling's cost varies with speed and load, and how far its patterns may be off.

    `faster` is each row's speed over the quoted one, and `parts` are hull and blades as last estimated.
    """
    total, drag = parts.sum(axis=1), clean.resistance
    yield Term("fouling by speed", total * faster, drag, 0, 0.3)
    yield Term("fouling by load", total * np.nan_to_num(seen.rows["load"] - clean.load), drag, 0, 0.2)
    own_curves = bool(ship.propellers) and all(shaft.open_water for shaft in ship.config.shaft)
    for part, level in zip(PARTS, parts.T, strict=True):
        for name, doubt in _PATTERN_DOUBTS[own_curves].items():
            doubt = _BLADES_DOUBT if (name, part) == ("rpm", "blades") else doubt
            # A ship that the readings show to be unlike her propeller's curves is let be more so.
            shown = abs(clean.coefficients.get(f"{name} by {part}", 0))
            further = min(1.2 * shown, 8 * doubt) if shown > _UNLIKE * doubt else doubt
            yield Term(f"{name} by {part}", level, {name: 1}, 0, further)


def background_terms(seen: Observations, clean: CleanShip, speed: Floats, spells: float) -> Iterator[Term]:
    """A steady current, the gauges' first zeros, and the seasons of weather that is not measured.

    Those are expected to be about as large as its `spells`, unless over a year has shown them to be larger.
    """
    rows = seen.rows
    for way in ("north", "east"):
        yield Term(way, np.nan_to_num(rows[way]) / np.exp(speed), {"ground": 1}, 0, _STEADY_CURRENT_KNOTS)
    for name in AT_REST:
        yield Term(name, np.ones(len(seen)), {name: 1}, 0, 1)
    waves = {"season sin": np.sin, "season cos": np.cos}
    found = max(abs(clean.coefficients.get(name, 0)) for name in waves) * (np.ptp(seen.time) > 1.3 * YEAR)
    size = min(max(_SEASON_SHARE * spells, found), _LARGEST_SEASON)
    for name, wave in waves.items():
        season = wave(2 * np.pi * seen.time / YEAR) * (0.1 + 0.9 * np.nan_to_num(rows["no.waves"]))
        yield Term(name, season, clean.resistance, 0, size)


def kept_physical(found: Gaussian, terms: Sequence[Term], clean: CleanShip, speeds: Floats) -> Gaussian:
    """Wherever among these speeds the power's exponent leaves its range, it is held at the limit."""
    grid = np.linspace(np.nanmin(speeds) - 0.05, np.nanmax(speeds) + 0.05, 60)
    by_term, rows = clean.exponent_by_term(grid), np.zeros((len(grid), len(found.mean)))
    for place, term in enumerate(terms):
        rows[:, place] = by_term.get(term.name, 0)
    mean, covariance = found.mean, found.covariance
    for _ in range(30):
        exponents = 3 + rows @ mean
        beyond = np.clip(exponents, *clean.exponent_range) - exponents
        if abs(beyond[worst := np.abs(beyond).argmax()]) < 0.01:
            break
        along = covariance @ rows[worst]
        gain = along / (rows[worst] @ along + 1e-6)
        mean, covariance = mean + gain * beyond[worst], covariance - np.outer(gain, along)
    return found._replace(mean=mean)
