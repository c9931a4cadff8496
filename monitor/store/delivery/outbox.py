"""Messages for the outputs, and what each destination should get next."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from drivers.block import Block
from monitor.store.database import Database, compact_json
from monitor.store.delivery.cursors import Cursors
from monitor.store.delivery.resending import Resending
from monitor.store.delivery.undelivered import Losses
from monitor.store.tables.periods import Periods
from monitor.store.tables.samples import Samples

_LIVE_SAMPLES = 60
"""An output that is further behind than this sends the newest first, and the rest as its backlog."""
_MOST_PERIODS = 25
"""The most periods in one delivery. A period takes far longer than a sample, and a live sample waits for them all."""


class Delivery(NamedTuple):
    """What an output should send next. Only `confirm` moves its cursor."""

    records: list[tuple[str, dict[str, Any]]]
    samples: Block
    confirm: Callable[[], None]

    @property
    def stream(self) -> str:
        """What it carries: "sample", "period" or "message"."""
        if len(self.samples):
            return "sample"
        return "period" if self.records and self.records[0][0] == "period" else "message"


class Outbox:
    """The queue of all outputs.

    An `output` argument is a destination, or an output's name, which stands for the destination that it last had.
    """

    def __init__(self, database: Database, samples: Samples, periods: Periods) -> None:
        self._db, self._samples, self._periods = database, samples, periods
        self.cursors, self.losses = Cursors(database), Losses(database)
        self.resending = Resending(database, samples, self.cursors, self.losses)
        self._last_sent_live: set[str] = set()

    def add(self, kind: str, body: dict[str, Any]) -> None:
        """Queue a message for every output."""
        with self._db.transaction() as db:
            db.execute("INSERT INTO messages (kind, body) VALUES (?, ?)", (kind, compact_json(body)))

    def latest(self, kind: str) -> dict[str, Any] | None:
        """The body of the newest message of this kind, or None."""
        body = self._db.one("SELECT body FROM messages WHERE kind = ? ORDER BY id DESC LIMIT 1", kind)
        return body and json.loads(body)

    def next_for(
        self, output: str, most: int, *, samples: bool, mirrors: bool = False, limits: Mapping[str, int] | None = None
    ) -> Delivery | None:
        """The next delivery of up to `most` items, or None if nothing waits.

        Live samples come first, since they are few; then results; then the backlog of samples.

        Live samples take turns with the rest, or on a slow server they would never leave room for it. An output that
        `mirrors` the results drops its copy when told to purge, and then gets them all again. `limits` lowers `most`
        for a stream. A kind of record whose limit is 0 waits, and the others go past it.
        """
        output, limits = self.cursors.in_use().get(output, output), limits or {}
        if mirrors and (purge := self._purge(output)):
            return purge
        self.resending.begin(output, samples=samples)
        most_samples = limits.get("sample", most) * samples
        live = self._live_samples(output, limits.get("sample", _LIVE_SAMPLES)) if most_samples else None
        if live and output not in self._last_sent_live:
            return live
        rest = self._results(output, most, limits) or (self._backlog(output, most_samples) if most_samples else None)
        self._last_sent_live.discard(output)
        return rest or live

    def save(self) -> None:
        """Write down how far the outputs are in the live samples."""
        self.cursors.save()

    def waiting(self, output: str, *, samples: bool) -> dict[str, int]:
        """How many `results` and `samples` the output has yet to send."""
        output, one, position = self.cursors.in_use().get(output, output), self._db.one, self.cursors.position
        results = int(self.resending.asked(output) is not None)
        results += one("SELECT count(*) FROM periods WHERE revision > ?", position(output, "period"))
        results += one("SELECT count(*) FROM messages WHERE id > ?", passed := position(output, "message"))
        for kind, held in self.cursors.held(output).items():
            results += one("SELECT count(*) FROM messages WHERE kind = ? AND id > ? AND id <= ?", kind, held, passed)
        behind = self._samples.last_number() - position(output, "sample")
        behind += one("SELECT sum(last - position) FROM backlog WHERE output = ?", output) or 0
        return {"results": results, "samples": behind if samples else 0}

    def _purge(self, output: str) -> Delivery | None:
        """The order to drop all results, if there is one that this destination has not had."""
        latest = self._db.one("SELECT max(id) FROM messages WHERE kind = 'purge'") or 0
        if latest <= self.cursors.position(output, "purge"):
            return None

        def confirm() -> None:
            with self._db.transaction():
                self.cursors.release(output, *self.cursors.held(output))
                for stream, position in (("purge", latest), ("message", latest), ("resent", 0), ("period", 0)):
                    self.cursors.move(output, stream, position)

        return Delivery([("drop_results", self.latest("purge") or {})], Block.of([]), confirm)

    def _live_samples(self, output: str, most: int) -> Delivery | None:
        position, last = self.cursors.position(output, "sample"), self._samples.last_number()
        if position >= last:
            return None
        most = min(most, _LIVE_SAMPLES)
        block, reached = self._samples.after(position, most) if last - position <= _LIVE_SAMPLES else (None, 0)
        if block is None or len(block) < reached - position:  # the backlog accounts for those that are gone
            self.cursors.add_to_backlog(output, position, last - 1)
            block, reached = self._samples.after(last - 1, most)

        def confirm() -> None:
            self.cursors.move_live(output, reached)
            self._last_sent_live.add(output)

        return Delivery([], block, confirm)

    def _results(self, output: str, most: int, limits: Mapping[str, int]) -> Delivery | None:
        """The next periods or messages. Periods come first, unless the server is refusing some."""
        held_back = {kind for kind, limit in limits.items() if not limit}
        if "period" not in limits and (periods := self._revised_periods(output, most)):
            return periods
        messages = self._messages(output, limits.get("message", most), held_back)
        return messages or self._revised_periods(output, limits.get("period", 0))

    def _revised_periods(self, output: str, most: int) -> Delivery | None:
        if not most:
            return None
        position = self.cursors.position(output, "period")
        periods, revision = self._periods.revised_after(position, min(most, _MOST_PERIODS))
        records = [("period", period) for period in periods]
        return (
            Delivery(records, Block.of([]), lambda: self.cursors.move(output, "period", revision)) if records else None
        )

    def _messages(self, output: str, most: int, held_back: set[str]) -> Delivery | None:
        position, held = self.cursors.position(output, "message"), self.cursors.held(output)
        if due := held.keys() - held_back:
            return self._held_messages(output, most, min(due), held[min(due)], position)
        rows = self._db.all("SELECT id, kind, body FROM messages WHERE id > ? ORDER BY id LIMIT ?", position, most)
        if not rows:
            return None

        def confirm() -> None:
            with self._db.transaction(durable=False):
                for kind in (held_back - held.keys()) & {kind for _, kind, _ in rows}:
                    self.cursors.hold(output, kind, position)
                self.cursors.move(output, "message", rows[-1][0])

        return self._delivery_of(output, [row for row in rows if row[1] not in held_back], confirm)

    def _held_messages(self, output: str, most: int, kind: str, position: int, passed: int) -> Delivery:
        """The next messages of a kind that was held back, up to the id that the other kinds have `passed`."""
        query = "SELECT id, kind, body FROM messages WHERE kind = ? AND id > ? AND id <= ? ORDER BY id LIMIT ?"
        if len(rows := self._db.all(query, kind, position, passed, most)) < most:
            return self._delivery_of(output, rows, lambda: self.cursors.release(output, kind))
        return self._delivery_of(output, rows, lambda: self.cursors.hold(output, kind, rows[-1][0]))

    def _delivery_of(self, output: str, rows: list[tuple[int, str, str]], confirm: Callable[[], None]) -> Delivery:
        messages = [(id_, kind, json.loads(body)) for id_, kind, body in rows]
        return Delivery(self.resending.wanted(output, messages), Block.of([]), confirm)

    def _backlog(self, output: str, most: int) -> Delivery | None:
        rows = self._db.all("SELECT last, position FROM backlog WHERE output = ? ORDER BY last LIMIT 1", output)
        if not rows:
            return None
        last, position = rows[0]
        had = self.resending.samples_had(output)
        until = min(had, last) if position < had else last
        block, reached, gone = self._samples.remaining(position, until, most)

        def confirm() -> None:
            with self._db.transaction(durable=False) as db:
                if gone and position >= had:
                    self.losses.add_gone(output, gone)
                db.execute("UPDATE backlog SET position = ? WHERE output = ? AND last = ?", (reached, output, last))
                db.execute("DELETE FROM backlog WHERE position >= last")

        return Delivery([], block, confirm)
