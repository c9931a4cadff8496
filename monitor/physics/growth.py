"""Fouling that grows while a ship lies still (Uzun et al.).

Times are idle days, temperatures are in °C and roughness is in µm. `kind` is a key of `KINDS`. The constants are for
one self-polishing paint, tested in the Mediterranean and at the equator: cold and fresh water are outside the data.

A kind's fouling rating after t days is a exp(-((t - t0) / τ)²), and stays at a from t0 on. The arrays `idle` and
`celsius` give the length and the water temperature of each of a series of stays. `idle` may have several
rows, each a series of its own in the same waters.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from monitor.physics.constants import Floats, Quantity
from monitor.physics.minimise import least_within


def sea_temperature(latitude: Quantity) -> Floats:
    """Typical sea surface temperature [°C] at a latitude [degrees], for when none was measured."""
    return 12.5 + 15 * np.cos(np.divide(latitude, 28.64))


MEDITERRANEAN_C, EQUATOR_C = float(sea_temperature(38)), float(sea_temperature(0))
"""Sea temperatures [°C] at the two test sites. They are not published, so these follow from the latitudes."""

# The rating a when fully grown, and t0 and τ [days] in the Mediterranean and at the equator.
KINDS = {
    "slime": (20, (271.9, 99.31), (87, 37.08)),
    "non_shell": (50, (383.5, 124.4), (271.4, 73.11)),
    "calcareous": (100, (726.4, 129.7), (379.4, 187.2)),
}
_SHELL = ((0.00517, 0, 10, 40, 50, 32.81, 0.04715), (100, 3.101, 16, 0.0407, 3.5, 10.32, 0.7759))
_HARD = (2.4669, -24.84, 1065.7)
"""k_s as a polynomial in the shell's coverage, from 5 to 50 %."""
_COLDEST_C, _WARMEST_C = 0, 30
"""Beyond these, the straight lines through the two sites would stop making sense."""
_DAYS = np.linspace(0, 1500, 1501)

Coating = Mapping[str, tuple[float, float]]
"""For each kind of fouling, a paint's t0 and τ as multiples of those of the paint in `KINDS`."""


def _warmth(celsius: Quantity) -> Floats:
    """A temperature on a scale that is 0 at the Mediterranean site and 1 at the equator."""
    return (np.clip(celsius, _COLDEST_C, _WARMEST_C) - MEDITERRANEAN_C) / (EQUATOR_C - MEDITERRANEAN_C)


def timing(kind: str, celsius: Quantity) -> tuple[Floats, Floats]:
    """The time to full growth t0 and the time scale τ [days], in water of this temperature [°C].

    Both are linear in temperature through the two test sites, and constant below 0 °C and above 30 °C.
    """
    _, cool, warm = KINDS[kind]
    return cool[0] + (warm[0] - cool[0]) * _warmth(celsius), cool[1] + (warm[1] - cool[1]) * _warmth(celsius)


def _is_stay(idle: Floats) -> Floats:
    return np.asarray((np.atleast_2d(idle) > 0).any(axis=0))


def ratings(kind: str, idle: Floats, celsius: Floats, coating: Coating | None = None) -> Floats:
    """Fouling rating [-] of one kind after each stay, from 0 up to its fully grown rating in `KINDS`.

    When the temperature changes, growth goes on from the day on the new temperature's curve that has the same rating.
    """
    t0_factor, tau_factor = (coating or {}).get(kind, (1, 1))
    full, width = timing(kind, celsius)
    first = int(np.argmax(_is_stay(idle)))
    remaining = t0_factor * full[first] / (tau_factor * width[first]) - np.cumsum(idle / (tau_factor * width), axis=-1)
    return KINDS[kind][0] * np.exp(-(np.maximum(remaining, 0) ** 2))


@cache
def _shell_curves() -> list[Floats]:
    """The coverage [%] on each of `_DAYS`, in the Mediterranean and at the equator."""

    def logistic(power: Floats) -> Floats:
        return 1 / (1 + np.exp(np.minimum(power, 700)))

    return [(P - p) * logistic(b - c * _DAYS) + d * logistic(f - g * _DAYS) for P, p, b, c, d, f, g in _SHELL]


def shell_coverage(idle: Floats, celsius: Floats) -> Floats:
    """Share of the surface [%] that shell covers after each stay.

    Between the sites it is the curves that are interpolated, never their constants. Water that is colder or warmer than
    both counts as that of the nearer site, and growth ends after 1,500 days.
    """
    series, stays, (cool, warm) = np.atleast_2d(idle), np.flatnonzero(_is_stay(idle)), _shell_curves()
    out, now = np.zeros(series.shape), np.zeros(len(series))
    warmth = np.round(np.clip(_warmth(celsius[stays]), 0, 1), 2)
    starts = np.flatnonzero(np.diff(warmth, prepend=-1)).tolist()
    for start, stop in pairwise([*starts, len(stays)]):  # each run of stays in the same water
        curve, run = np.minimum(cool + (warm - cool) * warmth[start], 100), stays[start:stop]
        days = np.interp(now, curve, _DAYS)[:, None] + series[:, run].cumsum(axis=1)
        out[:, run] = grown = np.interp(days, _DAYS, curve)
        now = np.maximum(now, grown[:, -1])
    return np.maximum.accumulate(out, axis=1).reshape(np.shape(idle))


def roughness_um(idle: Floats, celsius: Floats, coating: Coating | None = None) -> Floats:
    """Equivalent sand roughness k_s [µm] after each stay, of a hull that starts clean at 30 µm. It never falls.

    The published formula for shell takes over at 5 % coverage, where it meets that for fully grown slime and weed. In
    changing waters shell may come sooner. The gap between the two is then closed by 15 % coverage, and not at once.
    """
    soft = ratings("slime", idle, celsius, coating) + ratings("non_shell", idle, celsius, coating)
    shell = shell_coverage(idle / (coating or {}).get("calcareous", (1, 1))[0], celsius)
    hard = np.where(shell <= 50, np.polyval(_HARD, shell), 80 * shell + 2000)
    by_soft = np.polyval([0.007143, 13.36, 30], soft)
    gap = np.maximum(np.polyval(_HARD, 5) - by_soft, 0) * np.interp(shell, [5, 15], [1, 0])
    return np.maximum.accumulate(np.where(shell > 5, hard - gap, by_soft), axis=-1)


def fit_panel(kind: str, days: Sequence[float], rated: Sequence[float], celsius: float) -> tuple[float, float]:
    """A paint's t0 and τ as multiples of the standard paint's, which is one entry of a `Coating`.

    They are fitted to a test panel that had the ratings `rated` after `days` in water of this temperature [°C].
    """
    full, width = timing(kind, celsius)

    def misfit(log_full: Floats, log_width: Floats) -> Floats:
        early = np.minimum(np.array(days)[:, None] - full * np.exp(log_full), 0) / (width * np.exp(log_width))
        errors = KINDS[kind][0] * np.exp(-(early**2)) - np.array(rated)[:, None]
        return np.asarray(np.sum(errors**2, axis=0) + 1e-4 * (log_full**2 + log_width**2))

    t0_factor, tau_factor = np.exp(least_within(misfit, [(-4, 4)] * 2)).tolist()
    return t0_factor, tau_factor
