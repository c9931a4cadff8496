"""What each NMEA 0183 sentence says, read from its fields.

An empty field, or one whose status is not valid, is MISSING and never zero.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

from drivers.errors import BadLine
from drivers.reading import MISSING, PartlyBad, first, number
from drivers.units import KNOT

Fields = list[str]
Values = dict[str, float]

TO_MS = {"M": 1.0, "N": KNOT, "K": 1 / 3.6, "S": 0.44704}
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)", re.ASCII).fullmatch
MEASURED_MODES = frozenset(("", "A", "D", "F", "P", "R"))
MEASURED_QUALITIES = frozenset("123459")
_MODE_OF_QUALITY = {"": "N", "6": "E", "7": "M", "8": "S"}
_NOT_MEASURED = {"E": "is dead reckoning", "M": "was entered by hand"}
_TO_CELSIUS: dict[str, Callable[[float], float]] = {
    "C": float,
    "": float,
    "F": lambda degrees: (degrees - 32) / 1.8,
    "K": lambda degrees: degrees - 273.15,
}


class Simulated(BadLine):
    """The instrument is in its simulator mode."""


def _not_measured(mode: str, *names: str) -> Values:
    """MISSING for each name if the instrument has no data. Raises BadLine if it simulates or estimates them."""
    values = dict.fromkeys(names, MISSING)
    if mode == "S":
        raise Simulated("the instrument is in simulator mode")
    if mode in MEASURED_MODES or mode in ("N", "V"):
        return values
    raise PartlyBad(f"{names[0]} {_NOT_MEASURED.get(mode) or f'has the unknown mode {mode[:8]!r}'}", values)


def _require_letters(f: Fields, letters: dict[int, str]) -> None:
    """Raise BadLine if the unit letter after any of these fields is neither blank nor the expected one."""
    for place, letter in letters.items():
        if f[place] and f[place + 1].strip().upper() not in ("", letter):
            raise BadLine(f"field {place + 1} is marked {f[place + 1][:8]!r}, where {letter} belongs")


def _celsius(text: str, letter: str) -> float:
    if text and letter.upper() not in _TO_CELSIUS:
        raise BadLine(f"{letter[:8]!r} is not a unit of temperature")
    return _TO_CELSIUS[letter.upper()](number(text)) if text else MISSING


def if_valid(text: str, status: str) -> float:
    """The field's number if its status is "A" (valid), or else MISSING."""
    return number(text) if status == "A" else MISSING


def signed(text: str, side: str, plus: str, minus: str) -> float:
    """The field's number, negated if `side` is the letter `minus`. Raises BadLine for an unknown letter."""
    value = number(text)
    if value != value or value == 0 or side == plus:
        return value
    if side == minus:
        return -value
    raise BadLine(f"{side!r} is neither {plus} nor {minus}")


def _degrees(text: str, side: str, plus: str, minus: str) -> float:
    degrees, minutes = divmod(number(text), 100.0)
    if minutes >= 60.0 or degrees < 0.0:
        raise BadLine(f"{text!r} is not degrees and minutes")
    value = degrees + minutes / 60.0
    if side == plus or not value > 0:
        return value
    if side == minus:
        return -value
    raise BadLine(f"{side!r} is neither {plus} nor {minus}")


def _position(f: Fields) -> Values:
    if not (f[0] and f[2]):
        return {"lat_deg": MISSING, "lon_deg": MISSING}
    return {"lat_deg": _degrees(f[0], f[1], "N", "S"), "lon_deg": _degrees(f[2], f[3], "E", "W")}


