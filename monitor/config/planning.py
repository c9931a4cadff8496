"""What the ship will do, how its paint fouls, and what cleaning costs."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.errors import did_you_mean
from drivers.settings import Positive, Section
from monitor.config.checks import Fraction, Moment, Rising, at_most, same_lengths
from monitor.physics import cii
from monitor.physics.fouled_power import WAKE_GAIN
from monitor.physics.growth import KINDS, sea_temperature

Share = Annotated[Fraction, at_most(1)]


class Waters(Section):
    """Where the ship is, given as a water temperature or a latitude."""

    water_temp_c: float | None = Field(None, ge=-2, le=40)
    lat_deg: float | None = Field(None, ge=-90, le=90)

    @property
    def celsius(self) -> float | None:
        """The water temperature [°C] as given, or else as estimated from the latitude. None if neither is given."""
        if self.water_temp_c is None and self.lat_deg is not None:
            return float(sea_temperature(self.lat_deg))
        return self.water_temp_c


class Leg(Waters):
    """A `[[plan]]` leg: some days at sea or lying idle."""

    state: Literal["sea", "idle"]
    days: float = Field(gt=0, le=1830)
    speed_knots: float | None = Field(None, gt=0, le=60)

    @model_validator(mode="after")
    def _no_speed_when_idle(self) -> Self:
        if self.state == "idle" and self.speed_knots:
            raise ValueError("is idle, so it cannot have speed_knots.")
        return self


class Profile(Waters):
    """How the ship is usually run. Whatever is left out comes from its own record."""

    idle_pct: float | None = Field(None, ge=0, le=100)
    speed_knots: float | None = Field(None, ge=1, le=60)


class Panel(Section):
    """A `[[fouling.panel]]`: ratings of the growth on a test panel after so many days in the water."""

    kind: Literal["slime", "non_shell", "calcareous"]
    water_temp_c: float = Field(ge=-2, le=40)
    days: Rising
    rating: list[Annotated[float, Field(ge=0)]]

    @model_validator(mode="after")
    def _rated(self) -> Self:
        same_lengths(self, "days", "rating")
        if not 0 < max(self.rating) <= KINDS[self.kind][0]:
            raise ValueError(f"rating must show some growth, and for {self.kind} is at most {KINDS[self.kind][0]}.")
        return self


class Fouling(Section):
    """`[fouling]`: the clean hull's roughness, and how fouling grows."""

    clean_ks_um: float = Field(30, ge=0, le=300)
    wake_fraction: Annotated[Fraction, at_most(0.7)] | None = None
    wake_gain: float = Field(WAKE_GAIN, ge=0, le=0.2)
    pace: float | None = Field(None, ge=0.02, le=50)
    kept_per_sea_day: float = Field(1, ge=0.9, le=1)
    idle_alert_points: Positive = 2
    panel: list[Panel] = Field(default_factory=list)


class Cleaning(Section):
    """`[cleaning]`: how much a cleaning removes, how long it takes, and when the next dry dock is."""

    next_dry_dock: Moment | None = None
    hull_removes: Share = 0.85
    polish_removes: Share = 0.9
    hull_hours: float = Field(0, ge=0)
    polish_hours: float = Field(0, ge=0)
    propeller_share: Share = 0.25
    gain_lasts_days: int = Field(365, ge=30, le=3660)
    """For how long a job's savings are counted."""
    inspection_points: float = Field(5, ge=0.5, le=50)
    """How closely a diver's inspection tells the extra power, as half the width of a 95 % interval."""


class Cii(Section):
    """`[cii]`: what the Carbon Intensity Indicator needs beyond the vessel's particulars."""

    ship_type: str | None = None
    deadweight_t: Positive | None = None
    gross_tonnage: Positive | None = None
    other_fuel_t_day: float = Field(0, ge=0)
    all_fuel_metered: bool = False

    @field_validator("ship_type")
    @classmethod
    def _known_ship_type(cls, kind: str) -> str:
        if kind not in cii.LINES:
            raise ValueError(f'"{kind}" is not one of {", ".join(cii.LINES)}.{did_you_mean(kind, cii.LINES)}')
        return kind
