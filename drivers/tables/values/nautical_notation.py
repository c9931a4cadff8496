"""How navigators write positions, spans of time, winds, seas and draughts."""

import re

from drivers.errors import BadLine

POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905

_PART = r"(\d{1,7}(?:[.,]\d+)?)"
_POSITION = re.compile(
    rf"([-+NSEW]?)\s*{_PART}(?:(?:[-:°˚*D\s]|DEG)+{_PART}(?:[-:'’′M\s]+{_PART})?)?(?:[-°˚'’′\"”\s]|DEG)*([NSEW]?)"
).fullmatch
_CLOCK = re.compile(
    r"(?:(\d) ?d(?:ays?)?,? ?)?(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:h|hrs?|hours)?"
).fullmatch
_SPELT = re.compile(r"(?:pt)?(\d{1,3}) ?(?:h|hrs?|hours?) ?(?:([0-5]?\d) ?(?:m|mins?|minutes?)?)?").fullmatch
_PAST_MIDNIGHT = re.compile(r"1900-01-0(\d)(?: (.+))?").fullmatch
_DIRECTION = rf"({'|'.join(sorted(POINTS, key=len, reverse=True))}|VAR|VRB|VARIABLE)(?:'?LY)?"
_DIRECTION_FIRST = re.compile(rf"{_DIRECTION}(?:[-\s/,x]+|(?=\d)|$)(.*)", re.IGNORECASE).fullmatch
_DIRECTION_LAST = re.compile(rf"(.*?(?:\d|(?=[\s,])))[-\s/,]?{_DIRECTION}", re.IGNORECASE).fullmatch
_DRAUGHT = r"(?:([FMA])[A-Z]*[\s.:=-]*)?(\d\d?(?:[.,]\d+)?)"
_DRAUGHTS = re.compile(rf"{_DRAUGHT}(?: ?M\b)?[-\s/|;,X]+{_DRAUGHT}(?: ?M)?").fullmatch
_DRAUGHTS_LETTER_LAST = re.compile(r"([\d.,]+) ?M? ?([FA])[A-Z]*[-\s/|;,]+([\d.,]+) ?M? ?([FA])[A-Z]*")
_FEET_AND_INCHES = re.compile(
    r"(?<![\d.,])(\d\d?) ?(?:['’′´`]|ft\.?|feet)"
    r"(?:[- ]{0,3}((?:1[01]|0?\d)(?:[.,]\d+)?)(?!\d) ?(?:[\"”″]|['’′]{2}|inch(?:es)?|ins?\.?)?)?(?!\d)",
    re.IGNORECASE,
)
_OFF_THE_BOW = {"head": 0, "ahead": 0, "bow": 45, "beam": 90, "abeam": 90, "quarter": 135, "qtr": 135}
_OFF_THE_BOW |= dict.fromkeys(("astern", "stern", "following", "tail"), 180)

SEA_STATES = {"calm": 0, "glassy": 0, "rippled": 1, "smooth": 2, "slight": 3, "moderate": 4, "mod": 4, "rough": 5}
SEA_STATES |= {"very rough": 6, "high": 7, "very high": 8, "phenomenal": 9}
"""The Douglas scale."""


def in_metres(text: str) -> str:
    """The text with each length such as 33'09" or "33 ft 9 in" replaced by its number of metres."""

    def metres(found: re.Match[str]) -> str:
        return f"{0.3048 * int(found[1]) + 0.0254 * float((found[2] or '0').replace(',', '.')):.4f}"

    return _FEET_AND_INCHES.sub(metres, text)


def draughts_in(text: str) -> tuple[float, float] | None:
    """The draughts forward and aft in a cell such as 11.2/11.8 or "F 11.2 A 11.8". None if it has no such pair."""
    text = in_metres(text).strip().upper()
    if re.fullmatch(r"\d+,\d+", text) or not (found := _DRAUGHTS(_DRAUGHTS_LETTER_LAST.sub(r"\2\1/\4\3", text))):
        return None
    first, second = (float(each.replace(",", ".")) for each in found.group(2, 4))
    orders = {(None, None): (first, second), ("F", "A"): (first, second), ("A", "F"): (second, first)}
    return orders.get((found[1], found[3]))


def angle_off_bow(text: str) -> float | None:
    """Degrees clockwise from the bow, from words such as "Head" or "Port quarter". None for other text."""
    words = re.findall(r"[a-z]+", text.lower())
    angles = [_OFF_THE_BOW[word] for word in words if word in _OFF_THE_BOW]
    if len(angles) != 1:
        return None
    return -angles[0] % 360 if {"port", "p"} & set(words) else angles[0]


def position_in(text: str, hemispheres: str) -> float:
    """Degrees from 12°30.0'S, S 12 30 00, 12.5S or 1230.0S. `hemispheres` is "NS" or "EW"."""
    found = _POSITION(" ".join(text.upper().split()))
    if not found or (found[1] and found[5]) or (side := found[1] or found[5] or "+") not in f"+-{hemispheres}":
        raise BadLine(f"{text!r} is not a position")
    parts = [float(part.replace(",", ".")) for part in found.group(2, 3, 4) if part]
    if len(parts) == 1 and side in hemispheres and re.match(r"\d{4}", found[2]):
        parts = list(divmod(parts[0], 100))
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise BadLine(f"{text!r} is not a position")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if side in "-SW" else degrees


def hours_in(text: str) -> float | None:
    """Hours from 24:00, 6:30:00 or 23h 30m. A spreadsheet's clock format gives 25:00 as a time in January 1900."""
    text, days = text.lower(), 0
    if found := _PAST_MIDNIGHT(text):
        text, days = found[2] or "0:00", int(found[1])
    if found := _CLOCK(text):
        return 24 * (days + int(found[1] or 0)) + int(found[2]) + int(found[3]) / 60 + float(found[4] or 0) / 3600
    return int(found[1]) + int(found[2] or 0) / 60 if (found := _SPELT(text)) else None


def without_direction(text: str) -> tuple[str, str]:
    """A wind such as "NE 5" as its strength and its compass point. Either may be empty."""
    if found := _DIRECTION_FIRST(text):
        return found[2], found[1].upper()
    if found := _DIRECTION_LAST(text):
        return found[1].strip(" ,"), found[2].upper()
    return text, ""
