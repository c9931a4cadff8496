"""Open-water curves, and the torque identity (Taniguchi and Tamura).

The advance ratio J = V_A / (n D), K_T = T / (ρ n² D⁴) and K_Q = Q / (ρ n² D⁵) have no units. K_Q is never 10 K_Q.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from monitor.physics.constants import Floats, Quantity

Curve = Callable[[Floats], Floats]
"""K_T or K_Q as a function of J."""


def solve_falling(excess: Curve, low: float, high: float, like: Quantity) -> Floats:
    """The root of a falling function, by bisection, in the shape of `like`. NaN where none is in `low` to `high`."""
    left, width = np.full(np.shape(like), low), high - low
    inside = (excess(left) >= 0) & (excess(left + width) <= 0)
    for _ in range(44):
        width /= 2
        left = np.where(excess(left + width) > 0, left + width, left)
    return np.where(inside, left + width / 2, np.nan)


@dataclass(frozen=True)
class OpenWater:
    """A propeller's K_T and K_Q as functions of the advance ratio J, which are known from `j_min` to `j_max`.

    The methods that solve for J look within `falling`, which may reach beyond that range, and give NaN if they find
    none.
    """

    kt: Curve
    kq: Curve
    j_min: float
    j_max: float

    @cached_property
    def falling(self) -> tuple[float, float]:
        """The lowest and highest J between which both curves fall, and so can be inverted. At most `j_max` + 0.3."""
        j = np.linspace(0.01, self.j_max + 0.3, 400)
        rising = j[1:][(np.diff(self.kt(j)) >= 0) | (np.diff(self.kq(j)) >= 0)]
        middle = (self.j_min + self.j_max) / 2
        return max(rising[rising < middle], default=j[0]), min(rising[rising >= middle], default=j[-1])

    def j_at_torque(self, kq: Quantity) -> Floats:
        """J at which the propeller has this K_Q: the torque identity."""
        return solve_falling(lambda j: self.kq(j) - kq, *self.falling, kq)

    def j_at_thrust(self, kt: Quantity) -> Floats:
        """J at which the propeller has this K_T: the thrust identity."""
        return solve_falling(lambda j: self.kt(j) - kt, *self.falling, kt)

    def j_of_fouled(self, kt: Quantity, kq: Quantity, lift_to_drag: float) -> Floats:
        """J of rough blades with this K_T and K_Q.

        Roughness is taken to have lowered K_T `lift_to_drag` times as far as it has raised K_Q.
        """
        return solve_falling(lambda j: self.kt(j) - kt + lift_to_drag * (self.kq(j) - kq), *self.falling, kt)

    def j_at_load(self, load: Quantity) -> Floats:
        """J at which K_T / J² equals `load`, which is T / (ρ D² V_A²) [-]."""
        return solve_falling(lambda j: self.kt(j) - load * j**2, *self.falling, load)


def fitted_polynomials(j: Sequence[float], kt: Sequence[float], kq: Sequence[float], degree: int = 2) -> OpenWater:
    """Least-squares polynomials through a table of J, K_T and K_Q. The degree is lowered if points are too few."""
    degree = min(degree, len(set(j)) - 1)
    return OpenWater(Polynomial.fit(j, kt, degree), Polynomial.fit(j, kq, degree), min(j), max(j))


def wake(j: Quantity, revs: Quantity, diameter: Quantity, speed: Quantity) -> Floats:
    """Wake fraction w = 1 - n D J / V [-], from J, shaft speed [rev/s], diameter [m] and speed through water [m/s]."""
    return 1 - np.multiply(revs, diameter) * j / speed


def power_for_thrust(curves: OpenWater, thrust: Quantity, inflow: Quantity, diameter: float, density: float) -> Floats:
    """Open-water power [W] that gives a thrust [N] at a speed of advance `inflow` [m/s].

    Takes the propeller's diameter [m] and the water's density [kg/m³]. NaN where the curves cannot give that thrust.
    """
    j = curves.j_at_load(thrust / (density * diameter**2 * inflow**2))
    revs = inflow / (j * diameter)
    return 2 * np.pi * density * diameter**5 * curves.kq(j) * revs**3
