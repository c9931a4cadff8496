"""The cost of fouling, from the periods' own clean powers."""

from typing import Any

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.insight.cost import cost_of, specific_consumption
from monitor.insight.planning.inputs.day_sums import day_sums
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
    return specific_consumption(day_sums(results, ship.config), delivered_kw, ship)


def daily_cost(
    level: dict[str, float] | None, results: Frame, speed_knots: float | None, ship: Ship
) -> dict[str, Any] | None:
    """Extra fuel, money and CO₂ for 24 hours at the stated speed, each with the interval of the level."""
    if not level or not speed_knots:
        return None
    delivered = clean_delivered_kw(results, speed_knots)
    return cost_of(level, delivered, consumption(results, delivered * (1 + level["value"]), ship), ship)
