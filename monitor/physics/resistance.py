"""From the resistance that a ship met to the resistance it would meet in the reference condition."""

from typing import NamedTuple

import numpy as np

from monitor.physics.constants import GRAVITY, Floats, Quantity
from monitor.physics.friction import ittc57
from monitor.physics.water import REFERENCE_DENSITY, REFERENCE_VISCOSITY


class Hull(NamedTuple):
    """What a hull's viscous resistance depends on."""

    length: float
    """Length [m], for the Reynolds number."""
    wetted_surface: float
    """Wetted surface S [m²]."""
    form_factor: float
    """Form factor k [-], not 1 + k."""

    def viscous(self, speed: Quantity, viscosity: Quantity = REFERENCE_VISCOSITY) -> Floats:
        """Viscous resistance coefficient C_v = (1 + k) C_F [-] of the smooth hull, by the ITTC 1957 line.

        Takes the speed [m/s] and the kinematic viscosity [m²/s].
        """
        return (1 + self.form_factor) * ittc57(speed, self.length, viscosity)

    def force_per_coefficient(self, speed: Quantity, density: Quantity = REFERENCE_DENSITY) -> Floats:
        """½ ρ S V² [N], which turns a resistance coefficient into a force, at a speed [m/s] and density [kg/m³]."""
        return density * self.wetted_surface * np.square(speed) / 2


def deep_water(beam: float, draught: Quantity, speed: Quantity) -> Floats:
    """Depth [m] beyond which the bottom adds no resistance, for a beam [m], draught [m] and speed [m/s].

    This is the limit of ISO 19030-2.
    """
    return np.maximum(3 * np.sqrt(beam * draught), 2.75 * speed**2 / GRAVITY)


class Normalised(NamedTuple):
    """A resistance in the reference condition, and the two corrections that were subtracted to get it."""

    resistance: Floats
    """Resistance [N] at the reference displacement, in reference water."""
    displacement: Floats
    """The part [N] that was due to the difference in displacement."""
    water: Floats
    """The part [N] that was due to the water's density and viscosity."""


def normalise(
    calm: Quantity,
    hull: Hull,
    speed: Quantity,
    reference_over_actual: Quantity,
    density: Quantity,
    viscosity: Quantity,
) -> Normalised:
    """A calm-water resistance [N] corrected to the reference displacement and water (Carchen et al.).

    `calm` must be free of wind and waves. It was met at this speed [m/s], in water of this density [kg/m³] and
    kinematic viscosity [m²/s]. `reference_over_actual` is the ratio of the displacements. Resistance is scaled by its
    2/3 power (the Admiralty rule), which suits small differences: ISO 19030-2 allows 5 %.
    """
    at_displacement = calm * reference_over_actual ** (2 / 3)
    extra_friction = hull.viscous(speed, viscosity) - hull.viscous(speed)
    in_reference_water = (
        (at_displacement - hull.force_per_coefficient(speed, density) * extra_friction) * REFERENCE_DENSITY / density
    )
    return Normalised(in_reference_water, calm - at_displacement, at_displacement - in_reference_water)
