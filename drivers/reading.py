"""The `Report` that a decoder makes of a line, and the helpers that all decoders share."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection
from typing import NamedTuple

from drivers.errors import BadLine

MISSING = math.nan
"""Marks a reading for which the instrument reported that it has no value."""

TIMES = ("time", "time_of_day")

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_MOST_KINDS = 50
_IS_NUMBER = re.compile(NUMBER, re.ASCII).fullmatch


class Report(NamedTuple):
    """The readings in one line."""

    feed: str
    """Which instrument or sentence on the port. Two feeds of one channel are never mixed."""
    rank: int
    """Among feeds of equal priority, the lowest rank is used."""
    values: dict[str, float]
    """By channel. `time` is the instrument's own idea of the time, and `time_of_day` one without a date."""
    fault: str = ""
    """What was wrong with a part of the line, when the rest is sound."""


Decoder = Callable[[str], Report | None]
"""Returns None for a sound line that holds nothing of use, and raises BadLine for an unsound one."""


class PartlyBad(BadLine):
    """A fault in a part of a line, with the values of the whole."""

    def __init__(self, cause: str, values: dict[str, float]) -> None:
        super().__init__(cause)
        self.values = values


class Decoding:
    """Base class for a decoder that counts the readings that it leaves out."""

    def __init__(self) -> None:
        self.left_out: Counter[str] = Counter()

    def leave_out(self, what: str) -> None:
        """Count one unused reading under this description."""
        what = what[:120] if what.isprintable() else ascii(what)[1:-1][:120]
        self.left_out[what if what in self.left_out or len(self.left_out) < _MOST_KINDS else "others"] += 1


def unless_code(value: float, codes: Collection[float]) -> float:
    """The value, or MISSING if it is one of the instrument's error codes. Call it before converting units."""
    return MISSING if value in codes else value


def number(text: str) -> float:
    """A decimal number, or MISSING for an empty field. Python's "nan", "inf" and "1_0" are not numbers."""
    if not text:
        return MISSING
    try:
        value = float(text)
        if value - value == 0.0 and "_" not in text and text.isascii():  # then it can only be of the form NUMBER
            return value
    except ValueError:
        pass
    text = text.strip()
    if text and not _IS_NUMBER(text):
        raise BadLine(f"{text!r} is not a number")
    return float(text) if text else MISSING


def first(*values: float) -> float:
    """The first value that is not missing."""
    for value in values:
        if value == value:
            return value
    return MISSING
