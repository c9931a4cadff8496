"""The sums of each day. They follow from its periods and ISO 19030 blocks, and spare a verdict from rereading those."""

import sys
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json

from drivers.units import DAY
from monitor.insight.planning.inputs.period_sample import MOST_PERIODS, ranks_of
from monitor.pipeline.frame import Frame, middle
from monitor.pipeline.normalise.entered_values import Entry
from monitor.store.database import Database, compact_json, parsed_json, row_as_json
from monitor.store.tables.unpacked_copy import UnpackedCopy

_DAYS_AT_ONCE, _SAMPLED_AT_ONCE, _ROWS_AT_ONCE = 15, 100, 5000
_MOST_PARTS = 6
_SAMPLE_KEPT = 3 * MOST_PERIODS // 2
"""More than are read, since an entry may make some of them invalid."""
_HALF_THE_LONGEST_PERIOD_DAYS = 4
_TABLES = ("daily_sums", "day_results", "day_points", "period_sample")
_FOLLOWED = ("periods", "iso_blocks", "imported_blocks")

Mark = dict[str, Any]
"""What the sums take in: their `stamp`, a checksum of the `entries`, and the last id in each followed table."""


class SummedDays(NamedTuple):
    """The sums of all the days from `first` to `last`, counted from 1970."""

    first: int
    last: int
    cells: Frame
    """The model's daily sums."""
    parts: Mapping[str, Frame]
    """The other sums, each with a column `day`."""
    points: Frame
    sample: Frame


def _by_day(rows: Frame, days: np.ndarray) -> dict[int, dict[str, list[Any]]]:
    """Each day's columns as lists."""
    order = np.argsort(days, kind="stable")
    found, starts = np.unique(days[order], return_index=True)
    lists = {name: values[order].tolist() for name, values in rows.columns.items()}
    spans = zip(found.tolist(), starts.tolist(), [*starts[1:].tolist(), None], strict=False)
    return {int(day): {name: values[start:end] for name, values in lists.items()} for day, start, end in spans}


def _packed(value: Any) -> bytes:
    return zlib.compress(to_json(value, inf_nan_mode="constants"), 1)


def _unpacked(rows: Sequence[tuple[int, bytes]]) -> list[Any]:
    """Days are unpacked a few at a time, as Python keeps much of the room that they take."""
    return [parsed_json(zlib.decompress(data)) for _, data in rows]


def _checksum(batches: Iterable[Sequence[tuple[int, bytes]]]) -> list[int]:
    return [zlib.crc32(b"".join(data for _, data in rows)) for rows in batches]


def _joined(days: Sequence[Mapping[str, list[Any]]]) -> Frame:
    """Days from `_by_day` as one frame."""
    sizes, frame = [len(next(iter(day.values()), ())) for day in days], Frame()
    for name, example in {name: values[0] for day in days for name, values in day.items()}.items():
        is_text, values = isinstance(example, str), []
        for day, size in zip(days, sizes, strict=True):
            values += day.get(name) or ["" if is_text else np.nan] * size
        frame[name] = np.array([*map(sys.intern, values)], dtype=object) if is_text else np.array(values, dtype=float)
    return frame


def _concatenated(parts: list[Frame]) -> Frame:
    """As `Frame.join`, but the parts give up each column as it is joined, so that nothing is held twice."""
    sizes, out = [len(part) for part in parts], Frame()
    for name in {name: None for part in parts for name in part.columns}:
        own = [part.columns.pop(name, None) for part in parts]
        blank = "" if any(each is not None and each.dtype == object for each in own) else np.nan
        kind = object if blank == "" else float
        out[name] = np.concatenate(
            [np.full(size, blank, kind) if each is None else each for each, size in zip(own, sizes, strict=True)]
        )
    return out


def _times_affected(old: Collection[Entry], new: Collection[Entry]) -> Iterator[tuple[float, float]]:
    """For each entry that only one of these has, the times between which it holds at most."""
    both = set(old) & set(new)
    for time, channel, _ in set(old) ^ set(new):
        yield time, min((each.time for each in both if each.channel == channel and each.time > time), default=1e15)


