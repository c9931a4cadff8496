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
"""Paths that come only from the ship's own instruments, never from another vessel's AIS."""


class Message(NamedTuple):
    """An NMEA sentence or Signal K delta that was found in a line."""

    protocol: Literal["nmea", "signalk"]
    front: bytes
    """What stands before it on the line."""
    text: bytes


def unwrap(line: bytes) -> Message | None:
    """The sentence or delta in a line, as the instrument sent it, or None if there is none."""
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
    """Whether a line, with its time stamp removed, is an NMEA 2000 message."""
    return bool(_NMEA_2000(line))


def column_names(line: bytes) -> list[bytes]:
    """The line's cells in lower case if it is a row of column names, or else an empty list."""
    return [cell.strip(b' "').lower() for cell in _CELLS(line)] if _COLUMN_NAMES(line.strip()) else []


def port_of(message: Message, names: list[bytes]) -> str:
    """The line's cell in the column `source`, or "". Cells are counted from the right, as the stamp may be gone."""
    if b"source" not in names[:-1]:
        return ""
    cells, back = _CELLS(message.front), len(names) - names.index(b"source")
    return cells[-back].decode("latin-1") if back <= len(cells) else ""


def own_vessel(lines: Iterable[bytes]) -> str | None:
    """The Signal K context of the only vessel with onboard instruments in these lines.

    None if there is not exactly one, or if the deltas already say which vessel is the logger's own.
    """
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
