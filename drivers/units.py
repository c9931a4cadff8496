"""Units as people write them, and their conversion to a channel's own."""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

DAY = 86400
KNOT = 1852 / 3600
"""m/s"""

PER_REPORT = "t/report"
"""Fuel as tonnes burnt in a row's hours under way."""

Convert = Callable[[Any], Any]

# Within a family, each unit's size in a common measure. Keys are spelt as `_normalised` leaves them.
_FAMILIES: tuple[dict[str, float], ...] = tuple(
    {spelling: size for spellings, size in family.items() for spelling in spellings.split()}
    for family in (
        {"m/s ms mps ms-1": 1, "kn kt kts knot knots kns knts nm/h": KNOT, "km/h kmh kph kmph": 1 / 3.6}
        | {"mph mi/h": 0.44704, "ft/min fpm": 0.00508, "ft/s": 0.3048, "cm/s": 0.01},
        {"m": 1, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "fathoms": 1.8288},
        {"deg degt": 1, "rad": 180 / math.pi, "points16": 22.5, "points32": 11.25},
        {"hpa mbar": 1, "pa": 0.01, "kpa": 10, "bar": 1000, "inhg": 33.8639, "mmhg": 1.333224, "psi": 68.94757},
        {"t": 1, "kg": 0.001, "lt": 1.0160469},
        {"rpm 1/min /min min-1 rev/min": 1, "hz rps rev/s 1/s": 60, "rad/s": 30 / math.pi},
        {"knm": 1, "nm": 0.001, "mnm": 1000, "tfm tm": 9.80665, "kgfm": 0.00980665, "lbft lbfft": 0.00135582},
        {"kn": 1, "n": 0.001, "mn": 1000, "tf": 9.80665, "kgf": 0.00980665, "lbf": 0.00444822},
        {"kw": 1, "w": 0.001, "mw": 1000, "ps": 0.73549875, "hp bhp shp": 0.74569987},
        {"kg/h kgh": 1, "kg/s": 3600, "kg/min": 60, "g/s": 3.6, "t/h tph": 1000, "lb/h": 0.45359237}
        | {"t/d tpd mtpd": 1000 / 24, "kg/d": 1 / 24},
        {"s": 1, "min": 60, "h": 3600, "d": 86400},
        {"m3/h": 1, "l/h lph": 0.001, "l/min": 0.06, "l/s": 3.6, "m3/s": 3600, "gal/h gph": 0.00378541},
        {"kwh": 1, "mwh": 1000},
        {"m3": 1, "l": 0.001, "gal": 0.00378541},
        {"kg/m3": 1, "kg/l g/cm3 t/m3": 1000},
        {"psu ppt g/kg ‰": 1},
        {"%": 1, "ratio": 100},
        {"m2/hz": 1, "cm2/hz": 1e-4},
    )
)
# Other words for a unit, alone or on either side of a stroke. Tons are metric, as they are in noon reports.
_SYMBOLS = {
    word: symbol
    for symbol, words in {
        "m": "metre metres meter meters mtr mtrs",
        "cm": "centimetre centimetres centimeter centimeters",
        "mm": "millimetre millimetres millimeter millimeters",
        "km": "kms kilometre kilometres kilometer kilometers",
        "ft": "feet foot",
        "fathoms": "fathom fm",
        "mi": "statutemiles",
        "nm": "nmi nauticalmiles",
        "s": "sec secs second seconds",
        "min": "mins minute minutes",
        "h": "hr hrs hour hours hh:mm h:mm hh:mm:ss h:mm:ss h:min",
        "d": "day days 24h 24hr 24hrs 24hours",
        "t": "mt mts ton tons tonne tonnes mton mtons metricton metrictons metrictonnes",
        "lt": "longton longtons",
        "kg": "kgs kilogram kilograms",
        "lb": "lbs pounds",
        "l": "ltr ltrs litre litres liter liters",
        "deg": "degs degree degrees",
        "degt": "degtrue degreestrue",
        "degc": "oc degreec degreesc degcelsius degreecelsius degreescelsius",
        "degf": "degreef degreesf degfahrenheit degreesfahrenheit",
        "rad": "radian radians",
        "rev": "r revs revolutions",
        "w": "watt watts",
        "kw": "kilowatt kilowatts",
        "mw": "megawatt megawatts",
        "hp": "horsepower",
        "knm": "kn-m",
        "mbar": "mb millibar millibars",
        "%": "pct percent",
        "douglas": "douglasscale douglasseascale dss",
        "beaufort": "bn bft bf bfs beaufortscale beaufortforce bfscale bftscale",
    }.items()
    for word in words.split()
}
_CELSIUS: dict[str, Convert] = {
    **dict.fromkeys(("degc", "c", "celsius"), lambda value: value),
    **dict.fromkeys(("degf", "f", "fahrenheit"), lambda value: (value - 32) / 1.8),
    **dict.fromkeys(("k", "kelvin"), lambda value: value - 273.15),
}


