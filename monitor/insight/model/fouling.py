"""How hull and propeller foul, and what logged events do to them. Each is a state, in units of ln(1 + extra power).

A ship tends to foul as she did before, so one pace holds for the whole record, and the rate wanders about it.
"""

from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.insight.model.channel_responses import Propeller
from monitor.insight.model.inputs.observations import Observations
from monitor.insight.model.solver.components import State, Variance
from monitor.pipeline.frame import carried_on

PARTS = ("hull", "blades")
"""The hull's fouling and the propeller's. Stored references have these names in their terms."""
_IDLE_COUNTS = 4
"""An idle day is expected to foul the ship as much as this many at sea."""
_LONGEST_STAY_DAYS = 25
"""Beyond this, a gap in the record is as likely to be a voyage that was not reported."""
_RATE_DAYS = 90
_PER_DEGREE = 0.04


class _GrowthPrior(NamedTuple):
    """The priors on how one part fouls."""

    at_first: tuple[float, float]
    """The mean and deviation of the level when the record begins."""
    pace: tuple[float, float]
    """The mean and deviation of the growth in a day at sea."""
    rate: float
    walk: float
    """The deviation of the level's random walk in a day at sea. `rate` is that of the growth about its pace."""


_GROWTH_PRIORS = {
    "hull": _GrowthPrior((0.025, 0.035), (1.2e-4, 0.9e-4), 0.5e-4, 1.8e-4),
    "blades": _GrowthPrior((0.008, 0.015), (0.3e-4, 0.3e-4), 0.15e-4, 0.6e-4),
}
_BOTH = _GrowthPrior((0.03, 0.04), (1.4e-4, 1.3e-4), 0.6e-4, 2.7e-4)
# For each event and part: the share of the fouling that usually stays, and a deviation as a share of it and outright.
# That an event did less is one of the `unlogged_changes`. On a ship with no rpm, the hull stands for `both`.
_EFFECTS: dict[str, dict[str, tuple[float, float, float]]] = {
    "dry_dock": {"hull": (0, 0, 0.008), "blades": (0, 0, 0.003), "both": (0, 0, 0.009)},
    "hull_cleaning": {"hull": (0.12, 0.12, 0.008), "blades": (0.4, 0.5, 0.005), "both": (0.18, 0.15, 0.01)},
    "propeller_polish": {"hull": (1, 0, 0.001), "blades": (0.4, 0.45, 0.005), "both": (0.87, 0.15, 0.012)},
    "damage": {"hull": (1, 0, 0.1), "blades": (1, 0, 0.06), "both": (1, 0, 0.12)},
}
_ANY_EFFECT = {"hull": 0.2, "blades": 0.08, "both": 0.2}


class Growth(NamedTuple):
    """The fouling's part of the state-space model."""

    states: list[State]
    """The first two are `PARTS`."""
    variances: list[Variance]
    starts: dict[str, float]
    """What each state is expected to be in the first row."""
    inputs: list[tuple[str, Floats, float]]
    """Further ways to grow: a part, what it would gain in each row, and the deviation of that coefficient."""


def _after_events(observed: Observations, part: str, squares: Floats | None) -> tuple[Floats, Floats]:
    """For each row, the share of this part's fouling that logged events leave, and the variance that they add."""
    decay, noise = np.ones(len(observed)), np.zeros(len(observed))
    for event, row in sorted(observed.events, key=lambda each: _EFFECTS.get(each.event.kind, {}).get(part, (0,))):
        if event.kind not in _EFFECTS:
            continue
        stays, share, outright = _EFFECTS[event.kind][part]
        if squares is None:
            propeller_only = event.kind == "propeller_polish" and part == "hull"
            noise[row] = max(noise[row], (outright if propeller_only else _ANY_EFFECT[part]) ** 2)
        elif not noise[row]:  # of two on one day, the more thorough counts
            decay[row], noise[row] = stays, share**2 * squares[row - 1] + outright**2
    return decay, noise


def growth(observed: Observations, ship: Ship, squares: Floats | None) -> Growth:
    """The states, variances and inputs that describe how this ship fouls.

    `squares` is each part's mean square in each row, as last estimated, of which an event removes a share. With None,
    nothing is assumed of what an event does.
    """
    rows, first = observed.rows, np.arange(len(observed)) == 0
    idle = np.minimum(rows["idle"], _LONGEST_STAY_DAYS)
    celsius = carried_on(rows["water_temp_c"])
    warmth = np.exp(_PER_DEGREE * np.nan_to_num(celsius - observed.mean(celsius)))
    exposure = (rows["sea"] + rows["idle"] + (_IDLE_COUNTS - 1) * idle) * warmth
    if squares is not None:  # it is the extra power that grows steadily, and its logarithm ever more slowly
        level = np.sqrt(np.append(squares[:1], squares[:-1], axis=0)).sum(axis=1)
        exposure = exposure * np.exp(observed.mean(level) - level)
    walk_days = rows["sea"] + _IDLE_COUNTS * rows["idle"] * (1 + rows["stay"] / 5)
    rate_decay = np.exp(-(rows["sea"] + rows["idle"]) / _RATE_DAYS) * ~first
    propeller = Propeller.at(rows["j"], ship)
    patterns = {
        "hull": propeller.hull_fouling(ship, rows["friction_share"]),
        "blades": propeller.propeller_fouling(ship),
    }

    out = Growth([State(part, {}) for part in PARTS], [], {}, [])
    priors = _GROWTH_PRIORS if "rpm" in observed.channels else {"hull": _BOTH}
    for place, (part, prior) in enumerate(priors.items()):
        own = None if squares is None else squares[:, place]
        decay, noise = _after_events(observed, "both" if prior is _BOTH else part, own)
        pace, rate = f"{part} pace", f"{part} rate"
        noise = noise + first * prior.at_first[1] ** 2
        out.states[place] = State(part, patterns[part], decay, noise, ((pace, exposure), (rate, exposure)))
        out.states.extend([State(pace, {}), State(rate, {}, rate_decay)])
        out.variances.extend(
            [
                Variance(pace, prior.pace[1], first, pace),
                Variance(rate, prior.rate, 1 - rate_decay**2, rate),
                Variance(f"{part} walk", prior.walk, np.minimum(walk_days, 1500), part),
            ]
        )
        out.starts.update({part: prior.at_first[0], pace: prior.pace[0]})
        out.inputs.append((part, idle - rows["sea"] * idle.sum() / max(rows["sea"].sum(), 1), 1.5 * prior.pace[0]))
    return out
