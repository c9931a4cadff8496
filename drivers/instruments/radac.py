"""Radac WaveGuide: time=1709288400000;sensor=bow;Hm0=243.5cm;"""

import re
from collections.abc import Sequence

from drivers.errors import BadLine
from drivers.raw_signals import own_unit
from drivers.reading import MISSING, NUMBER, Report, number
from drivers.settings import Source
from drivers.units import converter

_LINE = re.compile(r"(?:[\w/]+=[^;=]*; ?)+").fullmatch
_VALUE = re.compile(rf"(NaN|{NUMBER})([^\d.,][^,]*)?", re.ASCII).fullmatch
_USUAL = {"Hm0": "wave_hs_m", "Tm02": "wave_period_s", "Th0": "wave_dir_deg"}
_UNITS_IF_NONE = {"m": "cm"}
_SPECTRUM, _BANDS, _BAND_MHZ = "Czz10", 51, 10
_INVALID = -9999


def _value(text: str, unit: str, unless_stated: str, codes: Sequence[float]) -> float:
    if not (found := _VALUE(text.strip())):
        raise BadLine(f"{text[:20]!r} is not a number")
    if found[1] == "NaN" or (value := number(found[1])) == _INVALID or value in codes:
        return MISSING
    try:
        return float(converter(found[2] or unless_stated, unit)(value))
    except ValueError:
        raise BadLine(f"{found[2]!r} is not a unit like {unit}") from None


class RadacDecoder:
    """Decodes wave height, period, direction and spectrum, and checks the spectrum against the height."""

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        usual = {key: name for key, name in _USUAL.items() if name not in source.fields}
        self._codes, self._units = source.missing, source.units
        self._names = usual | {key: name for name, key in source.fields.items()}

    def __call__(self, line: str) -> Report | None:
        if not _LINE(line):
            raise BadLine("not a whole Radac line")
        items = dict(item.strip().split("=") for item in line.split(";")[:-1])
        values = {name: self._read(name, items[key]) for key, name in self._names.items() if key in items}
        if _SPECTRUM in items:
            bands = [_value(text, "m2/Hz", "cm2/Hz", self._codes) for text in items[_SPECTRUM].split(",")]
            if len(bands) != _BANDS:
                raise BadLine(f"the spectrum has {len(bands)} values, not {_BANDS}")
            height = 4 * (sum(band for band in bands if band > 0) * _BAND_MHZ / 1000) ** 0.5
            stated = converter(self._units.get("wave_hs_m", "m"), "m")(values.get("wave_hs_m", MISSING))
            if abs(height - stated) > 0.1 + 0.2 * height:
                raise BadLine("the spectrum does not add up to the wave height")
            values |= {f"wave_spectrum_{n * _BAND_MHZ}mhz": band for n, band in enumerate(bands) if n}
        return Report(items.get("sensor", "")[:20], 0, values) if values else None

    def _read(self, name: str, text: str) -> float:
        """The value in the channel's unit, or in the unit that the source's `units` give, to be converted later."""
        unit = self._units.get(name) or own_unit(name)
        unless_stated = self._units.get(name) or _UNITS_IF_NONE.get(unit, unit)
        return _value(text, unit, unless_stated, self._codes)
