"""The history of a ship whose daemon is running."""

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from drivers.block import Block
from drivers.channels import channel_names, in_order, require_channel
from drivers.errors import InputError
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.sampling.true_wind import with_true_wind
from monitor.store import Store, browsing
from monitor.web.history.reading import Span, csv_rows, only

_MOST_SAMPLES = 100_000
"""A little over a day of seconds. More would take too much of the daemon's memory."""
_PERIODS_FOR_CHANNELS = 60
_FOR_TRUE_WIND = ("wind_rel_speed_ms", "wind_rel_dir_deg", "wind_true_angle_deg", "sog_knots", "cog_deg", "heading_deg")


def _with_sources(channels: Sequence[str]) -> list[str]:
    """These channels, and those from which true wind is derived if that is among them."""
    return [*channels, *_FOR_TRUE_WIND] if any(name.startswith("wind_true") for name in channels) else [*channels]


def _each_time_once(block: Block) -> Block:
    """The rows in order of time. Of those with the same time, each channel has the last value that is not missing."""
    if (np.diff(block.time) > 0).all():
        return block
    times, row = np.unique(block.time, return_inverse=True)
    merged = Block(times, {name: np.full(len(times), np.nan) for name in block.columns})
    for name, values in block.columns.items():
        latest_first = np.flatnonzero(known(values))[::-1]
        rows, places = np.unique(row[latest_first], return_index=True)
        merged.columns[name][rows] = values[latest_first[places]]
    return merged


class StoredHistory:
    """A `History` that reads the store."""

    def __init__(self, store: Store, shafts: Sequence[str]) -> None:
        self._store, self._shafts = store, shafts

    @property
    def _path(self) -> Path:
        if not self._store.database.is_open:  # it may be in the middle of being recovered or restored
            raise sqlite3.OperationalError("it is not open")
        return self._store.path

    def extent(self) -> Span | None:
        found = browsing.extent(self._path)
        return Span(found[0], found[1] + 1) if found else None

    def channels(self) -> list[str]:
        if not (whole := self.extent()):
            return []
        names = channel_names(self._shafts)
        blocks = (
            self.means(whole, names, _PERIODS_FOR_CHANNELS),
            self.samples(Span(whole.end - 60, whole.end), names)[0],
        )
        return in_order({name for block in blocks for name in names if known(block.column(name)).any()})

    def require(self, channel: str) -> None:
        try:
            require_channel(channel, self._shafts)
        except ValueError as error:
            raise InputError(f"channels: {error}") from None

    def periods(self, span: Span, columns: Sequence[str], most: int) -> tuple[Frame, bool]:
        rows, thinned = browsing.results_over(self._path, *span, columns, most)
        return Frame.of(rows), thinned

    def means(self, span: Span, channels: Sequence[str], most: int) -> Block:
        names = _with_sources(channels)
        means = [
            (
                (row["start"] + row["end"]) / 2,
                # A slow channel's last value is carried on into later periods, where it is no reading.
                {name: row[name] for name in names if name in row and row.get(f"{name}.at", math.inf) > row["start"]},
            )
            for row in browsing.measured_over(self._path, *span, most)
        ]
        return only(with_true_wind(Block.of(means)), channels)

    def samples(self, span: Span, channels: Sequence[str]) -> tuple[Block, bool]:
        derives = len(_with_sources(channels)) > len(channels)
        blocks = browsing.sample_blocks(self._path, *span, _MOST_SAMPLES)
        joined = Block.join([only(with_true_wind(block) if derives else block, channels) for block in blocks])
        return _each_time_once(joined), False

    def periods_csv(self, span: Span) -> Iterator[bytes]:
        after = span.start, -1
        while rows := browsing.every_result(self._path, *span, after):
            after = rows[-1][:2]
            yield csv_rows(json.loads(text) for *_, text in browsing.paced(rows))
