"""A ship's days as the growth model sees them, those past and those planned."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drivers.channels import Floats
from monitor.config import Config
from monitor.insight.planning.inputs.day_sums import mean_of
from monitor.insight.warnings import warning
from monitor.physics.growth import EQUATOR_C, MEDITERRANEAN_C
from monitor.pipeline.frame import Frame, carried_on, first_known
from monitor.pipeline.periods.segmenter import under_way

PORT_CALL_DAYS = 7
"""The longest gap in the data that may be taken for a call in port."""
_USUAL_IDLE, _USUAL_C = 0.35, 22.0
_HABIT_DAYS = 90
_LEAVES_PORT_OUT = 4
"""A record leaves port days out if its short gaps add up to this many times the rest that it shows."""
_MARGIN_C = 2.5
_BRACKISH_PSU = 25
_FEWEST_DAYS_TO_WARN = 3


def hours_sailed(periods: Frame) -> Floats:
    """The hours under way in each period."""
    span = (periods["end"] - periods["start"]) / 3600
    hours = np.where(periods.text("steady_rule") == "hours", first_known(periods["hours_underway"], span), span)
    return np.where(under_way(periods), hours, 0.0)


def recorded_days(sums: Frame, config: Config) -> Frame:
    """Each calendar `day` of the record, with its shares `idle` and at `sea`, its `celsius`, `salinity` and `knots`.

    Of these shares, the data shows `sailed` and `stopped`. Short gaps count as `in_port` if the record leaves port days
    out. All other time is `unknown`, and is divided between idle and sea as the rest of her time is.
    """
    if not len(sums):
        return Frame()
    until = np.maximum.accumulate(sums["until"])
    first = np.maximum(sums["first"], np.append(-np.inf, until[:-1]))
    days, times = np.arange(first[0] // 1, np.ceil(until[-1])), np.column_stack([first, until]).ravel()
    edges = np.append(days, days[-1] + 1)

    def by_day(within: Floats, before: Floats | float = 0) -> Floats:
        """Times spent within each row's span, and in the gap before it, spread over the calendar days."""
        steps = np.column_stack(np.broadcast_arrays(before, within)).ravel()
        return np.diff(np.interp(edges, times, np.cumsum(steps)))

    fits = np.minimum((until - first) / np.maximum(sums["recorded"], 1e-9), 1)  # under 1 where periods overlap
    sailed, stopped, paused = (by_day(fits * sums[name]) for name in ("sailed", "stopped", "paused"))
    gaps = first - np.append(first[0], until[:-1])
    short = by_day(until - first - fits * sums["recorded"], gaps * (gaps <= PORT_CALL_DAYS))
    in_port = short * (short.sum() > _LEAVES_PORT_OUT * stopped.sum())
    idle = np.maximum(stopped + paused + in_port, 0)
    unknown = np.maximum(by_day(until - first, gaps) - sailed - idle, 0)
    habit = _idle_share(idle.sum(), sailed.sum(), config)

    def daily_mean(name: str) -> Floats:
        values = np.full(len(days), np.nan)
        values[np.clip(sums["day"] - days[0], 0, len(days) - 1).astype(int)] = mean_of(sums, name)
        return values

    usual = _USUAL_C if config.profile.celsius is None else config.profile.celsius
    shares = {"sailed": sailed, "stopped": stopped, "in_port": in_port, "unknown": unknown}
    return Frame(
        {"day": days, "idle": idle + habit * unknown, "sea": sailed + (1 - habit) * unknown, **shares}
        | {"celsius": first_known(carried_on(daily_mean("celsius")), usual)}
        | {name: daily_mean(name) for name in ("knots", "salinity")}
    )


def present_stay(past: Frame) -> int:
    """The row of `recorded_days` since which the ship is known to have lain still. It is past the end if she is not."""
    moved = np.flatnonzero((past["sailed"] > 1e-6) | (past["unknown"] > 0.5))
    return int(moved[-1]) + 1 if len(moved) else 0


def _idle_share(idle: float, sea: float, config: Config) -> float:
    """The profile's idle share, or else the record's. A short record is blended with what is usual."""
    if config.profile.idle_pct is not None:
        return config.profile.idle_pct / 100
    unsure = max(_HABIT_DAYS - idle - sea, 0)
    return float((idle + unsure * _USUAL_IDLE) / (idle + sea + unsure))


def habits(past: Frame, config: Config) -> tuple[float, float]:
    """The ship's usual idle share, and the water's temperature [°C] then: the profile's, or else the last year's."""
    year, celsius = past.take(slice(-365, None)), config.profile.celsius
    if celsius is None:
        celsius = float(np.average(year["celsius"], weights=year["idle"] + 0.01)) if len(year) else _USUAL_C
    return _idle_share(year["idle"].sum(), year["sea"].sum(), config), celsius


def coming_days(past: Frame, config: Config, first_day: float, count: int, knots: float) -> Frame:
    """`count` future days, by the config's plan for as long as it lasts, and then by the ship's `habits`."""
    idle, celsius = habits(past, config)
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


def _is_outside(celsius: Floats | float) -> Any:
    return (celsius < MEDITERRANEAN_C - _MARGIN_C) | (celsius > EQUATOR_C + _MARGIN_C)


def range_warnings(parts: Sequence[Frame], config: Config) -> list[dict[str, Any]]:
    """Warnings for stays and planned speeds outside the range in which the models hold.

    `parts` are the past days on which growth is modelled and not measured. Their `idle` time counts, as do the plan's.
    """
    days, found = Frame.join(parts), []
    outside = f"water outside the growth model's range of {MEDITERRANEAN_C:.0f} to {EQUATOR_C:.1f} °C"
    stays = [leg for leg in config.plan if leg.state == "idle" and leg.celsius is not None]
    lain = days["idle"][_is_outside(days["celsius"])].sum()
    planned = sum(leg.days for leg in stays if _is_outside(leg.celsius or 0))
    cases = {
        f"The ship has lain for {lain:.0f} days in {outside}.": lain >= _FEWEST_DAYS_TO_WARN,
        f"The plan has {planned:.0f} idle days in {outside}.": planned >= _FEWEST_DAYS_TO_WARN,
        f"The profile has the ship in {outside}.": config.profile.celsius is not None
        and _is_outside(config.profile.celsius),
    }
    if causes := [words for words, holds in cases.items() if holds]:
        found.append(warning("growth_out_of_range", " ".join([*causes, "Growth there is a guess."])))
    if days["idle"][days["salinity"] < _BRACKISH_PSU].sum() >= _FEWEST_DAYS_TO_WARN:
        message = f"The ship has lain in water under {_BRACKISH_PSU} psu. The growth model is for seawater only."
        found.append(warning("growth_out_of_range", message))
    low, high = 0.4 * config.vessel.design_speed_knots, 1.15 * config.vessel.design_speed_knots
    speeds = [config.profile.speed_knots, *(leg.speed_knots for leg in config.plan)]
    if any(not low <= speed <= high for speed in speeds if speed):
        message = f"A planned speed is outside {low:.1f} to {high:.1f} kn, where the cost of fouling can be scaled."
        found.append(warning("plan_out_of_range", message))
    return found
