"""Guesses at what a table's columns hold, for a person to check. Nothing is ever read on a guess."""

import json
import re
from collections.abc import Collection, Sequence

# The first rule that fits a header takes it. `{}` stands for the first shaft.
_RULES = (
    ("time", r"\b(date|dated|time ?stamp|date ?time|utc|time)\b"),
    ("wind_rel_dir_deg", r"\b(rel\w*|app\w*) wind (dir|ang)|\bawa\b"),
    ("wind_rel_speed_ms", r"\b(rel\w*|app\w*) wind|\baws\b"),
    ("wind_true_dir_deg", r"wind dir|\btwd\b"),
    ("wind_true_speed_ms", r"wind (speed|force)|\btws\b|^wind$"),
    ("stw_knots", r"\bstw\b|speed (through |thru )?water|water speed|log speed|speed (lw|log)"),
    ("sog_knots", r"\bsog\b|speed (over )?ground|ground speed|gps speed|speed vg|avg speed"),
    ("{}_rpm", r"\brpm\b|shaft speed"),
    ("{}_torque_knm", r"torque"),
    ("{}_thrust_kn", r"^(shaft )?thrust\b(?! q)"),
    ("{}_power_kw", r"power"),
    ("{}_fuel_supply_kgh", r"fuel|\bfoc\b"),
    ("heading_deg", r"heading|\bhdg\b"),
    ("cog_deg", r"course|\bcog\b"),
    ("rudder_deg", r"rudder"),
    ("depth_m", r"depth"),
    ("lat_deg", r"\blat(itude?)?\b"),
    ("lon_deg", r"\blon(g|gitude?)?\b"),
    ("draught_fwd_m", r"dra(ugh|f)t (fwd|for)|(fwd|for\w*) dra(ugh|f)t"),
    ("draught_aft_m", r"dra(ugh|f)t aft|aft\w* dra(ugh|f)t"),
    ("draught_mid_m", r"dra(ugh|f)t"),
    ("displacement_t", r"displacement"),
    ("wave_hs_m", r"\bhs\b|(wave|sea) height"),
    ("wave_period_s", r"\bt[zpm]\b|wave period"),
    ("wave_dir_deg", r"(wave|sea) dir|\bd wave\b"),
    ("water_temp_c", r"(water|sea|sw) temp|\bsst\b"),
    ("air_temp_c", r"(air|ambient) temp"),
    ("hours_underway", r"hours (full|under|steam)|steam"),
    ("sog_knots", r"^(v |ship |vessel )?speed\b"),
)


def suggest(headers: Sequence[str], shaft: str, filled: Collection[str] = ()) -> dict[str, str]:
    """The likely header of each channel that is not in `filled`, by channel."""
    found: dict[str, str] = {}
    for header in headers:
        words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()))
        name = next((name.format(shaft) for name, rule in _RULES if re.search(rule, words)), None)
        if name and name not in filled:
            found.setdefault(name, header)
    return found


def columns_block(guesses: dict[str, str]) -> str:
    """The guesses as the text of a `[columns]` section for the config."""
    lines = (f"{name} = {json.dumps(header, ensure_ascii=False)}" for name, header in guesses.items())
    return "\n".join(["[columns]", *lines])
