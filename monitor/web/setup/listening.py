"""What a port sends, and what a source's settings make of it."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from drivers.channels import in_order
from drivers.errors import InputError
from drivers.instruments.line_layouts import Layout
from drivers.port_scan import Heard, advice_on, hear, read_as
from drivers.reading import TIMES
from drivers.settings import Source
from drivers.settings.presets import REGISTERS, SOURCES
from monitor.config.editing.private import Document
from monitor.insight.power_check import power_from_torque
from monitor.outputs.text.labels import shown_channel, shown_powers

LISTEN_S = 3
MOST_LINES = 200
_SHOWN_LINES, _SHOWN_CHARACTERS = 12, 200
_PORT_KEYS = ("port", "baud", "framing", "interface", "topic")
_NAMES = {
    "airmar": "Airmar weather station",
    "gill": "Gill anemometer",
    "radac": "Radac wave radar",
    "sbe45": "Sea-Bird SBE 45",
    "vaisala_ptu": "Vaisala PTU barometer",
    "vaisala_wxt": "Vaisala WXT",
    "vaisala_wxt_nmea": "Vaisala WXT, set to NMEA",
    "wamos": "WaMoS wave radar",
    "promass": "Promass",
    "siemens_mass6000": "Siemens MASS 6000",
    "tactical_coriolis": "Tactical Coriolis",
}
FORMATS = {
    "": "Find out by listening",
    "protocol:nmea": "NMEA 0183",
    "protocol:lines": "Fields that I name",
    **{f"preset:{name}": _NAMES.get(name, name) for name in SOURCES},
    "protocol:signalk": "Signal K",
    "protocol:json": "JSON",
    "protocol:modbus": "Modbus",
    **{f"meter:{name}": f"{_NAMES.get(name, name)} fuel meter" for name in REGISTERS},
}
"""The choices of format. A fuel meter's becomes Modbus, with its register."""


class PortLines(NamedTuple):
    """The lines that a port sent when it was last listened to, their kinds, and the monotonic time of the last."""

    lines: list[bytes]
    layouts: list[Layout]
    heard_at: float

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.heard_at


class Reading(NamedTuple):
    """What is shown of a port: its last raw lines, by channel each value's words and its number, and remarks."""

    lines: list[str]
    values: dict[str, tuple[str, str]]
    channels: dict[str, float]
    hints: list[str]


def source_of(settings: Document, shafts: Sequence[str]) -> Source | None:
    """The source that has these settings, or None if they are not sound."""
    try:
        source = Source.model_validate({"name": "scan"} | settings)
        source.check_channels(shafts)
    except ValueError:
        return None
    return source


async def listen_to(settings: Document, shafts: Sequence[str]) -> Heard:
    """What the source's port sends in a few seconds. Raises InputError if that is nothing.

    Settings that do not yet say how to read the lines will do.
    """
    bare: dict[str, Any] = {key: settings[key] for key in _PORT_KEYS if key in settings}
    try:
        source = source_of(settings, shafts) or Source.model_validate({"name": "scan", "protocol": "json"} | bare)
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    heard = await hear(source, LISTEN_S, baud_known="baud" in settings or source.protocol == "modbus")
    if not heard.lines:
        raise InputError(
            "Nothing came. Check the cable, the power and the baud rate. "
            "A Modbus device speaks only when asked, so choose its format first."
        )
    return heard._replace(lines=heard.lines[-MOST_LINES:])


def reading_of(lines: Sequence[bytes], settings: Document, shafts: Sequence[str]) -> Reading:
    """These lines as a source with these settings reads them. Settings that are not sound give no values."""
    shown = [repr(line[:_SHOWN_CHARACTERS])[2:-1].replace("\\'", "'") for line in lines[-_SHOWN_LINES:]]
    if not (lines and source_of(settings, shafts)):
        return Reading(shown, {}, {}, [])
    found = read_as(settings, lines, shafts)
    latest = {name: value for each in found.channels.values() for name, value in each.items() if name not in TIMES}
    values = {name: text for name in in_order(latest) if (text := shown_channel(name, latest[name]))}
    values |= shown_powers(power_from_torque(latest, list(shafts)))
    refused = [f"{found.bad} of {len(lines)} lines could not be read."] if found.bad else []
    return Reading(shown, values, latest, [*refused, *found.hints, *advice_on(found, lines, shafts)])
