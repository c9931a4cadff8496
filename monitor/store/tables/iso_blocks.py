"""ISO 19030's blocks. They follow from the samples, and are kept only to save working them out again."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drivers.units import DAY
from monitor.pipeline.frame import Frame
from monitor.store.database import Database, compact_json

_NUMBERS = ("start", "end", "samples", "stw_knots", "power_kw", "trim_m")
_THINNED = (
    "end <= coalesce((SELECT start FROM samples WHERE first = (SELECT min(first) FROM samples) AND first > 1), 0)"
)
_OF_PARTS = "part IN (SELECT value FROM json_each(?))"
_BOTH = ("imported_blocks", "iso_blocks")
_WITHIN = f"start > ?1 - {7 * DAY} AND start < ?2 AND start + end >= 2 * ?1 AND start + end < 2 * ?2"

Mark = dict[str, Any]
"""How far the blocks have come: their `settings`, the last sample's `number`, and the `memory` for the next."""


def _frame(rows: Sequence[tuple[Any, ...]]) -> Frame:
    if not rows:
        return Frame()
    status, *numbers = zip(*rows, strict=True)
    columns = {name: np.array(values, dtype=float) for name, values in zip(_NUMBERS, numbers, strict=True)}
    return Frame(columns | {"status": np.array(status, dtype=object)})


class StoredBlocks:
    """The blocks of the live samples, which grow from a mark, and those of the imported ones, which are replaced."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def mark(self, settings: str) -> Mark:
        """How far the blocks have come under these settings.

        Blocks made with other settings are dropped first, except those whose samples have been thinned.
        """
        with self._db.transaction(durable=False) as db:
            if self._db.get("iso_blocks", {}).get("settings") != settings:
                db.execute(f"DELETE FROM iso_blocks WHERE NOT {_THINNED}")
                self._db.put("iso_blocks", {"settings": settings, "number": 0, "memory": {}})
            return self._db.get("iso_blocks")

    def add(self, blocks: Frame, before: Mark, after: Mark) -> bool:
        """Store blocks and move the mark to `after`.

        Returns False, and does nothing, unless the mark is still `before`.
        """
        with self._db.transaction(durable=False) as db:
            if self._db.get("iso_blocks") != before:
                return False
            rows = zip(*(blocks[name].tolist() for name in ("status", *_NUMBERS)), strict=True)
            db.executemany("INSERT INTO iso_blocks VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            self._db.put("iso_blocks", after)
            return True

    def all(self, *, only_thinned: bool = False) -> Frame:
        """The live blocks in order of time: all, or only those whose samples have been thinned."""
        return self._read("iso_blocks", "rowid", _THINNED if only_thinned else "1")

    def imported(self, parts: Sequence[int] | None = None) -> Frame:
        """The imported blocks in order of time: all, or only those of these parts."""
        if parts is None:
            return self._read("imported_blocks", "id", "1")
        return self._read("imported_blocks", "id", _OF_PARTS, compact_json(list(parts)))

    def on_days(self, first_day: int, last_day: int) -> Frame:
        """The live and imported blocks whose middle lies in these days (counted from 1970), in order of time."""
        query = " UNION ALL ".join(
            f"SELECT status, {', '.join(_NUMBERS)} FROM {name} WHERE {_WITHIN}" for name in _BOTH
        )
        return _frame(self._db.all(query, first_day * DAY, (last_day + 1) * DAY)).by_start()

    def count_between(self, start: float, end: float) -> int:
        """How many blocks, live and imported, start between these times."""
        query = "SELECT count(*) FROM {} WHERE start >= ? AND start < ?"
        return sum(self._db.one(query.format(table), start, end) for table in _BOTH)

    def imported_settings(self) -> str | None:
        """The fingerprint of the settings that the imported blocks were made with."""
        return self._db.get("imported_blocks")

    def exchange_imported(self, blocks: Frame, parts: Sequence[int], kept_parts: Sequence[int], settings: str) -> None:
        """Put these blocks, each with its part, in the place of the imported ones. Those of `kept_parts` stay."""
        rows, kept = zip(*(blocks[name].tolist() for name in ("status", *_NUMBERS)), parts, strict=True), {*kept_parts}
        with self._db.transaction() as db:
            db.execute(f"DELETE FROM imported_blocks WHERE NOT {_OF_PARTS}", (compact_json(list(kept_parts)),))
            insert = "INSERT INTO imported_blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)"
            db.executemany(insert, (row for row in rows if row[-1] not in kept))
            self._db.put("imported_blocks", settings)
            db.execute("DELETE FROM meta WHERE key IN ('daily_sums', 'iso_curves')")

    def _read(self, table: str, key: str, which: str, *values: Any) -> Frame:
        parts, after = [], 0
        query = f"SELECT {key}, status, {', '.join(_NUMBERS)} FROM {table} WHERE {which} AND {key} > ? ORDER BY {key}"
        while rows := self._db.all(f"{query} LIMIT 10000", *values, after):
            parts.append(_frame([row[1:] for row in rows]))
            after = rows[-1][0]
        return Frame.join(parts).by_start()
