"""The present level of each KPI."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from drivers.channels import Floats
from drivers.units import DAY
from monitor.pipeline.curve import group_medians
from monitor.pipeline.frame import known

RECENT_DAYS = 30
_FEWEST_DAYS = 5


class Level(NamedTuple):
    value: float
    low: float | None
    high: float | None
    days: int
    until: float


def latest_level(time: Floats, values: Floats, since: float, widen: float = 1) -> Level | None:
    """The median of the daily medians in the last 30 days that have any value.

    The interval counts every three days as one, since a voyage's days share their errors, and doubles the
    variance for the error of the reference.
    """
    have = known(values) & (time >= since)
    if not have.any():
        return None
    have &= time > time[have].max() - RECENT_DAYS * DAY
    days = group_medians(np.unique(time[have] // DAY, return_inverse=True)[1], values[have])
    value, until = float(np.median(days)), float(time[have].max())
    if len(days) < _FEWEST_DAYS:
        return Level(value, None, None, len(days), until)
    half = float(widen * stdtrit(len(days) - 1, 0.975) * np.std(days, ddof=1) * np.sqrt(2 * 3 / len(days)))
    return Level(value, value - half, value + half, len(days), until)
