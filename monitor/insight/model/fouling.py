"""How hull and propeller foul, and what logged events do to them. Each is a state, in units of ln(1 + extra power).

A ship tends to foul as she did before, so one pace holds for the whole record, and the rate wanders about it.
"""

from collections.abc import Mapping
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
_SISTERS_LOG_SD = 0.7
"""How far sisters differ in pace has been learned from them all, so one ship changes it less than other variances."""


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
    "hull": _GrowthPrior((0.025, 0.035), (0.95e-4, 0.9e-4), 0.5e-4, 1.8e-4),
    "blades": _GrowthPrior((0.008, 0.015), (0.25e-4, 0.3e-4), 0.15e-4, 0.6e-4),
}
"""Together they expect about 8 points a year of a ship that lies idle for a third of it, as the forecast does."""
_BOTH = _GrowthPrior((0.03, 0.04), (1.1e-4, 1.3e-4), 0.6e-4, 2.7e-4)
# For each event and part: the share of the fouling that usually stays, and a deviation as a share of it and outright.
# That an event did less is one of the `unlogged_changes`. On a ship with no rpm, the hull stands for `both`.
_EFFECTS: dict[str, dict[str, tuple[float, float, float]]] = {
    "dry_dock": {"hull": (0, 0, 0.008), "blades": (0, 0, 0.003), "both": (0, 0, 0.009)},
    "hull_cleaning": {"hull": (0.12, 0.12, 0.008), "blades": (0.4, 0.5, 0.005), "both": (0.18, 0.15, 0.01)},
    "propeller_polish": {"hull": (1, 0, 0.001), "blades": (0.4, 0.45, 0.005), "both": (0.87, 0.15, 0.012)},
    "damage": {"hull": (1, 0, 0.1), "blades": (1, 0, 0.06), "both": (1, 0, 0.12)},
}


class Input(NamedTuple):
    """A regressor that adds to the states: how it moves them, its value in each row, and its coefficient's prior."""

    name: str
    direction: dict[str, float]
    values: np.ndarray
    mean: float
    deviation: float


class Growth(NamedTuple):
    """The fouling's part of the state-space model."""

    states: list[State]
    """The first two are `PARTS`."""
    variances: list[Variance]
    inputs: list[Input]
    """What the states are expected to be in the first row, and further ways to grow."""


def _after_events(observed: Observations, part: str, squares: Floats | None) -> tuple[Floats, Floats]:
    """For each row, the share of this part's fouling that logged events leave, and the variance that they add."""
    decay, noise = np.ones(len(observed)), np.zeros(len(observed))
    for event, row in sorted(observed.events, key=lambda each: _EFFECTS.get(each.event.kind, {}).get(part, (0,))):
        if squares is not None and event.kind in _EFFECTS and not noise[row]:  # of two, the more thorough counts
            stays, share, outright = _EFFECTS[event.kind][part]
            decay[row], noise[row] = stays, share**2 * squares[row - 1] + outright**2
    return decay, noise


def _priors(observed: Observations, pace: tuple[float, float] | None) -> dict[str, _GrowthPrior]:
    """Each part's priors, with its usual share of the sisters' `pace` if that is known."""
    priors = _GROWTH_PRIORS if "rpm" in observed.channels else {"hull": _BOTH}
    if pace is None:
        return priors
    means, deviations = np.array([prior.pace for prior in priors.values()]).T
    shared = zip(pace[0] * means / means.sum(), pace[1] * deviations / np.linalg.norm(deviations), strict=True)
    return {part: prior._replace(pace=own) for (part, prior), own in zip(priors.items(), shared, strict=True)}


def growth(
    observed: Observations,
    ship: Ship,
    squares: Floats | None,
    pace: tuple[float, float] | None = None,
    learned: Mapping[str, float] | None = None,
) -> Growth:
    """The states, variances and inputs that describe how this ship fouls.

    `squares` is each part's mean square in each row, as last estimated, of which an event removes a share. With None,
    events do nothing to the states. `pace` is her sisters' mean and deviation. Given the variances that have been
    `learned`, each part's pace is an input in place of a state, so that it has a coefficient.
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

    starts: dict[str, float] = {}
    out = Growth([State(part, {}) for part in PARTS], [], [Input("start", starts, first, 1, 1e-6)])
    for place, (part, prior) in enumerate(_priors(observed, pace).items()):
        own = None if squares is None else squares[:, place]
        decay, noise = _after_events(observed, part if "rpm" in observed.channels else "both", own)
        steady, rate = f"{part} pace", f"{part} rate"
        noise = noise + first * prior.at_first[1] ** 2
        out.states[place] = State(part, patterns[part], decay, noise, ((steady, exposure), (rate, exposure)))
        out.states.extend([State(steady, {}), State(rate, {}, rate_decay)])
        out.variances.append(Variance(rate, prior.rate, 1 - rate_decay**2, rate))
        out.variances.append(Variance(f"{part} walk", prior.walk, np.minimum(walk_days, 1500), part))
        starts[part] = prior.at_first[0]
        if learned is None:
            variance = Variance(steady, prior.pace[1], first, steady)
            out.variances.append(variance._replace(log_deviation=_SISTERS_LOG_SD) if pace else variance)
            starts[steady] = prior.pace[0]
        else:
            out.inputs.append(Input(steady, {part: 1}, exposure, prior.pace[0], learned[steady] ** 0.5))
        at_rest = idle - rows["sea"] * idle.sum() / max(rows["sea"].sum(), 1)
        usual = _priors(observed, None)[part].pace[0]
        out.inputs.append(Input(f"{part} at rest", {part: 1}, at_rest, 0, 1.5 * usual))
    return out
