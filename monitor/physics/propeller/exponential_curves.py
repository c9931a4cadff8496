"""Open-water curves of the closed-form power model, which extrapolate better than a quadratic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.physics.constants import Floats, Quantity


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
    from scipy.optimize import minimize_scalar

    def line(bend: float) -> tuple[float, float, float]:
        x = np.expm1(bend * np.array(j))
        slope, at_rest = np.polyfit(x, k, 1)
        return float(np.sum((at_rest + slope * x - k) ** 2)), float(at_rest), float(slope)

    bend = float(minimize_scalar(lambda b: line(b)[0], bounds=(0.01, 6), options={"xatol": 1e-7}).x)
    _, at_rest, slope = line(bend)
    return Exponential(at_rest, float(np.log1p(max(-at_rest / min(slope, -1e-12), 1e-9)) / bend), bend)
