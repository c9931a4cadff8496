"""The unit that a column's header states, wherever in the header it stands."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from drivers.recordings.size_limits import LONGEST_CELL
from drivers.units import PER_REPORT, converter, converts, is_unit, same_unit

_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_WORDS = re.compile(r"[/%‰°]|(?:[^\W_]|(?<=\w)[-^](?=\d))+").findall
_CAMEL_CASE_BREAKS = re.compile(
    r"(?<=\w)(?=(?:kW|kNm?|[hk]Pa)\b)|(?<=[a-z]{2})(?=[A-Z])(?!(?<=k)(?:W|Nm?)\b|(?<=[hk])Pa\b)"
)
_HOURS = re.compile(r"\b(?:hh?|hrs?|hours)(?:[:\s/&]+(?:mm|mins?|minutes)(?::ss)?|/day)\b", re.IGNORECASE)
_A_DAY = re.compile(r"\b(?:an?|each|every) (?=day\b|hour\b)", re.IGNORECASE)
_LAST_WORD = re.compile(r"(?:,|\sin\s)\s*([^\s,]+)\s*$").findall
_OF_ANGLES = re.compile(
    r"[TR]|(?:°|deg|degrees)[\s_]?(?:[RMNESW]|north|east|south|west)|[NESW]|north|east|south|west|0\s?-\s?3(?:59|60)\s?°?|d+[-°\s]+mm[.ms'\"\s]*",
    re.IGNORECASE,
).fullmatch
_MULTIPLE = re.compile(r"(?:(?<![^\W\d_])[x×*/]\s?10+|\b10+\s?[x×]|'000s?|\b0\.0*1|\b10\^-?\d)(?![\w])", re.IGNORECASE)

HORSE_POWER = re.compile(r"horse[\W_]*power", re.IGNORECASE).search
"""In two words it often heads a column of kW, so it is questioned and not converted."""

# What brackets hold when they describe the measurement, and say nothing of its unit.
_DESCRIPTIONS = frozenset(
    """
    avg average ave mean median min max minimum maximum last total sum net gross actual act obs observed measured meas
    calc calculated computed derived corrected corr raw filtered est estimated reported manual auto instant
    instantaneous true rel relative abs absolute app apparent mag magnetic gyro gps dgps gnss ais log doppler em sensor
    meter flowmeter anemometer hindcast forecast port stbd starboard sb centre center fwd fore forward aft after mid
    midship midships main me engine shaft propeller prop delivered brake ship vessel water sea air ground wind wave
    waves swell sig significant hs tp tz stw sog cog hdg tws twd aws awa foc fo hfo lfo mgo mdo vlsfo ulsfo lsfo hsfo
    lsmgo fuel supply return inlet outlet in out through over below under keel transducer surface from to at of the
    by no noon speed dir direction bow ahead decimal dd dm dms ddm utc only all value since report
    reports reporting previous period logbook torsion torsionmeter torquemeter torque tacho counter gauge bridge
    visual official approx passage voyage steaming running reading readings
    """.split()  # noqa: SIM905
)
_INITIALS = re.compile(r"\b(?:M/E|N/S|E/W|P/S|S/W|F/O|A/E|D/G)\b|\+/-")
# Units that are also abbreviations, such as T for draught. Outside brackets they count only as the last word.
_ALSO_WORDS = {"min", "ms", "lt", "fm", "tm", "mn", "mb", "pa", "dm", "ps", "sec", "second", "day", "days", "meter"}


def unit_in(texts: Sequence[str], target: str) -> str:
    """The unit that these cells of a header state for a column that is wanted in `target`, or nothing.

    Raises ValueError for one that is not known, or that is not of the target's kind.
    """
    if not target:
        return ""
    texts = [unicodedata.normalize("NFKC", text[:LONGEST_CELL].replace("º", "°")) for text in texts]
    texts = [_HOURS.sub("h", text) if target == "h" else _A_DAY.sub("per ", text) for text in texts]
    if multiple := _MULTIPLE.search(" ".join(texts)):
        raise ValueError(f'"{multiple[0]}" makes it a multiple of some unit.')
    bracketed = [unit for text in texts for inside in _BRACKETS.findall(text) if (unit := _bracketed(inside, target))]
    loose = [unit for text in texts for unit in _unbracketed_units(_BRACKETS.sub(" ", text), target)]
    last = [word for text in texts for word in _LAST_WORD(_BRACKETS.sub(" ", text))]
    loose = loose or [unit for word in last if (unit := _bracketed(word, target))]
    # Beside a unit that fits, brackets with words that are not known are a description.
    fitting = [unit for unit in bracketed if _fits(unit, target)]
    stated = fitting or bracketed or [unit for unit in loose if _fits(unit, target)] or loose
    if not stated:
        return ""
    if not _fits(stated[0], target):
        converter(stated[0], target)
    if other := next((unit for unit in stated if not same_unit(unit, stated[0])), None):
        raise ValueError(f'it states both "{stated[0]}" and "{other}".')
    if not bracketed and stated[0].lower() == "ps":
        raise ValueError('"PS" may be metric horsepower or the port side.')
    return PER_REPORT if same_unit(stated[0], PER_REPORT) else stated[0]


def _fits(unit: str, target: str) -> bool:
    return converts(unit, target) or (target == "kg/h" and same_unit(unit, PER_REPORT))


def _bracketed(inside: str, target: str) -> str:
    """What is left in a pair of brackets without the words that describe."""
    inside = inside.strip()
    if _fits(inside, target):
        return inside
    if target == "deg" and _OF_ANGLES(inside):
        return ""
    if target == "m/s" and re.fullmatch(r"b|(dir\w*\W+)?force|0-12", inside, re.IGNORECASE):
        return "beaufort"
    inside = re.sub(r"\b\d+[-\s]?(?:m|min|s|h|hrs?)\b", _unless_divisor, _INITIALS.sub("", inside))
    words = [word for word in re.split(r"[\s,;]+", inside) if not _describes(word)]
    left = " ".join(words).strip()
    return "" if re.fullmatch(r"[-+–#\s]*(?:\d\d?|[PSFA])?", left) else left


def _describes(word: str) -> bool:
    return all(part.lower().rstrip(".0123456789") in _DESCRIPTIONS for part in word.split("/"))


def _unless_divisor(found: re.Match[str]) -> str:
    """The match if it is a divisor, as the 24 h of "t/24 h" is, and "" for a height or period, as in "at 10 m"."""
    return found[0] if re.search(r"(/|per)\s*$", found.string[: found.start()]) else ""


def _unbracketed_units(text: str, target: str) -> Iterator[str]:
    """The units among the words of a name, as in "Wind kts", "foc_t_day" or "Speed in metres per second"."""
    words = [
        "/" if word.lower() == "per" else word
        for word in _WORDS(_CAMEL_CASE_BREAKS.sub(" ", _INITIALS.sub("ME", text)))
    ]
    start = 0
    while start < len(words):
        unit, count = _unit_at(words, start, target)
        if unit:
            yield unit
        start += count


def _unit_at(words: Sequence[str], start: int, target: str) -> tuple[str, int]:
    """The unit that begins at this word, if any, and how many words to pass."""
    for count in (5, 4, 3, 2):
        some = words[start : start + count]
        if len(some) < count or "/" in (some[0], some[-1]):
            continue
        if [word.lower() for word in some] == ["horse", "power"]:
            return "", count
        initials = all(len(word) == 1 and word.isalpha() for word in some) and list(some) != ["N", "m"]
        for unit in ([] if initials else [" ".join(some).replace(" / ", "/")]) + ["/".join(some)]:
            if _fits(unit, target) or ("/" in some and is_unit(unit)):
                return unit, count
    word, rest = words[start], words[start + 1 :]
    if rest[:1] == ["/"] and converts("".join(rest[1:3]) if "24" in rest[1:2] else "".join(rest[1:2]), "h"):
        return ("" if target == "h" else f"{word}/{' '.join(rest[1:3])}"), 3
    after_number = start > 0 and words[start - 1].isdigit()
    if after_number and (converts(word, "m") or converts(word, "h")) and target != word:
        return "", 1
    if word == "%":
        return word, 1
    if len(word) == 1 or word.lower() in _ALSO_WORDS:
        counts = start > 0 and not rest and (_fits(word, target) or (word, target) == ("t", "kg/h"))
        return word * counts, 1
    of_another_kind = start > 0 and not after_number and is_unit(word) and not converts(word, "h")
    return word * (_fits(word, target) or of_another_kind), 1
