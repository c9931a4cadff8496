"""CII for the year so far, and for its end with and without a cleaning."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Config
from monitor.insight.cost import carbon_factor, coming_fuel, past_fuel
from monitor.insight.planning.projection import Projection
from monitor.physics import cii
from monitor.pipeline.frame import Frame, known

_LEAST_MILES = 100
_APPLIES_FROM_GT = 5000


def _year_of(sums: Frame) -> tuple[int, float, float]:
    """The year in which the record ends, and the times [days] at which that year begins and ends."""
    year = datetime.fromtimestamp(max(sums["until"].max(initial=0) * DAY - 1, 0), UTC).year
    return (
        year,
        datetime(year, 1, 1, tzinfo=UTC).timestamp() / DAY,
        datetime(year + 1, 1, 1, tzinfo=UTC).timestamp() / DAY,
    )


def cii_outlook(sums: Frame, projection: Projection, config: Config) -> dict[str, Any]:
    """This year's CII so far, and if there is a level, at its end with and without a cleaning now."""
    if not projection.is_measured:
        return cii_of_year(sums, config, projection.running.sfoc, None, 0)
    level, cleaning = projection.forecast.level, config.cleaning
    levels = projection.levels[(projection.past["day"] >= _year_of(sums)[1]) & known(projection.levels)]
    usual = 1 + (levels.mean() if len(levels) else level[0])
    propeller = (projection.propeller_shares or [cleaning.propeller_share])[0]
    removed = (propeller * cleaning.polish_removes + (1 - propeller) * cleaning.hull_removes) * max(level[0], 0)
    return cii_of_year(sums, config, projection.running.sfoc, (1 + level) / usual, removed / usual)


def cii_of_year(sums: Frame, config: Config, sfoc: float, coming: Floats | None, removed: float) -> dict[str, Any]:
    """This year's required and attained CII and the rating, or what it `needs`. `sfoc` is in g/kWh of `fuel.grade`.

    `coming` is the power needed on each day ahead over this year's mean, and `removed` what a cleaning takes off that.
    """
    settings = config.cii
    kind = settings.ship_type or config.vessel.type
    if kind not in cii.LINES or kind is None:
        return {"needs": "cii.ship_type"}
    key = "deadweight_t" if kind in cii.BY_DEADWEIGHT else "gross_tonnage"
    if not (capacity := getattr(settings, key)):
        return {"needs": f"cii.{key}"}
    year, new_year, next_year = _year_of(sums)
    rows = sums.take(sums["day"] >= new_year)
    if (miles := float(rows["miles"].sum())) < _LEAST_MILES:
        return {"needs": f"{_LEAST_MILES} miles this year with power or fuel flow"}
    now, burnt = float(rows["until"].max()), rows["fuel_t"] + rows["work_kwh"] * sfoc / 1e6
    days, left = now - float(rows["first"][0]), int(next_year - now)
    main_co2 = float(burnt @ past_fuel(rows, burnt, config).co2_t)
    coming_co2 = burnt.sum() / days * coming_fuel(sums, np.ceil(now) + np.arange(left + 1), config).co2_t
    other_co2 = settings.other_fuel_t_day * carbon_factor(config.fuel.grade, config)
    required = cii.required(kind, capacity, year) if year in cii.REDUCTION_PCT else None

    def rated(ahead: Floats) -> dict[str, Any]:
        """The attained CII and its rating, if the days `ahead` are sailed like the days so far."""
        co2 = main_co2 + float(ahead @ coming_co2[: len(ahead)]) + other_co2 * (days + len(ahead))
        value = cii.attained(co2, capacity, miles * (1 + len(ahead) / days))
        return {"attained": value, "rating": required and cii.rating(kind, capacity, value / required)}

    out = {"year": year, "required": required, "miles": miles, "days": days, "so_far": rated(np.zeros(0))}
    out["estimate"] = not (settings.all_fuel_metered and not rows["unmetered"].any())
    out["applies"] = (settings.gross_tonnage or _APPLIES_FROM_GT) >= _APPLIES_FROM_GT
    out["year_end"] = rated(np.ones(left) if coming is None else coming[:left])
    if coming is not None:
        out["year_end_if_cleaned"] = rated(coming[:left] - removed)
    return out
