"""A search for the least value of a function of a few numbers. scipy.optimize would cost the daemon tens of MiB."""

from collections.abc import Callable, Sequence

import numpy as np

from monitor.physics.constants import Floats

_POINTS, _ROUNDS = 41, 24


def least_within(function: Callable[..., Floats], bounds: Sequence[tuple[float, float]]) -> Floats:
    """The arguments, each within its `bounds`, at which `function` is least. It takes and gives flat arrays.

    A grid is laid over the bounds, and then halved in size around its best point, again and again.
    """
    low, high = np.array(bounds, dtype=float).T
    best, half = (low + high) / 2, (high - low) / 2
    for _ in range(_ROUNDS):
        axes = np.linspace(np.maximum(best - half, low), np.minimum(best + half, high), _POINTS).T
        points = np.array([each.ravel() for each in np.meshgrid(*axes)])
        best, half = points[:, np.argmin(function(*points))], half / 2
    return np.asarray(best)
