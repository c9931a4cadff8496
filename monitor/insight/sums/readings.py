"""What the plots show of the periods: each day's median KPIs, and the recent periods themselves."""

import numpy as np

from drivers.units import DAY
from monitor.insight.sums.tally import known_medians
from monitor.pipeline.frame import Frame, known, middle
from monitor.pipeline.kpis import KPIS

RECENT_DAYS, FEWEST_POINTS = 90, 30
"""The plot of speed against power shows so many days, or else so many periods."""


def daily_readings(results: Frame) -> Frame:
    """For each `day`, the median of each KPI, and as `mean.<channel>.n` how many periods read each watched channel."""
    if not len(results):
        return Frame()
    days, day = np.unique(middle(results) // DAY, return_inverse=True)
    out = Frame({"day": days} | {name: known_medians(day, results[name]) for name in KPIS if name in results.columns})
    for name in results.columns:
        if name.startswith("mean."):
            out[f"{name}.n"] = np.bincount(day, known(results[name]))
    return out


def points_of(results: Frame) -> Frame:
    """The periods that have a normalised power, with what the speed-power plot and the moving window read of them."""
    rpms = (name for name in results.columns if name.startswith("mean.") and name.endswith("_rpm"))
    points = results.only(("start", "end", "stw_knots", "displacement_t", "power_kw", "power_norm_kw", "p_k", *rpms))
    return points.take(known(results["power_norm_kw"]))


def first_day_shown(tally: Frame) -> float:
    """A day before which the speed-power plot shows no period."""
    rows = tally.take(tally["has_kpi"] > 0)
    if not len(rows):
        return np.inf
    enough = int(np.cumsum(rows["periods"][::-1]).searchsorted(FEWEST_POINTS))
    return float(min(rows["day"][-1] - RECENT_DAYS, rows["day"][max(len(rows) - 1 - enough, 0)]) - 1)
