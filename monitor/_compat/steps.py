"""Steps in p_k that no logged event explains."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor._compat.days import PORT_STAY_DAYS
from monitor._compat.smoother import Stretch, Variances
from monitor._compat.trend import FEWEST_DAYS, Setting, Trend
from monitor.pipeline.frame import Frame
from monitor.pipeline.periods.segmenter import under_way

_LEAST_STEP = 0.025
# Ships are cleaned in port, and a fall there needs less evidence than a step at any other time.
_IN_PORT_Z, _OTHER_Z = 2.6, 4.5
_LONG_IDLE_DAYS = 5
_MOST_ROUNDS = 3
_DISMISSED_DAYS = 10


class Step(NamedTuple):
    time: float
    half_gap: float
    """How far it is to the nearest measurement either side, in days."""
    size: float
    grown: bool
    """A rise after a long time at rest, which is fouling and no event."""


def _strongest(
    days: Frame, variances: Variances, unit: float, dismissed: Sequence[float]
) -> tuple[float, int, Step] | None:
    """The step with the most evidence beyond what it needs, and the row that it comes before."""
    if len(days) < 2 * FEWEST_DAYS:
        return None
    precision = Stretch(days, variances).precision
    pull = np.cumsum((precision @ days["value"])[::-1])[::-1][1:]
    information = np.diag(precision[::-1, ::-1].cumsum(0).cumsum(1))[::-1][1:]
    size, z = unit * pull / information, pull / np.sqrt(information)
    idle, when = np.diff(days["idle"]), (days["last"][:-1] + days["first"][1:]) / 2
    in_port = (size < 0) & (idle > PORT_STAY_DAYS)
    evidence = z**2 - np.where(in_port, _IN_PORT_Z, _OTHER_Z) ** 2
    allowed = np.abs(size) >= _LEAST_STEP
    allowed[: FEWEST_DAYS - 1] = allowed[len(allowed) - FEWEST_DAYS + 1 :] = False
    for time in dismissed:
        allowed &= np.abs(when - time) > _DISMISSED_DAYS + when - days["last"][:-1]
    row = int(np.argmax(np.where(allowed, evidence, -np.inf)))
    if not allowed[row] or evidence[row] <= 0:
        return None
    return (
        evidence[row],
        row + 1,
        Step(when[row], when[row] - days["last"][row], size[row], size[row] > 0 and idle[row] > _LONG_IDLE_DAYS),
    )


def _all_in(days: Frame, variances: Variances, unit: float, dismissed: Sequence[float]) -> list[Step]:
    if not (found := _strongest(days, variances, unit, dismissed)):
        return []
    _, row, step = found
    return [
        step,
        *(s for part in (slice(row), slice(row, None)) for s in _all_in(days.take(part), variances, unit, dismissed)),
    ]


def find_steps(
    setting: Setting, values: Floats, logged: Sequence[float], dismissed: Sequence[float] = ()
) -> list[Step]:
    """A step that is not yet allowed for passes for noise, so the search is repeated as the noise falls."""
    steps: list[Step] = []
    for _ in range(_MOST_ROUNDS):
        trend = Trend(setting, values, [*logged, *(step.time for step in steps)])
        if not trend.stretches:
            break
        # A step that is still hidden inflates the level's random walk, which would then explain it away.
        variances = trend.variances._replace(walk=min(trend.variances.walk, Variances.expected(1).walk))
        parts: dict[int, list[Frame]] = {}
        for stretch in trend.stretches.values():
            parts.setdefault(int(np.searchsorted(sorted(logged), stretch.days["time"][0])), []).append(stretch.days)
        found = sorted(
            step for days in parts.values() for step in _all_in(Frame.join(days), variances, trend.unit, dismissed)
        )
        settled, steps = [step.time for step in found] == [step.time for step in steps], found
        if settled:
            break
    return [step._replace(time=_in_the_longest_stay(step, setting.periods)) for step in steps]


def _in_the_longest_stay(step: Step, periods: Frame) -> float:
    """The days without a KPI around a step may hold a whole voyage, and a cleaning is not done at sea."""
    near = periods.take(np.abs(periods["time"] - step.time) <= step.half_gap + 1e-6)
    moving = near["time"][under_way(near)]
    stays = np.diff(moving)
    if step.size > 0 or not len(stays) or stays.max() < PORT_STAY_DAYS:
        return step.time
    return float(moving[stays.argmax()] + stays.max() / 2)
