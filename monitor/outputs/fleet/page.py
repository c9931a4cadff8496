"""fleet.html: one file with no script, which links to each ship's report."""

from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from drivers.units import DAY
from monitor.insight.sisters.event_gains import PooledGain
from monitor.outputs.fleet import text
from monitor.outputs.fleet.gains import GAINS_BASIS, gain_rows
from monitor.outputs.fleet.ranking import STALE_DAYS, TREND_DAYS, FleetRow, Ranking
from monitor.outputs.report.render import environment_with, style_sheet
from monitor.pipeline.times import iso_date, unix

_WIDTH, _HEIGHT = 360, 99
_FINE_PLOTS = 200
"""A larger fleet's plots have a third of the points, to keep the file small."""
_OPEN_ROWS = 100
_DOUBTS = {
    "prices_assumed": "Dollar prices were not converted",
    "frozen_value": "Frozen readings",
    "sensor_lost": "A sensor was lost",
    "speed_over_ground": "No speed log",
    "load_unknown": "Load not known",
    "particulars_estimated": "Particulars guessed",
    "columns_guessed": "Columns guessed",
    "unlike_her_sisters": "Unlike her sisters",
    "event_after_record": "An event follows her data",
    "name_mistyped": "A name may be mistyped",
    "file_not_read": "A file was not read",
    "file_cut_short": "A file was cut short",
}
"""The warnings that a ship's line repeats."""


class Scale(NamedTuple):
    """What all the small plots span, so that they can be compared: days since 1970, and extra power."""

    first: float
    last: float
    low: float
    high: float
    step: int

    @staticmethod
    def of(ranking: Ranking) -> "Scale":
        last = unix(ranking.newest or ranking.today) / DAY
        first, ranges = last - 30, []
        for points in (row.trend_points() for row in ranking.rows):
            if len(shown := points[(points[:, 0] >= last - TREND_DAYS) & np.isfinite(points[:, 1])]):
                first = min(first, float(shown[0, 0]))
                ranges.append((shown[:, 1].min(), shown[:, 1].max(), shown[-1, 1]))
        lows, highs, latest = np.array(ranges or [(0, 0, 0)], float).T
        # One ship's wild past must not flatten all the other plots, but nearly every present level has to fit.
        high = 1.15 * max(min(highs.max(), 2 * np.median(highs)), np.quantile(latest, 0.98), 0.04)
        low = min(np.quantile(lows, 0.02), 0)
        step = 1 if len(ranking.rows) <= _FINE_PLOTS else 3
        return Scale(first, last, np.floor(20 * low + 0.2) / 20, np.ceil(20 * high) / 20, step)

    def y(self, level: np.ndarray | float) -> np.ndarray:
        return np.rint(
            np.clip(4 + (_HEIGHT - 8) * (self.high - level) / (self.high - self.low), -9, _HEIGHT + 9)
        ).astype(int)

    def plot(self, row: FleetRow) -> Markup:
        """The ship's level within its interval, as SVG. A gap in the record is a gap in the line."""
        points = row.trend_points()[:: -self.step][::-1]
        points = points[(points[:, 0] >= self.first) & (points[:, 0] <= self.last)]
        known = np.isfinite(points).all(axis=1)
        band = line = ""
        for run in np.split(points, np.flatnonzero(np.diff(known)) + 1):
            if len(run) and np.isfinite(run).all():
                x = np.rint(2 + (_WIDTH - 4) * (run[:, 0] - self.first) / (self.last - self.first)).astype(int)
                line += _path(x, self.y(run[:, 1]))
                band += _path(np.append(x, x[::-1]), self.y(np.append(run[:, 2], run[::-1, 3])))
        if not line:
            return Markup()
        paths = f'<path d="{band}"/><path d="M0 {self.y(0.0)}h{_WIDTH}"/><path d="{line}"/>'
        return Markup(f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Trend">{paths}</svg>')


def _path(x: np.ndarray, y: np.ndarray) -> str:
    steps = " ".join(f"{right} {down}" for right, down in zip(np.diff(x), np.diff(y), strict=True))
    return f"M{x[0]} {y[0]}l{steps or '0 0'}".replace(" -", "-")


def fleet_html(ranking: Ranking, gains: Sequence[PooledGain], notes: Sequence[str]) -> str:
    """The whole of fleet.html."""
    scale, own_style = Scale.of(ranking), (files(__package__) / "templates/fleet.css").read_text(encoding="utf-8")
    template = environment_with(__package__).get_template("fleet.html")
    return template.render(
        ranking=ranking,
        gains=list(gain_rows(gains)),
        gains_basis=GAINS_BASIS,
        notes=notes,
        text=text,
        doubts=_DOUBTS,
        scale=scale,
        first_day=iso_date(scale.first * DAY),
        open_rows=_OPEN_ROWS,
        stale_days=STALE_DAYS,
        style=Markup(style_sheet() + own_style),
        version=version("hullwatch"),
    )
