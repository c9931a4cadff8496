"""What the plots show, as plain data whose size grows with the days and not with the periods."""

import zlib
from base64 import b64decode, b64encode
from typing import Any

import numpy as np

from drivers.channels import Floats, Indices
from drivers.units import DAY
from monitor.config.ship import power_law_through
from monitor.insight.summary import Conclusions
from monitor.insight.sums.readings import FEWEST_POINTS, RECENT_DAYS, daily_readings, points_of
from monitor.insight.sums.tally import tally_of
from monitor.pipeline.frame import Frame, known, middle
from monitor.pipeline.kpis import BY_RANK, KPIS
from monitor.pipeline.normalise.assess import VALID
from monitor.pipeline.times import iso_date, unix

PlotData = dict[str, Any]

LEADING_KPI = "p_k_corrected"
_PARTS = ("level", "low", "high", "readings")
_MOST_POINTS = 250


def listed(values: Floats, decimals: int) -> list[float | None]:
    """The values rounded, with None for a missing one, as JSON needs them."""
    return [value if value == value else None for value in np.round(values, decimals).tolist()]


def _day_numbers(rows: Frame, first_date: str, days: int) -> Indices:
    """Each period's row in a trend of so many days."""
    return np.clip(middle(rows) // DAY - unix(first_date) // DAY, 0, days - 1).astype(int)


def _less_misreading(p_k: Floats, level_as_read: Floats, level: Floats) -> Floats:
    return (1 + p_k) / np.nan_to_num((1 + level_as_read) / (1 + level), nan=1) - 1


def _corrected(rows: Frame, trend: Frame) -> Floats:
    """Each period's p_k without the sensors' faults."""
    day = _day_numbers(rows, trend["date"][0], len(trend))
    return _less_misreading(rows["p_k"], trend["p_k"][day], trend[LEADING_KPI][day])


def _medians(daily: Frame, name: str, trend: Frame) -> Floats:
    """A KPI's median reading on each day of the trend."""
    medians, day = np.full(len(trend), np.nan), (daily["day"] - unix(trend["date"][0]) // DAY).astype(int)
    inside = (day >= 0) & (day < len(trend))
    medians[day[inside]] = daily[name][inside]
    return medians


def _trend(daily: Frame, trend: Frame) -> dict[str, Any] | None:
    """Each day's level, and the median of its readings. Both allow for the sensors' faults."""
    if not len(trend):
        return None
    readings = _less_misreading(_medians(daily, "p_k", trend), trend["p_k"], trend[LEADING_KPI])
    columns = {"p_k": "p_k_corrected", "low": "p_k_corrected_low", "high": "p_k_corrected_high"}
    return {
        "start": trend["date"][0],
        **{name: listed(trend[column], 4) for name, column in columns.items()},
        "propeller": listed(trend["p_k_propeller"], 4),
        "readings": listed(readings, 4),
    }


def _other_kpis(daily: Frame, conclusions: Conclusions) -> dict[str, str]:
    """The days of each other KPI that has a level, packed as text: as lists they would take megabytes in the daemon.

    Of the periods' own KPIs only p_k is meant to include the sensors' faults, so with a fault only it has readings.
    """
    (summary, trend), packed = conclusions, {}
    for name in KPIS:
        if name == LEADING_KPI or not known(trend[name]).any():
            continue
        comparable = name == "p_k" or not summary.get("sensor_faults")
        readings = np.where(comparable, _medians(daily, name, trend), np.nan)
        parts = np.array([trend[name], trend[f"{name}_low"], trend[f"{name}_high"], readings], dtype="<f4")
        packed[name] = b64encode(zlib.compress(parts.tobytes(), 1)).decode()
    return packed


def _unpacked(text: str) -> dict[str, Floats]:
    parts = np.frombuffer(zlib.decompress(b64decode(text)), "<f4").astype(float)
    return dict(zip(_PARTS, parts.reshape(len(_PARTS), -1), strict=True))


def kpis_in(picture: PlotData) -> list[str]:
    """The KPIs that have a trend, the leading one first. Plot data that an earlier release kept has only that one."""
    return [LEADING_KPI, *(name for name in BY_RANK if name in picture.get("kpis", {}))] if picture["trend"] else []


def daily_kpi(picture: PlotData, name: str) -> dict[str, Any] | None:
    """For each day from `start`, a KPI's `level`, `low`, `high` and median of `readings`. None without a trend."""
    if not (trend := picture["trend"]):
        return None
    if name == LEADING_KPI:
        return {"start": trend["start"], "level": trend["p_k"]} | {part: trend[part] for part in _PARTS[1:]}
    parts = _unpacked(picture["kpis"][name])
    return {"start": trend["start"]} | {part: listed(values, KPIS[name].decimals) for part, values in parts.items()}


def without_faults(picture: PlotData, periods: Frame) -> Floats:
    """Each period's p_k, allowing for the sensors' faults as the trend does on its day."""
    if "p_k" not in picture.get("kpis", {}):
        return periods["p_k"]
    level = np.array(picture["trend"]["p_k"], dtype=float)
    day = _day_numbers(periods, picture["trend"]["start"], len(level))
    return _less_misreading(periods["p_k"], np.round(_unpacked(picture["kpis"]["p_k"])["level"][day], 4), level[day])


def _speed_power(results: Frame, conclusions: Conclusions) -> dict[str, Any] | None:
    """The clean curve, and recent periods since the latest event, both as measured and normalised to its load."""
    (summary, trend), start = conclusions, results["start"]
    if not (usable := known(results["p_k"])).any() or not len(trend):
        return None
    last, curve = int(np.flatnonzero(usable)[-1]), summary["clean_curve"]
    events = [unix(e["date"]) for e in summary["events"] if e["kind"] not in ("inspection", "recalibration")]
    rows = np.flatnonzero(usable & (start >= max((time for time in events if time <= start[last]), default=0)))
    rows = rows[-max(int((start[rows] > start[last] - RECENT_DAYS * DAY).sum()), FEWEST_POINTS) :]
    shown = results.take(rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_POINTS).astype(int))])
    clean = power_law_through(shown["stw_knots"], np.array(curve["speed_knots"]), np.array(curve["power_kw"]))
    return {
        "start": iso_date(shown["start"][0]),
        "end": iso_date(start[last]),
        "displacements_t": [round(float(load)) for load in np.quantile(shown["displacement_t"], [0, 1])],
        **{name: listed(shown[name], 2) for name in ("stw_knots", "power_kw")},
        "power_norm_kw": listed(clean * (1 + _corrected(shown, trend)), 2),
        "clean_knots": curve["speed_knots"],
        "clean_kw": curve["power_kw"],
    }


