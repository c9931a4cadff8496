"""Gill WindSonic and WindObserver, in their own format: <STX>A,045,012.30,M,00,<ETX>0F"""

import re
from collections.abc import Sequence

from drivers.errors import BadLine
from drivers.instruments.nmea.decoder import checksum
from drivers.reading import MISSING, Report, number, unless_code
from drivers.settings import Source
from drivers.units import KNOT

_FRAME = re.compile(r"([^\x02]{0,12})\x02([^\x02\x03]*)\x03([0-9A-Fa-f]{2})?").fullmatch
_TO_MS = {"M": 1.0, "N": KNOT, "P": 0.44704, "K": 1 / 3.6, "F": 0.00508}
_GOOD = ("00", "60", "66")  # 60 and 66 tell only of the heating


class GillDecoder:
    """Decodes a Gill polar message into relative wind speed [m/s] and direction [deg]."""

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self._source = source

    def __call__(self, line: str) -> Report | None:
        if not (frame := _FRAME(line)):
            raise BadLine("not a Gill frame")
        label, body, given = frame.groups()
        rule = self._source.checksum
        if rule != "ignore" and (int(given, 16) != checksum(body) if given else rule != "optional"):
            raise BadLine("wrong checksum")
        fields = body.removesuffix(",").split(",")
        if not 5 <= len(fields) <= 7 or fields[3] not in _TO_MS:
            raise BadLine("not a Gill wind message")
        if self._source.node not in (None, fields[0]):
            return None
        fault = "" if fields[-1] in _GOOD else f"the wind sensor reports fault {fields[-1][:8]!a}"
        angle, speed = (MISSING if fault else unless_code(number(text), self._source.missing) for text in fields[1:3])
        if fields[1].startswith(("+", "-")):
            raise BadLine("the sensor is in UV mode: set it to polar output")
        values = {"wind_rel_dir_deg": angle, "wind_rel_speed_ms": speed * _TO_MS[fields[3]]}
        return Report(label + fields[0][:1], 0, values, fault)
