"""The samples that were imported from files, kept apart from the live ones so that no output takes them for new."""

import json
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from drivers.block import Block
from monitor.pipeline.sampling.row_intervals import SHORTEST_MEAN_S
from monitor.store.database import Database, compact_json
from monitor.store.tables.sample_packing import pack, unpack
from monitor.store.tables.samples import one_a_minute

_THINNED_AT_ONCE_S = 4 * 3600
_PARTS_AT_ONCE = 50
_LISTED = "(SELECT value FROM json_each(?))"
_THINNABLE = (
    f"count IS NOT NULL AND interval < {SHORTEST_MEAN_S} "
    "AND EXISTS (SELECT 1 FROM import_parts JOIN imports USING (number) WHERE part = id AND in_effect)"
)


class Import(NamedTuple):
    """One run of `hullwatch import`. Times are Unix times; the span is None if none of its samples is left."""

    number: int
    time: float
    files: list[str]
    start: float | None
    end: float | None


class Part(NamedTuple):
    """A run of imported samples that are `interval` seconds apart, from the Unix time `start` to `end`."""

    id: int
    number: int
    """Of the latest import that brought it."""
    interval: float
    start: float
    end: float
    samples: int | None
    """How many it has, or None once it is thinned."""


class Imports:
    """Each import keeps all its samples, so that taking one back leaves the others as they were.

    A part that several imports have is stored once. An import counts for nothing until it is put in effect.
    """

    def __init__(self, database: Database) -> None:
        self._db = database

    def numbers(self) -> set[int]:
        """The numbers of the imports that are in effect."""
        return {number for (number,) in self._db.all("SELECT number FROM imports WHERE in_effect")}

    def all(self) -> list[Import]:
        """The imports that are in effect, oldest first."""
        rows = self._db.all(
            "SELECT number, time, files, min(start), max(end) FROM imports LEFT JOIN import_parts USING (number) "
            "LEFT JOIN imported_samples ON id = part WHERE in_effect GROUP BY number ORDER BY number"
        )
        return [Import(number, time, json.loads(files), *span) for number, time, files, *span in rows]

    def begin(self, time: float, files: Sequence[str]) -> int:
        """Record an import that is not yet in effect, and return its number."""
        with self._db.transaction(durable=False) as db:
            insert = "INSERT INTO imports (time, files, in_effect) VALUES (?, ?, 0)"
            return db.execute(insert, (time, compact_json(list(files)))).lastrowid or 0

    def add(self, number: int, block: Block, interval: float) -> None:
        """Store samples, which are in order of time, as a part of this import."""
        row = interval, len(block), round(float(block.time[0]), 3), round(float(block.time[-1]), 3), pack(block)
        with self._db.transaction(durable=False) as db:
            same = "SELECT id FROM imported_samples WHERE (interval, count, start, end, data) = (?, ?, ?, ?, ?)"
            if (part := self._db.one(same, *row)) is None:
                insert = "INSERT INTO imported_samples (interval, count, start, end, data) VALUES (?, ?, ?, ?, ?)"
                part = db.execute(insert, row).lastrowid
            db.execute("INSERT OR IGNORE INTO import_parts VALUES (?, ?)", (part, number))

    def put_in_effect(self, numbers: Collection[int]) -> None:
        """Let these imports count, and no others."""
        with self._db.transaction() as db:
            db.execute(f"UPDATE imports SET in_effect = number IN {_LISTED}", (compact_json(list(numbers)),))

    def discard_unused(self) -> None:
        """Delete the imports that are not in effect, in small steps. Only the holder of the import lock may call it."""
        unused = "FROM import_parts WHERE number IN (SELECT number FROM imports WHERE NOT in_effect)"
        while links := self._db.all(f"SELECT part, number {unused} LIMIT ?", _PARTS_AT_ONCE):
            with self._db.transaction(durable=False) as db:
                db.executemany("DELETE FROM import_parts WHERE part = ? AND number = ?", links)
                db.executemany(
                    "DELETE FROM imported_samples WHERE id = ?1 "
                    "AND NOT EXISTS (SELECT 1 FROM import_parts WHERE part = ?1)",
                    [(part,) for part, _ in links],
                )
            self._db.give_back_space()
        with self._db.transaction(durable=False) as db:
            db.execute("DELETE FROM imports WHERE NOT in_effect")

    def parts(self, numbers: Collection[int]) -> list[Part]:
        """The parts of these imports, in order of time."""
        rows = self._db.all(
            "SELECT id, max(number), interval, start, end, count FROM import_parts JOIN imported_samples ON id = part "
            f"WHERE number IN {_LISTED} GROUP BY id ORDER BY start, id",
            compact_json(list(numbers)),
        )
        return [Part(*row) for row in rows]

    def parts_not_whole(self, numbers: Collection[int]) -> list[int]:
        """The ids of these imports' parts that are thinned or lost, so that their periods cannot be cut anew."""
        rows = self._db.all(
            "SELECT DISTINCT part FROM import_parts LEFT JOIN imported_samples ON id = part "
            f"WHERE number IN {_LISTED} AND count IS NULL",
            compact_json(list(numbers)),
        )
        return [part for (part,) in rows]

    def samples(self, part: Part) -> Block:
        """The part's samples, or none if it has been thinned or deleted since it was listed."""
        data = self._db.one("SELECT data FROM imported_samples WHERE id = ? AND count IS ?", part.id, part.samples)
        return unpack(data) if data else Block.of([])

    def oldest_thinnable(self) -> float:
        """The Unix time of the oldest sample that can be thinned, or infinity. Rows that are means never are."""
        start = self._db.one(f"SELECT start FROM imported_samples WHERE {_THINNABLE} ORDER BY start LIMIT 1")
        return np.inf if start is None else start

    def thin_oldest(self) -> None:
        """Thin the oldest hours to one sample a minute, in all the imports that have them."""
        if (oldest := self.oldest_thinnable()) == np.inf:
            return
        until = (oldest // _THINNED_AT_ONCE_S + 1) * _THINNED_AT_ONCE_S
        with self._db.transaction(durable=False) as db:
            query = f"SELECT id, data FROM imported_samples WHERE start >= ? AND start < ? AND {_THINNABLE}"
            rows = [(pack(one_a_minute(unpack(data))), id_) for id_, data in self._db.all(query, oldest, until)]
            db.executemany("UPDATE imported_samples SET count = NULL, data = ? WHERE id = ?", rows)

    def drop_oldest_thinned(self) -> bool:
        """Delete the oldest parts that are thinned, and return whether there were any. Their periods stay."""
        with self._db.transaction(durable=False) as db:
            oldest = "SELECT id FROM imported_samples WHERE count IS NULL ORDER BY start LIMIT 4"
            return db.execute(f"DELETE FROM imported_samples WHERE id IN ({oldest})").rowcount > 0
