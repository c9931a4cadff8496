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
from monitor.pipeline.frame import Frame, or_zero

_STEADY_CURRENT_KNOTS = 0.4
_SEASON_SHARE, _LARGEST_SEASON = 0.6, 0.06
_CELLS_FOR_PHYSICS = 5
_PATTERN_SDS = {True: {"rpm": 0.007, "thrust": 0.014}, False: {"rpm": 0.025, "thrust": 0.05}}
"""The prior deviations of errors in the fouling's patterns, by whether the ship has her own open-water curves."""
_PROPELLER_RPM_SD = 0.018
"""Little is known of how much lift rough blades lose for the drag that they gain."""
_UNLIKE = 1.5


def curve_terms(observed: Observations, clean: CleanShip, speed: Floats, fouling: Floats) -> Iterator[Term]:
    """The clean ship's terms, with priors adapted to this record.

    Without rpm the setting is the power, which has errors, and with which the crew answers the weather. No number of
    days averages that bias away, so the prior on the curve's slope then tightens as the record grows.
    """
    more = 0 if "rpm" in observed.channels else observed.measured.sum() / _CELLS_FOR_PHYSICS
    shown = 2.3 * clean.bending()  # a curve that has shown a hump is let bend further than was first expected
    for term in clean.terms(speed, Frame(observed.rows.columns | {"fouling": fouling})):
        if term.name.startswith("speed"):
            term = term._replace(deviation=float((term.deviation**-2 + more) ** -0.5))
        elif term.name.startswith("bend"):
            term = term._replace(deviation=float(max(1 / (term.deviation**-2 + more), shown) ** 0.5))
        yield term


def fouling_terms(
    observed: Observations, clean: CleanShip, ship: Ship, faster: Floats, parts: Floats
) -> Iterator[Term]:
    """Terms for how fouling's cost varies with speed and load, and for errors in its patterns.

    `faster` is ln(speed / quoted speed) in each row, and `parts` are hull and propeller fouling as last estimated.
    """
    total, drag = parts.sum(axis=1), clean.resistance
    yield Term("fouling by speed", total * faster, drag, 0, 0.3)
    yield Term("fouling by load", total * or_zero(observed.rows["load"] - clean.load), drag, 0, 0.2)
    own_curves = bool(ship.propellers) and all(shaft.open_water for shaft in ship.config.shaft)
    for part, level in zip(PARTS, parts.T, strict=True):
        for name, deviation in _PATTERN_SDS[own_curves].items():
            deviation = _PROPELLER_RPM_SD if (name, part) == ("rpm", "blades") else deviation
            # A ship that the readings show to be unlike her propeller's curves is let be more so.
            shown = abs(clean.coefficients.get(f"{name} by {part}", 0))
            further = min(1.2 * shown, 8 * deviation) if shown > _UNLIKE * deviation else deviation
            yield Term(f"{name} by {part}", level, {name: 1}, 0, further)


def background_terms(observed: Observations, clean: CleanShip, speed: Floats, spells: float) -> Iterator[Term]:
    """Terms for a steady current, the gauges' first zeros, and the seasons of weather that is not measured.

    The seasons' prior follows `spells`, the deviation of short spells of weather, unless over a year shows more.
    """
    rows = observed.rows
    for way in ("north", "east"):
        yield Term(way, or_zero(rows[way]) / np.exp(speed), {"ground": 1}, 0, _STEADY_CURRENT_KNOTS)
    for name in AT_REST:
        yield Term(name, np.ones(len(observed)), {name: 1}, 0, 1)
    waves = {"season sin": np.sin, "season cos": np.cos}
    found = max(abs(clean.coefficients.get(name, 0)) for name in waves) * (np.ptp(observed.time) > 1.3 * YEAR)
    size = min(max(_SEASON_SHARE * spells, found), _LARGEST_SEASON)
    for name, wave in waves.items():
        season = wave(2 * np.pi * observed.time / YEAR) * (0.1 + 0.9 * or_zero(rows["no.waves"]))
        yield Term(name, season, clean.resistance, 0, size)


def kept_physical(found: Gaussian, terms: Sequence[Term], clean: CleanShip, speeds: Floats) -> Gaussian:
    """The coefficients, adjusted so that the power's exponent stays within its range at all these speeds."""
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
