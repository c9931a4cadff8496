"""Where one period's delivered power went."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from monitor.config import Ship
from monitor.config.ship import power_law_through
from monitor.insight.model.inputs import covariates
from monitor.insight.model.outcome.reference import Reference
from monitor.pipeline.frame import Frame

_RESISTANCES = {"wind": "r_wind_kn", "waves": "r_wave_kn", "load": "r_displacement_kn", "water": "r_water_kn"}
_UNMEASURED = {"load": "design_displacement", "water": "reference_water"}
_TERMS = {
    "wind": ("wind", "gale", "no.wind"),
    "waves": ("waves", "sea", "swell", "no.waves"),
    "water": ("water", "no.water"),
}
"""How the names of the model's terms for each cause begin. A sea that is known only from the wind counts as wind."""


def learned_weather(period: Mapping[str, Any], reference: Reference | None, ship: Ship) -> dict[str, float]:
    """What the model allows in this period beyond the physical corrections, by cause, as parts of ln(power)."""
    if not (reference and reference.clean):
        return {}
    rows, power = Frame.of([period]), reference.clean.main_power
    speed, conditions = np.log(rows["stw_knots"]), covariates.conditions(rows, ship)
    whole, found = reference.power(speed, conditions, ship)[power][0], {}
    for cause, starts in _TERMS.items():
        without = Frame(conditions.columns | {n: np.zeros(1) for n in conditions.columns if n.startswith(starts)})
        if abs(share := float(whole - reference.power(speed, without, ship)[power][0])) > 1e-9:
            found[cause] = share
    return found


def _physical_corrections(period: Mapping[str, Any]) -> dict[str, float]:
    """The power [kW] that each correction took off.

    Each takes the share of the power that it has of the resistance. What is then left of the whole correction is the
    propeller's change of efficiency, and goes to each by its size.
    """
    delivered, flags = period["power_kw"], period.get("flags", "").split()
    parts = {
        name: delivered * period[key] / period["r_total_kn"]
        for name, key in _RESISTANCES.items()
        if key in period and (period[key] or _UNMEASURED.get(name) not in flags)
    }
    left, size = delivered - period["power_norm_kw"] - sum(parts.values()), sum(map(abs, parts.values()))
    return {name: part + (left * abs(part) / size if size else 0) for name, part in parts.items()}


def _fouling_shares(period: Mapping[str, Any], verdict: Mapping[str, Any], *, split: bool) -> dict[str, float]:
    """The period's p_k by cause."""
    p_k = period["p_k"]
    if verdict.get("sensor_faults") and (latest := verdict["latest"]):
        true = (1 + p_k) * (1 + latest["p_k_corrected"]["value"]) / (1 + latest["p_k"]["value"]) - 1
        if not split:
            return {"fouling": true, "sensor_error": p_k - true}
        propeller = latest["p_k_propeller"]["value"]
        return {"hull_fouling": true - propeller, "propeller_fouling": propeller, "sensor_error": p_k - true}
    if split and "p_k_hull" in period:
        return {"hull_fouling": p_k - period["p_k_propeller"], "propeller_fouling": period["p_k_propeller"]}
    return {"fouling": p_k}


def power_breakdown(
    period: Mapping[str, Any],
    *,
    split: bool,
    verdict: Mapping[str, Any] | None = None,
    learned: Mapping[str, float] | None = None,
) -> dict[str, float | None]:
    """The period's power [kW] by cause. The parts add up to `power_kw`, and one that was not corrected for is None.

    The clean hull and the load together are the clean ship in calm water, and the fouling is the period's p_k of that.
    The weather includes what was `learned`, as from `learned_weather`. The `verdict` gives the clean hull's curve.
    Where it names a sensor's fault, it also says how much that sensor misreads, and how the fouling divides.
    """
    parts, verdict, learned = _physical_corrections(period), verdict or {}, learned or {}
    if "p_k" not in period:
        return {"calm_water": period["power_norm_kw"], **{name: parts.get(name) for name in _RESISTANCES}}
    corrected, allowed = period["power_norm_kw"] + parts.get("load", 0), sum(learned.values())
    calm = corrected * math.exp(-allowed)
    for name, share in learned.items():
        parts[name] = parts.get(name, 0) + share * ((corrected - calm) / allowed if allowed else calm)
    clean = as_loaded = calm / (1 + period["p_k"])
    if "load" in parts:
        clean = period["power_clean_kw"]
        if curve := verdict.get("clean_curve"):
            speeds, powers = np.array(curve["speed_knots"]), np.array(curve["power_kw"])
            clean = float(power_law_through(np.array([period["stw_knots"]]), speeds, powers)[0])
        parts["load"] = as_loaded - clean
    fouling = {name: as_loaded * share for name, share in _fouling_shares(period, verdict, split=split).items()}
    return {"clean_hull": clean, **{name: parts.get(name) for name in _RESISTANCES}, **fouling}
