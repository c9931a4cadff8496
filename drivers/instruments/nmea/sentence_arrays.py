"""The common sentences in their usual form, read many at a time.

Each function gives, to the last bit, what its namesake in `sentences` gives. A line that would be refused there, or
that needs more thought, is marked as unusual here and left to be read on its own.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from drivers.channels import Floats, Mask
from drivers.instruments.nmea.field_arrays import FieldArrays
from drivers.instruments.nmea.sentences import MEASURED_MODES, MEASURED_QUALITIES, TO_MS, midnight_of
from drivers.units import KNOT

Columns = dict[str, Floats]
Kinds = Iterator[tuple[Mask | bool, str, Columns]]
"""For each kind of report that the sentences give: which rows, what is added to the feed's name, and the values."""

VARIATION = "variation"
"""Stands among an RMC's values, but is for the decoder."""


def _first(*choices: Floats | float) -> Floats:
    found = np.asarray(choices[0])
    for choice in choices[1:]:
        found = np.where(np.isnan(found), choice, found)
    return found


def _if_valid(f: FieldArrays, field: int, status: int) -> Floats:
    return np.where(f.letter(status) == ord("A"), f.number(field), np.nan)


def _with_letter(f: FieldArrays, field: int, letter: str) -> Floats:
    f.require(f.is_one_of(field + 1, letter, letter.upper(), ""))
    return f.number(field)


def _degrees(f: FieldArrays, field: int, plus: str, minus: str) -> Floats:
    degrees, minutes = np.divmod(f.number(field), 100.0)
    f.require((minutes < 60) & (degrees >= 0) & f.is_one_of(field + 1, plus, minus))
    value = degrees + minutes / 60.0
    return np.where(f.is_one_of(field + 1, minus) & (value > 0), -value, value)


def _position(f: FieldArrays, field: int) -> Columns:
    return {"lat_deg": _degrees(f, field, "N", "S"), "lon_deg": _degrees(f, field + 2, "E", "W")}


def _midnight(f: FieldArrays, dates: Floats, width: int) -> Floats:
    """Unix times from numbers of `width` digits: two for the day, two for the month, and then the year."""
    distinct, place = np.unique(np.where(f.usual, dates, 0), return_inverse=True)
    texts = (f"{date:0{width}.0f}" for date in distinct.tolist())
    midnight = np.array([midnight_of(text[:2], text[2:4], text[4:]) for text in texts])[place]
    f.require(~np.isnan(midnight))
    return midnight


def _sounding(depth: Floats, below_hull: Mask | bool) -> Columns:
    lost = np.isnan(depth) | (depth == 0)
    return {
        "depth_m": np.where(lost, np.nan, depth),
        "depth_below_hull": np.where(lost, np.nan, below_hull),
        "bottom_lost": lost.astype(float),
    }


def _rmc(f: FieldArrays) -> Columns:
    f.require(f.is_one_of(1, "A") & f.is_one_of(11, *MEASURED_MODES) & f.is_one_of(10, "E", "W", ""))
    variation = np.where(f.is_one_of(10, ""), np.nan, f.number(9))
    return _position(f, 2) | {
        "time": _midnight(f, f.digits(8, 6), 6) + f.time_of_day(0),
        "sog_knots": f.number(6),
        "cog_deg": f.number(7),
        VARIATION: np.where(f.is_one_of(10, "W") & (variation != 0), -variation, variation),
    }


def _gga(f: FieldArrays) -> Columns:
    f.require(f.is_one_of(5, *MEASURED_QUALITIES))
    return _position(f, 1) | {"time_of_day": f.time_of_day(0)}


def _gll(f: FieldArrays) -> Columns:
    f.require(f.is_one_of(5, "A", "") & f.is_one_of(6, *MEASURED_MODES))
    return _position(f, 0) | {"time_of_day": f.time_of_day(4)}


def _zda(f: FieldArrays) -> Columns:
    dates = f.digits(1, 2) * 1e6 + f.digits(2, 2) * 1e4 + f.digits(3, 4)
    return {"time": _midnight(f, dates, 8) + f.time_of_day(0)}


def _knots(f: FieldArrays) -> Floats:
    return _first(_with_letter(f, 4, "N"), _with_letter(f, 6, "K") / 1.852)


