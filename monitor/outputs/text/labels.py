"""Names for people, in place of those for programs."""

import re
from collections.abc import Mapping
from typing import Any

from drivers.channels import SHAFT_CHANNELS, channel
from monitor.pipeline.kpis import KPIS

EVENTS = {
    "hull_cleaning": ("Hull cleaning", "C"),
    "propeller_polish": ("Propeller polish", "P"),
    "dry_dock": ("Dry dock", "D"),
    "inspection": ("Inspection", "I"),
    "damage": ("Damage", "X"),
    "recalibration": ("Recalibration", "R"),
}
"""Each kind's name, and its sign in the plot."""

SENSORS = {"speed_log": "Speed log", "torque": "Torque meter", "thrust": "Thrust gauge", "fuel": "Fuel meter"}

FAULTS = {
    "speed_log": "Speed log",
    "torque_gain": "Shaft meter",
    "torque_zero": "Torque meter's zero",
    "thrust_gain": "Thrust gauge",
    "thrust_zero": "Thrust gauge's zero",
    "fuel": "Fuel for the same work",
}

KPI_LABELS = {name: kpi.meaning.capitalize() for name, kpi in KPIS.items()} | {
    "p_k_corrected": "Extra power",
    "p_k_hull": "Extra power from the hull",
    "p_k_propeller": "Extra power from the propeller",
}

POWER_PARTS = {
    "clean_hull": "Clean hull",
    "calm_water": "Ship in calm water",
    "wind": "Wind",
    "waves": "Waves",
    "load": "Load",
    "water": "Water",
    "hull_fouling": "Hull fouling",
    "propeller_fouling": "Propeller fouling",
    "fouling": "Hull and propeller fouling",
    "sensor_error": "Misread by sensors",
}

STATES = {
    "ok": "OK",
    "connecting": "Connecting",
    "down": "Down",
    "silent": "Silent",
    "no_usable_data": "No usable data",
    "flooding": "Flooding",
    "failing": "Failing",
}

SPREADS = {
    "speed": ("Speed", " %"),
    "rpm": ("Shaft speed", " %"),
    "torque": ("Torque", " %"),
    "heading": ("Heading", "°"),
}

SIDE_NOTES = (
    "input_skipped",
    "unmapped_columns",
    "growth_out_of_range",
    "lines_unused",
    "interval_changes",
    "columns_guessed",
)
"""Warnings that do not bear on the measured level, and so stand further down."""

RESULTS = {
    "p_k, speed_loss": "extra power and speed loss",
    "w_k, phi": "rise in wake and drag",
    "p_k_hull, delta_cf": "hull against propeller",
}

