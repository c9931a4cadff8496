"""Periods to one row of sums for each day. A day's row follows from that day's periods alone."""

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import DAY
from monitor.config import Config
from monitor.physics.growth import sea_temperature
from monitor.pipeline.frame import Frame, first_known, known, middle
from monitor.pipeline.periods.segmenter import UNDER_WAY_KNOTS

_DRIVEN, _AT_IDLE = 0.1, 0.01
"""Shares of the design power: above the first a ship is surely under way, and below the second she is not."""
_STILL_RPM = 0.5
_MOST_PERIODS = 20_000
"""More are summed in parts, to save memory."""


def day_sums(periods: Frame, config: Config) -> Frame:
    """A row for each `day` since 1970 in which the middle of a period lies.

    `first` and `until` [days] are when its periods begin and end. Every other column is a sum over them:

    - `recorded`, `sailed` and `stopped` are times [days]. `paused` is the part of a report under way that was not.
    - `celsius`, `salinity`, `knots` and `sfoc` give a mean when divided by the column of that name with `.n`.
    - `miles`, `fuel_t`, and the `work_kwh` done with no fuel metered in `unmetered` periods, are for CII. Fuel is in
      tonnes of `fuel.grade` with the same energy, and `fuel_t.<grade>` is the part of it that was measured by grade.
    """
    if not len(periods):
        return Frame()
    days, day = np.unique(middle(periods) // DAY, return_inverse=True)
    if len(periods) > _MOST_PERIODS and len(days) > 1 and (day[1:] >= day[:-1]).all():
        cut = int(day.searchsorted(len(days) // 2))
        return Frame.join(day_sums(periods.take(half), config) for half in (slice(cut), slice(cut, None)))
    first, until = np.full(len(days), np.inf), np.full(len(days), -np.inf)
    np.minimum.at(first, day, periods["start"] / DAY)
    np.maximum.at(until, day, periods["end"] / DAY)
    span, (moving, still) = (periods["end"] - periods["start"]) / DAY, _motion(periods, config)
    reported = np.where(periods.text("steady_rule") == "hours", periods["hours_underway"] / 24, np.nan)
    sailed = np.where(moving, first_known(reported, span), 0.0)
    terms = {
        "recorded": span,
        "sailed": np.minimum(sailed, span),
        "stopped": still * span,
        "paused": moving * np.maximum(span - sailed, 0),
        **_for_mean("celsius", first_known(periods["water_temp_c"], sea_temperature(periods["lat_deg"])), span),
        **_for_mean("salinity", periods["salinity_psu"], span),
        **_for_mean("knots", periods["stw_knots"], sailed),
        **_for_mean("sfoc", periods["sfoc_g_kwh"], known(periods["power_norm_kw"]) & (periods["sfoc_g_kwh"] > 0)),
        **_fuel_and_miles(periods, config, 24 * sailed, 24 * span),
    }
    sums = {name: np.bincount(day, values) for name, values in terms.items()}
    return Frame({"day": days, "first": first, "until": until} | sums)


def mean_of(sums: Frame, name: str) -> Floats:
    """Each day's mean `celsius`, `salinity`, `knots` or `sfoc`, or NaN on a day that has none."""
    return sums[name] / np.where(sums[f"{name}.n"] > 0, sums[f"{name}.n"], np.nan)


def _for_mean(name: str, values: Floats, weights: Floats | Mask) -> dict[str, Floats]:
    return {name: np.nan_to_num(values) * weights, f"{name}.n": 1.0 * known(values) * weights}


def _knots(periods: Frame) -> Floats:
    return first_known(periods["sog_knots"], np.abs(periods["stw_knots"]))


def _motion(periods: Frame, config: Config) -> tuple[Mask, Mask]:
    """Which periods show the ship under way, and which at rest. Some show neither.

    Speed decides. Where it is missing, or is exactly zero as a dead log's is, the engine does.
    """
    knots, load = _knots(periods), np.abs(periods["power_kw"]) / config.vessel.design_power_kw
    hours = np.where(periods.text("steady_rule") == "hours", periods["hours_underway"], np.nan)
    shafts_still = np.all([np.abs(periods[f"mean.{name}_rpm"]) < _STILL_RPM for name in config.shaft_names], axis=0)
    stopped_engine = (load < _AT_IDLE) | (hours == 0) | shafts_still
    moving = (knots >= UNDER_WAY_KNOTS) | (~(knots > 0) & (load > _DRIVEN) & ~stopped_engine)
    moving |= np.isnan(knots) & (hours > 0) & ~stopped_engine
    return moving, ~moving & (known(knots) | stopped_engine)


def _fuel_and_miles(periods: Frame, config: Config, sailed_h: Floats, span_h: Floats) -> dict[str, Floats]:
    """The sums for CII. A period counts only if it tells both its distance and its fuel or power."""
    knots, flow = _knots(periods), periods["fuel_kgh"]
    brake_kw = np.maximum(periods["power_kw"], 0) / config.vessel.shaft_efficiency
    counts = np.where(knots > 0, known(flow) | known(brake_kw), known(knots) & (sailed_h == 0))
    fuel = counts * np.nan_to_num(flow) * np.where(sailed_h > 0, sailed_h, span_h) / 1000
    grades = [name.partition(".")[2] for name in periods.columns if name.startswith("fuel_share.")]
    return {
        "miles": counts * sailed_h * np.nan_to_num(knots),
        "fuel_t": fuel,
        "work_kwh": counts * np.isnan(flow) * sailed_h * np.nan_to_num(brake_kw),
        "unmetered": 1.0 * (sailed_h > 0) * np.isnan(flow),
        **{f"fuel_t.{grade}": fuel * np.nan_to_num(periods[f"fuel_share.{grade}"]) for grade in grades},
    }
