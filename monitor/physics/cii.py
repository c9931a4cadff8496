"""The IMO's carbon intensity indicator, CII (MEPC.353(78), 354(78) and 400(83)), without correction factors.

It applies to ships of 5,000 GT and over. `kind` is a key of `LINES`. `capacity` is the deadweight [t] for the kinds in
`BY_DEADWEIGHT`, and the gross tonnage for those in `BY_GROSS_TONNAGE`.
"""

from typing import NamedTuple

REDUCTION_PCT = {2023: 5, 2024: 7, 2025: 9, 2026: 11, 2027: 13.625, 2028: 16.25, 2029: 18.875, 2030: 21.5}
"""By year, how far the required CII lies below the reference line [%]."""


class Line(NamedTuple):
    """The reference line, CII = a * capacity ** -c, and the rating boundaries of one kind and size of ship."""

    capacity: float
    """The smallest capacity [t or GT] to which the line applies."""
    a: float
    c: float
    boundaries: tuple[float, float, float, float]
    """Attained over required CII at which the ratings B, C, D and E begin."""
    within: tuple[float, float] = (0, float("inf"))
    """The limits [t or GT] to which the capacity is clipped before it enters the formula."""


_CARGO, _LNG = (0.83, 0.94, 1.06, 1.19), (0.78, 0.92, 1.10, 1.37)
_VEHICLE, _RO_PAX = (0.86, 0.94, 1.06, 1.16), (0.76, 0.92, 1.14, 1.30)
BY_DEADWEIGHT = {
    "bulk_carrier": [Line(0, 4745, 0.622, (0.86, 0.94, 1.06, 1.18), (0, 279_000))],
    "gas_carrier": [
        Line(65_000, 14405e7, 2.071, (0.81, 0.91, 1.12, 1.44)),
        Line(0, 8104, 0.639, (0.85, 0.95, 1.06, 1.25)),
    ],
    "tanker": [Line(0, 5247, 0.610, (0.82, 0.93, 1.08, 1.28))],
    "container": [Line(0, 1984, 0.489, (0.83, 0.94, 1.07, 1.19))],
    "general_cargo": [Line(20_000, 31948, 0.792, _CARGO), Line(0, 588, 0.3885, _CARGO)],
    "refrigerated": [Line(0, 4600, 0.557, (0.78, 0.91, 1.07, 1.20))],
    "combination": [Line(0, 5119, 0.622, (0.87, 0.96, 1.06, 1.14))],
    "lng_carrier": [
        Line(100_000, 9.827, 0, (0.89, 0.98, 1.06, 1.13)),
        Line(65_000, 14479e10, 2.673, _LNG),
        Line(0, 14779e10, 2.673, _LNG, (65_000, 65_000)),
    ],
}
BY_GROSS_TONNAGE = {
    "car_carrier": [Line(30_000, 3627, 0.590, _VEHICLE, (0, 57_700)), Line(0, 330, 0.329, _VEHICLE)],
    "ro_ro": [Line(0, 1967, 0.485, (0.76, 0.89, 1.08, 1.27))],
    "ferry": [Line(0, 2023, 0.460, _RO_PAX)],
    "high_speed_ferry": [Line(0, 4196, 0.460, _RO_PAX)],
    "cruise": [Line(0, 930, 0.383, (0.87, 0.95, 1.06, 1.16))],
}
LINES = BY_DEADWEIGHT | BY_GROSS_TONNAGE


def _line(kind: str, capacity: float) -> Line:
    return next(line for line in LINES[kind] if capacity >= line.capacity)


def attained(co2_t: float, capacity: float, miles: float) -> float:
    """Attained CII [g CO₂ per unit of capacity and nautical mile], from a year's CO₂ [t] and distance [nmi]."""
    return 1e6 * co2_t / (capacity * miles)


def reference(kind: str, capacity: float) -> float:
    """CII on the reference line [g CO₂ per unit of capacity and nautical mile] (MEPC.353(78))."""
    line = _line(kind, capacity)
    return line.a * min(max(capacity, line.within[0]), line.within[1]) ** -line.c


def required(kind: str, capacity: float, year: int) -> float:
    """Required CII [g CO₂ per unit of capacity and nautical mile] in a year from 2023 to 2030 (MEPC.400(83))."""
    return reference(kind, capacity) * (1 - REDUCTION_PCT[year] / 100)


def rating(kind: str, capacity: float, attained_over_required: float) -> str:
    """The rating, from "A" (best) to "E", for a ratio of attained to required CII (MEPC.354(78))."""
    return "ABCDE"[sum(attained_over_required >= boundary for boundary in _line(kind, capacity).boundaries)]
