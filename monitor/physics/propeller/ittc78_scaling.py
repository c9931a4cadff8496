"""Open-water curves from model to full scale, by the ITTC 1978 method."""

from typing import NamedTuple

import numpy as np

from monitor.physics.propeller.open_water import OpenWater


class Blades(NamedTuple):
    """Lengths [m] are those of the section at 0.75 of the radius."""

    diameter: float
    number: int
    pitch_ratio: float
    chord: float
    thickness: float

    @property
    def torque_per_drag(self) -> float:
        return 0.25 * self.chord / self.diameter * self.number

    @property
    def thrust_per_drag(self) -> float:
        return -0.3 * self.pitch_ratio * self.chord / self.diameter * self.number


def model_drag(blades: Blades, reynolds: float) -> float:
    """C_DM"""
    return 2 * (1 + 2 * blades.thickness / blades.chord) * (0.044 * reynolds ** (-1 / 6) - 5 * reynolds ** (-2 / 3))


def blade_drag(blades: Blades, roughness: float) -> float:
    """C_DS, for a roughness in metres."""
    return 2 * (1 + 2 * blades.thickness / blades.chord) * (1.89 + 1.62 * np.log10(blades.chord / roughness)) ** -2.5


def to_full_scale(model: OpenWater, blades: Blades, reynolds: float, roughness: float) -> OpenWater:
    less_drag = model_drag(blades, reynolds) - blade_drag(blades, roughness)
    return OpenWater(
        lambda j: model.kt(j) - blades.thrust_per_drag * less_drag,
        lambda j: model.kq(j) - blades.torque_per_drag * less_drag,
        model.j_min,
        model.j_max,
    )
