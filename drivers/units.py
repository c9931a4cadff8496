"""Units as people write them, and their conversion to a channel's own."""

import math
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

DAY = 86400
KNOT = 1852 / 3600
"""m/s"""

PER_REPORT = "t/report"
"""Fuel as tonnes burnt in a row's hours under way."""

Convert = Callable[[Any], Any]

# Within a family, each unit's size in a common measure. Keys are spelt as `_plain` leaves them.
_FAMILIES: tuple[dict[str, float], ...] = tuple(
    {spelling: size for spellings, size in family.items() for spelling in spellings.split()}
    for family in (
        {"m/s ms mps ms-1 m/sec": 1, "kn kt kts knot knots kns": KNOT, "km/h kmh kph": 1 / 3.6}
        | {"mph": 0.44704, "ft/min fpm": 0.00508, "cm/s": 0.01},
        {"m metre metres meter meters": 1, "cm": 0.01, "mm": 0.001, "ft feet": 0.3048, "fathoms fm": 1.8288},
        {"deg degree degrees degt": 1, "rad radians": 180 / math.pi, "points16": 22.5, "points32": 11.25},
        {"hpa mbar mb": 1, "pa": 0.01, "kpa": 10, "bar": 1000, "inhg": 33.8639, "mmhg": 1.333224},
        {"t mt tonne tonnes": 1, "kg": 0.001, "lt": 1.0160469},
        {"rpm 1/min min-1 r/min rev/min": 1, "hz rps rev/s 1/s": 60, "rad/s": 30 / math.pi},
        {"knm": 1, "nm": 0.001, "mnm": 1000, "tfm tm": 9.80665, "kgfm": 0.00980665, "lbft lbfft": 0.00135582},
        {"kn": 1, "n": 0.001, "mn": 1000, "tf": 9.80665, "kgf": 0.00980665, "lbf": 0.00444822},
        {"kw": 1, "w": 0.001, "mw": 1000, "ps": 0.73549875, "hp bhp shp": 0.74569987},
        {"kg/h kg/hr kgh": 1, "kg/s": 3600, "kg/min": 60, "g/s": 3.6, "t/h mt/h": 1000}
        | {"t/d t/day mt/d mt/day t/24h": 1000 / 24, "kg/d kg/day": 1 / 24},
        {"s sec seconds": 1, "min minutes": 60, "h hr hrs hours": 3600, "d days": 86400},
        {"m3/h": 1, "l/h lph": 0.001, "l/min": 0.06, "l/s": 3.6, "m3/s": 3600, "gal/h gph": 0.00378541},
        {"m3": 1, "l litre litres": 0.001, "gal": 0.00378541},
        {"kg/m3": 1, "kg/l g/cm3 t/m3": 1000},
        {"psu ppt": 1},
        {"% pct": 1, "ratio": 100},
        {"m2/hz": 1, "cm2/hz": 1e-4},
    )
)
_CELSIUS: dict[str, Convert] = {
    **dict.fromkeys(("degc", "c", "celsius"), lambda value: value),
    **dict.fromkeys(("degf", "f", "fahrenheit"), lambda value: (value - 32) / 1.8),
    **dict.fromkeys(("k", "kelvin"), lambda value: value - 273.15),
}


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("°", "deg")
    return "".join(char for char in text if char not in " .·*^_").replace("−", "-")


def _beaufort(force: Any) -> Any:
    """The usual fit to the scale, 0.836 B^1.5 m/s. There is no force 13: that gives an impossible speed."""
    return np.where((force < 0) | (force > 12), -1.0, 0.836 * np.abs(force) ** 1.5)[()]


@cache
def converter(unit: str, to: str) -> Convert:
    """A function from `unit` to `to`, for floats or arrays. Raises ValueError if there is none."""
    source, target = _plain(unit), _plain(to)
    if target == "degc" and source in _CELSIUS:
        return _CELSIUS[source]
    if target == "m/s" and source in ("beaufort", "bft", "bf"):
        return _beaufort
    # Knots and kilonewtons differ only in case.
    families = [f for f in _FAMILIES if target in f and (target != "kn" or ("n" in f) == (to == "kN"))]
    if families and source in families[0]:
        factor = families[0][source] / families[0][target]
        return lambda value: value * factor
    known = ", ".join(families[0] if families else _CELSIUS if target == "degc" else ["none"])
    raise ValueError(f'"{unit}" cannot be converted to {to or "a plain number"}. Known units: {known}.')


def is_unit(text: str) -> bool:
    plain = _plain(text)
    return plain in _CELSIUS or plain in ("beaufort", "bft") or any(plain in family for family in _FAMILIES)
