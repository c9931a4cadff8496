"""The events and values that people have entered. Times are Unix times."""

from collections.abc import Sequence
from datetime import UTC, datetime

from drivers.units import DAY
from monitor.config.method import Event, EventKind
from monitor.pipeline.normalise.entered_values import Entry, LogbookNotes
from monitor.store.database import Database

_DISMISSED = "dismissed"
_RECALIBRATION: EventKind = "recalibration"


class Logbook:
    def __init__(self, database: Database) -> None:
        self._db = database

    def edition(self) -> int:
        """A count that rises with every change, so that the daemon sees what another process has written."""
        return int(self._db.get("logbook_edition", 0))

    def _changed(self) -> None:
        self._db.put("logbook_edition", self.edition() + 1)

    def enter(self, entries: Sequence[Entry]) -> None:
        """Store entered values. One for the same time and channel replaces the earlier."""
        with self._db.transaction() as db:
            db.executemany("REPLACE INTO entries VALUES (?, ?, ?)", entries)
            self._changed()

    def withdraw(self, time: float) -> int:
        """Delete the values entered for exactly this time, and return how many there were."""
        with self._db.transaction() as db:
            self._changed()
            return db.execute("DELETE FROM entries WHERE time = ?", (time,)).rowcount

    def entries(self) -> list[Entry]:
        """Every entered value, in order of time."""
        return [Entry(*row) for row in self._db.all("SELECT time, channel, value FROM entries ORDER BY time")]

    def add_events(self, events: Sequence[Event]) -> None:
        """Store events. One of the same time and kind (and sensor) replaces the earlier."""
        with self._db.transaction() as db:
            for event in events:
                time = event.date.timestamp()
                if event.kind == _RECALIBRATION:
                    db.execute("REPLACE INTO recalibrations VALUES (?, ?, ?)", (time, event.sensor or "", event.note))
                else:
                    row = time, event.kind, event.note, event.new_reference, event.finding
                    db.execute("REPLACE INTO events VALUES (?, ?, ?, ?, ?)", row)
            self._changed()

    def dismiss(self, time: float) -> None:
        """Record that an event suspected near this time did not happen."""
        with self._db.transaction() as db:
            db.execute("REPLACE INTO events (time, kind) VALUES (?, ?)", (time, _DISMISSED))
            self._changed()

    def remove_events(self, time: float) -> int:
        """Delete the events and dismissals of this time's UTC day, and return how many there were."""
        with self._db.transaction() as db:
            self._changed()
            day = time // DAY * DAY, DAY
            return sum(
                db.execute(f"DELETE FROM {table} WHERE time >= ?1 AND time < ?1 + ?2", day).rowcount
                for table in ("events", "recalibrations")
            )

    def notes(self, configured: Sequence[Event] = ()) -> LogbookNotes:
        """The logbook's events, entries and dismissals, with the config's events added.

        Where both have an event of one kind on one day, the config's is used.
        """
        rows = self._db.all("SELECT time, kind, note, new_reference, finding FROM events")
        logged = [
            Event(date=datetime.fromtimestamp(time, UTC), kind=kind, note=note, new_reference=new, finding=finding)
            for time, kind, note, new, finding in rows
            if kind != _DISMISSED
        ]
        logged += [
            Event(date=datetime.fromtimestamp(time, UTC), kind=_RECALIBRATION, sensor=sensor or None, note=note)
            for time, sensor, note in self._db.all("SELECT time, sensor, note FROM recalibrations")
        ]
        events = {(event.date.date(), event.kind, event.sensor): event for event in (*logged, *configured)}
        dismissed = [time for time, kind, *_ in rows if kind == _DISMISSED]
        return LogbookNotes(sorted(events.values(), key=lambda event: event.date), self.entries(), dismissed)
