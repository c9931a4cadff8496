"""What a ship's record says, as one typed result. Every output is made from it, so that no two can disagree."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from drivers.channels import Floats, Indices
from drivers.units import DAY
from monitor.config.method import Event
from monitor.insight.model.outcome import Z95 as Z95
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.model.outcome.step_causes import Step
from monitor.insight.sensors import Finding
from monitor.insight.sensors.faults import SensorFault, error_at
from monitor.pipeline.frame import Frame
from monitor.pipeline.times import iso_date

FARTHEST_DAYS = 30
"""No level is given this far from any measurement."""
MONTH_DAYS = 30


def monthly_rate(time: Floats, value: Floats, now: Floats) -> Floats:
    """The change in `value` per 30 days, over the 30 days up to each `now` or as many as there are.

    Times are in days.
    """
    before = np.maximum(now - MONTH_DAYS, time[0])
    return (np.interp(now, time, value) - np.interp(before, time, value)) * MONTH_DAYS / np.maximum(now - before, 1)


class Estimate(NamedTuple):
    """A value, with the low and high ends of its 95 % interval in the same unit."""

    value: float
    low: float
    high: float

    @staticmethod
    def of(value: float, variance: float) -> "Estimate":
        """The estimate for a normal distribution with this mean and variance."""
        half = Z95 * float(np.sqrt(variance))
        return Estimate(float(value), float(value) - half, float(value) + half)


class Level(NamedTuple):
    """A KPI on the last day that it was measured, with its 95 % interval from `low` to `high`.

    Values are fractions, so a `p_k` of 0.12 is 12 % more power. `rate` is the change in 30 days, and `rate_low` and
    `rate_high` are the ends of its 95 % interval.
    """

    value: float
    low: float
    high: float
    rate: float
    rate_low: float
    rate_high: float
    days: int
    """On how many days it has been measured since the latest event."""
    date: str
    """The last day on which it was measured, as YYYY-MM-DD."""


class AssessedEvent(NamedTuple):
    """A logged or detected event, and what it did to the extra power."""

    date: str
    kind: str
    source: str
    """`logged` or `detected`."""
    change: Estimate | None
    """The step in `p_k_corrected`, or None if it is not known."""
    note: str = ""
    sensor: str | None = None

    def as_data(self) -> dict[str, Any]:
        """The event as the summary lists it."""
        figures = dict(zip(("change", "change_low", "change_high"), self.change or [None] * 3, strict=True))
        note = {"note": self.note} if self.source == "logged" else {}
        note |= {"sensor": self.sensor} if self.sensor else {}
        return {"date": self.date, "kind": self.kind, "source": self.source, **figures, **note}


class EventEffects(NamedTuple):
    """What one ship's events and inspections did, in ln(1 + extra power), with nothing assumed of any of them."""

    kinds: Sequence[str] = ()
    """The most thorough kind of work on each occasion."""
    mean: Floats = np.zeros(0)
    """The step at each occasion, then the extra growth in the half year after each of the `sorted(set(kinds))`, and
    last her usual growth in a day."""
    covariance: Floats = np.zeros((0, 0))


class Series(NamedTuple):
    """A KPI's value and standard deviation at each `Assessment.time`, and whether it was measured then."""

    value: Floats
    deviation: Floats
    measured: np.ndarray


