"""Messages for the outputs, and how far each output has come."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from drivers.block import Block
from monitor.store.database import Database, compact_json
from monitor.store.periods import Periods
from monitor.store.samples import Samples

_LIVE_SAMPLES = 60
"""An output that is further behind than this sends the newest first, and the rest as its backlog."""
_MOST_PERIODS = 200
"""In one delivery. A period takes far more memory than a sample."""


class Delivery(NamedTuple):
    """What an output should send next. Only `confirm` moves its cursor."""

    records: list[tuple[str, dict[str, Any]]]
    samples: Block
    confirm: Callable[[], None]


class Outbox:
    def __init__(self, database: Database, samples: Samples, periods: Periods) -> None:
        self._db, self._samples, self._periods = database, samples, periods
        self._unsaved: dict[tuple[int, str], int] = {}
        """Each output's place in the live samples, by the store's opening. After a crash, a few are sent again."""
        self._just_live: set[str] = set()

    def add(self, kind: str, body: dict[str, Any]) -> None:
        with self._db.transaction() as db:
            db.execute("INSERT INTO messages (kind, body) VALUES (?, ?)", (kind, compact_json(body)))

    def latest(self, kind: str) -> dict[str, Any] | None:
        body = self._db.one("SELECT body FROM messages WHERE kind = ? ORDER BY id DESC LIMIT 1", kind)
        return body and json.loads(body)

    def next_for(self, output: str, most: int, *, samples: bool, mirrors: bool = False) -> Delivery | None:
        """Live samples first, since they are few; then results; then the backlog of samples.

        Live samples take turns with the rest, or on a slow server they would never leave room for it.
        An output that `mirrors` the results drops its copy when told to purge, and then gets them all again.
        """
        if mirrors and (purge := self._purge(output)):
            return purge
        live = self._live_samples(output) if samples else None
        if live and output not in self._just_live:
            return live
        rest = self._results(output, most) or (self._backlog(output, most) if samples else None)
        self._just_live.discard(output)
        return rest or live

    def save(self) -> None:
        """Write down how far the outputs are in the live samples."""
        if self._unsaved:
            with self._db.transaction(durable=False):
                for (opening, output), position in self._unsaved.copy().items():
                    if opening == self._db.openings:
                        self._move(output, "sample", position)

    def waiting(self, output: str, *, samples: bool) -> dict[str, int]:
        one = self._db.one
        results = one("SELECT count(*) FROM periods WHERE revision > ?", self._position(output, "period"))
        results += one("SELECT count(*) FROM messages WHERE id > ?", self._position(output, "message"))
        behind = self._samples.last_number() - self._position(output, "sample")
        behind += one("SELECT sum(last - position) FROM backlog WHERE output = ?", output) or 0
        return {"results": results, "samples": behind if samples else 0}

    def _position(self, output: str, stream: str) -> int:
        if stream == "sample" and (position := self._unsaved.get((self._db.openings, output))):
            return position
        return self._db.one("SELECT position FROM cursors WHERE output = ? AND stream = ?", output, stream) or 0

    def _move(self, output: str, stream: str, position: int) -> None:
        with self._db.transaction(durable=False) as db:
            db.execute("REPLACE INTO cursors VALUES (?, ?, ?)", (output, stream, position))

    def _purge(self, output: str) -> Delivery | None:
        latest = self._db.one("SELECT max(id) FROM messages WHERE kind = 'purge'") or 0
        if latest <= self._position(output, "purge"):
            return None

        def confirm() -> None:
            with self._db.transaction():
                for stream, position in (("purge", latest), ("message", latest), ("period", 0)):
                    self._move(output, stream, position)

        return Delivery([("drop_results", self.latest("purge") or {})], Block.of([]), confirm)

    def _live_samples(self, output: str) -> Delivery | None:
        position, last = self._position(output, "sample"), self._samples.last_number()
        key = self._db.openings, output
        if last - position > _LIVE_SAMPLES:
            with self._db.transaction(durable=False) as db:
                extended = db.execute(
                    "UPDATE backlog SET last = ? WHERE output = ? AND last = ?", (last - 1, output, position)
                )
                if not extended.rowcount:
                    db.execute("INSERT INTO backlog VALUES (?, ?, ?)", (output, last - 1, position))
                self._move(output, "sample", position := last - 1)
            self._unsaved.pop(key, None)
        if position >= last:
            return None
        block, reached = self._samples.after(position, _LIVE_SAMPLES)

        def confirm() -> None:
            self._unsaved[key] = reached
            self._just_live.add(output)

        return Delivery([], block, confirm)

    def _results(self, output: str, most: int) -> Delivery | None:
        periods, revision = self._periods.revised_after(self._position(output, "period"), min(most, _MOST_PERIODS))
        if periods:
            records = [("period", period) for period in periods]
            return Delivery(records, Block.of([]), lambda: self._move(output, "period", revision))
        position = self._position(output, "message")
        rows = self._db.all("SELECT id, kind, body FROM messages WHERE id > ? ORDER BY id LIMIT ?", position, most)
        if not rows:
            return None
        records = [(kind, json.loads(body)) for _, kind, body in rows]
        return Delivery(records, Block.of([]), lambda: self._move(output, "message", rows[-1][0]))

    def _backlog(self, output: str, most: int) -> Delivery | None:
        rows = self._db.all("SELECT last, position FROM backlog WHERE output = ? ORDER BY last LIMIT 1", output)
        if not rows:
            return None
        last, position = rows[0]
        block, reached = self._samples.after(position, min(most, last - position))

        def confirm() -> None:
            with self._db.transaction(durable=False) as db:
                db.execute("UPDATE backlog SET position = ? WHERE output = ? AND last = ?", (reached, output, last))
                db.execute("DELETE FROM backlog WHERE position >= last")

        return Delivery([], block, confirm)
