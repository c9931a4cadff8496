"""Periods as one observation a day, with what is needed to tell whose errors are shared."""

from collections.abc import Sequence

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor._compat.reference import middle
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.periods.segmenter import under_way
from monitor.pipeline.robust_curve import group_medians

PORT_STAY_DAYS = 0.2
_RELOADED = 0.03


def with_voyages(results: Frame) -> Frame:
    """Adds each period's `time` in days, the `idle` days before it, and the number of its `voyage`."""
    out = Frame(results.columns)
    out["time"] = middle(results) / DAY
    moving = under_way(results)
    sailed = np.cumsum(np.where(moving, results["end"] - results["start"], 0))
    out["idle"] = np.maximum.accumulate(results["end"] - results["start"][:1] - sailed) / DAY
    rows = np.flatnonzero(moving)
    new = np.zeros(len(out))
    reloaded = np.abs(np.diff(np.log(results["displacement_t"][rows]))) > _RELOADED
    new[rows[1:]] = (np.diff(out["idle"][rows]) > PORT_STAY_DAYS) | reloaded
    out["voyage"] = np.cumsum(new)
    return out


def daily(periods: Frame, values: Floats, breaks: Sequence[float] = (), **more: Floats) -> Frame:
    """Medians for each day, as `value` and under the names in `more`. A day that spans a break is split.

    A day with few periods has less `weight`.
    """
    have = known(values)
    time, voyage = periods["time"][have], periods["voyage"][have]
    if not len(time):
        return Frame()
    keys = np.stack([time // 1, voyage, np.searchsorted(sorted(breaks), time)])
    group = np.append(0, np.cumsum(np.diff(keys).any(axis=0)))
    columns = {"time": periods["time"], "idle": periods["idle"], "voyage": periods["voyage"], "value": values, **more}
    days = Frame({name: group_medians(group, column[have]) for name, column in columns.items()})
    counts = np.bincount(group)
    days["weight"] = 2 / (1 + np.quantile(counts, 0.75) / counts)
    firsts = np.cumsum(counts) - counts
    days["first"], days["last"] = time[firsts], time[firsts + counts - 1]
    return days


def running_median(values: Floats, half: int = 3) -> Floats:
    """The window narrows towards the ends only as far as it must."""
    padded = np.pad(values, half, constant_values=np.nan)
    return (
        np.nanmedian(np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1), axis=1) if len(values) else values
    )


def day_to_day_noise(values: Floats, least: float) -> float:
    steps = np.abs(np.concatenate([values[1:] - values[:-1], values[2:] - values[:-2]]))
    return max(1.4826 * float(np.median(steps)) / np.sqrt(2), least) if len(steps) else least


def without_wild_days(values: Floats, noise: float) -> Floats:
    """Pulls in a day that is far from its neighbours. A step that lasts is left as it is."""
    usual = running_median(values)
    return np.clip(values, usual - 3.5 * noise, usual + 3.5 * noise)
