"""Settings of the analysis: steady running, limits, the reference period, events, calibrations and prices."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.settings import Positive, Section
from monitor.config.checks import Moment
from monitor.physics.roughness import CLASSES_UM

EventKind = Literal["dry_dock", "hull_cleaning", "propeller_polish", "inspection", "damage", "recalibration"]
Sensor = Literal["speed_log", "torque", "thrust", "fuel"]


def fouling_class(text: str) -> str:
    """The standard name of a fouling class, however it is spelt. Raises ValueError for an unknown one."""
    name = "_".join(text.lower().replace("-", " ").replace("_", " ").split())
    name = {"clean": "new_coating", "weed": "small_shell_or_weed", "small_shell": "small_shell_or_weed"}.get(name, name)
    if name not in CLASSES_UM:
        raise ValueError(f'"{text}" is not one of {", ".join(CLASSES_UM)}.')
    return name


class Steady(Section):
    """`[steady]`: how much speed, rpm, torque and heading may vary in a period of steady running."""

    bin_s: float | None = Field(None, ge=2, le=86_400)
    max_period_s: Positive | None = None
    speed_pct: Positive = 5
    rpm_pct: Positive = 1
    torque_pct: Positive = 1
    heading_deg: Positive = 2
    trim_pct: float = Field(5, gt=0, le=25)
    min_samples_pct: float = Field(80, ge=10, le=100)
    row_speed_pct: Positive = 5
    row_rpm_pct: Positive = 2


class Limits(Section):
    """`[limits]`: the conditions beyond which a period is rejected."""

    true_wind_ms: Positive = 10
    wave_hs_m: Positive | None = None
    drift_deg: Positive = 3
    rudder_deg: Positive = 5
    depth_m: float | None = Field(None, ge=0)
    displacement_pct: Positive = 5
    min_speed_knots: Positive | None = None
    min_hours_underway: float | None = Field(None, ge=0, le=25)
    correction_pct: float = Field(50, gt=0, le=95)


class Reference(Section):
    """`[reference]`: the period that later performance is compared with."""

    start: Moment | None = None
    end: Moment | None = None
    days: int = Field(30, ge=1)
    min_periods: int = Field(10, ge=1)
    speed_margin_pct: float = Field(5, ge=0, le=25)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError(f"end ({self.end:%Y-%m-%d %H:%M}) must be after start ({self.start:%Y-%m-%d %H:%M}).")
        return self


class Event(Section):
    """An `[[event]]`: a docking, cleaning, inspection, damage or recalibration on a known date."""

    date: Moment
    kind: EventKind
    note: str = ""
    new_reference: bool | None = None
    finding: str | None = None
    sensor: Sensor | None = None
    """The sensor that was recalibrated. If none is named, it may have been any of them."""

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.sensor and self.kind != "recalibration":
            raise ValueError(f"sensor is for a recalibration, and this is {self.kind}.")
        if self.kind == "recalibration" and (self.new_reference or self.finding):
            raise ValueError("a recalibration has no finding, and starts no new reference.")
        return self

    @field_validator("finding")
    @classmethod
    def _is_a_class(cls, finding: str | None) -> str | None:
        return finding and fouling_class(finding)


class Calibration(Section):
    """From `date` on, the right value of a channel is `gain` times its reading, plus `offset`."""

    channel: str
    date: Moment
    until: Moment | None = None
    gain: float = Field(1, ge=0.1, le=10)
    offset: float = 0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.until and self.until <= self.date:
            raise ValueError(f"until ({self.until:%Y-%m-%d %H:%M}) must be after date ({self.date:%Y-%m-%d %H:%M}).")
        return self


class TrendSettings(Section):
    speed_knots: float | None = Field(None, ge=1, le=60)
    detect_events: bool = True


class Split(Section):
    """`[split]`: whether and how the loss is divided between hull and propeller."""

    enabled: bool = True
    lift_to_drag: float = Field(6.5, ge=0.5, le=20)


class MovingWindow(Section):
    enabled: bool = False
    days: int = Field(30, ge=5, le=365)
    speed_knots: Positive | None = None
    rpm: Positive | None = None


class Prices(Section):
    """`[prices]`: the costs of fuel, CO₂, cleaning and lost time, in `currency`."""

    fuel_per_t: Positive = 600
    """The price of `fuel.grade`. Other grades cost as much for the same energy, unless they are in `grades`."""
    grades: dict[str, Positive] = Field(default_factory=dict)
    co2_per_t: float = Field(0, ge=0)
    currency: str = Field("USD", min_length=1, max_length=8)
    co2_per_t_fuel: float = Field(3.114, ge=0, le=4)
    """If it is given, the carbon factor of `fuel.grade`."""
    inspection: float = Field(3000, ge=0)
    hull_cleaning: float = Field(30_000, ge=0)
    propeller_polish: float = Field(5000, ge=0)
    lost_day: float = Field(0, ge=0)
