"""Friction on a smooth hull, and estimates of the hull's form."""

import numpy as np

from monitor.physics.constants import Floats, Quantity


def ittc57(speed: Quantity, length: float, viscosity: Quantity) -> Floats:
    """The friction coefficient C_F by the ITTC 1957 line."""
    return 0.075 / (np.log10(np.multiply(speed, length) / viscosity) - 2) ** 2


def wetted_surface(length: float, draught: float, volume: float) -> float:
    """Wetted surface [m²] by the Denny-Mumford formula."""
    return 1.7 * length * draught + volume / draught


def form_factor(length: float, beam: float, draught: float, block: float) -> float:
    """k, not 1 + k, by Watanabe's formula, and at least 0.05."""
    return max(0.05, -0.095 + 25.6 * block / ((length / beam) ** 2 * (beam / draught) ** 0.5))
