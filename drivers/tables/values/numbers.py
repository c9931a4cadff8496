"""The text of a cell as a number."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property

from drivers.channels import SHIP_CHANNELS, Channel
from drivers.channels import channel as channel_named
from drivers.errors import BadLine
from drivers.reading import MISSING, number
from drivers.recordings.size_limits import LONGEST_CELL
from drivers.tables.values.nautical_notation import (
    POINTS,
    SEA_STATES,
    angle_off_bow,
    draughts_in,
    hours_in,
    in_metres,
    position_in,
    without_direction,
)
from drivers.units import PER_REPORT, converter

_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "nil"}
_AXES = {SHIP_CHANNELS["lat_deg"]: "NS", SHIP_CHANNELS["lon_deg"]: "EW"}
_RANGE = re.compile(r"(\d[\d.,]*)\s*(?:[-–~/]|to)\s*(\d[\d.,]*)\s*([^\d\s.,][^\d]*)?").fullmatch
_FORCE = re.compile(r"(?:f|bf|bft|force|beaufort)[\s.:]*(\d.*)", re.IGNORECASE).fullmatch
_PLAIN = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?").fullmatch
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]*)").fullmatch
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?").fullmatch,
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?").fullmatch,
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}").fullmatch
_LAST_COMMA = re.compile(r"[\d.,]*,\d+(?![\d.,])").search
_DECIMAL = re.compile(r"[-+]?(?:\d*|\d{1,3}(?:([.,' ])\d{3})+)(?!\1)([.,])\d+(?:[eE][-+]?\d+)?").fullmatch


def tidy(text: str) -> str:
    """A cell's text with Unicode variants normalised, and without outer spaces or a leading apostrophe."""
    return unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").strip().lstrip("'")


def plain_number(text: str, decimal: str) -> float:
    """The number in a tidied cell, which may have thousands separators. Raises BadLine for anything else."""
    if _GROUPED[decimal](text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    elif decimal == "," and "." in text:
        raise BadLine(f"{text!r} is not a number with a decimal comma")
    return number(text.replace(decimal, "."))


def channel_value(text: str, decimal: str, name: str, unit: str) -> float:
    """`cell_number` for the channel of this name, with the notations that only some channels have."""
    if len(text) <= LONGEST_CELL:
        if decimal == "." and _PLAIN(text):
            return float(text)
        if name.startswith("draught_") and (draught := _draught(text, name, unit)) is not None:
            return draught
        if name.endswith(("_rel_dir_deg", "_angle_deg")) and (angle := angle_off_bow(text)) is not None:
            return float(converter("deg", unit)(angle))
        if unit == "douglas" and (state := SEA_STATES.get(text.strip().lower())) is not None:
            return state
    return cell_number(text, decimal, channel_named(name), unit)


def _draught(text: str, name: str, unit: str) -> float | None:
    """The draught in `unit` from a cell that has both ends, or feet and inches. None for any other cell."""
    metric = in_metres(text)
    if pair := draughts_in(text):
        value = {"draught_fwd_m": pair[0], "draught_aft_m": pair[1]}.get(name, sum(pair) / 2)
    elif metric != text:
        value = plain_number(metric.strip(), ".")
    else:
        return None
    return value if metric == text else float(converter("m", unit)(value))


def cell_number(text: str, decimal: str, channel: Channel, unit: str) -> float:
    """The number in a cell of a column in `unit`, MISSING if it is blank, or BadLine."""
    text = tidy(text)
    if len(text) > LONGEST_CELL:
        raise BadLine("too long for a number")
    if text.lower() in _BLANKS:
        return MISSING
    try:
        return plain_number(text, decimal)
    except BadLine:
        pass
    try:
        value, stated = _in_words(text, decimal, channel)
        return float(converter(stated, "t" if unit == PER_REPORT else unit)(value)) if stated else value
    except (ValueError, OverflowError):
        raise BadLine(f"{text!r} is not a number") from None


def _in_words(text: str, decimal: str, channel: Channel) -> tuple[float, str]:
    """The value of a cell that is more than a number, and its unit if the cell fixes one."""
    if channel in _AXES:
        return position_in(text, _AXES[channel]), "deg"
    if channel.unit == "h" and (hours := hours_in(text)) is not None:
        return hours, "h"
    if channel.circle == "compass" and (point := without_direction(text)[1]) in POINTS:
        return POINTS.index(point), "points16"
    unit = ""
    if channel.unit == "m/s":
        if text.lower() == "calm":
            return 0, ""
        text = without_direction(text)[0]
        if force := _FORCE(text):
            text, unit = force[1], "beaufort"
    if (channel.unit == "m/s" or channel == SHIP_CHANNELS["wave_hs_m"]) and (found := _RANGE(text)):
        low, high = plain_number(found[1], decimal), plain_number(found[2], decimal)
        if low > high or ("/" in found[0][: found.start(2)] and high > low + 2):  # 045/50 is no range
            raise BadLine("not a range")
        return (low + high) / 2, found[3] or unit
    if found := _WITH_UNIT(text):
        text, unit = found[1], found[2]
    if not text:
        raise BadLine("a direction alone")
    return plain_number(text, decimal), unit


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove to be the decimal one. 1.234 and 1,234 prove nothing."""
    marks = [found[2] for cell in map(tidy, cells) if not _EITHER(cell) and (found := _DECIMAL(cell))]
    return max(".,", key=marks.count) if marks else None


class TypedMarks:
    """The decimal mark of each cell in a table whose real numbers come with a point, but whose text may have commas.

    `rows` are its first rows, and `given` is the config's mark.
    """

    def __init__(self, rows: Sequence[Sequence[str]], given: str | None) -> None:
        self._rows, self._given = rows, given
        self._of_columns: dict[int, str] = {}

    @cached_property
    def _of_table(self) -> str:
        return decimal_mark(cell for row in self._rows for cell in row[:200]) or "."

    def of(self, text: str, place: int) -> str:
        """The mark of a cell in this column. For 1,234 it is the config's, or else the column's, or the table's."""
        if "," not in text or not (found := _LAST_COMMA(text[:LONGEST_CELL])):
            return "."
        if "." in text or not _EITHER(found[0]):
            return "." if _GROUPED["."](found[0]) else ","
        if place not in self._of_columns:
            cells = (row[place] for row in self._rows if place < len(row))
            self._of_columns[place] = self._given or decimal_mark(cells) or self._of_table
        return self._of_columns[place]


def reads_two_ways(cell: str) -> str | None:
    """The mark in a cell such as 1,234, which may be decimal or may divide thousands."""
    return found[1] if (found := _EITHER(tidy(cell))) else None