@lru_cache(maxsize=16)
def midnight_of(day: str, month: str, year: str) -> float:
    """The Unix time at which this day begins, or MISSING if there is no such day."""
    try:
        full_year = int(year) if len(year) > 2 else int(year) + (1900 if int(year) >= 70 else 2000)
        return datetime(full_year, int(month), int(day), tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        return MISSING


def _time(clock: str, day: str = "", month: str = "", year: str = "") -> Values:
    if not (found := _CLOCK(clock)):
        return {}
    hours, minutes, rest = found.groups()
    seconds = float(hours) * 3600.0 + float(minutes) * 60.0 + float(rest)
    midnight = midnight_of(day, month, year)
    return {"time": midnight + seconds} if midnight == midnight else {"time_of_day": seconds}


def sounding(depth: float, *, below_hull: bool) -> Values:
    """The depth channels for a depth [m]. A missing or zero depth means that the sounder has lost the bottom."""
    if depth != depth or depth == 0:
        return {"depth_m": MISSING, "depth_below_hull": MISSING, "bottom_lost": 1.0}
    return {"depth_m": depth, "depth_below_hull": 1.0 if below_hull else 0.0, "bottom_lost": 0.0}


def _vbw(f: Fields) -> Values:
    along, across = if_valid(f[3], f[5]), first(if_valid(f[4], f[5]), 0.0)
    return {"stw_knots": if_valid(f[0], f[2]), "sog_knots": abs(complex(along, across))}


def _vhw(f: Fields) -> Values:
    if f[1] != "T" or f[5] != "N" or f[7] != "K":
        _require_letters(f, {0: "T", 4: "N", 6: "K"})
    knots, kmh = number(f[4]), number(f[6])
    return {"stw_knots": knots if knots == knots else kmh / 1.852, "heading_deg": number(f[0])}


def _rmc(f: Fields) -> Values:
    if f[1] != "A" or f[11] not in MEASURED_MODES:
        return _not_measured(f[11], "lat_deg", "lon_deg", "sog_knots", "cog_deg")
    values, date = _position(f[2:6]), f[8]
    values |= _time(f[0], date[:2], date[2:4], date[4:])
    values["sog_knots"], values["cog_deg"] = number(f[6]), number(f[7])
    return values


def _gga(f: Fields) -> Values:
    if (quality := f[5].lstrip(" 0")) not in MEASURED_QUALITIES:
        return _not_measured(_MODE_OF_QUALITY.get(quality, f[5]), "lat_deg", "lon_deg")
    return _position(f[1:5]) | _time(f[0])


def _gll(f: Fields) -> Values:
    if f[5] not in ("A", "") or f[6] not in MEASURED_MODES:
        return _not_measured(f[6], "lat_deg", "lon_deg")
    return _position(f) | _time(f[4])


def _vtg(f: Fields) -> Values:
    if f[8] not in MEASURED_MODES:
        return _not_measured(f[8], "sog_knots", "cog_deg")
    if f[1] != "T" or f[5] != "N" or f[7] != "K":
        _require_letters(f, {0: "T", 4: "N", 6: "K"})
    return {"sog_knots": first(number(f[4]), number(f[6]) / 1.852), "cog_deg": number(f[0])}


def _hdt(f: Fields) -> Values:
    if f[1] != "T":
        _require_letters(f, {0: "T"})
    return {"heading_deg": number(f[0])}


def _ths(f: Fields) -> Values:
    return {"heading_deg": number(f[0])} if f[1] == "A" else _not_measured(f[1], "heading_deg")


def _mwv(f: Fields) -> Values:
    if f[1] not in ("R", "T"):
        raise BadLine(f"{f[1]!r} is neither R nor T")
    angle, speed = if_valid(f[0], f[4]), if_valid(f[2], f[4])
    speed = MISSING if speed == 99.9 else speed  # Lambrecht's and Vaisala's error code
    if speed == speed and f[3] not in TO_MS:
        raise BadLine(f"{f[3]!r} is not a unit of wind speed")
    speed *= TO_MS.get(f[3], MISSING)
    if f[1] == "T":  # true, but still measured from the bow
        return {"wind_true_angle_deg": angle, "wind_true_speed_ms": speed}
    return {"wind_rel_dir_deg": angle, "wind_rel_speed_ms": speed}


def _vwr(f: Fields) -> Values:
    _require_letters(f, {2: "N", 4: "M", 6: "K"})
    return {
        "wind_rel_dir_deg": signed(f[0], f[1], "R", "L"),
        "wind_rel_speed_ms": first(number(f[4]), number(f[2]) * KNOT, number(f[6]) / 3.6),
    }


def _mwd(f: Fields) -> Values:
    if f[1] != "T" or f[5] != "N" or f[7] != "M":
        _require_letters(f, {0: "T", 4: "N", 6: "M"})
    return {"wind_true_dir_deg": number(f[0]), "wind_true_speed_ms": first(number(f[6]), number(f[4]) * KNOT)}


def _rsa(f: Fields) -> Values:
    starboard, port = if_valid(f[0], f[1]), if_valid(f[2], f[3])
    return {"rudder_deg": first((starboard + port) / 2, starboard, port)}


def _dpt(f: Fields) -> Values:
    depth, offset = number(f[0]), number(f[1])
    offset = offset if offset == offset else 0.0
    return sounding(depth and depth + offset, below_hull=offset <= 0)


def _dbt(f: Fields) -> Values:
    if f[1] != "f" or f[3] != "M" or f[5] != "F":
        _require_letters(f, {0: "F", 2: "M", 4: "F"})
    return sounding(first(number(f[2]), number(f[0]) * 0.3048, number(f[4]) * 1.8288), below_hull=True)


def _mtw(f: Fields) -> Values:
    return {"water_temp_c": number(f[0]) if f[1] == "C" else _celsius(f[0], f[1])}


def _mda(f: Fields) -> Values:
    _require_letters(f, {0: "I", 2: "B"})
    return {
        "air_pressure_hpa": first(number(f[2]) * 1000, number(f[0]) * 33.8639),
        "air_temp_c": _celsius(f[4], f[5]),
        "water_temp_c": _celsius(f[6], f[7]),
        **_mwd(f[12:]),
    }


def _pwam(f: Fields) -> Values:
    """The WaMoS II wave radar, which writes -9 for no value."""
    height, period, direction = (MISSING if value == -9 else value for value in map(number, f[:3]))
    return {"wave_hs_m": height, "wave_period_s": period, "wave_dir_deg": direction}


class Sentence(NamedTuple):
    """How to read one kind of sentence."""

    fields: int
    """The fewest fields of a whole sentence."""
    rank: int
    """Where two sentences carry one channel, the lower rank is used."""
    read: Callable[[Fields], Values]


SENTENCES = {
    "RMC": Sentence(9, 0, _rmc),
    "VTG": Sentence(6, 1, _vtg),
    "GGA": Sentence(6, 1, _gga),
    "GLL": Sentence(4, 2, _gll),
    "ZDA": Sentence(4, 0, lambda f: _time(*f[:4])),
    "HDT": Sentence(2, 0, _hdt),
    "THS": Sentence(2, 0, _ths),
    "VBW": Sentence(3, 3, _vbw),
    "VHW": Sentence(6, 5, _vhw),
    "MWV": Sentence(5, 0, _mwv),
    "VWR": Sentence(4, 1, _vwr),
    "MWD": Sentence(6, -1, _mwd),
    "RSA": Sentence(2, 0, _rsa),
    "DPT": Sentence(2, 0, _dpt),
    "DBT": Sentence(4, 1, _dbt),
    "DBK": Sentence(4, 2, _dbt),
    "MTW": Sentence(2, 0, _mtw),
    "MDA": Sentence(8, 2, _mda),
    "PWAM": Sentence(13, 0, _pwam),
}

MODE_PLACES = {"RMC": 11, "GGA": 5, "GLL": 6, "VTG": 8}
"""The index of the field that gives the kind of fix. All but GGA's came with version 2.3."""

MEASUREMENT_PLACES = {
    "RMC": (6, 7), "VTG": (0, 4, 6), "HDT": (0,), "THS": (0,), "HDG": (0, 1, 3), "VBW": (0, 3, 4), "VHW": (0, 4, 6),
    "MWV": (0, 2), "VWR": (0, 2, 4, 6), "MWD": (0, 4, 6), "RSA": (0, 2), "DPT": (0,), "DBT": (0, 2, 4),
    "DBK": (0, 2, 4), "MTW": (0,), "MDA": (0, 2, 4, 6, 12, 16, 18), "PSXN": (4,),
}  # fmt: skip
"""The fields that are converted or combined, and so have to be searched for error codes first."""
