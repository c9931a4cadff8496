"""How wind and waves act on the ship."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from drivers.settings import Positive, Section
from monitor.config.checks import Rising, RisingPositive, rising, same_lengths

Height = Annotated[float, Field(ge=1, le=120)]
Axis = Annotated[list[Annotated[float, Field(ge=0, le=180)]], Field(min_length=1), AfterValidator(rising)]


class Wind(Section):
    """`[wind]`: the anemometer's height, the areas above water, and the drag coefficient by wind angle."""

    anemometer_height_m: Height | None = None
    true_wind_height_m: Height | None = None
    reference_height_m: Height = 10
    area_m2: Positive | None = None
    lateral_area_m2: Positive | None = None
    angles_deg: Rising | None = None
    cx: list[Annotated[float, Field(ge=-3, le=3)]] | None = Field(None, min_length=2)

    @field_validator("angles_deg")
    @classmethod
    def _bow_to_stern(cls, angles: list[float]) -> list[float]:
        if angles[0] != 0 or not 180 <= angles[-1] <= 360:
            raise ValueError(f"must run from 0 (ahead) to 180 degrees, but runs from {angles[0]:g} to {angles[-1]:g}.")
        return angles

    @field_validator("cx")
    @classmethod
    def _drag_is_positive(cls, cx: list[float]) -> list[float]:
        if cx[0] <= 0:
            raise ValueError(
                f"has its sign flipped ({cx[0]:g} in a head wind). Here positive is drag, unlike in the ITTC's "
                "tables: change the sign of every value."
            )
        return cx

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if (self.cx is None) != (self.angles_deg is None):
            raise ValueError("angles_deg and cx go together: give both, or neither.")
        if self.cx and self.angles_deg:
            same_lengths(self, "angles_deg", "cx")
            if (astern := np.interp(180, self.angles_deg, self.cx)) > 0:
                raise ValueError(f"cx is {astern:g} in a wind from astern, which pushes. Make its sign negative.")
        return self


class Transfer(Section):
    """`[waves.transfer]`: a table of added resistance in waves, by speed, angle and frequency."""

    speeds_knots: Axis
    angles_deg: Axis
    omega_rad_s: RisingPositive
    resistance_kn_m2: list[list[list[float]]]

    @model_validator(mode="after")
    def _fills_its_axes(self) -> Self:
        shape = (len(self.speeds_knots), len(self.angles_deg), len(self.omega_rad_s))
        table = self.resistance_kn_m2
        if {(len(table), len(plane), len(row)) for plane in table for row in plane or [[]]} != {shape}:
            raise ValueError(
                "resistance_kn_m2 must hold a list for each of the {} speeds, in it a list for each of the {} "
                "angles, and in that a value for each of the {} frequencies.".format(*shape)
            )
        if self.angles_deg[0] != 0:
            raise ValueError("angles_deg must start at 0, which is a head sea.")
        return self


class Waves(Section):
    """`[waves]`: the method for added resistance in waves, and its parameters."""

    method: Literal["auto", "stawave1", "stawave2", "transfer", "none"] = "auto"
    bow_length_m: Positive | None = None
    pitch_gyradius: float = Field(0.25, ge=0.15, le=0.4)
    period: Literal["mean", "peak", "zero_crossing"] = "mean"
    spreading: bool = True
    transfer: Transfer | None = None

    @model_validator(mode="after")
    def _has_table(self) -> Self:
        if self.method == "transfer" and not self.transfer:
            raise ValueError('method = "transfer" needs a [waves.transfer] table.')
        return self
