"""What people have told hullwatch."""

from collections.abc import Sequence

from monitor.pipeline.entries import Entry
from monitor.store.database import Database


class Logbook:
    def __init__(self, database: Database) -> None:
        self._db = database

    def edition(self) -> int:
        """Rises with every change, so that the daemon sees what another process has written."""
        return int(self._db.get("logbook_edition", 0))

    def _changed(self) -> None:
        self._db.put("logbook_edition", self.edition() + 1)

    def enter(self, entries: Sequence[Entry]) -> None:
        """An entry for the same time and channel is a correction."""
        with self._db.transaction() as db:
            db.executemany("REPLACE INTO entries VALUES (?, ?, ?)", entries)
            self._changed()

    def withdraw(self, time: float) -> int:
        with self._db.transaction() as db:
            self._changed()
            return db.execute("DELETE FROM entries WHERE time = ?", (time,)).rowcount

    def entries(self) -> list[Entry]:
        return [Entry(*row) for row in self._db.all("SELECT time, channel, value FROM entries ORDER BY time")]
