"""Shafts, propellers and engines."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from drivers.channels import Floats, Mask
from drivers.errors import did_you_mean
from drivers.settings import Positive, Section
from monitor.config.checks import Fraction, Moment, RisingPositive, at_most, same_lengths
from monitor.physics.fuels import GRADES, Grade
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


class GradeSettings(Section):
    """`[fuel.grades.<name>]`: a fuel of the ship's own, or other values for a standard one."""

    lcv_mj_kg: float | None = Field(None, ge=10, le=125)
    co2_per_t_fuel: float | None = Field(None, ge=0, le=4)


class FuelChange(Section):
    """A `[[fuel.change]]`: the grade that is burnt from a date on."""

    date: Moment
    grade: str


class Fuel(Section):
    """`[fuel]`: the grades that the main engine burns, and its consumption of `grade`.

    The consumption is one figure, or a curve against the engine's share of the design power.
    """

    load_pct: RisingPositive | None = None
    sfoc_g_kwh: list[Annotated[float, Field(ge=100, le=600)]] = Field([185.0], min_length=1)
    grade: str = "hfo"
    grades: dict[str, GradeSettings] = Field(default_factory=dict)
    change: list[FuelChange] = Field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The standard grades, and then the ship's own."""
        return [*(GRADES | self.grades)]

    @property
    def consumption(self) -> list[float]:
        """`sfoc_g_kwh` as given, or else the usual figure for heavy fuel oil, converted to `grade`."""
        if "sfoc_g_kwh" in self.model_fields_set:
            return self.sfoc_g_kwh
        return [self.sfoc_g_kwh[0] * (GRADES["hfo"].lcv_mj_kg / self.properties(self.grade).lcv_mj_kg)]

    def properties(self, grade: str) -> Grade:
        """A grade's calorific value and carbon factor. Raises ValueError for an unknown one."""
        if grade not in self.names:
            hint = did_you_mean(grade, self.names) or f" The grades are {', '.join(self.names)}."
            raise ValueError(f'"{grade}" is not a grade of fuel.{hint} Add your own under [fuel.grades].')
        given = self.grades[grade].model_dump(exclude_none=True) if grade in self.grades else {}
        return GRADES[grade]._replace(**given) if grade in GRADES else Grade(**given)

    def relative_energy(self, grade: str) -> float:
        """The tonnes of `self.grade` that hold as much energy as one tonne of this grade."""
        return self.properties(grade).lcv_mj_kg / self.properties(self.grade).lcv_mj_kg

    def in_use(self, times: Floats) -> dict[str, Mask]:
        """For `grade` and each that the ship changes to, whether it is the one in use at each Unix time."""
        changes = sorted(self.change, key=lambda each: each.date)
        grades = np.array([self.grade, *(each.grade for each in changes)])
        now = grades[np.searchsorted([each.date.timestamp() for each in changes], times, "right")]
        return {grade: now == grade for grade in grades.tolist()}

    def require_grades(self, priced: Iterable[str], channels: Iterable[str]) -> None:
        """Raises ValueError, naming the key, unless each grade that has a price or a channel is known."""
        places = {f"prices.grades.{grade}": grade for grade in priced}
        for name in channels:
            if match := re.fullmatch(r".+_fuel_supply_([a-z0-9]+)_kgh", name):
                places[f"columns.{name}"] = match[1]
        for place, grade in places.items():
            try:
                self.properties(grade)
            except ValueError as error:
                raise ValueError(f"{place}: {error}") from None

    @model_validator(mode="after")
    def _known_grades(self) -> Self:
        for name, given in self.grades.items():
            if not re.fullmatch(r"[a-z][a-z0-9]{0,15}", name):
                raise ValueError(f'grades: "{name}" must be up to 16 small letters and digits, such as "b30".')
            if name not in GRADES and None in (given.lcv_mj_kg, given.co2_per_t_fuel):
                raise ValueError(f"grades.{name} is no standard grade, so it needs lcv_mj_kg and co2_per_t_fuel.")
        for grade in (self.grade, *(each.grade for each in self.change)):
            self.properties(grade)
        if len({each.date for each in self.change}) < len(self.change):
            raise ValueError("has two changes of grade on the same date.")
        return self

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
