"""What the plots show, as plain data whose size grows with the days and not with the periods."""

from typing import Any

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import DAY
from monitor.insight.cost import clean_power_at
from monitor.insight.summary import Conclusions, Summary
from monitor.pipeline.assess import VALID
from monitor.pipeline.curve import group_medians
from monitor.pipeline.frame import Frame, first_known, known
from monitor.pipeline.reference import middle
from monitor.pipeline.times import iso_date, unix

Picture = dict[str, Any]

_RECENT_DAYS = 90
_FEWEST_POINTS, _MOST_POINTS = 30, 250
_NEAR_LOAD = 0.05


def _listed(values: Floats, decimals: int) -> list[float | None]:
    return [value if value == value else None for value in np.round(values, decimals).tolist()]


def _trend(results: Frame, trend: Frame) -> dict[str, Any] | None:
    """Each day's level, and the median of its readings. Both allow for the speed log's drift."""
    if not len(trend):
        return None
    rows = results.only(("start", "end", "p_k", "speed_exponent")).take(known(results["p_k"]))
    day = (middle(rows) // DAY - unix(trend["date"][0]) // DAY).astype(int)
    inside = (day >= 0) & (day < len(trend))
    rows, day = rows.take(inside), day[inside]
    faster = 1 + np.nan_to_num(trend["log_drift"])[day]
    days, group = np.unique(day, return_inverse=True)
    readings = np.full(len(trend), np.nan)
    readings[days] = group_medians(group, (1 + rows["p_k"]) * faster ** first_known(rows["speed_exponent"], 3.0) - 1)
    columns = {"p_k": "p_k_corrected", "low": "p_k_corrected_low", "high": "p_k_corrected_high"}
    return {
        "start": trend["date"][0],
        **{name: _listed(trend[column], 4) for name, column in columns.items()},
        "propeller": _listed(trend["p_k_propeller"], 4),
        "readings": _listed(readings, 4),
    }


def _same_load(results: Frame, summary: Summary, usable: Mask, last: int) -> Mask:
    """The periods that share a clean curve with this one."""
    load = results["displacement_t"]
    same = usable & (results["reference_displacement_t"] == results["reference_displacement_t"][last])
    for condition in summary["reference"]["conditions"] if not summary["reference"]["sea_trial"] else ():
        light, heavy = np.array(condition["displacements_t"]) * (1 - _NEAR_LOAD, 1 + _NEAR_LOAD)
        if light <= load[last] <= heavy and condition["method"] == results["method"][last]:
            return same & (load >= light) & (load <= heavy) & (results["method"] == condition["method"])
    return same


def _speed_power(results: Frame, summary: Summary) -> dict[str, Any] | None:
    """The latest loading condition's recent periods, none of them from before the latest event."""
    compared = known(results["power_clean_kw"])
    usable = compared if compared.any() else known(results["power_norm_kw"])
    if not usable.any():
        return None
    last = int(np.flatnonzero(usable)[-1])
    same, start = _same_load(results, summary, usable, last), results["start"]
    events = [unix(event["date"]) for event in summary["events"] if event["kind"] != "inspection"]
    rows = np.flatnonzero(same & (start >= max((time for time in events if time <= start[last]), default=0)))
    rows = rows[-max(int((start[rows] > start[last] - _RECENT_DAYS * DAY).sum()), _FEWEST_POINTS) :]
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_POINTS).astype(int))]
    needed = ("stw_knots", "power_clean_kw", "speed_exponent")
    clean = results.only(needed).take(np.flatnonzero(same & compared)[-20_000:])
    speeds = np.linspace(clean["stw_knots"].min(), clean["stw_knots"].max(), 12) if len(clean) else np.zeros(0)
    loads = results["displacement_t"][rows]
    return {
        "start": iso_date(start[rows[0]]),
        "end": iso_date(start[last]),
        "displacements_t": [round(float(loads.min())), round(float(loads.max()))],
        **{name: _listed(results[name][rows], 2) for name in ("stw_knots", "power_kw", "power_norm_kw")},
        "clean_knots": _listed(speeds, 2),
        "clean_kw": [round(clean_power_at(clean, speed), 2) for speed in speeds],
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


def picture_of(results: Frame, conclusions: Conclusions) -> Picture:
    return {
        "trend": _trend(results, conclusions.trend),
        "speed_power": _speed_power(results, conclusions.summary),
        "coverage": _coverage(results),
    }