# Apart from the families, because "nm" is also a torque and "m" a length. On a chart, M is the nautical mile.
_NAUTICAL_MILES = dict.fromkeys(("nm", "n/m", "m", "mile", "miles", "nmiles", "mls", "sm"), 1.0) | {"km": 1 / 1.852}
_DOUGLAS_M = (0, 0.05, 0.3, 0.875, 1.875, 3.25, 5, 7.5, 11.5, 14)
"""The middle of each sea state's range of wave heights (WMO code 3700)."""


@lru_cache(maxsize=1024)
def _normalised(unit: str) -> str:
    """A unit in its normal spelling: lower case, without spaces, and with symbols for words."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("°", "deg")
    text = re.sub(r"[\s_]per[\s_]", "/", text).replace("m/t", "mt").replace("−", "-")
    parts = "".join(char for char in text if char not in " .·⋅*^_").split("/")
    return "/".join(_SYMBOLS.get(part, part) for part in parts)


def _beaufort(force: Any) -> Any:
    """Wind speed [m/s] of a Beaufort force B, by the usual fit 0.836 B^1.5. Outside 0 to 12 it is an impossible -1."""
    return np.where((force < 0) | (force > 12), -1.0, 0.836 * np.abs(force) ** 1.5)[()]


def _douglas(state: Any) -> Any:
    """Wave height [m] of a sea state on the Douglas scale. Outside 0 to 9 it is an impossible -1."""
    return np.interp(state, range(10), _DOUGLAS_M, left=-1, right=-1)


def _force(speed: Any) -> Any:
    return np.sign(speed) * (np.abs(speed) / 0.836) ** (2 / 3)


@lru_cache(maxsize=1024)
def converter(unit: str, to: str) -> Convert:
    """A function from `unit` to `to`, for floats or arrays. Raises ValueError if there is none."""
    source, target = _normalised(unit), _normalised(to)
    if target == "degc" and source in _CELSIUS:
        return _CELSIUS[source]
    if target == "m/s" and source == "beaufort":
        return _beaufort
    if source == "douglas" and target in ("m", "douglas"):
        return _douglas if target == "m" else lambda state: state
    if to == "nmi" or (target in ("nm", "km", "miles") and source in ("km", "miles")):
        if source not in _NAUTICAL_MILES:
            raise ValueError(f'"{unit}" cannot be converted to nautical miles. Known units: nm, miles, km.')
        return lambda value: value * _NAUTICAL_MILES[source] / _NAUTICAL_MILES[target]
    if target == "beaufort":
        to_speed = converter(unit, "m/s")
        return (lambda force: force) if source == target else lambda value: _force(to_speed(value))
    # Knots and kilonewtons differ only in case.
    families = [f for f in _FAMILIES if target in f and (target != "kn" or ("n" in f) == (to == "kN"))]
    if families and source in families[0]:
        factor = families[0][source] / families[0][target]
        return lambda value: value * factor
    known = ", ".join(families[0] if families else _CELSIUS if target == "degc" else ["none"])
    raise ValueError(f'"{unit}" cannot be converted to {to or "a plain number"}. Known units: {known}.')


def is_unit(text: str) -> bool:
    plain = _normalised(text)
    return plain in _CELSIUS or plain in ("beaufort", "douglas") or any(plain in family for family in _FAMILIES)


def converts(unit: str, to: str) -> bool:
    """Whether `unit` can be converted to `to`."""
    try:
        converter(unit, to)
    except ValueError:
        return False
    return True


def same_unit(one: str, other: str) -> bool:
    """Whether these are two spellings of one unit."""
    return _normalised(one) == _normalised(other) or (converts(one, other) and converter(one, other)(2.0) == 2.0)
