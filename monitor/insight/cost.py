"""What fouling costs for each day at sea."""

from typing import Any

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.pipeline.frame import Frame, known

_NEAREST_SHARE = 0.1


def clean_power_at(rows: Frame, speed_knots: float, scale: Floats | float = 1) -> float:
    """[kW] at this speed, from the clean power of the periods nearest to it, each times its `scale`."""
    off = np.log(speed_knots / rows["stw_knots"])
    power = rows["power_clean_kw"] * np.exp(rows["speed_exponent"] * off) * scale
    return float(np.mean(power[np.abs(off) <= max(np.quantile(np.abs(off), _NEAREST_SHARE), 0.03)]))


def clean_delivered_kw(results: Frame, speed_knots: float) -> float:
    """At this speed, and at the loads that the periods carried."""
    needed = ("stw_knots", "power_clean_kw", "speed_exponent", "displacement_t", "reference_displacement_t")
    rows = results.only(needed).take(known(results["power_clean_kw"]))
    return clean_power_at(rows, speed_knots, (rows["displacement_t"] / rows["reference_displacement_t"]) ** (2 / 3))


def consumption(results: Frame, delivered_kw: float, ship: Ship) -> float:
    """[g/kWh] as lately metered, or else by the config at this power."""
    config = ship.config
    metered = results["sfoc_g_kwh"][known(results["p_k"]) & (results["sfoc_g_kwh"] > 0)][-1000:]
    load = 100 * delivered_kw / config.vessel.shaft_efficiency / config.vessel.design_power_kw
    return float(
        np.median(metered) if len(metered) else np.interp(load, config.fuel.load_pct or [100], config.fuel.sfoc_g_kwh)
    )


def daily_cost(
    level: dict[str, float] | None, results: Frame, speed_knots: float | None, ship: Ship
) -> dict[str, Any] | None:
    """Extra fuel, money and CO₂ for 24 hours at the stated speed, each with the interval of the level."""
    if not level or not speed_knots:
        return None
    config, delivered = ship.config, clean_delivered_kw(results, speed_knots)
    power, sfoc = (
        delivered / config.vessel.shaft_efficiency,
        consumption(results, delivered * (1 + level["value"]), ship),
    )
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