_CHANNELS = {
    "stw_knots": ("Speed through water", 1),
    "sog_knots": ("Speed over ground", 1),
    "heading_deg": ("Heading", 0),
    "cog_deg": ("Course", 0),
    "lat_deg": ("Latitude", 3),
    "lon_deg": ("Longitude", 3),
    "rudder_deg": ("Rudder", 1),
    "depth_m": ("Depth", 0),
    "wind_rel_speed_ms": ("Relative wind", 1),
    "wind_rel_dir_deg": ("Relative wind from", 0),
    "wind_true_speed_ms": ("True wind", 1),
    "wind_true_dir_deg": ("True wind from", 0),
    "wind_true_angle_deg": ("True wind off the bow", 0),
    "wave_hs_m": ("Wave height", 1),
    "wave_dir_deg": ("Waves from", 0),
    "wave_rel_dir_deg": ("Waves off the bow", 0),
    "wave_period_s": ("Wave period", 1),
    "swell_hs_m": ("Swell height", 1),
    "swell_dir_deg": ("Swell from", 0),
    "swell_rel_dir_deg": ("Swell off the bow", 0),
    "swell_period_s": ("Swell period", 1),
    "wave_range_m": ("Wave radar range", 1),
    "current_speed_knots": ("Current", 1),
    "current_dir_deg": ("Current direction", 0),
    "current_along_knots": ("Current along course", 1),
    "water_temp_c": ("Water", 1),
    "salinity_psu": ("Salinity", 1),
    "air_temp_c": ("Air", 1),
    "air_pressure_hpa": ("Air pressure", 0),
    "displacement_t": ("Displacement", 0),
    "draught_fwd_m": ("Draught forward", 2),
    "draught_mid_m": ("Draught midships", 2),
    "draught_aft_m": ("Draught aft", 2),
    "roll_deg": ("Roll", 1),
    "pitch_deg": ("Pitch", 1),
    "heave_m": ("Heave", 1),
    "hours_underway": ("Under way", 1),
    "log_distance_nm": ("Distance by log", 1),
    "ground_distance_nm": ("Distance over ground", 1),
}
_UNITS = {"deg": "°", "degC": " °C"}
_OF_PERIODS = {
    "power_kw": ("Delivered power", "kW"),
    "fuel_kgh": ("Fuel", "kg/h"),
    "wind_10m_ms": ("Wind at 10 m", "m/s"),
}
_INSTRUMENTS = {
    "stw_knots": "a speed log",
    "heading_deg": "a compass",
    "cog_deg": "a GPS",
    "rudder_deg": "a rudder indicator",
    "depth_m": "an echo sounder",
    r"wind_rel_\w+( and wind_rel_\w+)?": "an anemometer",
    r"wave_\w+( and wave_\w+)?": "a wave sensor",
    r"draught_\w+( and draught_\w+)?": "draught gauges",
    "water_temp_c": "a sea water thermometer",
    r"\w+_rpm": "a shaft speed sensor",
    r"\w+_torque_knm": "a torque meter",
    r"\w+_thrust_kn": "a thrust gauge",
}
_FOR_THE_PAGE = {
    "by the torque identity": "from torque, shaft speed and the propeller's size",
    "by the direct power correction": "from shaft power",
    "by fuel flow": "from fuel flow",
    "`hullwatch enter`": "draughts entered in the live page's Logbook",
    " (diameter_m)": "",
    " (pitch_ratio or open_water)": "",
}


def with_instruments(text: str) -> str:
    """What a result needs, in the page's words. A channel follows its instrument, as in "an echo sounder (depth_m)"."""
    for term, plain in _FOR_THE_PAGE.items():
        text = text.replace(term, plain)
    for pattern, instrument in _INSTRUMENTS.items():
        text = re.sub(rf"\b{pattern}\b", rf"{instrument} (\g<0>)", text)
    return text.replace("(stw_knots) (or sog_knots)", "(stw_knots) or a GPS (sog_knots)")


def event_words(event: Mapping[str, Any]) -> str:
    """An event's name, such as "Hull cleaning" or "Suspected dry dock"."""
    words = EVENTS[event["kind"]][0]
    return f"Suspected {words.lower()}" if event["source"] == "detected" else words


def channel_label(name: str) -> tuple[str, str]:
    """A channel's label and its unit. One that has no label goes by its name."""
    if name in _OF_PERIODS:
        return _OF_PERIODS[name]
    shown, unit = shown_channel(name, 0), channel(name).unit
    return shown[0] if shown else name, _UNITS.get(unit, unit).strip()


def shown_channel(name: str, value: float) -> tuple[str, str] | None:
    """A channel's label and its value with the unit, or None for flags and the bands of a spectrum."""
    if name in _CHANNELS:
        label, decimals = _CHANNELS[name]
    elif suffix := next((each for each in SHAFT_CHANNELS if name.endswith(f"_{each}")), None):
        quantity = "shaft speed" if suffix == "rpm" else suffix.rpartition("_")[0]
        label = f"{name.removesuffix(suffix)}{quantity}".replace("_", " ").capitalize()
        decimals = 0 if abs(value) >= 1000 else 1 if abs(value) >= 10 else 2
    else:
        return None
    unit = channel(name).unit
    return label, f"{value:z,.{decimals}f}{_UNITS.get(unit, f' {unit}')}"


def shown_powers(by_shaft: Mapping[str, float]) -> dict[str, tuple[str, str]]:
    """As `shown_channel`, for each shaft's power [kW] as worked out from its torque and speed."""
    shown = {shaft: shown_channel(f"{shaft}_power_kw", power) for shaft, power in by_shaft.items()}
    return {f"{shaft}_power_by_torque": (f"{each[0]} by torque", each[1]) for shaft, each in shown.items() if each}


def ago(seconds: float) -> str:
    """A duration in the largest unit of which it has two or more, such as "3 h"."""
    for size, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"
