"""What the plots show, as plain data whose size grows with the days and not with the periods."""

from typing import Any

import numpy as np

from drivers.channels import Floats, Indices
from drivers.units import DAY
from monitor.config.ship import power_law_through
from monitor.insight.summary import Conclusions
from monitor.pipeline.frame import Frame, known, middle
from monitor.pipeline.normalise.assess import VALID
from monitor.pipeline.robust_curve import group_medians
from monitor.pipeline.times import iso_date, unix

PlotData = dict[str, Any]

_RECENT_DAYS = 90
_FEWEST_POINTS, _MOST_POINTS = 30, 250


def _listed(values: Floats, decimals: int) -> list[float | None]:
    return [value if value == value else None for value in np.round(values, decimals).tolist()]


def _corrected(rows: Frame, trend: Frame) -> tuple[Floats, Indices]:
    """Each period's p_k without the sensors' faults, and its row in the trend."""
    day = np.clip(middle(rows) // DAY - unix(trend["date"][0]) // DAY, 0, len(trend) - 1).astype(int)
    misread = np.nan_to_num((1 + trend["p_k"]) / (1 + trend["p_k_corrected"]), nan=1)
    return (1 + rows["p_k"]) / misread[day] - 1, day


def _trend(results: Frame, trend: Frame) -> dict[str, Any] | None:
    """Each day's level, and the median of its readings. Both allow for the sensors' faults."""
    if not len(trend):
        return None
    p_k, day = _corrected(results.only(("start", "end", "p_k")).take(known(results["p_k"])), trend)
    days, group = np.unique(day, return_inverse=True)
    readings = np.full(len(trend), np.nan)
    readings[days] = group_medians(group, p_k)
    columns = {"p_k": "p_k_corrected", "low": "p_k_corrected_low", "high": "p_k_corrected_high"}
    return {
        "start": trend["date"][0],
        **{name: _listed(trend[column], 4) for name, column in columns.items()},
        "propeller": _listed(trend["p_k_propeller"], 4),
        "readings": _listed(readings, 4),
    }


def _speed_power(results: Frame, conclusions: Conclusions) -> dict[str, Any] | None:
    """The clean curve, and recent periods since the latest event, both as measured and normalised to its load."""
    (summary, trend), start = conclusions, results["start"]
    if not (usable := known(results["p_k"])).any() or not len(trend):
        return None
    last, curve = int(np.flatnonzero(usable)[-1]), summary["clean_curve"]
    events = [unix(e["date"]) for e in summary["events"] if e["kind"] not in ("inspection", "recalibration")]
    rows = np.flatnonzero(usable & (start >= max((time for time in events if time <= start[last]), default=0)))
    rows = rows[-max(int((start[rows] > start[last] - _RECENT_DAYS * DAY).sum()), _FEWEST_POINTS) :]
    shown = results.take(rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_POINTS).astype(int))])
    clean = power_law_through(shown["stw_knots"], np.array(curve["speed_knots"]), np.array(curve["power_kw"]))
    return {
        "start": iso_date(shown["start"][0]),
        "end": iso_date(start[last]),
        "displacements_t": [round(float(load)) for load in np.quantile(shown["displacement_t"], [0, 1])],
        **{name: _listed(shown[name], 2) for name in ("stw_knots", "power_kw")},
        "power_norm_kw": _listed(clean * (1 + _corrected(shown, trend)[0]), 2),
        "clean_knots": curve["speed_knots"],
        "clean_kw": curve["power_kw"],
    }


def _coverage(results: Frame) -> dict[str, Any] | None:
    """For each month, the days' worth of periods: all, the valid ones, and those with KPIs."""
    if not len(results):
        return None
    months = results["start"].astype("datetime64[s]").astype("datetime64[M]")
    place, days = (months - months.min()).astype(int), (results["end"] - results["start"]) / DAY
    masks = {"recorded": True, "valid": results.text("status") == VALID, "with_kpi": known(results["p_k"])}
    return {"start": str(months.min())} | {
        n: _listed(np.bincount(place, days * m).astype(float), 3) for n, m in masks.items()
    }


def plot_data_of(results: Frame, conclusions: Conclusions) -> PlotData:
    """The data of the trend, speed-power and coverage plots. Each is None if there is nothing to show."""
    return {
        "trend": _trend(results, conclusions.trend),
        "speed_power": _speed_power(results, conclusions),
        "coverage": _coverage(results),
    }
