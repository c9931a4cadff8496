"""From the resistance that a ship met to the resistance it would meet in the reference condition."""

from typing import NamedTuple

import numpy as np

from monitor.physics.constants import GRAVITY, Floats, Quantity
from monitor.physics.friction import ittc57
from monitor.physics.water import REFERENCE_DENSITY, REFERENCE_VISCOSITY


class Hull(NamedTuple):
    length: float
    wetted_surface: float
    form_factor: float

    def viscous(self, speed: Floats, viscosity: Quantity = REFERENCE_VISCOSITY) -> Floats:
        """C_v of the smooth hull."""
        return (1 + self.form_factor) * ittc57(speed, self.length, viscosity)

    def force_per_coefficient(self, speed: Floats, density: Quantity = REFERENCE_DENSITY) -> Floats:
        return density * self.wetted_surface * speed**2 / 2


def deep_water(beam: float, draught: Floats, speed: Floats) -> Floats:
    """The depth [m] beyond which the bottom adds no resistance (ISO 19030-2)."""
    return np.maximum(3 * np.sqrt(beam * draught), 2.75 * speed**2 / GRAVITY)


class Normalised(NamedTuple):
    """Forces [N]."""

    resistance: Floats
    displacement: Floats
    water: Floats


def normalise(
    calm: Floats,
    hull: Hull,
    speed: Floats,
    reference_over_actual: Quantity,
    density: Quantity,
    viscosity: Quantity,
) -> Normalised:
    """Take a resistance that is free of wind and waves to the reference displacement and water."""
    at_displacement = calm * reference_over_actual ** (2 / 3)
    extra_friction = hull.viscous(speed, viscosity) - hull.viscous(speed)
    in_reference_water = (
        (at_displacement - hull.force_per_coefficient(speed, density) * extra_friction) * REFERENCE_DENSITY / density
    )
    return Normalised(in_reference_water, calm - at_displacement, at_displacement - in_reference_water)
