"""The text of a cell as a number."""

import re
import unicodedata
from collections.abc import Iterable

from drivers.channels import Channel
from drivers.errors import BadLine
from drivers.limits import LONGEST_CELL
from drivers.reading import MISSING, number
from drivers.units import converter

_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "nil"}
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]*)").fullmatch
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?").fullmatch,
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?").fullmatch,
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}").fullmatch
_DECIMAL = re.compile(r"[-+]?(?:\d*|\d{1,3}(?:([.,' ])\d{3})+)(?!\1)([.,])\d+(?:[eE][-+]?\d+)?").fullmatch


def tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").strip().lstrip("'")


def plain_number(text: str, decimal: str) -> float:
    """A tidied cell that holds a number and nothing else."""
    if _GROUPED[decimal](text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    elif decimal == "," and "." in text:
        raise BadLine(f"{text!r} is not a number with a decimal comma")
    return number(text.replace(decimal, "."))


def cell_number(text: str, decimal: str, channel: Channel, unit: str) -> float:
    """The number in a cell of a column in `unit`, MISSING if it is blank, or BadLine."""
    text = tidy(text)
    if len(text) > LONGEST_CELL:
        raise BadLine("too long for a number")
    if text.lower() in _BLANKS:
        return MISSING
    try:
        if channel.circle == "compass" and text.upper() in _POINTS:
            return float(converter("points16", unit)(_POINTS.index(text.upper())))
        if found := _WITH_UNIT(text):
            return float(converter(found[2], unit)(plain_number(found[1], decimal)))
    except ValueError:
        raise BadLine(f"{text!r} is not a number") from None
    return plain_number(text, decimal)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove to be the decimal one. 1.234 and 1,234 prove nothing."""
    marks = [found[2] for cell in map(tidy, cells) if not _EITHER(cell) and (found := _DECIMAL(cell))]
    return max(".,", key=marks.count) if marks else None


def reads_two_ways(cell: str) -> str | None:
    """The mark in a cell such as 1,234, which may be decimal or may divide thousands."""
    return found[1] if (found := _EITHER(tidy(cell))) else None