def _coverage(tally: Frame) -> dict[str, Any] | None:
    """For each month, the days' worth of periods: all, the valid ones, and those with KPIs."""
    if not len(tally):
        return None
    months = tally["first"].astype("datetime64[s]").astype("datetime64[M]")
    place, days = (months - months.min()).astype(int), tally["days"]
    masks = {"recorded": True, "valid": tally["status"] == VALID, "with_kpi": tally["has_kpi"]}
    return {"start": str(months.min())} | {
        n: listed(np.bincount(place, days * m).astype(float), 3) for n, m in masks.items()
    }


def plot_data_of(results: Frame, conclusions: Conclusions) -> PlotData:
    """The data of the trend, speed-power and coverage plots. Each is None if there is nothing to show.

    `kpis` has the other KPIs' trends, packed. `daily_kpi` reads them.
    """
    return plot_data_from(tally_of(results), daily_readings(results), points_of(results), conclusions)


def plot_data_from(tally: Frame, daily: Frame, points: Frame, conclusions: Conclusions) -> PlotData:
    """The same from the results' tally, daily readings and recent points."""
    return {
        "trend": _trend(daily, conclusions.trend),
        "speed_power": _speed_power(points, conclusions),
        "coverage": _coverage(tally),
        "kpis": _other_kpis(daily, conclusions),
    }
