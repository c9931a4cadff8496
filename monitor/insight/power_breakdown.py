"""Where one period's delivered power went."""

from collections.abc import Mapping
from typing import Any

_RESISTANCES = {"wind": "r_wind_kn", "waves": "r_wave_kn", "load": "r_displacement_kn", "water": "r_water_kn"}


def power_breakdown(
    period: Mapping[str, Any], *, split: bool, verdict: Mapping[str, Any] | None = None
) -> dict[str, float | None]:
    """The period's power [kW] by cause. The parts add up to `power_kw`, and one that was not corrected for is None.

    Each correction takes the share of the power that it has of the resistance. What is then left of the whole
    correction is the propeller's change of efficiency, and goes to each by its size. Where the `verdict` names a
    sensor's fault, it says how much that sensor misreads, and how the fouling divides.
    """
    delivered, normalised = period["power_kw"], period["power_norm_kw"]
    parts = {
        name: delivered * period[key] / period["r_total_kn"] for name, key in _RESISTANCES.items() if key in period
    }
    left, size = delivered - normalised - sum(parts.values()), sum(map(abs, parts.values()))
    corrections = {
        name: parts[name] + (left * abs(parts[name]) / size if size else 0) if name in parts else None
        for name in _RESISTANCES
    }
    if "p_k" not in period:
        return {"calm_water": normalised, **corrections}
    clean = period["power_clean_kw"]
    if verdict and verdict.get("sensor_faults") and (latest := verdict["latest"]):
        true = normalised * (1 + latest["p_k_corrected"]["value"]) / (1 + latest["p_k"]["value"])
        propeller = clean * latest["p_k_propeller"]["value"] if split else 0
        fouling = (
            {"hull_fouling": true - clean - propeller, "propeller_fouling": propeller}
            if split
            else {"fouling": true - clean}
        )
        fouling["sensor_error"] = normalised - true
    elif split and "p_k_hull" in period:
        fouling = {"hull_fouling": clean * period["p_k_hull"], "propeller_fouling": clean * period["p_k_propeller"]}
    else:
        fouling = {"fouling": normalised - clean}
    return {"clean_hull": clean, **corrections, **fouling}
