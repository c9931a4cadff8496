"""CII for the year so far, and for its end with and without a cleaning."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Config
from monitor.insight.planning.operating_days import hours_sailed
from monitor.physics import cii
from monitor.pipeline.frame import Frame, first_known, known

_LEAST_MILES = 100
_APPLIES_FROM_GT = 5000


def carbon_intensity(
    periods: Frame, config: Config, sfoc: float, coming: Floats | None, removed: float
) -> dict[str, Any]:
    """This year's required and attained CII and the rating, or what it `needs`. `sfoc` is in g/kWh.

    `coming` is the power needed on each day ahead over this year's mean, and `removed` what a cleaning takes off that.
    """
    settings = config.cii
    kind = settings.ship_type or config.vessel.type
    if kind not in cii.LINES or kind is None:
        return {"needs": "cii.ship_type"}
    key = "deadweight_t" if kind in cii.BY_DEADWEIGHT else "gross_tonnage"
    if not (capacity := getattr(settings, key)):
        return {"needs": f"cii.{key}"}
    now = periods["end"].max() if len(periods) else 0
    year = datetime.fromtimestamp(max(now - 1, 0), UTC).year
    new_year, next_year = (datetime(each, 1, 1, tzinfo=UTC).timestamp() for each in (year, year + 1))
    rows = periods.take(periods["start"] >= new_year)
    sailed = hours_sailed(rows)
    by_power = np.maximum(rows["power_kw"], 0) / config.vessel.shaft_efficiency * sfoc / 1000
    flow, knots = first_known(rows["fuel_kgh"], by_power), first_known(rows["sog_knots"], np.abs(rows["stw_knots"]))
    whole = known(flow) & known(knots)
    hours = np.where(sailed > 0, sailed, (rows["end"] - rows["start"]) / 3600 * known(rows["fuel_kgh"]))
    miles, main = float(np.sum((sailed * knots)[whole])), float(np.sum((hours * flow)[whole])) / 1000
    if miles < _LEAST_MILES:
        return {"needs": f"{_LEAST_MILES} miles this year with power or fuel flow"}
    days, left = (now - rows["start"][0]) / DAY, int((next_year - now) / DAY)
    required = cii.required(kind, capacity, year) if year in cii.REDUCTION_PCT else None

    def rated(ahead: Floats) -> dict[str, Any]:
        """The attained CII and its rating, if the days `ahead` are sailed like the days so far."""
        fuel = main * (1 + ahead.sum() / days) + settings.other_fuel_t_day * (days + len(ahead))
        value = cii.attained(fuel * config.prices.co2_per_t_fuel, capacity, miles * (1 + len(ahead) / days))
        return {"attained": value, "rating": required and cii.rating(kind, capacity, value / required)}

    out = {"year": year, "required": required, "miles": miles, "days": days, "so_far": rated(np.zeros(0))}
    out["estimate"] = not (settings.all_fuel_metered and known(rows["fuel_kgh"][sailed > 0]).all())
    out["applies"] = (settings.gross_tonnage or _APPLIES_FROM_GT) >= _APPLIES_FROM_GT
    out["year_end"] = rated(np.ones(left) if coming is None else coming[:left])
    if coming is not None:
        out["year_end_if_cleaned"] = rated(coming[:left] - removed)
    return out
