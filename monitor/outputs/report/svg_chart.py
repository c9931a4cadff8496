"""Scales, ticks and paths for a plot that fills any box, with text that keeps its size, and needs no script.

Places are per cent of the plot's width and height. templates/chart.html turns them into SVG.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from drivers.channels import Value
from drivers.units import DAY

Series = Sequence[float | None]

_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 600)
_MOST_TICKS = 8


class Axis(NamedTuple):
    """An axis's range, and its ticks as values with labels."""

    low: float
    high: float
    ticks: list[tuple[float, str]]
    title: str = ""

    def share(self, value: Value) -> Value:
        """Where the value lies along the axis, in per cent."""
        return 100 * (value - self.low) / (self.high - self.low)


def number_axis(low: float, high: float, title: str) -> Axis:
    """An axis from `low` to `high`, widened to round numbers."""
    span = high - low or abs(high) / 10 or 1
    size = 10 ** math.floor(math.log10(span / 6))
    step = next(size * each for each in (1, 2, 5, 10) if span / (size * each) <= 7)
    first = math.floor(low / step)
    values = [step * number for number in range(first, max(math.ceil(high / step), first + 1) + 1)]
    decimals = max(-math.floor(math.log10(step)), 0)
    return Axis(values[0], values[-1], [(value, f"{value:,.{decimals}f}") for value in values], title)


def date_axis(first: float, last: float) -> Axis:
    """An axis between two Unix times, with ticks on days, months or years."""
    days = np.arange(-(-first // DAY), last // DAY + 1).astype("datetime64[D]")
    if len(days) < 3 * 30:
        ticks, form = days[:: -(-len(days) // 6) or 1], "%d %b"
    else:
        months = np.unique(days.astype("datetime64[M]"))
        months = months[months >= days[0]]
        step = next((each for each in _MONTH_STEPS if len(months) <= each * _MOST_TICKS), _MONTH_STEPS[-1])
        ticks, form = months[months.astype(int) % step == 0].astype("datetime64[D]"), "%Y" if step >= 12 else "%b %Y"
    return Axis(first, last, [(DAY * int(day.astype(int)), f"{day.item():{form}}") for day in ticks])


class Layer(NamedTuple):
    """One drawn series: its CSS class, its label in the legend, and an SVG path or the places of its marks."""

    style: str
    label: str
    path: str = ""
    marks: Sequence[tuple[float, float]] = ()


class Flag(NamedTuple):
    """A vertical line with a short sign at its top."""

    place: float
    sign: str
    words: str
    style: str


@dataclass
class Chart:
    """A plot, to which each method adds a layer. A value of None leaves a gap."""

    x: Axis
    y: Axis
    words: str
    """What it shows, for those who cannot see it."""
    layers: list[Layer] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    note: str = ""

    def _runs(self, xs: Sequence[float], ys: Series) -> Iterator[list[str]]:
        """The points of each stretch that has no gap."""
        across, down = self.x.share(np.array(xs, float)), 100 - self.y.share(np.array(ys, float))
        for missing, run in groupby(zip(across.tolist(), down.tolist(), strict=True), lambda at: math.isnan(at[1])):
            if not missing:
                yield [f"{x:.2f} {y:.1f}" for x, y in run]

    def _add(self, style: str, label: str, path: str) -> None:
        if path:
            self.layers.append(Layer(style, label, path))

    def line(self, style: str, label: str, xs: Sequence[float], ys: Series) -> None:
        self._add(style, label, "".join(f"M{' '.join(run)}h0" for run in self._runs(xs, ys)))

    def band(self, style: str, label: str, xs: Sequence[float], lows: Series, highs: Series) -> None:
        edges = zip(self._runs(xs, lows), self._runs(xs, highs), strict=True)
        self._add(f"band {style}", label, "".join(f"M{' '.join(low + high[::-1])}z" for low, high in edges))

    def dots(self, style: str, label: str, xs: Sequence[float], ys: Series) -> None:
        self._add(f"dots {style}", label, "".join(f"M{point}h0" for run in self._runs(xs, ys) for point in run))

    def crosses(self, style: str, label: str, xs: Sequence[float], ys: Sequence[float]) -> None:
        marks = [(round(self.x.share(x), 2), round(100 - self.y.share(y), 1)) for x, y in zip(xs, ys, strict=True)]
        self.layers.append(Layer(f"crosses {style}", label, marks=marks))

    def columns(self, style: str, label: str, spans: Sequence[tuple[float, float]], ys: Sequence[float]) -> None:
        boxes = ((self.x.share(a), 100 - self.y.share(y), self.x.share(b)) for (a, b), y in zip(spans, ys, strict=True))
        self._add(f"band {style}", label, "".join(f"M{a:.2f} 100V{y:.1f}H{b:.2f}V100z" for a, y, b in boxes))
