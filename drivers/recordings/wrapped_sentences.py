"""Sentences and Signal K deltas inside another program's lines: OpenCPN's CSV files, and a Signal K server's log."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal, NamedTuple

_START = re.compile(rb'(?:^|(?<=[,;\t| ]))("?)(?=(?:\\[a-z]:[^\\]{0,80}\\)?[$!][A-Z0-9]{4,},|\{ ?")').search
_QUOTED = re.compile(rb'(?:[^"]|"")*').match
_TO_CHECKSUM = re.compile(rb"(?:\\[^\\]*\\)?[^*]*\*[0-9A-Fa-f]{2}(?=[,;\t| ])").match
_SPELT_LINE_END = re.compile(rb"<0[DAda]>|\\[rn]").sub
_LONGEST_FRONT = 300
_NMEA_2000 = re.compile(rb'A;|(?:[^,]*,)?"?(?:NMEA ?2000|N2K)"?,').match
_COLUMN_NAMES = re.compile(rb'"?[A-Za-z_][\w ()/.-]{2,}"?(?:[,;\t|] ?"?[A-Za-z_][\w ()/.-]+"?)+').fullmatch
_CELLS = re.compile(rb"[,;\t|]").split
_ON_BOARD = (b"navigation.speedThroughWater", b'"environment.', b'"propulsion.', b'"steering.')
"""What AIS does not tell of another vessel."""


class Message(NamedTuple):
    protocol: Literal["nmea", "signalk"]
    front: bytes
    """What stands before it on the line."""
    text: bytes


def unwrap(line: bytes) -> Message | None:
    """The sentence or delta in a line, as it came down the wire."""
    found = _START(line, 0, _LONGEST_FRONT)
    if not found:
        return None
    front, text = line[: found.start()], line[found.end() :]
    if found[1] and (quoted := _QUOTED(text)):
        text = quoted[0].replace(b'""', b'"')
    if text.startswith(b"{"):
        return Message("signalk", front, text)
    whole = _TO_CHECKSUM(text)
    return Message("nmea", front, whole[0] if whole else _SPELT_LINE_END(b"", text))


def is_nmea_2000(line: bytes) -> bool:
    """Of a line without its stamp."""
    return bool(_NMEA_2000(line))


def column_names(line: bytes) -> list[bytes]:
    """In lower case, if the line is a row of them."""
    return [cell.strip(b' "').lower() for cell in _CELLS(line)] if _COLUMN_NAMES(line.strip()) else []


def port_of(message: Message, names: list[bytes]) -> str:
    """What stands in the column `source`. It is counted from the right, since the stamp may have been taken off."""
    if b"source" not in names[:-1]:
        return ""
    cells, back = _CELLS(message.front), len(names) - names.index(b"source")
    return cells[-back].decode("latin-1") if back <= len(cells) else ""


def own_vessel(lines: Iterable[bytes]) -> str | None:
    """The one vessel whose instruments these deltas report, if none of them says that it is the logger's own."""
    vessels = set()
    for message in map(unwrap, lines):
        if message and message.protocol == "signalk":
            with suppress(ValueError, RecursionError):
                delta = json.loads(message.text)
                if "self" in delta:
                    return None
                if any(path in message.text for path in _ON_BOARD):
                    vessels.add(str(delta.get("context", "vessels.self")))
    vessel = vessels.pop() if len(vessels) == 1 else ""
    return vessel if vessel.startswith("vessels.") and vessel != "vessels.self" else None
