"""The hull, and the water that it floats in."""

import re
import unicodedata
import zlib
from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.errors import did_you_mean
from drivers.settings import Positive, Section
from monitor.config.checks import Fraction, RisingPositive, at_most, same_lengths
from monitor.config.ship_types import OTHER_NAMES, SHIP_TYPES

Efficiency = Annotated[Fraction, Field(ge=0.2), at_most(1)]


_ADMIRALTY, _USUAL_ADMIRALTY = (3, 8000), 400
"""Δ^(2/3) V³ / P in t, kn and kW: far beyond that of any tug or tanker, and a usual one."""


def _thousandfold_hint(key: str, value: float, suits: Callable[[float], bool]) -> str:
    """A hint for an error message if the value would suit when 1,000 times larger or smaller, or else ""."""
    if suits(1000 * value):
        return f" A point marks decimals, never thousands: did you mean {key} = {1000 * value:.0f}?"
    return (
        f" It looks a thousand times too large: did you mean {key} = {value / 1000:g}?" if suits(value / 1000) else ""
    )


def slug(name: str) -> str:
    """The name in lower-case ASCII words joined by hyphens, or a checksum if it has no such words."""
    plain = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    words = "-".join(re.findall("[a-z0-9]+", plain))
    return words[:64] or f"vessel-{zlib.crc32(name.encode()):08x}"


class Vessel(Section):
    """`[vessel]`: the ship's name and main particulars."""

    name: str = Field(min_length=1, max_length=200)
    id: str | None = None
    type: str | None = None
    length_pp_m: float = Field(ge=3, le=500)
    beam_m: float = Field(ge=1, le=130)
    draught_m: float = Field(ge=0.2, le=35)
    displacement_t: Positive
    design_speed_knots: float = Field(ge=2, le=60)
    design_power_kw: float = Field(ge=1, le=300_000)
    wetted_surface_m2: Positive | None = None
    block_coefficient: Annotated[Fraction, Field(ge=0.1), at_most(1)] | None = None
    form_factor: Fraction | None = None
    thrust_deduction: Fraction | None = None
    shaft_efficiency: Efficiency = 0.98
    relative_rotative_efficiency: Annotated[Fraction, Field(ge=0.8), at_most(1.2)] = 1.0
    propulsive_efficiency: Efficiency = 0.7

    @property
    def key(self) -> str:
        """The ship's identifier in MQTT topics and InfluxDB tags: `id`, or else a slug of its name."""
        return self.id or slug(self.name)

    @field_validator("id")
    @classmethod
    def _fits_a_topic(cls, given: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", given):
            raise ValueError(f'may hold only letters, digits, "-", "_" and ".". Try "{slug(given)}".')
        return given

    @field_validator("type")
    @classmethod
    def _known_type(cls, given: str) -> str:
        name = slug(given).replace("-", "_")
        if (name := OTHER_NAMES.get(name, name)) not in SHIP_TYPES:
            raise ValueError(f'"{given}" is not one of {", ".join(SHIP_TYPES)}.{did_you_mean(name, SHIP_TYPES)}')
        return name

    @field_validator("form_factor")
    @classmethod
    def _is_k(cls, k: float) -> float:
        if k >= 1:
            raise ValueError(f"looks like 1 + k ({k:g}). Give k alone: {k - 1:.3g}.")
        return k

    @field_validator("thrust_deduction")
    @classmethod
    def _is_t(cls, t: float) -> float:
        if t > 0.5:
            raise ValueError(f"looks like 1 - t ({t:g}). Give t alone" + (f": {1 - t:.3g}." if t <= 1 else "."))
        return t

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        length, beam, draught = self.length_pp_m, self.beam_m, self.draught_m
        if beam >= length:
            raise ValueError(f"beam_m ({beam:g}) must be less than length_pp_m ({length:g}).")
        box = 1.025 * length * beam * draught
        if not 0.05 <= self.displacement_t / box <= 1.02:
            raise ValueError(
                f"displacement_t ({self.displacement_t:g}) does not suit the length, beam and draught, whose "
                f"box would displace {box:.0f} t. Give the ship's whole weight at draught_m, in tonnes."
                + _thousandfold_hint("displacement_t", self.displacement_t, lambda weight: 0.05 <= weight / box <= 1.02)
            )
        work = self.displacement_t ** (2 / 3) * self.design_speed_knots**3

        def suits(power: float) -> bool:
            return _ADMIRALTY[0] <= work / power <= _ADMIRALTY[1]

        if not suits(power := self.design_power_kw):
            raise ValueError(
                f"design_power_kw ({power:g}) does not suit {self.displacement_t:g} t at {self.design_speed_knots:g} "
                f"kn, which takes some {float(f'{work / _USUAL_ADMIRALTY:.1g}'):.0f} kW."
                + _thousandfold_hint("design_power_kw", power, suits)
            )
        usual = 1.7 * length * draught + self.displacement_t / 1.025 / draught
        if self.wetted_surface_m2 and not 0.4 <= self.wetted_surface_m2 / usual <= 2.5:
            raise ValueError(
                f"wetted_surface_m2 ({self.wetted_surface_m2:g}) is far from the {usual:.0f} m² of such a hull."
            )
        return self


class Hydrostatics(Section):
    """`[hydrostatics]`: the displacement at each draught."""

    draught_m: RisingPositive
    displacement_t: RisingPositive

    @model_validator(mode="after")
    def _paired(self) -> Self:
        same_lengths(self, "draught_m", "displacement_t")
        return self


class Water(Section):
    """`[water]`: the temperature and salinity to assume until an instrument measures them."""

    temp_c: float | None = Field(None, ge=-2, le=40)
    salinity_psu: float | None = Field(None, ge=0, le=45)


class Sensors(Section):
    """`[sensors]`: which channels to ignore, and how to interpret depth and draught readings."""

    ignore: list[str] = Field(default_factory=list)
    depth_from: Literal["auto", "surface", "keel", "transducer"] = "auto"
    blank_depth_is_deep: bool = False
    draught_below_knots: Positive | None = None
    port_stay_h: Positive = 12
