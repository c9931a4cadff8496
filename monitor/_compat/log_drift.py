"""Drift of the speed log, from its long-run ratio to the speed over ground."""

from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor._compat.days import daily, day_to_day_noise, without_wild_days
from monitor._compat.smoother import Stretch, Variances, estimate_variances, shared_effects, thinned
from monitor.pipeline.frame import Frame

RAISE_AT, CLEAR_AT = 0.01, 0.006
_Z = {False: 3.1, True: 2.6}  # by whether a drift is already known
_Z_PUT_RIGHT, _DAYS_HELD = 4.2, 110
_DURATIONS = (1, 45, 90, 180, 360)
_DAYS_BEFORE, _DAYS_AFTER = 55, 40
"""Either side of a change's middle. Anything shorter may be one passage in one current."""
_USUAL_DRIFT = 0.02
_FEWEST_DAYS = 15
_MOST_CHANGES = 3
_STEADY_CURRENT = {"north": 0.5, "east": 0.5}  # knots


class Drift(NamedTuple):
    """The logarithm of how much faster the log reads than it did in the reference, day by day."""

    time: Floats
    size: Floats
    variance: Floats

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        return np.interp(times, self.time, self.size), np.interp(times, self.time, self.variance)


def _ramps(time: Floats) -> Floats:
    """Each column rises from 0 to 1. They start every week, and take from a day to a year."""
    ramps = []
    for days in _DURATIONS:
        for middle in np.arange(time[0] + _DAYS_BEFORE, time[-1] - _DAYS_AFTER, 7):
            if min(np.sum(time < middle), np.sum(time > middle)) >= _FEWEST_DAYS:
                ramp = np.clip((time - middle) / days + 0.5, 0, 1)
                ramps.append((ramp - ramp[0]) / np.ptp(ramp))
    return np.array(ramps).reshape(-1, len(time)).T


def _put_right(days: Frame, ramps: Floats, variances: Variances) -> Floats:
    """The likeliest shapes that rise like a ramp, hold for some months, and fall back at once."""
    time, steps = days["time"], ramps[:, np.sum((ramps > 0) & (ramps < 1), axis=0) <= 1]
    precision = Stretch(days, variances).precision
    rising, falling = precision @ ramps, precision @ steps
    information = np.sum(ramps * rising, axis=0)[:, None] - 2 * rising.T @ steps + np.sum(steps * falling, axis=0)
    pull = (days["value"] @ rising)[:, None] - days["value"] @ falling
    held = time[np.argmax(steps >= 1, axis=0)] - time[np.argmax(ramps >= 1, axis=0)][:, None]
    evidence = np.where(held >= _DAYS_HELD, pull**2 / np.maximum(information, 1e-9), 0)
    rise, fall = np.unravel_index(np.argsort(evidence, axis=None)[-50:], evidence.shape)
    return (ramps[:, rise] - steps[:, fall])[:, evidence[rise, fall] > _Z_PUT_RIGHT**2]


def _lasts(values: Floats, ramp: Floats, size: float) -> bool:
    """Each third of the days after the change must lie beyond the days before it, and the other way round."""
    before, after = values[ramp < 0.5] / size, values[ramp >= 0.5] / size
    later = all(part.mean() - np.median(before) > 0.25 for part in np.array_split(after, 3))
    mostly = np.median(after) - np.median(before) > 0.5
    return bool(mostly) and later and all(np.median(after) - part.mean() > 0.25 for part in np.array_split(before, 3))


def _days(periods: Frame, usable: np.ndarray) -> Frame:
    speed, heading = np.where(usable, periods["stw_knots"], np.nan), np.radians(periods["heading_deg"])
    ratio = np.log(speed / np.where(periods["sog_knots"] > 0, periods["sog_knots"], np.nan))
    north, east = np.nan_to_num(np.cos(heading) / speed), np.nan_to_num(np.sin(heading) / speed)
    days = daily(periods, np.where(np.abs(ratio) < 0.4, ratio, np.nan), north=north, east=east)
    days["value"] = without_wild_days(days["value"], day_to_day_noise(days["value"], 0.001))
    return thinned(days)


def log_drift(
    periods: Frame, usable: np.ndarray, reference: tuple[float, float] | None, *, known: bool = False
) -> Drift | None:
    """None unless the ratio has moved by more than currents explain, and stayed there."""
    days = _days(periods, usable)
    if len(days) < 2 * _FEWEST_DAYS or not (ramps := _ramps(days["time"])).size:
        return None
    expected = Variances.expected(day_to_day_noise(days["value"], 0.001)).constant_level()
    current = shared_effects([Stretch(days, expected)], _STEADY_CURRENT)
    left = days["value"] - sum(days[name] * size for name, size in current.items())
    ramps = np.hstack([ramps, _put_right(Frame(days.columns | {"value": left}), ramps, expected)])
    total, variance, variances = np.zeros(len(days)), np.zeros(len(days)), expected
    start, end = reference or (-np.inf, days["time"][0] + 30)
    zero = (days["time"] >= start) & (days["time"] < end)
    for _ in range(_MOST_CHANGES):
        for again in (True, False):  # the currents' noise is judged with the likeliest change taken out
            weighted = Stretch(days, variances).precision @ ramps
            information = np.sum(ramps * weighted, axis=0) + _USUAL_DRIFT**-2
            sizes = weighted.T @ left / information
            z = sizes * np.sqrt(information)
            best = int(np.argmax(np.abs(z)))
            if again:
                variances = estimate_variances(
                    [Frame(days.columns | {"value": left - sizes[best] * ramps[:, best]})], expected
                )
        if (
            abs(z[best]) < _Z[known]
            or abs(sizes[best]) < (CLEAR_AT if known else RAISE_AT)
            or not _lasts(left, ramps[:, best], sizes[best])
        ):
            break
        likely = np.exp((z**2 - z[best] ** 2) / 2) / np.sqrt(information)
        likely /= likely.sum()
        shapes = ramps - ramps[zero if zero.any() else slice(1)].mean(axis=0)
        change = (shapes * sizes) @ likely
        variance += (shapes**2 * (sizes**2 + 1 / information)) @ likely - change**2
        total, left = total + change, left - change
    return Drift(days["time"], total, variance) if total.any() else None
