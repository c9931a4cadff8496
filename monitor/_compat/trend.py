"""One KPI's level, rate and 95 % interval, restarting at events."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor._compat.days import daily, day_to_day_noise, running_median, without_wild_days
from monitor._compat.smoother import Stretch, Variances, briskness, estimate_variances, shared_effects, thinned
from monitor.insight.assessment import Estimate
from monitor.pipeline.frame import Frame

FEWEST_DAYS = 5
FARTHEST_DAYS = 30
"""No level is given this far from any measurement."""
Z95 = 1.96

_LEAST_NOISE = 0.001
_MOST_GROWN = 0.02
# What no number of days averages away: so much of a point, and such a share of the level.
_FLOOR, _FLOOR_SHARE, _TRIAL_FLOOR = 0.003, 0.03, 0.015
# How far the reference's curve may be off by speed and load, and how far fouling's share may vary with them.
_EFFECTS = {"speed": 0.15, "speed_squared": 0.4, "load": 0.08, "level_by_speed": 0.4, "level_by_load": 0.3}


class Setting(NamedTuple):
    """What all of a ship's trends have in common. Times are in days."""

    periods: Frame
    speed_knots: float
    reference: tuple[float, float] | None
    """When the level is zero by definition. A sea trial has no such time."""


class Trend:
    def __init__(self, setting: Setting, values: Floats, breaks: Sequence[float], unit: float = 1) -> None:
        """`unit` is the change in this KPI that goes with a change of 1 in p_k."""
        self._setting, self.unit, self.breaks = setting, unit, sorted(breaks)
        periods = setting.periods
        speed = np.log(np.maximum(periods["stw_knots"], 0.1) / setting.speed_knots)
        days = daily(periods, values / unit, breaks, speed=speed, load=np.log(periods["displacement_t"]))
        self.stretches: dict[int, Stretch] = {}
        """By the number of breaks before each."""
        self._dates: dict[int, Floats] = {}
        self._zero, self._zero_variance, self._doubt = 0.0, 0.0, _FLOOR**2
        self._anchor: dict[int, tuple[Floats, Floats, float]] = {}
        if len(days):
            self._fit(days)
            self._set_zero()

    def _fit(self, days: Frame) -> None:
        number = np.searchsorted(self.breaks, days["time"])
        rows = {int(n): np.flatnonzero(number == n) for n in np.unique(number)}
        brisk = briskness([days.take(part) for part in rows.values()], day_to_day_noise(days["value"], _LEAST_NOISE))
        self.unit, days["value"] = self.unit * brisk, days["value"] / brisk
        noise = day_to_day_noise(days["value"], _LEAST_NOISE)
        self._dates = {n: np.unique(days["time"][part] // 1) for n, part in rows.items()}
        days["value"] = np.concatenate([without_wild_days(days["value"][part], noise) for part in rows.values()])
        self._add_effects(days, np.concatenate([running_median(days["value"][part], 20) for part in rows.values()]))
        raw = {n: thinned(days.take(part)) for n, part in rows.items()}
        self.variances = expected = Variances.expected(noise)
        for _ in range(2):
            effects = shared_effects([Stretch(part, self.variances) for part in raw.values()], _EFFECTS)
            parts = {
                n: Frame(part.columns | {"value": part["value"] - sum(part[k] * size for k, size in effects.items())})
                for n, part in raw.items()
            }
            self.variances = estimate_variances(parts.values(), expected, 7)
        for n, part in parts.items():
            self.stretches[n] = Stretch(part, self.variances, part["first"][0] - FARTHEST_DAYS)

    def _add_effects(self, days: Frame, level: Floats) -> None:
        """The reference is at its best in the middle of its own speeds and loads, so errors count from there."""
        start, end = self._setting.reference or (-np.inf, np.inf)
        inside = (days["time"] >= start) & (days["time"] < end)
        days["level_by_speed"] = level * days["speed"]
        days["level_by_load"] = level * (days["load"] - days["load"].mean())
        days["speed_squared"] = days["speed"] ** 2
        for name in ("speed", "speed_squared", "load"):
            days[name] = days[name] - days[name][inside if inside.any() else slice(None)].mean()

    def _set_zero(self) -> None:
        """The days after the reference also tell of the errors in it, and so of where zero really lies."""
        if self._setting.reference is None:
            self._doubt = _TRIAL_FLOOR**2
            return
        start, end = self._setting.reference
        inside = {n: t[(t >= start) & (t < end)] for n, each in self.stretches.items() if len(t := each.days["time"])}
        total = sum(map(len, inside.values()))
        for n, times in inside.items():
            if len(times):
                stretch, shares = self.stretches[n], np.full(len(times), 1 / total)
                levels = stretch.mean(times)
                variance = stretch.variance_of_sum(times, shares)
                self._zero, self._zero_variance = self._zero + levels @ shares, self._zero_variance + variance
                self._anchor[n] = times, shares, variance
                # A ship fouls while its reference is gathered: somewhere between not at all and as fast as after.
                grown = np.clip(levels.mean() - levels[0], 0, _MOST_GROWN) * shares.sum()
                self._zero, self._doubt = self._zero - grown / 2, self._doubt + (grown / 2) ** 2

    def days_in(self, number: int) -> int:
        return len(self._dates.get(number, ()))

    def number_at(self, time: float) -> int:
        return int(np.searchsorted(self.breaks, time))

    def at(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The level, its variance, and its rate for 30 days. NaN where too little is known."""
        level, variance, rate = (np.full(len(times), np.nan) for _ in range(3))
        numbers = np.searchsorted(self.breaks, times)
        for n, stretch in self.stretches.items():
            dates = self._dates[n] + 0.5
            after = np.clip(dates.searchsorted(times), 0, len(dates) - 1)
            distance = np.minimum(np.abs(dates[after] - times), np.abs(dates[np.maximum(after - 1, 0)] - times))
            rows = (numbers == n) & (distance < FARTHEST_DAYS - 1)
            if len(dates) < FEWEST_DAYS or not rows.any():
                continue
            level[rows] = stretch.mean(times[rows]) - self._zero
            if n in self._anchor:
                less, shares, own = self._anchor[n]
                variance[rows] = stretch.variance(times[rows], less, shares) + self._zero_variance - own
            else:
                variance[rows] = stretch.variance(times[rows]) + self._zero_variance
            rate[rows] = self._rate(stretch, times[rows])
        variance += self._doubt + (_FLOOR_SHARE * level) ** 2
        return level * self.unit, variance * self.unit**2, rate * self.unit

    @staticmethod
    def _month_before(stretch: Stretch, times: Floats) -> Floats:
        return np.minimum(np.maximum(times - 30, stretch.days["first"][0]), times - 0.5)

    def _rate(self, stretch: Stretch, times: Floats) -> Floats:
        before = self._month_before(stretch, times)
        return (stretch.mean(times) - stretch.mean(before)) * 30 / (times - before)

    def rate_at(self, time: float) -> Estimate:
        stretch, times = self.stretches[self.number_at(time)], np.array([time])
        before = self._month_before(stretch, times)
        variance = stretch.variance(times, before, np.ones(1))[0] * (30 / (time - before[0])) ** 2
        return Estimate.of(self._rate(stretch, times)[0] * self.unit, variance * self.unit**2)

    def last_day(self) -> float | None:
        return max((stretch.days["last"][-1] for stretch in self.stretches.values()), default=None)

    def change_at(self, time: float) -> Estimate | None:
        """The level just after a break, less the level just before it."""
        number = self.number_at(time)
        before = max((n for n in self.stretches if n <= number), default=None)
        after = min((n for n in self.stretches if n > number), default=None)
        if before is None or after is None or min(self.days_in(before), self.days_in(after)) < FEWEST_DAYS:
            return None
        last, first = self.stretches[before].days["last"][-1], self.stretches[after].days["first"][0]
        if first - last > 6 * FARTHEST_DAYS:
            return None
        ends = [
            (self.stretches[before], np.array([min(time, last + FARTHEST_DAYS)])),
            (self.stretches[after], np.array([max(time, first - FARTHEST_DAYS)])),
        ]
        change = float(ends[1][0].mean(ends[1][1])[0] - ends[0][0].mean(ends[0][1])[0])
        variance = sum(stretch.variance(when)[0] for stretch, when in ends) + (_FLOOR_SHARE * change) ** 2
        return Estimate.of(change * self.unit, variance * self.unit**2)
