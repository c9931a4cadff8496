"""Reading the store for the page: a bounded number of rows from any span, without holding up the recording.

Each call has a read-only connection of its own, so it never takes the store's lock. Times are Unix times.
"""

import json
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

from drivers.block import Block
from drivers.units import DAY
from monitor.store.database import Database
from monitor.store.tables.sample_packing import unpack

Row = dict[str, Any]
Item = TypeVar("Item")

_ROWS_AT_ONCE = 50
_RESULTS_AT_ONCE = 250
_WORK_S, _PAUSE_S = 0.001, 0.0002
_MOST_SAMPLE_ROWS = 1000
_LONGEST_IMPORTED_ROW_S = 33 * DAY
_THINNED_ROW_SAMPLES = 600
"""What a row of thinned samples counts as, since it does not say how many it holds."""


def paced(items: Iterable[Item]) -> Iterator[Item]:
    """The items, with a short sleep after each millisecond of work on them.

    A busy Python thread otherwise makes the others wait 5 ms whenever they come back from the disk or the network.
    """
    since = time.perf_counter()
    for item in items:
        yield item
        if time.perf_counter() - since > _WORK_S:
            time.sleep(_PAUSE_S)
            since = time.perf_counter()


def _opened(path: Path) -> closing[Database]:
    return closing(Database(path, read_only=True))


def _cells(db: Database, table: str, key: str, cell: str, keys: Sequence[int]) -> Iterator[Any]:
    """The value of the SQL expression `cell` in each of these rows, in their order, without the nulls."""
    query = f"SELECT {cell} FROM json_each(?) AS wanted CROSS JOIN {table} ON {table}.{key} = wanted.value"
    for first in range(0, len(keys), _ROWS_AT_ONCE):
        rows = db.all(query, json.dumps(keys[first : first + _ROWS_AT_ONCE]))
        yield from (value for (value,) in rows if value is not None)


def _period_ids(db: Database, start: float, end: float, most: int) -> tuple[list[int], bool]:
    """The ids of the periods that overlap this time, and whether there were too many to give them all.

    In that case the time is cut into `most` equal slots, and each gives one period. Its place in the slot is scattered,
    as even steps would beat against a ship's timetable, and show a pattern that is not there.
    """
    earlier = db.all("SELECT id, end FROM periods WHERE start < ? ORDER BY start DESC LIMIT 1", start)
    within = "FROM periods WHERE start >= ? AND start < ? ORDER BY start"
    ids = [id_ for id_, ends in earlier if ends > start]
    ids += json.loads(db.one(f"SELECT json_group_array(id) FROM (SELECT id {within} LIMIT ?)", start, end, most + 1))
    if len(ids) <= most:
        return ids, False
    first, last = (db.one(f"SELECT start {within} {order} LIMIT 1", start, end) for order in ("ASC", "DESC"))
    probe = "(SELECT id FROM periods WHERE start >= ?1 + ({}) * ?2 AND start < ?1 + (n+1) * ?2 ORDER BY start LIMIT 1)"
    scattered, earliest = probe.format("n + n * n * 7919 % 1009 / 1009.0"), probe.format("n")
    spread = db.one(
        "WITH RECURSIVE slots(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM slots WHERE n + 1 < ?3) "
        f"SELECT json_group_array(coalesce({scattered}, {earliest})) FROM slots",
        first, (last + 0.001 - first) / most, most,
    )  # fmt: skip
    return [id_ for id_ in json.loads(spread) if id_ is not None], True


def extent(path: Path) -> tuple[float, float] | None:
    """The first and last time that has a period or a sample, or None for an empty store."""
    with _opened(path) as db:
        ends = [
            row
            for table in ("periods", "samples", "thinned")
            for order in ("ASC", "DESC")
            for row in db.all(f"SELECT start, end FROM {table} ORDER BY start {order} LIMIT 1")
        ]
    return (min(start for start, _ in ends), max(end for _, end in ends)) if ends else None


def results_over(path: Path, start: float, end: float, columns: Sequence[str], most: int) -> tuple[list[Row], bool]:
    """Two or more columns of up to `most` periods' results, spread over this time, and whether any were left out."""
    places = ", ".join(f"'$.\"{name}\"'" for name in columns)
    with _opened(path) as db:
        ids, thinned = _period_ids(db, start, end, most)
        texts = paced(_cells(db, "periods", "id", f"json_extract(result, {places})", ids))
        rows = (zip(columns, json.loads(text), strict=True) for text in texts)
        return [{name: value for name, value in row if value is not None} for row in rows], thinned


def measured_over(path: Path, start: float, end: float, most: int) -> Iterator[Row]:
    """Up to `most` periods as they were measured, spread over this time as in `results_over`."""
    with _opened(path) as db:
        for data in paced(_cells(db, "periods", "id", "measured", _period_ids(db, start, end, most)[0])):
            yield json.loads(zlib.decompress(data))


def every_result(path: Path, start: float, end: float, after: tuple[float, int]) -> list[tuple[float, int, str]]:
    """The start, id and JSON result of the next few hundred periods that start in this time.

    `after` is the start and id of the last that was given before.
    """
    with _opened(path) as db:
        return db.all(
            "SELECT start, id, result FROM periods WHERE start >= ? AND start < ? AND (start, id) > (?, ?) "
            "AND result IS NOT NULL ORDER BY start, id LIMIT ?",
            max(start, after[0]), end, *after, _RESULTS_AT_ONCE,
        )  # fmt: skip


def _sample_rows(db: Database, start: float, end: float) -> dict[tuple[str, str], list[tuple[int, int | None]]]:
    """By table and key, the key and count of the rows that overlap this time, up to one more than can be read."""
    imported = db.all(
        "SELECT id, count FROM (SELECT id, count, (SELECT max(number) FROM import_parts JOIN imports USING (number) "
        "WHERE part = id AND in_effect) AS latest FROM imported_samples WHERE start >= ?1 - ?4 AND start < ?2 "
        "AND end >= ?1 AND latest IS NOT NULL LIMIT ?3) ORDER BY latest, id",
        start, end, _MOST_SAMPLE_ROWS + 1, _LONGEST_IMPORTED_ROW_S,
    )  # fmt: skip
    found = {("imported_samples", "id"): imported}
    for table, count in (("thinned", "NULL"), ("samples", "count")):
        found[table, "first"] = db.all(
            f"SELECT first, {count} FROM {table} WHERE start < ?2 AND end >= ?1 AND start >= "
            f"coalesce((SELECT max(start) FROM {table} WHERE start <= ?1), ?1) ORDER BY start LIMIT ?3",
            start, end, _MOST_SAMPLE_ROWS + 1,
        )  # fmt: skip
    return found


def sample_blocks(path: Path, start: float, end: float, most: int) -> Iterator[Block]:
    """The samples of this time, whole or thinned, in blocks. There are none if that would be over `most` samples.

    Imports come first, in their order, and then what was recorded live. Where times repeat, the later block holds.
    """
    with _opened(path) as db:
        found = _sample_rows(db, start, end)
        counts = [count or _THINNED_ROW_SAMPLES for rows in found.values() for _, count in rows]
        if len(counts) > _MOST_SAMPLE_ROWS or sum(counts) > most:
            return
        for (table, key), rows in found.items():
            for data in paced(_cells(db, table, key, "data", [each for each, _ in rows])):
                block = unpack(data)
                yield block[(block.time >= start) & (block.time < end)]
