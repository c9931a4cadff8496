"""What is said of the lasting changes that the fit found: a sensor's fault, a suspected event, a doubt, or nothing."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from drivers.units import DAY
from monitor.insight.model.fit import Explanation, Fit
from monitor.insight.model.inputs.observations import FEWEST_DAYS as FEWEST_DAYS
from monitor.insight.model.outcome import Z95
from monitor.insight.model.unlogged_changes import CAUSES, EVENTS, SENSORS
from monitor.insight.sensors import Finding
from monitor.insight.sensors.faults import KINDS, SensorFault
from monitor.pipeline.times import iso_date

_SURE, _LIKELY, _POSSIBLE, _BEYOND_THE_INTERVAL = 0.95, 0.8, 0.1, 0.025
_NEAR_DAYS = 30
_FEWEST_FAULT_DAYS, _FEWEST_DAYS_WITHOUT_WAVES = 3, 14
_LEAST_STEP = 0.02
_FAMILIES = SENSORS | {"hull_cleaning": "cleaning", "propeller_polish": "cleaning"}
_WORDS = {
    "cleaning": "a cleaning", "damage": "damage", "growth": "growth at rest", "current": "a current",
    "speed_log": "the speed log", "torque": "the shaft meter", "thrust": "the thrust gauge", "fuel": "the fuel meter",
}  # fmt: skip


class Step(NamedTuple):
    """An unlogged step in the fouling, at a `time` in days."""

    kind: str
    time: float
    rows: tuple[int, int]
    """The last measured row before it, and the first after."""
    suspected: bool
    """Whether it is sure enough to be offered as an event."""
    unchecked: float = 0
    """Its size, if a fault of the ship's only meter of power would look exactly the same."""


class Explained(NamedTuple):
    """The unlogged changes, sorted into steps in the fouling, sensors' faults, and those of unclear cause."""

    steps: list[Step]
    faults: list[SensorFault]
    doubts: list[Finding]


def _family(cause: int) -> str:
    return _FAMILIES.get(CAUSES[cause].kind, CAUSES[cause].kind)


def _chances(fit: Fit, found: Explanation) -> Counter[str]:
    """The probability of each family of causes, for a change at about the time of this one."""
    start, end = fit.candidates.span(found.change)
    chances: Counter[str] = Counter()
    for rival, chance in found.chances.items():
        first, last = fit.candidates.span(rival)
        chances[_family(rival.cause)] += chance * (first < end + _NEAR_DAYS and last > start - _NEAR_DAYS)  # type: ignore[assignment]
    # A smaller change of the same kind, close by, would take over if this one were left out.
    family = _family(found.change.cause)
    for other in fit.explanations:
        first, last = fit.candidates.span(other.change)
        near = first < end + _NEAR_DAYS and last > start - _NEAR_DAYS
        if near and _family(other.change.cause) == family and abs(other.size) < abs(found.size) > 4 * found.deviation:
            chances[family] += 1 - sum(found.chances.values())  # type: ignore[assignment]
            break
    return chances


def _fault(fit: Fit, found: Explanation) -> SensorFault:
    observed, sensor, (start, end) = fit.observed, CAUSES[found.change.cause].kind, fit.candidates.span(found.change)
    share = float(fit.candidates.path(found.change)[-1])
    size, half = share * found.size, Z95 * share * found.deviation
    if found.change.days:
        return SensorFault(sensor, "drift", start, min(end, observed.time[-1]), size, size - half, size + half, False)
    logged = [
        float(observed.time[row])
        for event, row in observed.events
        if event.kind == "recalibration"
        and event.sensor in (None, SENSORS[sensor])
        and start - 3 <= observed.time[row] <= end + 3
    ]
    when = float(np.clip(logged[0], start + 1e-3, end - 1e-3)) if logged else (start + end) / 2
    return SensorFault(sensor, "step", when, when, size, size - half, size + half, bool(logged))


def _doubt(time: float, causes: list[str]) -> Finding:
    message = (
        f"The readings changed around {iso_date(time * DAY)}, and the ship's sensors cannot tell whether "
        f"that was {', '.join(causes[:-1])} or {causes[-1]}. The interval allows for each. If you know, log it."
    )
    return Finding("cause_unclear", iso_date(time * DAY), message, False)


def explain(fit: Fit) -> Explained:
    """The steps, sensor faults and unclear causes among the fit's unlogged changes."""
    observed, out = fit.observed, Explained([], [], [])
    measured = np.flatnonzero(observed.measured)
    days = np.unique(observed.rows["day"][measured])
    meters = {"rpm", "power", "fuel"}.intersection(observed.channels)
    meter = "fuel" if "fuel" in meters else "torque"
    for found in sorted(fit.explanations, key=lambda each: fit.candidates.span(each.change)):
        kind, family = CAUSES[found.change.cause].kind, _family(found.change.cause)
        (start, end), chances = fit.candidates.span(found.change), _chances(fit, found)
        middle = start if found.change.days else (start + end) / 2
        before, after = int(np.sum(days < middle)), int(np.sum(days + 1 > middle))
        least = KINDS[kind].limit * 2 / 3 if kind in KINDS else _LEAST_STEP
        size = abs(found.size) * fit.candidates.path(found.change)[-1]
        real = sum(chances.values()) >= _SURE and size >= least and after >= _FEWEST_FAULT_DAYS
        causes = [_WORDS[name] for name, chance in chances.most_common(3) if chance >= _POSSIBLE]
        unclear = real and chances[family] < _LIKELY and len(causes) > 1
        if kind in SENSORS:
            if real and chances[family] >= _LIKELY:
                out.faults.append(_fault(fit, found))
        elif kind != "current" and not found.change.days:
            row = found.change.start
            needed = _FEWEST_DAYS_WITHOUT_WAVES if observed.rows["no.waves"][row] and kind == "damage" else FEWEST_DAYS
            suspected = real and kind in EVENTS and chances[family] >= _LIKELY and min(before, after) >= needed
            unchecked = real and len(meters) == 1 and (suspected or chances[meter] > _BEYOND_THE_INTERVAL)
            rows = int(measured[measured.searchsorted(row) - 1]), row
            out.steps.append(Step(kind, middle, rows, suspected, found.size * unchecked))
            if unchecked:
                causes, unclear = [*dict.fromkeys([_WORDS[family], *causes, _WORDS[meter]])], True
        if unclear:
            out.doubts.append(_doubt(middle, causes))
    return out
