"""Open-water curves, and the torque identity (Taniguchi and Tamura)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from monitor.physics.constants import Floats, Quantity

Curve = Callable[[Floats], Floats]


def solve_falling(excess: Curve, low: float, high: float, like: Floats) -> Floats:
    """Where a falling function is zero, by bisection. NaN where that is not between `low` and `high`."""
    left, width = np.full(np.shape(like), low), high - low
    inside = (excess(left) >= 0) & (excess(left + width) <= 0)
    for _ in range(44):
        width /= 2
        left = np.where(excess(left + width) > 0, left + width, left)
    return np.where(inside, left + width / 2, np.nan)


@dataclass(frozen=True)
class OpenWater:
    """K_T and K_Q against the advance ratio J, and the J over which they are known."""

    kt: Curve
    kq: Curve
    j_min: float
    j_max: float

    @cached_property
    def falling(self) -> tuple[float, float]:
        """The stretch around the known J over which both curves fall, so that they can be inverted."""
        j = np.linspace(0.01, self.j_max + 0.3, 400)
        rising = j[1:][(np.diff(self.kt(j)) >= 0) | (np.diff(self.kq(j)) >= 0)]
        middle = (self.j_min + self.j_max) / 2
        return max(rising[rising < middle], default=j[0]), min(rising[rising >= middle], default=j[-1])

    def j_at_torque(self, kq: Floats) -> Floats:
        return solve_falling(lambda j: self.kq(j) - kq, *self.falling, kq)

    def j_at_thrust(self, kt: Floats) -> Floats:
        return solve_falling(lambda j: self.kt(j) - kt, *self.falling, kt)

    def j_of_fouled(self, kt: Floats, kq: Floats, lift_to_drag: float) -> Floats:
        """J of rough blades, whose K_T has fallen `lift_to_drag` times as far as their K_Q has risen."""
        return solve_falling(lambda j: self.kt(j) - kt + lift_to_drag * (self.kq(j) - kq), *self.falling, kt)

    def j_at_load(self, load: Floats) -> Floats:
        """J where K_T / J² equals the load τ."""
        return solve_falling(lambda j: self.kt(j) - load * j**2, *self.falling, load)


def fitted_polynomials(j: Sequence[float], kt: Sequence[float], kq: Sequence[float], degree: int = 2) -> OpenWater:
    degree = min(degree, len(set(j)) - 1)
    return OpenWater(Polynomial.fit(j, kt, degree), Polynomial.fit(j, kq, degree), min(j), max(j))


def wake(j: Floats, revs: Floats, diameter: Quantity, speed: Floats) -> Floats:
    return 1 - revs * diameter * j / speed


def power_for_thrust(curves: OpenWater, thrust: Floats, inflow: Floats, diameter: float, density: float) -> Floats:
    """Open-water power [W] that gives a thrust [N] at a speed of advance [m/s]."""
    j = curves.j_at_load(thrust / (density * diameter**2 * inflow**2))
    revs = inflow / (j * diameter)
    return 2 * np.pi * density * diameter**5 * curves.kq(j) * revs**3
