"""The whole config, and the checks that span its sections."""

import hashlib
from collections.abc import Iterable
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from drivers.channels import channel, require_channel
from drivers.settings import Column, Section, Source, TableFormat
from drivers.units import PER_REPORT, converter
from monitor.config.fleet import FleetSettings
from monitor.config.method import (
    Calibration,
    Event,
    Limits,
    MovingWindow,
    Prices,
    Reference,
    Split,
    Steady,
    TrendSettings,
)
from monitor.config.outputs import InfluxDb, Mqtt, StoreSettings, Web
from monitor.config.planning import Cii, Cleaning, Fouling, Leg, Profile
from monitor.config.propulsion import Fuel, SeaTrial, Shaft
from monitor.config.vessel import Hydrostatics, Sensors, Vessel, Water
from monitor.config.weather import Waves, Wind

_RESULT_SECTIONS = {
    "vessel", "hydrostatics", "shaft", "fuel", "wind", "waves", "water", "sensors", "steady", "limits",
    "reference", "sea_trial", "split", "calibration",
}  # fmt: skip
_VERDICT_SECTIONS = {"event", "trend", "moving_window", "prices", "fouling", "cleaning", "profile", "plan", "cii"}


def _require_unique(key: str, values: Iterable[str | None]) -> None:
    given = [value for value in values if value]
    if repeated := [value for value in given if given.count(value) > 1]:
        raise ValueError(f'{key} "{repeated[0]}" is given twice.')


class Config(Section):
    """A ship's checked, read-only settings. Make one with `load_config` or `parse_config`.

    Each attribute is the section of the config file of that name, as in `config.vessel.beam_m`, and a repeated section
    such as `[[shaft]]` is a list. Only `vessel` is required. Units are in the keys' names. `Ship(config)` adds
    estimates for what was left out.
    """

    vessel: Vessel
    hydrostatics: Hydrostatics | None = None
    shaft: list[Shaft] = Field(default_factory=lambda: [Shaft()], min_length=1)
    fuel: Fuel = Field(default_factory=Fuel)
    wind: Wind = Field(default_factory=Wind)
    waves: Waves = Field(default_factory=Waves)
    water: Water = Field(default_factory=Water)
    sensors: Sensors = Field(default_factory=Sensors)
    calibration: list[Calibration] = Field(default_factory=list)
    steady: Steady = Field(default_factory=Steady)
    limits: Limits = Field(default_factory=Limits)
    reference: Reference = Field(default_factory=Reference)
    sea_trial: list[SeaTrial] = Field(default_factory=list)
    split: Split = Field(default_factory=Split)
    trend: TrendSettings = Field(default_factory=TrendSettings)
    moving_window: MovingWindow = Field(default_factory=MovingWindow)
    prices: Prices = Field(default_factory=Prices)
    fouling: Fouling = Field(default_factory=Fouling)
    cleaning: Cleaning = Field(default_factory=Cleaning)
    profile: Profile = Field(default_factory=Profile)
    plan: list[Leg] = Field(default_factory=list)
    cii: Cii = Field(default_factory=Cii)
    event: list[Event] = Field(default_factory=list)
    source: list[Source] = Field(default_factory=list)
    columns: dict[str, Column] = Field(default_factory=dict)
    table: TableFormat = Field(default_factory=TableFormat)
    store: StoreSettings = Field({}, validate_default=True)
    mqtt: Mqtt | None = None
    influxdb: InfluxDb | None = None
    web: Web | None = None
    fleet: FleetSettings | None = None

    @property
    def shaft_names(self) -> list[str]:
        return [shaft.name for shaft in self.shaft]

    def method_settings(self) -> dict[str, Any]:
        """The given settings that affect results and verdicts, as a dict for `parse_config`. No ports or servers."""
        return self.model_dump(mode="json", include=_RESULT_SECTIONS | _VERDICT_SECTIONS, exclude_unset=True)

    @property
    def fingerprint(self) -> str:
        """A 12-character hash that changes whenever a setting that affects the results does."""
        settings = self.model_dump(include=_RESULT_SECTIONS, exclude={"vessel": {"name", "id"}}, exclude_defaults=True)
        return hashlib.sha256(repr(settings).encode()).hexdigest()[:12]

    @field_validator("shaft", "sea_trial", "event", "source", "plan", "calibration", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        _require_unique("shaft.name", self.shaft_names)
        _require_unique("source.name", (source.name for source in self.source))
        _require_unique("source.port", (source.port for source in self.source))
        place = "sensors.ignore"
        try:
            for name in self.sensors.ignore:
                require_channel(name, self.shaft_names)
            place = "calibration.channel"
            for calibration in self.calibration:
                require_channel(calibration.channel, self.shaft_names)
            _require_unique("a calibration of", (f"{c.channel} from {c.date:%Y-%m-%d %H:%M}" for c in self.calibration))
            for source in self.source:
                place = f'source "{source.name}"'
                source.check_channels(self.shaft_names)
            for name, column in self.columns.items():
                place = f"columns.{name}"
                self._check_column(name, column)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        self.fuel.require_grades(self.prices.grades, self.columns)
        self._check_sizes()
        return self

    def _check_column(self, name: str, column: Column) -> None:
        if name == "time":
            if len(column.column) > 2 or column.model_fields_set - {"column", "format"}:
                raise ValueError("takes one column, or a date and a time column, and at most a format.")
            return
        require_channel(name, self.shaft_names)
        if column.format:
            raise ValueError("format is for time only.")
        if column.unit and not (column.unit == PER_REPORT and channel(name).unit == "kg/h"):
            converter(column.unit, channel(name).unit)

    def _check_sizes(self) -> None:
        vessel = self.vessel
        if (self.waves.bow_length_m or 0) > vessel.length_pp_m * 0.7:
            raise ValueError(
                "waves.bow_length_m runs from the bow to 95 % of the full beam, so it cannot be this long."
            )
        if (self.wind.area_m2 or 0) > vessel.beam_m * 100:
            raise ValueError("wind.area_m2 is too large for this beam. Give the area as seen from ahead.")
        if self.moving_window.enabled and not all(s.diameter_m and (s.open_water or s.pitch_ratio) for s in self.shaft):
            raise ValueError("moving_window needs each shaft's diameter_m, and open_water or pitch_ratio.")
        for trial in self.sea_trial:
            usual = vessel.design_power_kw * (trial.speed_knots[-1] / vessel.design_speed_knots) ** 3
            if not 0.05 < trial.power_kw[-1] / usual < 20:
                raise ValueError(
                    f"sea_trial: {trial.power_kw[-1]:g} kW at {trial.speed_knots[-1]:g} kn is far from the {usual:.0f} "
                    "that vessel.design_power_kw implies. Give power_kw in kW."
                )
        for shaft in self.shaft:
            if (shaft.diameter_m or 0) > 2 * vessel.draught_m:
                raise ValueError(f'shaft "{shaft.name}": diameter_m is over twice vessel.draught_m. Give it in metres.')
