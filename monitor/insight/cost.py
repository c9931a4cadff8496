"""What fouling costs for each day at sea."""

from typing import Any

import numpy as np

from monitor.config import Ship
from monitor.pipeline.frame import Frame, known

_NEAREST_SHARE = 0.1


def _clean_brake_power(results: Frame, speed_knots: float, ship: Ship) -> float:
    """[kW] at this speed, from the periods nearest to it, at the loads that they carried."""
    rows = results.take(known(results["power_clean_kw"]))
    off = np.log(speed_knots / rows["stw_knots"])
    rows["clean"] = rows["power_clean_kw"] * np.exp(rows["speed_exponent"] * off)
    rows["clean"] *= (rows["displacement_t"] / rows["reference_displacement_t"]) ** (2 / 3)
    near = np.abs(off) <= max(np.quantile(np.abs(off), _NEAREST_SHARE), 0.03)
    return float(np.mean(rows["clean"][near])) / ship.config.vessel.shaft_efficiency


def daily_cost(
    level: dict[str, float] | None, results: Frame, speed_knots: float | None, ship: Ship
) -> dict[str, Any] | None:
    """Extra fuel, money and CO₂ for 24 hours at the stated speed, each with the interval of the level."""
    if not level or not speed_knots:
        return None
    config, power = ship.config, _clean_brake_power(results, speed_knots, ship)
    metered = results["sfoc_g_kwh"][known(results["p_k"]) & (results["sfoc_g_kwh"] > 0)][-1000:]
    loads = config.fuel.load_pct or [100.0]
    by_curve = np.interp(
        100 * power * (1 + level["value"]) / config.vessel.design_power_kw, loads, config.fuel.sfoc_g_kwh
    )
    sfoc = float(np.median(metered) if len(metered) else by_curve)
    tonnes = power * sfoc * 24 / 1e6
    per_tonne = {"fuel_t": 1, "money": config.prices.fuel_per_t, "co2_t": config.prices.co2_per_t_fuel}
    return {
        **{
            name: {part: level[part] * tonnes * factor for part in ("value", "low", "high")}
            for name, factor in per_tonne.items()
        },
        "currency": config.prices.currency,
        "fuel_per_t": config.prices.fuel_per_t,
        "clean_power_kw": power,
        "sfoc_g_kwh": sfoc,
    }