@dataclass(frozen=True)
class Assessment:
    """The reference, KPI levels, events and sensor faults of one ship's record.

    Times are in days since 1970. With nothing measured, it has only a reference and the logged events.
    """

    reference: Reference
    logged: Sequence[Event] = ()
    events: Sequence[AssessedEvent] = ()
    findings: Sequence[Finding] = ()
    cannot_split: str = ""
    """Why hull cannot be told from propeller, if it cannot."""
    speed_knots: float | None = None
    displacement_t: float | None = None
    """The levels are quoted at this displacement and at `speed_knots`."""
    clean_curve: dict[str, list[float]] | None = None
    clean_power_kw: float | None = None
    """The clean ship's delivered power at that speed and displacement."""
    latest: dict[str, Level] = field(default_factory=dict)
    provisional: bool = False
    faults: Sequence[SensorFault] = ()
    steps: Sequence[Step] = ()
    breaks: Sequence[float] = ()
    """The times at which the levels may jump: those of logged events and of `steps`."""
    time: Floats = field(default_factory=lambda: np.zeros(0))
    stretch: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))
    """For each `time`, how many breaks are before it."""
    series: dict[str, Series] = field(default_factory=dict)
    log_error: Floats | None = None
    """For each `time`, ln(speed log's gain / its gain in the reference). None if the log has no fault."""
    meter_error: float = 0
    """ln(shaft meter's gain now / its gain in the reference)."""
    periods_a_day: Floats = field(default_factory=lambda: np.zeros(0))
    sisters_rate: tuple[float, float] | None = None
    """How fast her sisters foul between events, in extra power a day, and how far one ship may differ from that."""
    event_effects: EventEffects = field(default_factory=EventEffects)
    later: Sequence[Event] = ()
    """The events after the record's end that change the fouling. Only a clock can tell the done from the planned."""

    def levels(self, name: str, times: Floats) -> tuple[Floats, Floats, Floats]:
        """A KPI's level, the half-width of its 95 % interval, and its rate a month. NaN where too little is known."""
        level, half, rate = (np.full(len(times), np.nan) for _ in range(3))
        numbers = np.searchsorted(self.breaks, times)
        for number in np.unique(numbers) if name in self.series else ():
            own = self.stretch == number
            time, (value, deviation, measured) = self.time[own], (part[own] for part in self.series[name])
            if not measured.any():
                continue
            dates, rows = time[measured], np.flatnonzero(numbers == number)
            after = np.minimum(dates.searchsorted(times[rows]), len(dates) - 1)
            distance = np.minimum(np.abs(dates[after] - times[rows]), np.abs(dates[after - 1] - times[rows]))
            rows = rows[distance < FARTHEST_DAYS - 1]
            now = np.clip(times[rows], time[0], time[-1])
            level[rows], half[rows] = np.interp(now, time, value), Z95 * np.interp(now, time, deviation)
            growing = self.series["p_k_corrected"].value[own] if name == "p_k" else value  # a sensor's step is no rate
            rate[rows] = monthly_rate(time, growing, now)
        return level, half, rate

    def level_at(self, name: str, time: float) -> Estimate | None:
        """A KPI's level at this time [days], or None where too little is known."""
        level, half, _ = (float(values[0]) for values in self.levels(name, np.array([time])))
        return Estimate(level, level - half, level + half) if level == level else None

    def meter_gain(self, times: Floats) -> Floats:
        """What the shaft meter read at each of these times [days], over what it would have read in the reference."""
        times = np.append(times, self.time[-1:])
        error = error_at(self.faults, "torque_gain", times) + error_at(self.faults, "torque_zero", times)
        return np.exp(self.meter_error + error[:-1] - error[-1]) if len(self.time) else np.ones(len(times))

    def table(self) -> Frame:
        """The trend: each KPI's level, interval and rate, for each day from the first measurement to the last."""
        if not self.series:
            return Frame({"date": np.zeros(0, dtype=object)})
        first, last = self.time[self.series["p_k"].measured][[0, -1]]
        days = np.arange(first // 1, last // 1 + 1)
        times = np.append(np.maximum(days[:-1] + 0.5, first), last)
        out = Frame({"date": np.array([iso_date(day * DAY) for day in days], dtype=object)})
        out["speed_knots"], out["periods"] = np.full(len(days), self.speed_knots), self.periods_a_day
        for name in self.series:
            level, half, out[f"{name}_rate"] = self.levels(name, times)
            out[name], out[f"{name}_low"], out[f"{name}_high"] = level, level - half, level + half
        if self.log_error is not None:
            out["log_drift"] = np.expm1(np.interp(times, self.time, self.log_error))
        return out