def _vtg(f: FieldArrays) -> Columns:
    f.require(f.is_one_of(8, *MEASURED_MODES))
    return {"sog_knots": _knots(f), "cog_deg": _with_letter(f, 0, "T")}


def _ths(f: FieldArrays) -> Columns:
    f.require(f.is_one_of(1, "A"))
    return {"heading_deg": f.number(0)}


def _vbw(f: FieldArrays) -> Columns:
    along, across = _if_valid(f, 3, 5), _first(_if_valid(f, 4, 5), 0.0)
    return {"stw_knots": _if_valid(f, 0, 2), "sog_knots": np.hypot(along, across)}


def _mwv(f: FieldArrays) -> Kinds:
    angle, speed, unit = _if_valid(f, 0, 4), _if_valid(f, 2, 4), f.letter(3)
    f.require(f.is_one_of(1, "R", "T") & (speed != 99.9) & (np.isnan(speed) | f.is_one_of(3, *TO_MS)))
    for letter, factor in TO_MS.items():
        speed[unit == ord(letter)] *= factor
    true = f.is_one_of(1, "T")
    yield true, "", {"wind_true_angle_deg": angle, "wind_true_speed_ms": speed}
    yield ~true, "", {"wind_rel_dir_deg": angle, "wind_rel_speed_ms": speed}


def _mwd(f: FieldArrays) -> Columns:
    speed = _first(_with_letter(f, 6, "M"), _with_letter(f, 4, "N") * KNOT)
    return {"wind_true_dir_deg": _with_letter(f, 0, "T"), "wind_true_speed_ms": speed}


def _rsa(f: FieldArrays) -> Columns:
    starboard, port = _if_valid(f, 0, 1), _if_valid(f, 2, 3)
    return {"rudder_deg": _first((starboard + port) / 2, starboard, port)}


def _dpt(f: FieldArrays) -> Columns:
    depth, offset = f.number(0), _first(f.number(1), 0.0)
    return _sounding(np.where(depth == 0, 0, depth + offset), offset <= 0)


def _dbt(f: FieldArrays) -> Columns:
    feet, metres, fathoms = _with_letter(f, 0, "f"), _with_letter(f, 2, "M"), _with_letter(f, 4, "F")
    return _sounding(_first(metres, feet * 0.3048, fathoms * 1.8288), True)


def _rpm(f: FieldArrays, shafts: Mapping[str, str]) -> Kinds:
    f.require(f.is_one_of(0, "S", "E") & f.is_one_of(1, "", *"0123456789"))
    rpm, pitch, codes = _if_valid(f, 2, 4), _if_valid(f, 3, 4), 256 * f.letter(0).astype(int) + f.letter(1)
    for code in np.unique(codes[f.usual]).tolist():
        if shaft := shafts.get(key := code.to_bytes(2).decode().rstrip("\0")):
            yield codes == code, f" {key}", {f"{shaft}_rpm": rpm, f"{shaft}_pitch_pct": pitch}


_OF_ONE_KIND: dict[str, Callable[[FieldArrays], Columns]] = {
    "RMC": _rmc,
    "VTG": _vtg,
    "GGA": _gga,
    "GLL": _gll,
    "ZDA": _zda,
    "HDT": lambda f: {"heading_deg": _with_letter(f, 0, "T")},
    "THS": _ths,
    "VBW": _vbw,
    "VHW": lambda f: {"stw_knots": _knots(f), "heading_deg": _with_letter(f, 0, "T")},
    "MWD": _mwd,
    "RSA": _rsa,
    "DPT": _dpt,
    "DBT": _dbt,
    "DBK": _dbt,
    "MTW": lambda f: {"water_temp_c": _with_letter(f, 0, "C")},
}


def read_usual(kind: str, f: FieldArrays, shafts: Mapping[str, str]) -> Kinds:
    """The reports in sentences of one kind, such as "RMC". There are none for a kind that is read line by line only.

    `shafts` has the shaft for each key in an RPM sentence.
    """
    if kind in _OF_ONE_KIND:
        yield True, "", _OF_ONE_KIND[kind](f)
    elif kind == "MWV":
        yield from _mwv(f)
    elif kind == "RPM":
        yield from _rpm(f, shafts)
