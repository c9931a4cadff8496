"""Ready-made settings for instruments whose formats are documented. A user's own keys override them."""

from typing import Any

from drivers.errors import did_you_mean

_NUMBER = r"[-+]?\d+(?:\.\d+)?"

SOURCES: dict[str, dict[str, Any]] = {
    "airmar": {"xdr": {"PTCH": "pitch_deg", "ROLL": "roll_deg", "STNP": "air_pressure_hpa"}},
    "gill": {"protocol": "gill", "baud": 9600},
    "radac": {"protocol": "radac"},
    "sbe45": {"protocol": "sbe45"},
    "vaisala_ptu": {
        "protocol": "lines",
        "pattern": rf"\bP= *(?P<air_pressure_hpa>{_NUMBER}) hPa +T= *(?P<air_temp_c>{_NUMBER}) 'C",
    },
    "vaisala_wxt": {"protocol": "wxt", "baud": 19200},
    "vaisala_wxt_nmea": {
        "baud": 19200,
        "xdr": {"A:1": "wind_rel_dir_deg", "S:1": "wind_rel_speed_ms", "C:0": "air_temp_c", "P:0": "air_pressure_hpa"},
    },
    "wamos": {"baud": 9600, "checksum": "optional"},
}

# By meter, and then by how the channel's name ends. Addresses are as sent, counted from 0.
REGISTERS: dict[str, dict[str, dict[str, Any]]] = {
    "promass": {"_kgh": {"address": 2006, "word_order": "low_first"}},
    "siemens_mass6000": {
        "_kgh": {"address": 3000, "unit": "kg/s"},
        "_density": {"address": 3004},
        "_total": {"address": 3014, "type": "float64"},
    },
    "tactical_coriolis": {
        "_kgh": {"address": 1000},
        "_total": {"address": 1002, "wraps_at": 4_000_000},
        "_density": {"address": 1008},
    },
}


def preset_named(name: Any, presets: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """The preset of this name. Raises ValueError, listing the known ones, if there is none."""
    if not isinstance(name, str) or name not in presets:
        raise ValueError(f'preset "{name}" is not one of {", ".join(presets)}.{did_you_mean(str(name), presets)}')
    return presets[name]
