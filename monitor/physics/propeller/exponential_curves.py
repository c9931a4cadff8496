"""Open-water curves of the closed-form power model, which extrapolate better than a quadratic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.physics.constants import Floats


@dataclass(frozen=True)
class Exponential:
    """K = K_0 (1 - (exp(kJ) - 1) / (exp(kJ_0) - 1))"""

    at_rest: float
    zero_at: float
    bend: float

    def __call__(self, j: Floats) -> Floats:
        return self.at_rest * (1 - np.expm1(self.bend * j) / np.expm1(self.bend * self.zero_at))

    def inverse(self, k: Floats) -> Floats:
        return np.log1p((1 - k / self.at_rest) * np.expm1(self.bend * self.zero_at)) / self.bend


def fit_exponential(j: Sequence[float], k: Sequence[float]) -> Exponential:
    """For each bend the curve is linear in its other two constants, so only the bend has to be searched for."""
    from scipy.optimize import minimize_scalar

    def line(bend: float) -> tuple[float, float, float]:
        x = np.expm1(bend * np.array(j))
        slope, at_rest = np.polyfit(x, k, 1)
        return float(np.sum((at_rest + slope * x - k) ** 2)), float(at_rest), float(slope)

    bend = float(minimize_scalar(lambda b: line(b)[0], bounds=(0.01, 6), options={"xatol": 1e-7}).x)
    _, at_rest, slope = line(bend)
    return Exponential(at_rest, float(np.log1p(max(-at_rest / min(slope, -1e-12), 1e-9)) / bend), bend)
