"""A level that wanders, seen through errors that last for a day, some days, a voyage or a month.

This is Gaussian-process regression. The size of each kind of error is estimated from the ship's own days, so
errors that a voyage shares widen the interval instead of passing for knowledge.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.pipeline.frame import Frame
from monitor.pipeline.robust_curve import group_medians

_SPELL_DAYS, _MONTH_DAYS = 2.5, 20
_IDLE_COUNTS = 6
"""Fouling grows at rest, so the level may move as far in an idle day as in this many at sea."""
_SLOPE_SD = 0.015 / 30
_MOST_DAYS = 800
_BLOCK_DAYS = 120
_MOST_BLOCKS = 8


class Variances(NamedTuple):
    """On a scale where 0.01 is a point of p_k."""

    day: float
    spell: float
    voyage: float
    month: float
    walk: float = 0.004**2 / 30
    bend: float = (0.005 / 30) ** 2 / 100

    @staticmethod
    def expected(noise: float) -> "Variances":
        return Variances(*(share * noise**2 for share in (0.6, 0.6, 0.6, 0.15)))

    def constant_level(self) -> "Variances":
        return self._replace(walk=0, bend=0)


_PRIOR_WEIGHTS = np.array([2, 2, 2, 3, 3, 3])
"""How many observations' worth of belief each expected variance carries."""


def error_shapes(days: Frame) -> Iterator[Floats]:
    apart = np.abs(days["time"][:, None] - days["time"])
    yield np.diag(1 / days["weight"])
    yield np.exp(-apart / _SPELL_DAYS)
    yield (days["voyage"][:, None] == days["voyage"]).astype(float)
    yield np.exp(-apart / _MONTH_DAYS)


def briskness(parts: Sequence[Frame], noise: float) -> float:
    """How many times faster than usual this level moves. Expecting the usual would take a steep rise for noise."""
    squares, weights = [0.0], [1e-9]
    for days in (part for part in parts if len(part) >= 6):
        early, late = (days.take(rows) for rows in np.array_split(np.arange(len(days)), 2))
        rise, apart = (np.median(late[name]) - np.median(early[name]) for name in ("value", "time"))
        squares.append(max(rise**2 - 2 * noise**2, 0) / max(apart, 5) ** 2)
        weights.append(len(days))
    return max(1, float(np.sqrt(np.average(squares, weights=weights))) / (1.5 * _SLOPE_SD))


def thinned(days: Frame) -> Frame:
    """Neighbouring days are joined until few enough are left for dense matrices."""
    size = -(-len(days) // _MOST_DAYS)
    if size <= 1:
        return days
    group = np.arange(len(days)) // size
    out = Frame({name: group_medians(group, values) for name, values in days.columns.items()})
    out["weight"], out["voyage"] = np.bincount(group, days["weight"]), np.floor(out["voyage"])
    out["first"], out["last"] = days["first"][::size], np.maximum.reduceat(days["last"], np.arange(0, len(days), size))
    return out


class Stretch:
    """The days between two events."""

    def __init__(self, days: Frame, variances: Variances, start: float | None = None) -> None:
        self.days, self._variances = days, variances
        self._start = min(days["first"][0], days["first"][0] if start is None else start)

    def level_shapes(self, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        """Covariance of the level between two sets of times: of a line, and of unit walk and bend."""
        days = self.days

        def worn(time: Floats) -> Floats:
            idle = np.interp(time, days["time"], days["idle"] - days["idle"][0])
            return time - self._start + (_IDLE_COUNTS - 1) * idle

        x, y = a[:, None] - self._start, b - self._start
        early, late = np.minimum(x, y), np.maximum(x, y)
        line = 1 + (_SLOPE_SD**2 * x * y if self._variances.bend else 0 * early)
        return line, np.minimum(worn(a)[:, None], worn(b)), early**2 * (3 * late - early) / 6

    def _level(self, a: Floats, b: Floats) -> Floats:
        line, walk, bend = self.level_shapes(a, b)
        return line + self._variances.walk * walk + self._variances.bend * bend

    @cached_property
    def precision(self) -> Floats:
        covariance = self._level(self.days["time"], self.days["time"])
        for variance, shape in zip(self._variances, error_shapes(self.days), strict=False):
            covariance += variance * shape
        return np.linalg.inv(covariance).astype(np.float64, copy=False)

    def mean(self, times: Floats) -> Floats:
        return self._level(times, self.days["time"]) @ (self.precision @ self.days["value"])

    def variance(self, times: Floats, less: Floats | None = None, shares: Floats | None = None) -> Floats:
        """Of the level at each time, less the sum of given shares of the level at other times."""
        less, shares = (np.zeros(0), np.zeros(0)) if less is None or shares is None else (less, shares)
        seen = self._level(times, self.days["time"]) - shares @ self._level(less, self.days["time"])
        own = np.concatenate([np.diag(self._level(part, part)) for part in np.array_split(times, -(-len(times) // 64))])
        prior = own - 2 * self._level(times, less) @ shares + shares @ self._level(less, less) @ shares
        return np.maximum(prior - np.sum(seen @ self.precision * seen, axis=1), 0)

    def variance_of_sum(self, times: Floats, shares: Floats) -> float:
        seen = shares @ self._level(times, self.days["time"])
        return max(float(shares @ self._level(times, times) @ shares - seen @ self.precision @ seen), 0)


def estimate_variances(parts: Iterable[Frame], expected: Variances, rounds: int = 12) -> Variances:
    """Maximum likelihood by the MM algorithm, held towards what is expected. Short blocks keep it quick."""
    blocks = [
        days.take(rows)
        for days in parts
        for rows in np.array_split(np.arange(len(days)), -(-len(days) // _BLOCK_DAYS))
        if len(rows) > 2
    ][-_MOST_BLOCKS:]
    models = []
    for block in blocks:
        line, walk, bend = Stretch(block, expected).level_shapes(block["time"], block["time"])
        models.append((block["value"], line, np.stack([*error_shapes(block), walk, bend]).reshape(6, -1)))
    prior = np.array(expected)
    found, free = prior.copy(), prior > 0
    for _ in range(rounds):
        seen = _PRIOR_WEIGHTS * prior / np.where(free, found, 1) ** 2
        due = _PRIOR_WEIGHTS / np.where(free, found, 1)
        for values, line, shapes in models:
            precision = np.linalg.inv(line + (found @ shapes).reshape(line.shape))
            surprise = precision @ values
            seen, due = seen + shapes @ np.outer(surprise, surprise).ravel(), due + shapes @ precision.ravel()
        found = found * (seen / due) ** 0.8
    return Variances(*found.tolist())


def shared_effects(stretches: Sequence[Stretch], sizes: dict[str, float]) -> dict[str, float]:
    """The effect of each named column on the value, common to all stretches. `sizes` is how large each may be."""
    normal, right = np.diag(1 / np.square([*sizes.values()])), np.zeros(len(sizes))
    for stretch in stretches:
        columns = np.column_stack([stretch.days[name] for name in sizes])
        weighted = stretch.precision @ columns
        normal, right = normal + columns.T @ weighted, right + weighted.T @ stretch.days["value"]
    return dict(zip(sizes, np.linalg.solve(normal, right).tolist(), strict=True))