class StoredSums:
    """The sums, under a stamp that identifies the settings from which they were made.

    Each day has a basis, which tells what its results were compared with. A day with none waits to be summed.
    """

    def __init__(self, database: Database) -> None:
        self._db = database
        self._copies = defaultdict[str, UnpackedCopy](UnpackedCopy)

    def follow(self, stamp: str, entries: Sequence[Entry]) -> Mark:
        """Have each day wait that has new periods, blocks or entries. Sums of another stamp are dropped."""
        checksum = zlib.crc32(compact_json(entries).encode())
        while True:  # in steps, as the store is locked meanwhile
            with self._db.transaction(durable=False) as db:
                mark = dict(before := self._db.get("daily_sums", {}))
                if mark.get("stamp") != stamp:
                    for table in _TABLES:
                        db.execute(f"DELETE FROM {table}")
                    mark = {"stamp": stamp, "entries": None} | dict.fromkeys(_FOLLOWED, 0)
                if mark["entries"] != checksum:
                    self._follow_entries(entries)
                    mark["entries"] = checksum
                mark |= {name: self._follow_rows(name, mark[name]) for name in _FOLLOWED}
                if mark == before:
                    return mark
                self._db.put("daily_sums", mark)

    def _follow_entries(self, entries: Sequence[Entry]) -> None:
        summed = [Entry(*each) for each in self._db.get("summed_entries", [])]
        for start, end in _times_affected(summed, entries) if self._db.one("SELECT 1 FROM day_results LIMIT 1") else ():
            days = start // DAY, end // DAY + _HALF_THE_LONGEST_PERIOD_DAYS
            self._db.all("UPDATE day_results SET basis = NULL WHERE day BETWEEN ? AND ?", *days)
        self._db.put("summed_entries", entries)

    def _follow_rows(self, table: str, after: int) -> int:
        """Have the days of some rows after this id wait, and return the last id among them."""
        rows = f"SELECT rowid AS id, start, end FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT {_ROWS_AT_ONCE}"
        query = f"SELECT CAST((start + end) / 2 / {DAY} AS INTEGER) AS day, max(id) FROM ({rows}) GROUP BY day"
        for day, _ in (found := self._db.all(query, after)):
            self._db.all("INSERT INTO day_results (day) VALUES (?) ON CONFLICT (day) DO UPDATE SET basis = NULL", day)
        return max((id_ for _, id_ in found), default=after)

    def still_hold(self, mark: Mark) -> bool:
        """Whether the sums are still those of this mark's stamp and entries."""
        now = self._db.get("daily_sums", {})
        return all(now.get(name) == mark[name] for name in ("stamp", "entries"))

    def sum_all_again(self) -> None:
        """Have every day wait."""
        with self._db.transaction(durable=False) as db:
            db.execute("UPDATE day_results SET basis = NULL")

    def days_without(self, basis: str) -> list[int]:
        """In order, the days that wait, and those whose basis does not begin with this."""
        query = "SELECT day FROM day_results WHERE basis IS NULL OR substr(basis, 1, length(?1)) != ?1 ORDER BY +day"
        return [day for (day,) in self._db.all(query, basis)]

    def put(self, days: SummedDays, basis: str, mark: Mark) -> bool:
        """Replace these days' sums, which were made from what the store had at the `mark`.

        Returns False, and does nothing, unless the sums `still_hold`.
        """
        parts = {name: _by_day(part, part["day"]) for name, part in days.parts.items()}
        sums = [
            (day, basis, _packed({name: part[day] for name, part in parts.items() if day in part}))
            for day in {day for part in parts.values() for day in part}
        ]
        cells = [(day, _packed(own)) for day, own in _by_day(days.cells, days.cells["day"]).items()]
        points = [(day, _packed(own)) for day, own in _by_day(days.points, middle(days.points) // DAY).items()]
        with self._db.transaction(durable=False) as db:
            if not self.still_hold(mark):
                return False
            for table in _TABLES:
                db.execute(f"DELETE FROM {table} WHERE day BETWEEN ? AND ?", (days.first, days.last))
            db.executemany("INSERT INTO daily_sums VALUES (?, ?)", cells)
            db.executemany("INSERT INTO day_results VALUES (?, ?, ?)", sums)
            db.executemany("INSERT INTO day_points VALUES (?, ?)", points)
            self._add_to_sample(days.sample)
            now = self._db.get("daily_sums")  # another process may have followed rows that these sums lack
            self._db.put("daily_sums", now | {name: min(now[name], mark[name]) for name in _FOLLOWED})
            return True

    def _add_to_sample(self, periods: Frame) -> None:
        last = f"SELECT rank FROM period_sample ORDER BY rank LIMIT 1 OFFSET {_SAMPLE_KEPT - 1}"
        if (highest := self._db.one(last)) is not None:
            periods = periods.take(ranks_of(periods) < highest)
        texts = (row_as_json(row).decode() for row in periods.rows())
        rows = zip(ranks_of(periods).tolist(), (middle(periods) // DAY).tolist(), texts, strict=True)
        with self._db.transaction(durable=False) as db:
            db.executemany("REPLACE INTO period_sample VALUES (?, ?, ?)", rows)
            db.execute(f"DELETE FROM period_sample WHERE rank > ({last})")

    def _rows(self, table: str, column: str, days: tuple[float, float], size: int = _DAYS_AT_ONCE) -> Iterator[Any]:
        """Lists of the days from the first of `days` to before the second, each with its packed column."""
        query = f"SELECT day, {column} FROM {table} WHERE day >= ? AND day < ? AND {column} IS NOT NULL ORDER BY day"
        while rows := self._db.all(f"{query} LIMIT {size}", *days):
            yield rows
            days = rows[-1][0] + 1, days[1]

    def _frames(self, table: str, column: str, names: Collection[str] | None) -> dict[str, Frame]:
        """The parts with these names, or else the whole as "". The days before the last seldom change."""

        def unpacked(days: tuple[float, float]) -> dict[str, Frame]:
            found: dict[str, list[Frame]] = {name: [] for name in names or [""]}
            for batch in map(_unpacked, self._rows(table, column, days)):
                for name, frames in found.items():
                    frames.append(_joined([day[name] for day in batch if name in day] if name else batch))
                    if len(frames) > _MOST_PARTS:  # Python keeps the room of many small arrays too
                        frames[:] = [_concatenated(frames)]
            return {name: _concatenated(frames) for name, frames in found.items()}

        last = self._db.one(f"SELECT max(day) FROM {table}") or 0
        earlier = self._copies[table].get(
            lambda: (names, _checksum(self._rows(table, column, (-np.inf, last)))), lambda: unpacked((-np.inf, last))
        )
        return {name: _concatenated([earlier[name], own]) for name, own in unpacked((last, np.inf)).items()}

    def all(self) -> Frame:
        """The model's daily sums, in order of time."""
        return self._frames("daily_sums", "cells", None)[""]

    def parts(self, names: Collection[str]) -> dict[str, Frame]:
        """The other sums with these names, in order of time."""
        return self._frames("day_results", "sums", list(names))

    def points(self, first_day: float) -> Frame:
        """The points from this day on, in order of time."""
        batches = self._rows("day_points", "points", (first_day, np.inf), 5)
        return _concatenated([_joined(_unpacked(rows)) for rows in batches])

    def _sampled_rows(self) -> Iterator[list[Any]]:
        after = -np.inf
        query = "SELECT rank, CAST(result AS BLOB) FROM period_sample WHERE rank > ? ORDER BY rank LIMIT ?"
        for _ in range(0, MOST_PERIODS, _SAMPLED_AT_ONCE):
            if rows := self._db.all(query, after, _SAMPLED_AT_ONCE):
                yield rows
                after = rows[-1][0]

    def sample(self) -> Frame:
        """The `period_sample` of the whole record, in order of time."""

        def unpacked() -> dict[str, Frame]:
            parts = [Frame.of([parsed_json(text) for _, text in rows]) for rows in self._sampled_rows()]
            return {"": _concatenated(parts).by_start()}

        return self._copies["period_sample"].get(lambda: _checksum(self._sampled_rows()), unpacked)[""]

    def close(self) -> None:
        """Delete the temporary files."""
        for copy in self._copies.values():
            copy.close()
