"""Parts of a source's settings: Modbus registers, makers' own sentences, fuel meters, strain gauges and wave radar."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from drivers.settings.presets import REGISTERS, preset_named
from drivers.settings.section import Positive, Section


class Register(Section):
    """Where a Modbus device keeps one channel's value, and how that is encoded."""

    channel: str
    preset: str | None = None
    device: int = Field(1, ge=0, le=255)
    table: Literal["holding", "input"] = "holding"
    address: int = Field(ge=0, le=65535)
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] = "float32"
    word_order: Literal["high_first", "low_first"] = "high_first"
    byte_order: Literal["high_first", "low_first"] = "high_first"
    scale: float = 1
    unit: str | None = None
    wraps_at: Positive | None = None

    @property
    def words(self) -> int:
        """How many 16-bit registers the value takes."""
        return int(self.type[-2:]) // 16

    @property
    def key(self) -> str:
        """Its name in a poll's line, such as "1:holding:3000"."""
        return f"{self.device}:{self.table}:{self.address}"

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "preset" not in given:
            return given
        meter = preset_named(given["preset"], REGISTERS)
        for ending, settings in meter.items():
            if str(given.get("channel")).endswith(ending):
                return settings | given
        raise ValueError(f"preset {given['preset']} knows only channels that end in {' or '.join(meter)}.")


class SentenceMap(Section):
    """A sentence of a maker's own. Fields count from 1, after the address."""

    address: str = Field(pattern=r"^\$?[A-Z0-9]{3,10}$")
    fields: dict[str, int] = Field(min_length=1)
    match: dict[int, str] = Field(default_factory=dict)
    valid: dict[int, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _counts_from_one(self) -> Self:
        if min([*self.fields.values(), *self.match, *self.valid]) < 1:
            raise ValueError("counts its fields from 1, after the address.")
        return self


class FuelLine(Section):
    """Settings of a source's fuel meters: densities, where a total rolls over, and the window for its rate."""

    density_kgm3: float | None = Field(None, ge=400, le=1100)
    return_density_kgm3: float | None = Field(None, ge=400, le=1100)
    wraps_at: Positive | None = None
    window_s: Positive = 60

    def density_of(self, line: str) -> float | None:
        """The configured density [kg/m³], or None, for a fuel line such as "main_fuel_return"."""
        return (line.endswith("return") and self.return_density_kgm3) or self.density_kgm3


class StrainGauge(Section):
    """A shaft's dimensions and moduli, and the zeros and gains of the strain gauges on it."""

    shaft: str = "main"
    outer_diameter_m: float = Field(gt=0, le=2)
    inner_diameter_m: float = Field(0, ge=0)
    shear_modulus_gpa: float = Field(82.4, ge=10, le=200)
    youngs_modulus_gpa: float = Field(210, ge=30, le=500)
    torque_zero: float = 0
    torque_gain: float
    thrust_zero: float = 0
    thrust_gain: float | None = None
    cross_talk: float = 0

    @model_validator(mode="after")
    def _is_a_tube(self) -> Self:
        if self.inner_diameter_m >= self.outer_diameter_m:
            raise ValueError("inner_diameter_m must be less than outer_diameter_m.")
        return self


class RangeRadar(Section):
    """Where a radar that measures the range to the sea surface is mounted, and how its ranges are processed."""

    forward_m: float = 0
    starboard_m: float = 0
    heave_removed: bool = False
    seas_follow_wind: bool = False
    window_s: float = Field(600, ge=120, le=3600)
