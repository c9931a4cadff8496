"""Periods to daily sums, which are all that the model reads. A day's sums follow from that day's periods alone.

A day has a row, or cell, for each setting of the engine, load and set of sensors that it was sailed with. It also
has one for what the gauges read at rest, or a bare one if it has no other.
"""

import numpy as np

from drivers.channels import Floats, Indices, Mask
from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.model.inputs import covariates
from monitor.insight.model.inputs.covariates import MEASURED, READINGS, log_of
from monitor.insight.planning.operating_days import hours_sailed
from monitor.insight.sensors.frozen_values import count_runs, held_in_day, lively_channels
from monitor.pipeline.frame import Frame, first_known, known, middle
from monitor.pipeline.robust_curve import group_medians

PORT_STAY_DAYS = 0.2
AT_REST = {"torque_at_rest": "torque_knm", "thrust_at_rest": "thrust_kn"}
_SPEED_CELL, _LOAD_CELL = 0.1, 0.08
_LEAST_SHARE = 0.04
"""A cell with less of its day's hours is left out."""
_OUTLIER_LIMIT, _LEAST_SCATTER = 5, 0.004
_PERIODS_AT_ONCE = 5000


def daily_sums(results: Frame, ship: Ship) -> Frame:
    """The cells, in order of `time` [days]. `results` are the assessed periods of whole days, in order."""
    day = middle(results) // DAY
    cuts = np.unique(np.maximum.accumulate(day).searchsorted(day[_PERIODS_AT_ONCE::_PERIODS_AT_ONCE])).tolist()
    parts = (results.take(slice(a, b)) for a, b in zip([0, *cuts], [*cuts, None], strict=True))
    sums = Frame.join([_of_days(part, ship) for part in parts if len(part)])
    return sums.take(np.argsort(sums["time"], kind="stable"))


def _groups(*keys: np.ndarray) -> Indices:
    """A group number for each row, shared by the rows that agree in every key."""
    return np.unique(np.nan_to_num(np.stack(keys, axis=1), nan=-1e9), axis=0, return_inverse=True)[1].ravel()


def _means(group: Indices, values: Floats, weights: Floats) -> Floats:
    total = np.bincount(group, weights * known(values))
    return np.bincount(group, weights * np.nan_to_num(values)) / np.where(total > 0, total, np.nan)


def _of_days(results: Frame, ship: Ship) -> Frame:
    time, sailed = middle(results) / DAY, hours_sailed(results) / 24
    days, day = np.unique(time // 1, return_inverse=True)
    total = np.cumsum(sailed)
    before = total - sailed / 2 - (total - sailed)[np.unique(day, return_index=True)[1]][day]
    periods = Frame(results.columns | {"time": time, "day": time // 1, "sailed_before": before})
    cells = Frame.join([_cells(periods.take(known(results["power_norm_kw"])), ship), _at_rest(periods, ship)])
    bare = ~np.isin(days, cells["day"])
    cells = Frame.join([cells, Frame({"day": days[bare], "time": days[bare] + 0.5})])
    cells["sailed"] = np.bincount(day, sailed)[days.searchsorted(cells["day"])]
    ends = np.zeros(len(days))
    np.maximum.at(ends, day, results["end"] / DAY)
    cells["until"] = ends[days.searchsorted(cells["day"])]
    cells["sailed_before"] = first_known(cells["sailed_before"], cells["sailed"] / 2)
    return cells


def _at_rest(periods: Frame, ship: Ship) -> Frame:
    """Each day's median torque and thrust readings while the shafts stood still."""
    shafts = ship.config.shaft_names
    still = np.all([np.abs(periods[f"mean.{name}_rpm"]) < 0.5 for name in shafts], axis=0)
    gauges = {name: np.sum([periods[f"mean.{s}_{suffix}"] for s in shafts], axis=0) for name, suffix in AT_REST.items()}
    rows = still & (periods.text("status") == "stopped") & np.any([known(v) for v in gauges.values()], axis=0)
    if not rows.any():
        return Frame()
    day = _groups(periods["day"][rows])
    columns = {name: periods[name] for name in ("day", "time", "sailed_before")} | gauges
    return Frame({name: group_medians(day, values[rows]) for name, values in columns.items()})


def _inliers(cell: Indices, values: Floats) -> Mask:
    """A mask of the values that are not outliers within their cell."""
    off = np.abs(values - group_medians(cell, values)[cell])
    return ~(off > _OUTLIER_LIMIT * np.maximum(1.4826 * group_medians(cell, off), _LEAST_SCATTER)[cell])


def _cells(periods: Frame, ship: Ship) -> Frame:
    """The hour-weighted means of the readings and conditions in each cell."""
    if not len(periods):
        return Frame()
    read, conditions = covariates.readings(periods, ship), covariates.conditions(periods, ship)
    hours, day = np.maximum(hours_sailed(periods), 1e-3), periods["day"]
    setting = first_known(read["rpm"], read["power"] / 3, read["fuel"] / 3)
    stays = np.diff(periods["time"] - periods["sailed_before"], prepend=0) > PORT_STAY_DAYS
    sensors = [*(known(read[name]) for name in READINGS), *(conditions[f"no.{name}"] for name in MEASURED)]
    sensors += held_in_day(periods, ship)
    cell = _groups(
        day,
        np.cumsum(stays),
        setting // _SPEED_CELL,
        (conditions["load"] + _LOAD_CELL / 2) // _LOAD_CELL,
        2.0 ** np.arange(len(sensors)) @ np.array(sensors),
    )
    of_day = _groups(day)
    keep = np.bincount(cell, hours)[cell] >= _LEAST_SHARE * np.bincount(of_day, hours)[of_day]
    keep |= np.bincount(of_day, keep)[of_day] == 0
    for name, exponent in zip(READINGS, (1, 1, 1, 3, 3, 2), strict=True):
        keep &= _inliers(cell, read[name] / exponent - setting)
    periods, read, conditions, hours = periods.take(keep), read.take(keep), conditions.take(keep), hours[keep]
    if not len(periods):
        return Frame()
    cell = _groups(cell[keep])

    heading, shafts = np.radians(periods["heading_deg"]), ship.config.shaft_names
    gauge = np.mean([log_of(periods[f"{name}.gauge"]) for name in shafts], axis=0)
    more = {
        "north": np.cos(heading),
        "east": np.sin(heading),
        "torque_knm": np.sum([np.abs(periods[f"mean.{name}_torque_knm"]) for name in shafts], axis=0),
        "gauge": gauge,
        "gauge.variance": (gauge - _means(cell, gauge, hours)[cell]) ** 2,
    }
    columns = periods.only(("time", "sailed_before", "stw_knots", "displacement_t", "water_temp_c")).columns
    columns |= read.columns | conditions.columns | more
    out = Frame({name: _means(cell, values, hours) for name, values in columns.items()})
    out["day"] = group_medians(cell, periods["day"])
    out["hours"], out["periods"] = np.bincount(cell, hours), np.bincount(cell).astype(float)
    for name in lively_channels(ship):
        if known(values := periods[f"mean.{name}"]).any():
            out[f"{name}.runs"], out[f"{name}.held"] = count_runs(cell, values)
    return out
