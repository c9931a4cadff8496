"""The text of a cell as a date or a time of day."""

import re
from datetime import UTC, datetime
from functools import lru_cache

from drivers.errors import BadLine
from drivers.units import DAY

SERIAL_1970 = 25569
"""The spreadsheet serial number of 1970-01-01."""

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_CLOCK = re.compile(
    r"(?:^|[\sT_,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?m\.?)?\s*"
    r"(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE,
).search
_COMPACT = re.compile(r"((?:19|20)\d{6})(?:[T _]?(\d\d)(\d\d)(\d\d)?(Z)?)?").fullmatch
_YEAR_LAST = re.compile(r"\s*(\d\d?)[-/](\d\d?)[-/]\d\d(?:\d\d)?(?!\d)").match
_ISO = re.compile(r"^(\d{4})-(\d\d)-(\d\d)")
_SERIAL = re.compile(r"([3-6]\d{4})([.,]\d+)?", re.ASCII).fullmatch
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")


def order_proved_by(text: str) -> str | None:
    """The order that a date proves: "dmy", "mdy", "either" if it is ambiguous, or None if order does not matter."""
    found = _YEAR_LAST(text)
    if not found or int(found[1]) == int(found[2]):
        return None
    return "dmy" if int(found[1]) > 12 else "mdy" if int(found[2]) > 12 else "either"


def swapped_back(text: str) -> str:
    """An ISO date or a spreadsheet's serial date with day and month exchanged. Other text is unchanged."""
    if found := _SERIAL(text):
        day = datetime.fromtimestamp((int(found[1]) - SERIAL_1970) * DAY, UTC)
        text = f"{day:%Y-%m-%d}" if day.day > 12 else f"{day.replace(month=day.day, day=day.month):%Y-%m-%d}"
        return str(round(_midnight(text, None) / DAY) + SERIAL_1970) + (found[2] or "")
    return _ISO.sub(r"\1-\3-\2", text)


def is_typed(text: str) -> bool:
    """Whether the text is an ISO date or a serial number, as a spreadsheet's true date cells are."""
    return bool(_ISO.match(text) or _SERIAL(text))


@lru_cache(maxsize=64)
def _midnight(text: str, order: str | None) -> float:
    parts = re.findall(r"\d+|[a-z]+", _WEEKDAY.sub("", text.lower()))
    named = [part for part in parts if part[:3] in _MONTHS]
    numbers = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(named) + len(numbers) != 3 or len(named) > 1:
        raise BadLine(f"{text!r} is not a date")
    year_first = len(numbers[0]) == 4 or order == "ymd"
    year = int(numbers.pop(0 if year_first else -1))
    if named:
        month, day = _MONTHS.index(named[0][:3]) + 1, int(numbers[0])
    else:
        month, day = map(int, numbers if year_first or order == "mdy" else reversed(numbers))
    try:
        return datetime(year if year > 99 else 2000 + year, month, day, tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        raise BadLine(f"{text!r} is not a date") from None


def _clock(found: re.Match[str]) -> tuple[float, bool]:
    hours, minutes, seconds = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if hours > (12 if found[4] else 24) or minutes > 59 or seconds >= 61:
        raise BadLine(f"{found[0].strip()!r} is not a time of day")
    if found[4]:
        hours = hours % 12 + (12 if found[4][0] in "pP" else 0)
    east = (int(found[7]) * 3600 + int(found[8] or 0) * 60) * (1 if found[6] == "+" else -1) if found[6] else 0
    return hours * 3600 + minutes * 60 + seconds - east, bool(found[5] or found[6])


def parse_date(text: str, order: str | None) -> tuple[float, bool]:
    """Seconds since 1970, and whether the text fixed its own zone. If not, they are in the table's."""
    if found := _CLOCK(text):
        seconds, zoned = _clock(found)
        return _midnight(text[: found.start()], order) + seconds, zoned
    if found := _COMPACT(text):
        day = found[1]
        clock = f"{found[2] or 0}:{found[3] or '00'}:{found[4] or '00'}{found[5] or ''}"
        return parse_date(f"{day[:4]}-{day[4:6]}-{day[6:]} {clock}", None)
    if not re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d\d?)?", text):
        return _midnight(text, order), False
    value = float(text.replace(",", "."))
    if value < 1e5:
        return float(round((value - SERIAL_1970) * DAY)), False
    return value / next((scale for scale in (1, 1e3, 1e6) if value < 1e10 * scale), 1e9), True


def time_of_day(text: str) -> tuple[float, bool]:
    """Seconds since midnight, and whether the text states its zone.

    It reads 12:30, 1230, 123000, or a spreadsheet's fraction of a day.
    """
    if re.fullmatch(r"0[.,]\d+([eE]-\d+)?|\d[.,]\d+[eE]-\d+", text):
        return float(round(float(text.replace(",", ".")) * DAY)), False
    if text.isascii() and text.isdigit() and len(text) <= 6:
        digits = text.zfill(2 if len(text) <= 2 else 4 if len(text) <= 4 else 6).ljust(6, "0")
        text = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"
    if found := _CLOCK(text):
        return _clock(found)
    raise BadLine(f"{text!r} is not a time of day")
