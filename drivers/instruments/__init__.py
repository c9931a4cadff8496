"""Decoders that turn a line into readings, one for each protocol.

`nmea`, `modbus`, `signalk`, `json_lines` and `lines` are general, and `gill`, `wxt`, `sbe45` and `radac` each read one
maker's format. `stated_units` converts units named in a line, and `conversions` turns raw signals into channels.
`line_layouts` makes the settings for a format that none of them knows.
"""

from collections.abc import Callable, Sequence

from drivers.instruments.gill import GillDecoder
from drivers.instruments.json_lines import JsonDecoder
from drivers.instruments.lines import LinesDecoder
from drivers.instruments.modbus import ModbusDecoder
from drivers.instruments.nmea.decoder import NmeaDecoder
from drivers.instruments.radac import RadacDecoder
from drivers.instruments.sbe45 import Sbe45Decoder
from drivers.instruments.signalk import SignalKDecoder
from drivers.instruments.wxt import WxtDecoder
from drivers.reading import Decoder
from drivers.settings import Source

DECODERS: dict[str, Callable[[Source, Sequence[str]], Decoder]] = {
    "nmea": NmeaDecoder,
    "lines": LinesDecoder,
    "modbus": ModbusDecoder,
    "signalk": SignalKDecoder,
    "json": JsonDecoder,
    "gill": GillDecoder,
    "wxt": WxtDecoder,
    "sbe45": Sbe45Decoder,
    "radac": RadacDecoder,
}
