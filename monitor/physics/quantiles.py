"""Quantiles of the normal and of Student's distribution. scipy.special has them, but would cost the daemon 20 MiB."""

from math import lgamma
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from drivers.channels import Floats

_NODES, _NEWTON_STEPS = 96, 8


def normal_quantile(probability: ArrayLike) -> Floats:
    """The value that a standard normal variable stays under with this probability, which is between 0 and 1."""
    distinct, place = np.unique(probability, return_inverse=True)
    return np.array([NormalDist().inv_cdf(each) for each in distinct.tolist()])[place].reshape(np.shape(probability))


def student_quantile(freedom: ArrayLike, probability: ArrayLike) -> Floats:
    """The same for Student's t, for whole degrees of `freedom` and probabilities above a half.

    The tail beyond t is in proportion to the integral of sin^(ν - 1) from 0 to atan(√ν / t). That angle is found by
    Newton's method, in logarithms.
    """
    nu, tail = np.broadcast_arrays(np.asarray(freedom, dtype=float), 1 - np.asarray(probability))
    scale = np.exp(np.vectorize(lambda n: lgamma((n + 1) / 2) - lgamma(n / 2))(nu)) / np.sqrt(np.pi)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    angle = np.arctan(np.sqrt(nu) / -normal_quantile(tail))
    for _ in range(_NEWTON_STEPS):
        mean = np.sin(angle[..., None] * (nodes + 1) / 2) ** (nu[..., None] - 1) @ weights / 2
        angle = angle * (tail / (scale * angle * mean)) ** (mean / np.sin(angle) ** (nu - 1))
    return np.sqrt(nu) / np.tan(angle)
