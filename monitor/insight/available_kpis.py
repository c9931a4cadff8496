"""Which KPIs a set of channels will give, and what the others need."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from monitor.config import Ship
from monitor.pipeline.normalise.assess import CONDITIONS_ONLY

_NO_SPEED = "a speed log or a GPS"
_NO_POWER = "a shaft power meter (torque and shaft speed), or else a fuel flow meter"

_WEATHER = {
    "wind correction": (
        ("wind_rel_speed_ms", "wind_rel_dir_deg"),
        ("wind_true_speed_ms", "wind_true_dir_deg", "heading_deg"),
    ),
    "wave correction": (("wave_hs_m", "wave_dir_deg", "heading_deg"), ("wave_hs_m", "wave_rel_dir_deg")),
    "load correction": (("draught_fwd_m", "draught_aft_m"), ("draught_mid_m",), ("displacement_t",)),
    "water correction": (("water_temp_c",),),
    "depth limit": (("depth_m",), ("bottom_lost",)),
    "rudder limit": (("rudder_deg",),),
    "drift limit": (("heading_deg", "cog_deg"),),
}


def _lacking_for_curves(ship: Ship) -> str:
    shafts = ship.config.shaft
    if any(shaft.kind != "fixed_pitch" for shaft in shafts):
        return "fixed-pitch propellers"
    lacks = {
        "diameter (diameter_m)": any(not shaft.diameter_m for shaft in shafts),
        "pitch (pitch_ratio or open_water)": any(not (shaft.pitch_ratio or shaft.open_water) for shaft in shafts),
    }
    return f"{'each' if len(shafts) > 1 else 'the'} propeller's {' and '.join(filter(lacks.get, lacks))}"


def available_kpis(channels: Collection[str], ship: Ship) -> Iterator[tuple[str, bool, str]]:
    """Each result's name, whether these channels give it, and in words either how or what is lacking."""
    shafts = ship.config.shaft_names

    def lacking(*suffixes: str) -> list[str]:
        return [f"{s}_{suffix}" for s in shafts for suffix in suffixes if f"{s}_{suffix}" not in channels]

    speed = [] if {"stw_knots", "sog_knots"} & set(channels) else ["stw_knots (or sog_knots)"]
    has_power = all(f"{s}_power_kw" in channels or {f"{s}_rpm", f"{s}_torque_knm"} <= set(channels) for s in shafts)
    curves = [] if ship.propellers else [_lacking_for_curves(ship)]
    for_torque = speed + (lacking("rpm") if has_power else lacking("rpm", "torque_knm")) + curves
    by_fuel = not has_power and not lacking("fuel_supply_kgh")
    route = "the torque identity" if not for_torque else "fuel flow" if by_fuel else "the direct power correction"
    no_power = [f"{' and '.join(lacking('rpm', 'torque_knm'))}, or power or fuel flow on every shaft"]
    needs = {
        "p_k, speed_loss": speed + no_power * (not has_power and not by_fuel),
        "w_k, phi": for_torque,
        "p_k_hull, delta_cf": for_torque + lacking("thrust_kn"),
    }
    over_ground = ", on speed over ground" * ("stw_knots" not in channels)
    for kpis, missing in needs.items():
        yield kpis, not missing, f"needs {'; '.join(missing)}" if missing else f"by {route}{over_ground}"
    for name, ways in _WEATHER.items():
        there = any(set(way) <= set(channels) for way in ways)
        entered = ", or `hullwatch enter`" * (name == "load correction")
        yield name, there, "" if there else f"needs {' and '.join(n for n in ways[0] if n not in channels)}{entered}"


def missing_instruments(channels: Collection[str], ship: Ship) -> list[str]:
    """The instruments, by their everyday names, without which these channels give no KPI at all."""
    missing = [] if {"stw_knots", "sog_knots"} & set(channels) else [_NO_SPEED]
    if next(available_kpis({*channels, "stw_knots"}, ship))[1]:
        return missing
    shafts = ship.config.shaft_names
    for shaft in shafts:
        has = {suffix for suffix in ("rpm", "torque_knm", "power_kw") if f"{shaft}_{suffix}" in channels}
        if "power_kw" in has or len(has) == 2:
            continue
        words = _NO_POWER
        if has:
            lacking = "a shaft torque meter" if "rpm" in has else "a shaft speed (rpm) sensor"
            words = f"{lacking}, or else a fuel flow meter"
        missing.append(words + f", for the {shaft} shaft" * (len(shafts) > 1))
    return missing


def missing_in_record(summary: Mapping[str, Any]) -> list[str]:
    """As `missing_instruments`, but judged by the periods, where the channels are not known."""
    if not summary["periods"]["valid"]:
        return [_NO_SPEED] if "no_speed" in summary["rejected"] else []
    return [_NO_POWER] if all(method.startswith(CONDITIONS_ONLY) for method in summary["methods"]) else []
