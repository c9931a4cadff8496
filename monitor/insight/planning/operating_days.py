"""A ship's days as the growth model sees them, those past and those planned."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Config
from monitor.insight.warnings import warning
from monitor.physics.growth import EQUATOR_C, MEDITERRANEAN_C, sea_temperature
from monitor.pipeline.frame import Frame, carried_on, first_known, known
from monitor.pipeline.periods.segmenter import under_way

_USUAL_IDLE, _USUAL_C = 0.35, 22.0
_MARGIN_C = 2.5
_BRACKISH_PSU = 25


def hours_sailed(periods: Frame) -> Floats:
    """The hours under way in each period."""
    span = (periods["end"] - periods["start"]) / 3600
    hours = np.where(periods.text("steady_rule") == "hours", first_known(periods["hours_underway"], span), span)
    return np.where(under_way(periods), hours, 0.0)


def past_days(periods: Frame, config: Config) -> Frame:
    """For each `day`: the share of it that was `idle`, the water's `celsius`, and `knots` at sea. No data is idle."""
    if not len(periods):
        return Frame()
    first, now = periods["start"][0] / DAY, periods["end"].max() / DAY
    days = np.arange(first // 1, np.ceil(now))
    place, sailed = np.minimum(periods["time"] // 1 - days[0], len(days) - 1).astype(int), hours_sailed(periods)

    def mean(values: Floats, weights: Floats) -> Floats:
        weights = weights * known(values)
        total = np.bincount(place, weights, len(days))
        return np.bincount(place, np.nan_to_num(values) * weights, len(days)) / np.where(total > 0, total, np.nan)

    everywhere = np.ones(len(periods))
    celsius = carried_on(mean(first_known(periods["water_temp_c"], sea_temperature(periods["lat_deg"])), everywhere))
    usual = config.profile.celsius if config.profile.celsius is not None else _USUAL_C
    length = np.minimum(days + 1, now) - np.maximum(days, first)
    at_sea = np.minimum(np.bincount(place, sailed, len(days)) / 24, length)
    return Frame(
        {
            "day": days,
            "idle": length - at_sea,
            "sea": at_sea,
            "celsius": first_known(celsius, usual),
            "knots": mean(periods["stw_knots"], sailed),
            "salinity": mean(periods["salinity_psu"], everywhere),
        }
    )


def coming_days(past: Frame, config: Config, first_day: float, count: int, knots: float) -> Frame:
    """`count` future days, by the config's plan for as long as it lasts, and then by its profile or the last year."""
    year, profile = past.take(slice(-365, None)), config.profile
    idle, celsius = _USUAL_IDLE, _USUAL_C
    if len(year):
        # A short record is blended with what is usual, so that one long stay does not stand for all time.
        unsure = max(90 - len(year), 0)
        idle = (year["idle"].sum() + unsure * _USUAL_IDLE) / (year["idle"].sum() + year["sea"].sum() + unsure)
        celsius = float(np.average(year["celsius"], weights=year["idle"] + 0.01))
    idle = idle if profile.idle_pct is None else profile.idle_pct / 100
    celsius = celsius if profile.celsius is None else profile.celsius
    legs = [
        (leg.days, leg.state == "idle", celsius if leg.celsius is None else leg.celsius, leg.speed_knots or knots)
        for leg in config.plan
    ]
    lengths, idles, waters, speeds = np.array([*legs, (count, idle, celsius, knots)], dtype=float).T
    edges = np.append(0, np.cumsum(lengths))

    def by_day(values: Floats) -> Floats:
        return np.diff(np.interp(np.arange(count + 1), edges, np.append(0, np.cumsum(values * lengths))))

    sea = by_day(1 - idles)
    return Frame(
        {
            "day": first_day + np.arange(count),
            "idle": np.clip(1 - sea, 0, 1),
            "sea": sea,
            "celsius": by_day(waters),
            "knots": np.where(sea > 1e-6, by_day(speeds * (1 - idles)) / np.maximum(sea, 1e-6), knots),
        }
    )


def range_warnings(parts: Sequence[Frame], config: Config) -> list[dict[str, Any]]:
    """Warnings for water or planned speeds outside the range in which the models hold."""
    days, found = Frame.join(parts), []
    outside = (days["celsius"] < MEDITERRANEAN_C - _MARGIN_C) | (days["celsius"] > EQUATOR_C + _MARGIN_C)
    if (idle := days["idle"][outside].sum()) >= 3:
        message = (
            f"{idle:.0f} idle days are in water outside the growth model's range of {MEDITERRANEAN_C:.0f} to "
            f"{EQUATOR_C:.1f} °C. Growth there is a guess."
        )
        found.append(warning("growth_out_of_range", message))
    if days["idle"][days["salinity"] < _BRACKISH_PSU].sum() >= 3:
        message = f"The ship has lain in water under {_BRACKISH_PSU} psu. The growth model is for seawater only."
        found.append(warning("growth_out_of_range", message))
    low, high = 0.4 * config.vessel.design_speed_knots, 1.15 * config.vessel.design_speed_knots
    speeds = [config.profile.speed_knots, *(leg.speed_knots for leg in config.plan)]
    if any(not low <= speed <= high for speed in speeds if speed):
        message = f"A planned speed is outside {low:.1f} to {high:.1f} kn, where the cost of fouling can be scaled."
        found.append(warning("plan_out_of_range", message))
    return found
