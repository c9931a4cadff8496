"""Vaisala WXT520 and WXT530 in ASCII mode: 0R1,Dm=283D,Sm=1.0M and 0R2,Ta=21.0C,Pa=1009.0H"""

import re
from collections.abc import Sequence

from drivers.channels import channel
from drivers.errors import BadLine
from drivers.reading import MISSING, Report, number, unless_code
from drivers.settings import Source
from drivers.units import converter

_MESSAGE = re.compile(r"(\w)(?:R\d((?:,[A-Z][a-z]=[^,]*)+)|TX,.*)").fullmatch
_ITEMS = {
    "Dm": ("wind_rel_dir_deg", {"D": "deg"}),
    "Sm": ("wind_rel_speed_ms", {"M": "m/s", "K": "km/h", "S": "mph", "N": "kn"}),
    "Ta": ("air_temp_c", {"C": "degC", "F": "degF"}),
    "Pa": ("air_pressure_hpa", {"H": "hPa", "P": "Pa", "B": "bar", "M": "mmHg", "I": "inHg"}),
}


class WxtDecoder:
    """Decodes a WXT message into relative wind, air temperature and air pressure."""

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self._codes = source.missing

    def __call__(self, line: str) -> Report | None:
        if not (message := _MESSAGE(line)):
            raise BadLine("not a WXT message")
        values = {}
        for key, text in re.findall(r",(\w\w)=([^,]*)", message[2] or ""):
            if key in _ITEMS:
                name, units = _ITEMS[key]
                if text.endswith("#"):
                    values[name] = MISSING
                elif unit := units.get(text[-1:]):
                    values[name] = converter(unit, channel(name).unit)(unless_code(number(text[:-1]), self._codes))
                else:
                    raise BadLine(f"{key} has no unit, so it may have been cut short")
        return Report(message[1], 0, values) if values else None
