"""ISO 19030's blocks. They follow from the samples, and are kept only to save working them out again."""

from typing import Any

import numpy as np

from monitor.pipeline.frame import Frame
from monitor.store.database import Database

_NUMBERS = ("start", "end", "samples", "stw_knots", "power_kw", "trim_m")
_THINNED = (
    "end <= coalesce((SELECT start FROM samples WHERE first = (SELECT min(first) FROM samples) AND first > 1), 0)"
)

Mark = dict[str, Any]
"""How far the blocks have come: their `settings`, the last sample's `number`, and the `memory` for the next."""


class StoredBlocks:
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
        """The blocks in order of time: all, or only those whose samples have been thinned."""
        parts, after = [], 0
        which = f"rowid > ? AND {_THINNED if only_thinned else 1}"
        while rows := self._db.all(f"SELECT rowid, * FROM iso_blocks WHERE {which} ORDER BY rowid LIMIT 10000", after):
            ids, status, *numbers = zip(*rows, strict=True)
            columns = {name: np.array(values, dtype=float) for name, values in zip(_NUMBERS, numbers, strict=True)}
            parts.append(Frame(columns | {"status": np.array(status, dtype=object)}))
            after = ids[-1]
        return Frame.join(parts).by_start()
