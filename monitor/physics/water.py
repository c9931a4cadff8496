"""Density and viscosity of seawater, and the reference water to which results are corrected."""

import gsw
import numpy as np

from monitor.physics.constants import Floats, Quantity

REFERENCE_DENSITY = 1025.0
"""kg/m³, at 15 °C"""
REFERENCE_VISCOSITY = 1.189e-6
"""m²/s, at 15 °C"""

_ABSOLUTE_PER_PRACTICAL = 35.16504 / 35


def density(celsius: Quantity, salinity: Quantity) -> Floats:
    """Density [kg/m³] at the surface, for a temperature [°C] and practical salinity (TEOS-10).

    For fresh water and seawater of the temperatures and salinities found at sea.
    """
    return gsw.rho_t_exact(salinity * _ABSOLUTE_PER_PRACTICAL, celsius, 0)


def viscosity(celsius: Quantity, salinity: Quantity) -> Floats:
    """Kinematic viscosity [m²/s] at the surface, for a temperature [°C] and practical salinity.

    For fresh water and seawater (Sharqawy, Lienhard and Zubair 2010, as in ITTC 7.5-02-01-03).
    """
    salt = salinity * _ABSOLUTE_PER_PRACTICAL / 1000
    fresh = 4.2844e-5 + 1 / (0.157 * (celsius + 64.993) ** 2 - 91.296)
    linear = np.polyval([-9.52e-5, 1.998e-2, 1.541], celsius)
    square = np.polyval([4.724e-4, -7.561e-2, 7.974], celsius)
    return fresh * (1 + linear * salt + square * salt**2) / density(celsius, salinity)
