"""The steps and drifts that the model puts down to a sensor, with their dates and sizes."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.sensors import Finding
from monitor.pipeline.times import iso_date

_CLEARS_AT = 0.6
"""The share of its limit below which an alert is over."""


class Kind(NamedTuple):
    """How one kind of sensor fault is reported."""

    code: str
    channel: str
    """The channel's name, without the shaft's name for a shaft's channel."""
    words: str
    limit: float
    """The size from which it is an alert. Two thirds of that is listed."""


KINDS = {
    "speed_log": Kind("speed_log_drift", "stw_knots", "The speed log's reading", 0.01),
    "torque_gain": Kind("torque_gain_drift", "torque_knm", "The shaft meter's reading", 0.02),
    "torque_zero": Kind("torque_zero_drift", "torque_knm", "The torque meter's zero", 0.015),
    "thrust_gain": Kind("thrust_gain_drift", "thrust_kn", "The thrust gauge's reading", 0.025),
    "thrust_zero": Kind("thrust_zero_drift", "thrust_kn", "The thrust gauge's zero", 0.03),
    "fuel": Kind("fuel_power_mismatch", "fuel", "Fuel for the same work", 0.04),
}


class SensorFault(NamedTuple):
    """A step or drift in one sensor's reading, with the 95 % interval of its size from `low` to `high`."""

    sensor: str
    """One of `KINDS`."""
    shape: Literal["step", "drift"]
    start: float
    end: float
    """With `start`, in days. They are the same for a step."""
    size: float
    """The logarithm of how much more it reads. For a zero, a share of the usual reading."""
    low: float
    high: float
    logged: bool

    def at(self, times: Floats) -> Floats:
        """How much of `size` the reading has gained by each of these times [days]."""
        return self.size * np.clip((times - self.start) / max(self.end - self.start, 1e-9), 0, 1)

    def as_data(self) -> dict[str, Any]:
        """The fault as the summary lists it, with sizes as fractions."""
        sizes = {"size": self.size, "size_low": self.low, "size_high": self.high}
        return {
            "sensor": self.sensor,
            "shape": self.shape,
            "date": iso_date(self.start * DAY),
            "until": iso_date(self.end * DAY),
            **{name: float(np.expm1(size)) for name, size in sizes.items()},
            "source": "logged" if self.logged else "detected",
        }

    def in_words(self) -> str:
        """Such as "stepped by +2.0% around 2025-03-01"."""
        start, end = (iso_date(time * DAY) for time in (self.start, self.end))
        if self.shape == "drift":
            return f"drifted by {np.expm1(self.size):+.1%} from about {start} to {end}"
        return f"stepped by {np.expm1(self.size):+.1%} {'at its recalibration on' if self.logged else 'around'} {start}"


def error_at(faults: Sequence[SensorFault], sensor: str, times: Floats) -> Floats:
    """The sum of this sensor's faults at each time [days], as the logarithm of how much more it reads."""
    return sum((fault.at(times) for fault in faults if fault.sensor == sensor), np.zeros(len(times)))


def fault_findings(
    faults: Sequence[SensorFault],
    recalibrated: dict[str, float],
    ship: Ship,
    channels: Collection[str],
    raised: Collection[str],
) -> Iterator[Finding]:
    """A finding for each sensor with faults, `present` while those since it was `recalibrated` add up to its limit."""
    for sensor, kind in KINDS.items():
        if not (own := [fault for fault in faults if fault.sensor == sensor]):
            continue
        if sensor == "torque_gain" and "fuel" in channels and "rpm" not in channels:  # only the fuel can have shown it
            kind = kind._replace(code=KINDS["fuel"].code)
        left, present = 0.0, False
        for fault in (each for each in own if not each.logged and each.end > recalibrated.get(sensor, -np.inf)):
            left += fault.size
            present = abs(left) >= kind.limit * (_CLEARS_AT if present or kind.code in raised else 1)
        if sensor == "fuel":
            remedy = "Unless the fuel or the engine has changed, have the fuel meters checked."
        else:
            remedy = "Have it checked, and log its recalibration with `hullwatch event add recalibration`."
        history = ", and ".join(fault.in_words() for fault in own[-3:])
        message = f"{kind.words} {history}. The verdict allows for it.{f' {remedy}' * present}"
        per_shaft = kind.channel.endswith(("_knm", "_kn")) and len(ship.config.shaft) == 1
        yield Finding(kind.code, f"{ship.config.shaft_names[0]}_" * per_shaft + kind.channel, message, present)
