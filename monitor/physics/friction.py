"""Friction on a smooth hull, and estimates of the hull's form."""

import numpy as np

from monitor.physics.constants import Floats, Quantity


def ittc57(speed: Quantity, length: float, viscosity: Quantity) -> Floats:
    """Friction coefficient C_F [-] of a smooth hull in turbulent flow, by the ITTC 1957 line.

    Takes the speed [m/s], the length [m] and the kinematic viscosity [m²/s].
    """
    return 0.075 / (np.log10(np.multiply(speed, length) / viscosity) - 2) ** 2


def wetted_surface(length: float, draught: float, volume: float) -> float:
    """Wetted surface [m²] from length [m], draught [m] and displaced volume [m³], by the Denny-Mumford formula.

    An estimate for displacement hulls whose hydrostatics are not at hand.
    """
    return 1.7 * length * draught + volume / draught


def form_factor(length: float, beam: float, draught: float, block: float) -> float:
    """Form factor k [-], not 1 + k, by Watanabe's formula, and at least 0.05.

    An estimate for displacement hulls, from length, beam and draught [m] and the block coefficient [-].
    """
    return max(0.05, -0.095 + 25.6 * block / ((length / beam) ** 2 * (beam / draught) ** 0.5))
