"""What fouling costs for each day at sea."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from monitor.config import Ship
from monitor.pipeline.frame import Frame, known


def money(amount: float) -> float:
    """The amount rounded to three figures, which is more than any estimate here is good for."""
    return float(f"{amount:.3g}")


def consumption(results: Frame, delivered_kw: float, ship: Ship) -> float:
    """Specific fuel consumption [g/kWh]: the median of recent metered periods, or else the config's at this power."""
    config = ship.config
    metered = results["sfoc_g_kwh"][known(results["p_k"]) & (results["sfoc_g_kwh"] > 0)][-1000:]
    load = 100 * delivered_kw / config.vessel.shaft_efficiency / config.vessel.design_power_kw
    return float(
        np.median(metered) if len(metered) else np.interp(load, config.fuel.load_pct or [100], config.fuel.sfoc_g_kwh)
    )


def cost_of(level: Mapping[str, float], clean_kw: float, sfoc: float, ship: Ship) -> dict[str, Any]:
    """Extra fuel [t], money and CO₂ [t] for 24 hours at sea, each with its 95 % interval.

    `level` is the extra power as a fraction, `clean_kw` the clean ship's delivered power, and `sfoc` is in g/kWh.
    """
    prices, power = ship.config.prices, clean_kw / ship.config.vessel.shaft_efficiency
    tonnes = {end: level[end] * power * sfoc * 24 / 1e6 for end in ("value", "low", "high")}
    return {
        "fuel_t": tonnes,
        "money": {end: money(each * prices.fuel_per_t) for end, each in tonnes.items()},
        "co2_t": {end: each * prices.co2_per_t_fuel for end, each in tonnes.items()},
        "currency": prices.currency,
        "fuel_per_t": prices.fuel_per_t,
        "clean_power_kw": power,
        "sfoc_g_kwh": sfoc,
    }
