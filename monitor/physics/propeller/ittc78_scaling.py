"""Open-water curves from model to full scale, by the ITTC 1978 method."""

from typing import NamedTuple

import numpy as np

from monitor.physics.propeller.open_water import OpenWater


class Blades(NamedTuple):
    """The geometry of a full-scale propeller's blades."""

    diameter: float
    """The propeller's diameter D [m]."""
    number: int
    """The number of blades Z."""
    pitch_ratio: float
    """Pitch over diameter, P/D [-]."""
    chord: float
    """Chord [m] of the section at 0.75 of the radius."""
    thickness: float
    """Thickness [m] of that section."""

    @property
    def torque_per_drag(self) -> float:
        """Change in K_Q for each unit of the section's drag coefficient [-]."""
        return 0.25 * self.chord / self.diameter * self.number

    @property
    def thrust_per_drag(self) -> float:
        """Change in K_T for each unit of the section's drag coefficient [-], which is negative."""
        return -0.3 * self.pitch_ratio * self.chord / self.diameter * self.number


def model_drag(blades: Blades, reynolds: float) -> float:
    """Drag coefficient C_DM [-] of the model's blade section, at its Reynolds number in the open-water test."""
    return 2 * (1 + 2 * blades.thickness / blades.chord) * (0.044 * reynolds ** (-1 / 6) - 5 * reynolds ** (-2 / 3))


def blade_drag(blades: Blades, roughness: float) -> float:
    """Drag coefficient C_DS [-] of the full-scale blade section, for a blade roughness [m] above 0."""
    return 2 * (1 + 2 * blades.thickness / blades.chord) * (1.89 + 1.62 * np.log10(blades.chord / roughness)) ** -2.5


def to_full_scale(model: OpenWater, blades: Blades, reynolds: float, roughness: float) -> OpenWater:
    """Full-scale curves from a model's, over the same range of J.

    Takes the Reynolds number of the model's blade section, and the roughness [m] of the full-scale blades.
    """
    less_drag = model_drag(blades, reynolds) - blade_drag(blades, roughness)
    return OpenWater(
        lambda j: model.kt(j) - blades.thrust_per_drag * less_drag,
        lambda j: model.kq(j) - blades.torque_per_drag * less_drag,
        model.j_min,
        model.j_max,
    )
