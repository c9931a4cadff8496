"""Shafts, propellers and engines."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from drivers.settings import Positive, Section
from monitor.config.checks import Fraction, RisingPositive, at_most, same_lengths
from monitor.physics.propeller.exponential_curves import fit_exponential
from monitor.physics.propeller.ittc78_scaling import Blades, to_full_scale
from monitor.physics.propeller.open_water import OpenWater, fitted_polynomials
from monitor.physics.propeller.wageningen import AREA_RATIOS, PITCH_RATIOS


class OpenWaterTable(Section):
    """A propeller's thrust and torque coefficients, K_T and K_Q, at each advance ratio J."""

    j: list[Annotated[float, Field(ge=0, le=3)]] = Field(min_length=3)
    kt: list[float]
    kq: list[float]
    fit: Literal["quadratic", "cubic", "exponential"] = "quadratic"
    model_reynolds: float | None = Field(None, ge=1e5, le=1e7)

    @field_validator("kt")
    @classmethod
    def _is_kt(cls, kt: list[float]) -> list[float]:
        if max(kt, default=0) > 1.2:
            raise ValueError(f"is too large for K_T ({max(kt):g}). If it is 10·K_T, divide it by 10.")
        return kt

    @field_validator("kq")
    @classmethod
    def _is_kq(cls, kq: list[float], info: ValidationInfo) -> list[float]:
        points = list(zip(info.data.get("j", []), info.data.get("kt", []), kq, strict=False))
        if not points:
            return kq
        j, thrust, torque = min(points)
        if torque > 3 * thrust > 0 and torque < 1.2:
            raise ValueError(f"is larger than kt ({torque:g} and {thrust:g}). Are the two swapped?")
        if torque > thrust / 2:
            raise ValueError(f"looks like 10·K_Q ({torque:g} at J = {j:g}). Divide it by 10.")
        for j, thrust, torque in points:
            if thrust > 0 and j * thrust >= 2 * math.pi * torque:
                raise ValueError(f"is too small ({torque:g} at J = {j:g}): the efficiency would be over 1.")
        return kq

    @model_validator(mode="after")
    def _falls(self) -> Self:
        same_lengths(self, "j", "kt", "kq")
        for key in ("kt", "kq"):
            for (_, before), (j, after) in pairwise(sorted(zip(self.j, getattr(self, key), strict=True))):
                if after > before:
                    raise ValueError(f"{key} must fall as J rises, but rises to {after:g} at J = {j:g}.")
        if len(set(self.j)) < 3:
            raise ValueError("needs at least three different values of j.")
        low, high = self.curves().falling
        if high - low < (max(self.j) - min(self.j)) / 2:
            raise ValueError("does not give curves that fall as J rises. Check kt and kq.")
        return self

    def curves(self) -> OpenWater:
        """The curves fitted to the table, without any correction for scale."""
        if self.fit == "exponential":
            return OpenWater(
                fit_exponential(self.j, self.kt), fit_exponential(self.j, self.kq), min(self.j), max(self.j)
            )
        return fitted_polynomials(self.j, self.kt, self.kq, 2 if self.fit == "quadratic" else 3)


class Shaft(Section):
    """A `[[shaft]]` and its propeller. The names of its channels start with `name`."""

    name: str = "main"
    kind: Literal["fixed_pitch", "controllable_pitch", "pod"] = "fixed_pitch"
    diameter_m: float | None = Field(None, ge=0.1, le=13)
    pitch_ratio: float | None = Field(None, ge=0.3, le=2.5)
    blades: int | None = Field(None, ge=2, le=7)
    area_ratio: Annotated[Fraction, Field(gt=0), at_most(1.5)] | None = None
    open_water: OpenWaterTable | None = None
    thrust_per_torque: float = 0
    ahead_is_negative: bool = False
    chord_ratio: float | None = Field(None, ge=0.05, le=0.8)
    thickness_ratio: float | None = Field(None, ge=0.002, le=0.08)
    roughness_um: float = Field(30, ge=1, le=5000)

    def blade_form(self) -> Blades:
        """The blades' geometry [m] at 0.75 of the radius. Chord and thickness default to those of the B-series."""
        diameter, count = self.diameter_m or 1, self.blades or 4
        chord = self.chord_ratio or 2.073 * (self.area_ratio or 0.55) / count
        thickness = self.thickness_ratio or 0.0185 - 0.00125 * count
        return Blades(diameter, count, self.pitch_ratio or 0.8, chord * diameter, thickness * diameter)

    def given_curves(self) -> OpenWater | None:
        """The curves of the `open_water` table, scaled to full size if they are a model's. None without a table."""
        if not self.open_water:
            return None
        curves, reynolds = self.open_water.curves(), self.open_water.model_reynolds
        return to_full_scale(curves, self.blade_form(), reynolds, self.roughness_um * 1e-6) if reynolds else curves

    @field_validator("name")
    @classmethod
    def _fits_a_channel(cls, name: str) -> str:
        if not (name.isascii() and name.isidentifier() and name[0] != "_" and len(name) <= 32):
            raise ValueError('starts channel names, so it may hold only letters, digits and "_", as "port_inner".')
        return name

    @model_validator(mode="after")
    def _has_curves(self) -> Self:
        if self.open_water and not self.diameter_m:
            raise ValueError("has open_water, which needs diameter_m.")
        if self.open_water and self.open_water.model_reynolds and not (self.pitch_ratio and self.blades):
            raise ValueError("open_water.model_reynolds needs pitch_ratio and blades, to scale the curves.")
        if self.kind == "fixed_pitch" and self.diameter_m and self.pitch_ratio and not self.open_water:
            for key, (low, high) in (("pitch_ratio", PITCH_RATIOS), ("area_ratio", AREA_RATIOS)):
                if (value := getattr(self, key)) and not low <= value <= high:
                    raise ValueError(
                        f"{key} ({value:g}) is outside the B-series ({low:g} to {high:g}). Give open_water, "
                        "or leave pitch_ratio out to use the direct power correction."
                    )
        return self


class Fuel(Section):
    """The main engine's consumption: one figure, or a curve against its share of the design power."""

    load_pct: RisingPositive | None = None
    sfoc_g_kwh: list[Annotated[float, Field(ge=100, le=600)]] = Field([185.0], min_length=1)

    @field_validator("sfoc_g_kwh", mode="before")
    @classmethod
    def _one_figure(cls, given: object) -> object:
        return given if isinstance(given, list) else [given]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if self.load_pct is None:
            if len(self.sfoc_g_kwh) > 1:
                raise ValueError("needs load_pct beside a list of sfoc_g_kwh.")
            return self
        same_lengths(self, "load_pct", "sfoc_g_kwh")
        if self.load_pct[-1] <= 2:
            raise ValueError("load_pct looks like fractions. Multiply it by 100.")
        flows = [load * sfoc for load, sfoc in zip(self.load_pct, self.sfoc_g_kwh, strict=True)]
        if flows != sorted(flows):
            raise ValueError("sfoc_g_kwh would have the engine burn less fuel at a higher load.")
        return self


class SeaTrial(Section):
    """A `[[sea_trial]]`: power against speed at one loading."""

    speed_knots: RisingPositive
    power_kw: RisingPositive
    power: Literal["delivered", "shaft"] = "delivered"
    displacement_t: Positive | None = None
    trim_m: float | None = None

    @model_validator(mode="after")
    def _paired(self) -> Self:
        same_lengths(self, "speed_knots", "power_kw")
        return self
