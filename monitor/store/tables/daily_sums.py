"""The daily sums that the model reads. They follow from the periods, and spare it from ever rereading old ones."""

import json
import zlib
from itertools import groupby

from monitor.pipeline.frame import Frame
from monitor.store.database import Database, compact_json

_DAYS_AT_ONCE = 100


class StoredSums:
    """The daily sums, with a stamp that identifies the settings and entries from which they were made."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def last_period(self, stamp: str) -> int:
        """The id of the last period in the sums. Sums that were made under another stamp are dropped first."""
        with self._db.transaction(durable=False) as db:
            if self._db.get("daily_sums", {}).get("stamp") != stamp:
                db.execute("DELETE FROM daily_sums")
                self._db.put("daily_sums", {"stamp": stamp, "period": 0})
            return int(self._db.get("daily_sums")["period"])

    def put(self, sums: Frame, stamp: str, period: int) -> bool:
        """Replace these days' sums, and record `period` as the id of the last period included.

        Returns False, and does nothing, if the store has another stamp by now.
        """
        days = groupby(sums.rows(), lambda cell: int(cell["day"]))
        rows = [(day, zlib.compress(compact_json(list(cells)).encode())) for day, cells in days]
        with self._db.transaction(durable=False) as db:
            if self._db.get("daily_sums", {}).get("stamp") != stamp:
                return False
            db.executemany("REPLACE INTO daily_sums VALUES (?, ?)", rows)
            self._db.put("daily_sums", {"stamp": stamp, "period": period})
            return True

    def has_stamp(self, stamp: str) -> bool:
        """Whether the sums are still those of this stamp."""
        return bool(self._db.get("daily_sums", {}).get("stamp") == stamp)

    def all(self) -> Frame:
        """Every day's sums, in order of time."""
        parts, after = [], -(1 << 40)
        query = "SELECT day, cells FROM daily_sums WHERE day > ? ORDER BY day LIMIT ?"
        while rows := self._db.all(query, after, _DAYS_AT_ONCE):
            parts.append(Frame.of([cell for _, cells in rows for cell in json.loads(zlib.decompress(cells))]))
            after = rows[-1][0]
        return Frame.join(parts)
