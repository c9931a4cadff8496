"""Guesses at a table's channels from its headers alone, for a person to check. Nothing is read on these."""

import json
from collections.abc import Collection, Sequence

from drivers.tables.headers.meanings import Meaning, meaning_of

CHANNEL_OF = {
    "date": "time",
    "hours": "hours_underway",
    "stw": "stw_knots",
    "sog": "sog_knots",
    "speed": "sog_knots",
    "log_distance": "log_distance_nm",
    "ground_distance": "ground_distance_nm",
    "distance": "ground_distance_nm",
    "rpm": "{}_rpm",
    "torque": "{}_torque_knm",
    "thrust": "{}_thrust_kn",
    "power": "{}_power_kw",
    "pitch": "{}_pitch_pct",
    "fuel": "{}_fuel_supply_kgh",
    "fuel_return": "{}_fuel_return_kgh",
    "wind": "wind_true_speed_ms",
    "wind_direction": "wind_true_dir_deg",
    "wave": "wave_hs_m",
    "wave_direction": "wave_dir_deg",
    "wave_period": "wave_period_s",
    "swell": "swell_hs_m",
    "swell_direction": "swell_dir_deg",
    "swell_period": "swell_period_s",
    "draught": "draught_mid_m",
    "displacement": "displacement_t",
    "heading": "heading_deg",
    "course": "cog_deg",
    "rudder": "rudder_deg",
    "depth": "depth_m",
    "latitude": "lat_deg",
    "longitude": "lon_deg",
    "water_temperature": "water_temp_c",
    "air_temperature": "air_temp_c",
    "air_pressure": "air_pressure_hpa",
}
"""Each quantity's usual channel. `{}` stands for the shaft."""

_RELATIVE = {
    "wind": "wind_rel_speed_ms",
    "wind_direction": "wind_rel_dir_deg",
    "wave_direction": "wave_rel_dir_deg",
    "swell_direction": "swell_rel_dir_deg",
}


def channels_of(meaning: Meaning, shaft: str) -> list[str]:
    """The channels that a column would fill: two for both draughts in one cell, and none if it is of no use."""
    if meaning.quantity == "draught" and meaning.has("fwd", "aft"):
        return [f"draught_{end}_m" for end in ("fwd", "aft") if meaning.has(end)]
    if meaning.quantity == "wind_direction" and meaning.has("relative") and meaning.has("true"):
        return ["wind_true_angle_deg"]
    if meaning.quantity in _RELATIVE and meaning.has("relative"):
        return [_RELATIVE[meaning.quantity]]
    return [CHANNEL_OF[meaning.quantity].format(shaft)] if meaning.quantity in CHANNEL_OF else []


def suggest(headers: Sequence[str], shaft: str, filled: Collection[str] = ()) -> dict[str, str]:
    """The likely header of each channel that is not in `filled`, by channel."""
    found: dict[str, str] = {}
    for header in sorted(headers, key=lambda header: meaning_of(header).unknown):
        for name in channels_of(meaning_of(header), shaft):
            if name not in filled:
                found.setdefault(name, header)
    return dict(sorted(found.items(), key=lambda each: headers.index(each[1])))


def columns_block(guesses: dict[str, str]) -> str:
    """The guesses as the text of a `[columns]` section for the config, with the scales that headers imply."""
    lines = ["[columns]"]
    for name, header in guesses.items():
        quoted, meaning = json.dumps(header, ensure_ascii=False), meaning_of(header)
        scales = {"wind": "beaufort" * meaning.has("force"), "wave": "douglas" * meaning.has("state")}
        unit = scales.get(meaning.quantity)
        lines.append(f'{name} = {{ column = {quoted}, unit = "{unit}" }}' if unit else f"{name} = {quoted}")
    return "\n".join(lines)
