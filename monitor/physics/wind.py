"""Wind and its resistance.

A wind is a complex number. Its modulus is the speed [m/s], and its angle [rad] is where it comes from, clockwise from
the bow. The ship's velocity in the same frame is the wind that its own motion makes.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from monitor.physics.constants import Floats, Quantity

Vectors = NDArray[np.complex128]
Coefficient = Callable[[Floats], Floats]
"""C_X on the frontal area, positive for drag, at an angle [rad] off the bow."""

STANDARD_AIR_DENSITY = 1.225
"""kg/m³, at 15 °C and 1013.25 hPa"""

BLENDERMANN = {
    # Lateral drag, longitudinal drag in head and stern wind, cross-force parameter (Blendermann 1994).
    "car_carrier": (0.95, 0.55, 0.60, 0.80),
    "cargo": (0.85, 0.65, 0.55, 0.40),
    "container": (0.90, 0.55, 0.55, 0.40),
    "destroyer": (0.85, 0.60, 0.65, 0.65),
    "ferry": (0.90, 0.45, 0.50, 0.80),
    "fishing": (0.95, 0.70, 0.70, 0.40),
    "gas_carrier": (0.70, 0.60, 0.65, 0.50),
    "offshore": (0.90, 0.55, 0.80, 0.55),
    "passenger": (0.90, 0.40, 0.40, 0.80),
    "research": (0.85, 0.55, 0.65, 0.60),
    "speed_boat": (0.90, 0.55, 0.60, 0.60),
    "tanker": (0.70, 0.90, 0.55, 0.40),
    "tender": (0.85, 0.55, 0.55, 0.65),
}


def vector(speed: Quantity, angle: Quantity) -> Vectors:
    """A wind as a complex number, from its speed [m/s] and the angle [rad] that it comes from."""
    return speed * np.exp(1j * np.asarray(angle))


def air_density(celsius: Quantity, pascal: Quantity) -> Floats:
    """Density [kg/m³] of dry air at a temperature [°C] and pressure [Pa], by the ideal gas law."""
    return np.divide(pascal, 287.05 * (celsius + 273.15))


def height_factor(measured_at: float, wanted_at: float) -> float:
    """True wind speed at the height `wanted_at` [m] over that at `measured_at` [m], by ISO 19030-2's 1/7 power law.

    It is not for relative wind, as the ship's own motion has no such profile.
    """
    return (wanted_at / measured_at) ** (1 / 7)


def tabulated(angles: Floats, cx: Floats) -> Coefficient:
    """C_X as a function of the angle off the bow, linear between a table's rising `angles` [rad] and its `cx` [-].

    A table that ends at 180° serves both sides.
    """
    if angles[-1] > np.pi * 1.001:
        return lambda angle: np.interp(angle, angles, cx, period=2 * np.pi)
    return lambda angle: np.interp(np.abs(angle), angles, cx)


def blendermann(form: str, frontal_over_lateral_area: float) -> Coefficient:
    """C_X as a function of the angle off the bow, from -π to π, for a type of ship (Blendermann 1994).

    `form` is a key of `BLENDERMANN`. The areas whose ratio is given are those above the water.
    """
    lateral, head, stern, cross = BLENDERMANN[form]

    def cx(angle: Floats) -> Floats:
        drag = np.where(np.abs(angle) <= np.pi / 2, head, stern)
        ratio = drag * frontal_over_lateral_area / lateral
        cosine = np.cos(angle)
        sine_of_twice_squared = 4 * cosine**2 * (1 - cosine**2)
        return drag * cosine / (1 - cross / 2 * (1 - ratio) * sine_of_twice_squared)

    return cx


def added_resistance(relative: Vectors, speed: Quantity, area: Quantity, cx: Coefficient, density: Quantity) -> Floats:
    """Wind resistance [N] beyond that of still air at the same speed (as in ISO 19030-2, Annex G).

    Takes the relative wind [m/s] as a `vector`, the ship's speed [m/s], its frontal area above the water [m²] and the
    air's density [kg/m³]. The result is negative where the wind helps.
    """
    return density * area * (cx(np.angle(relative)) * np.abs(relative) ** 2 - cx(np.zeros(1)) * speed**2) / 2
