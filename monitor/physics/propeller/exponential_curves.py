"""Open-water curves of the closed-form power model, which extrapolate better than a quadratic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.physics.constants import Floats, Quantity
from monitor.physics.minimise import least_within


@dataclass(frozen=True)
class Exponential:
    """K_T or K_Q against the advance ratio J, as K = K_0 (1 - (exp(kJ) - 1) / (exp(kJ_0) - 1)). All are unitless."""

    at_rest: float
    """K_0, the coefficient at J = 0."""
    zero_at: float
    """J_0, the advance ratio at which the coefficient is zero."""
    bend: float
    """k, the curvature. Near 0 the curve is a straight line."""

    def __call__(self, j: Quantity) -> Floats:
        return self.at_rest * (1 - np.expm1(self.bend * j) / np.expm1(self.bend * self.zero_at))

    def inverse(self, k: Quantity) -> Floats:
        """The advance ratio J at which the coefficient equals `k`."""
        return np.log1p((1 - k / self.at_rest) * np.expm1(self.bend * self.zero_at)) / self.bend


def fit_exponential(j: Sequence[float], k: Sequence[float]) -> Exponential:
    """The least-squares curve through a table of K_T or K_Q, `k`, at the advance ratios `j`.

    For each bend the curve is linear in its other two constants, so only the bend is searched for, from 0.01 to 6.
    """

    def unexplained(bends: Floats) -> Floats:
        x, y = np.expm1(np.outer(bends, j)), np.array(k) - np.mean(k)
        x = x - x.mean(axis=1, keepdims=True)
        return np.asarray(np.sum((y - x * (x @ y / np.sum(x**2, axis=1))[:, None]) ** 2, axis=1))

    bend = float(least_within(unexplained, [(0.01, 6)])[0])
    slope, at_rest = np.polyfit(np.expm1(bend * np.array(j)), k, 1).tolist()
    return Exponential(at_rest, float(np.log1p(max(-at_rest / min(slope, -1e-12), 1e-9)) / bend), bend)
