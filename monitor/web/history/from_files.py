"""The history of a ship that has been analysed ashore: her periods in memory, and samples.csv if there is one."""

import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from drivers.block import Block
from drivers.channels import SHIP_CHANNELS, Floats, Indices, in_order
from drivers.errors import InputError, did_you_mean
from monitor.pipeline.frame import Frame, known, middle
from monitor.pipeline.times import unix
from monitor.web.history.reading import Span, csv_rows

_MOST_BYTES = 30_000_000
_SPREAD_LINES = 4000
_ROWS_AT_ONCE = 500
_DERIVED = ("power_kw", "fuel_kgh", "wind_10m_ms")
"""Columns of the periods that stand in for the channels behind them."""


def _spread(start: int, stop: int, count: int) -> Indices:
    """A number from each of `count` equal slots. They are scattered, lest they beat against a ship's timetable."""
    edges = np.linspace(start, stop, count + 1).astype(int)
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])


def _numbers(column: pa.ChunkedArray) -> Floats:
    if pa.types.is_timestamp(column.type):
        return column.cast(pa.int64()).to_numpy() / 1000
    return column.to_numpy()


def _table(source: Path | BinaryIO, types: Mapping[str, pa.DataType], names: Sequence[str] = ()) -> pa.Table:
    """These columns of a CSV file. `names` are those of all its columns, if it has no header."""
    return pyarrow.csv.read_csv(
        source,
        pyarrow.csv.ReadOptions(column_names=list(names)),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=dict(types), include_columns=list(types), include_missing_columns=True
        ),
    )


def read_frame(path: Path, columns: Mapping[str, int | None]) -> Frame:
    """A file that `write_frame` wrote with these columns. Raises InputError if it cannot be read."""
    types = {name: pa.string() if decimals is None else pa.float64() for name, decimals in columns.items()}
    types |= {name: pa.timestamp("ms", "UTC") for name in ("start", "end") if name in columns}
    try:
        table = _table(path, types)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    return Frame(
        {
            name: table[name].fill_null("").to_numpy() if kind == pa.string() else _numbers(table[name])
            for name, kind in types.items()
        }
    )


def _time_of(line: bytes) -> float:
    return unix(line.partition(b",")[0].decode())


def _line_from(file: BinaryIO, place: int) -> bytes:
    """The first line that begins at or after this byte."""
    file.seek(place - 1)
    file.readline()
    return file.readline()


class SampleFile:
    """samples.csv, which is in order of time, and is searched and never read whole."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._names = file.readline().decode().strip().split(",")
            self._first_byte = file.tell()
        self.channels = self._names[1:]

    def _place_of(self, file: BinaryIO, time: float) -> int:
        """The byte at which the first line of this time or later begins."""
        low, high = self._first_byte, file.seek(0, io.SEEK_END)
        while low < high:
            line = _line_from(file, place := (low + high) // 2)
            low, high = (place + 1, high) if line and _time_of(line) < time else (low, place)
        line = _line_from(file, low)
        return file.tell() - len(line)

    def read(self, span: Span, channels: Sequence[str]) -> tuple[Block, bool]:
        """The span's samples, and whether they were so many that only some lines were read, spread evenly."""
        with self._path.open("rb") as file:
            first, last = (self._place_of(file, time) for time in span)
            if thinned := last - first > _MOST_BYTES:
                places = _spread(first, last, _SPREAD_LINES).tolist()
                lines = dict.fromkeys(_line_from(file, place) for place in places)  # two places may share a line
                text = b"".join(line for line in lines if line and _time_of(line) < span.end)
            else:
                file.seek(first)
                text = file.read(max(last - first, 0))
        if not text:
            return Block.of([]), False
        types = {"time": pa.timestamp("ms", "UTC")} | dict.fromkeys(channels, pa.float64())
        table = _table(io.BytesIO(text), types, self._names)
        return Block(_numbers(table["time"]), {name: _numbers(table[name]) for name in channels}), thinned


def _measured_means(results: Frame) -> dict[str, Floats]:
    """The periods' columns that are a channel's mean, by channel, without the values that were only assumed."""
    means = {name: values for name, values in results.columns.items() if name in SHIP_CHANNELS or name in _DERIVED}
    if "stw_knots" in means:
        over_ground = np.array(["sog" in method for method in results.text("method")], dtype=bool)
        means["stw_knots"] = np.where(over_ground, np.nan, means["stw_knots"])
    if "displacement_t" in means and np.ptp(means["displacement_t"]) == 0:  # the design's, for want of a measure
        del means["displacement_t"]
    means |= {name[5:]: values for name, values in results.columns.items() if name.startswith("mean.")}
    return {name: values for name, values in means.items() if known(values).any()}


class FileHistory:
    """A `History` of finished results."""

    def __init__(self, results: Frame, samples_csv: Path | None = None) -> None:
        self._results = results.by_start()
        self._means = _measured_means(self._results) if len(results) else {}
        self._samples = SampleFile(samples_csv) if samples_csv else None

    def _rows(self, span: Span, most: int) -> tuple[Indices, bool]:
        rows = np.flatnonzero((self._results["end"] > span.start) & (self._results["start"] < span.end))
        if len(rows) <= most:
            return rows, False
        return rows[_spread(0, len(rows), most)], True

    def extent(self) -> Span | None:
        results = self._results
        return Span(float(results["start"][0]), float(results["end"].max())) if len(results) else None

    def channels(self) -> list[str]:
        return in_order({*self._means, *(self._samples.channels if self._samples else ())})

    def require(self, channel: str) -> None:
        if channel not in (names := self.channels()):
            raise InputError(f'channels: "{channel}" is not in these results.{did_you_mean(channel, names)}')

    def periods(self, span: Span, columns: Sequence[str], most: int) -> tuple[Frame, bool]:
        rows, thinned = self._rows(span, most)
        return self._results.only(columns).take(rows), thinned

    def means(self, span: Span, channels: Sequence[str], most: int) -> Block:
        rows = self._rows(span, most)[0]
        in_samples = self._samples.channels if self._samples else ()
        if all(name in in_samples for name in channels):
            return Block.of([])
        means = {name: self._means[name][rows] for name in channels if name in self._means}
        return Block(middle(self._results.only(("start", "end")).take(rows)), means)

    def samples(self, span: Span, channels: Sequence[str]) -> tuple[Block, bool]:
        if self._samples and all(name in self._samples.channels for name in channels):
            return self._samples.read(span, channels)
        return Block.of([]), False

    def periods_csv(self, span: Span) -> Iterator[bytes]:
        first, last = self._results["start"].searchsorted(span)
        for row in range(first, last, _ROWS_AT_ONCE):
            yield csv_rows(self._results.take(slice(row, min(row + _ROWS_AT_ONCE, last))).rows())
