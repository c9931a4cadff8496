"""The periods in the store: what was measured, and what was derived from it."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from drivers.units import DAY
from monitor.pipeline.frame import Frame
from monitor.store.database import Database, compact_json

_ROWS_AT_ONCE = 250
_PARSED_AT_ONCE = 50
_RECENT_PERIODS = 10_000
_LONGEST_PERIOD_S = 7 * DAY


class Measured(NamedTuple):
    """A batch of periods as they were measured, with their ids in the store."""

    ids: list[int]
    periods: Frame


def _frame(texts: Iterator[str | bytes]) -> Frame:
    """JSON rows as a frame.

    They are parsed a few at a time: as dicts they take ten times the room, and Python keeps much of it afterwards.
    """
    parts = []
    while rows := [json.loads(text) for text in islice(texts, _PARSED_AT_ONCE)]:
        parts.append(Frame.of(rows))
    return Frame.join(parts)


def _measured(rows: Sequence[tuple[int, bytes]]) -> Measured:
    return Measured([id_ for id_, _ in rows], _frame(zlib.decompress(data) for _, data in rows))


def _packed(periods: Frame) -> list[tuple[float, float, bytes]]:
    return [(row["start"], row["end"], zlib.compress(compact_json(row).encode())) for row in periods.rows()]


class Periods:
    """The table of periods. Times are Unix times, and a result gets a new revision whenever it changes."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, periods: Frame, generation: int) -> None:
        """Store new periods, unless a recompute has ended their `generation`: their samples are then cut anew."""
        with self._db.transaction() as db:
            if generation == self.generation():
                db.executemany("INSERT INTO periods (start, end, measured) VALUES (?, ?, ?)", _packed(periods))

    def generation(self) -> int:
        """How often all the periods have been replaced."""
        return int(self._db.get("generation", 0))

    def generation_settings(self) -> dict[str, Any]:
        """The settings with which the periods were last replaced."""
        return self._db.get("generation_settings")

    def replace_all(self, batches: Iterable[Frame], settings: dict[str, Any]) -> None:
        """Replace every period, and start a new generation.

        The new ones are gathered in a temporary table, so that the store is locked only for the exchange.
        """
        self._db.all("CREATE TEMP TABLE fresh (start, end, measured)")
        try:
            for batch in batches:
                self._db.for_each("INSERT INTO fresh VALUES (?, ?, ?)", _packed(batch))
            with self._db.transaction() as db:
                self._db.put("last_revision", self.last_revision())
                db.execute("DELETE FROM periods")
                db.execute("INSERT INTO periods (start, end, measured) SELECT * FROM fresh ORDER BY rowid")
                self._db.put("generation", self.generation() + 1)
                self._db.put("generation_settings", settings)
                self._db.put("needs_rewriting", True)
        finally:
            self._db.all("DROP TABLE fresh")

    def keep_settings(self, fingerprint: str, settings: dict[str, Any]) -> None:
        """Record the settings that a fingerprint stands for."""
        with self._db.transaction(durable=False) as db:
            db.execute("INSERT OR IGNORE INTO settings VALUES (?, ?)", (fingerprint, compact_json(settings)))

    def settings(self) -> dict[str, Any]:
        """All recorded settings, by fingerprint."""
        return {fingerprint: json.loads(config) for fingerprint, config in self._db.all("SELECT * FROM settings")}

    def needs_rewriting(self) -> bool:
        """Whether the outputs must drop their results and get them anew, since a period or value is gone."""
        return bool(self._db.get("needs_rewriting"))

    def rewritten(self) -> None:
        """Clear `needs_rewriting`."""
        self._db.put("needs_rewriting", False)

    def latest(self) -> Frame:
        """The last stored period as measured, or an empty frame."""
        return _measured(self._db.all("SELECT id, measured FROM periods ORDER BY id DESC LIMIT 1")).periods

    def measured(self, after: int = 0, *, since: float | None = None, unless: str | None = None) -> Iterator[Measured]:
        """Batches of the periods whose id is above `after`, and that end after `since`.

        `unless` leaves out those whose results were made with these settings.
        """
        while rows := self._db.all(
            "SELECT id, measured FROM periods WHERE id > ?1 AND (?2 IS NULL OR end > ?2) "
            "AND (?3 IS NULL OR settings IS NOT ?3) ORDER BY id LIMIT ?4",
            after, since, unless, _ROWS_AT_ONCE,
        ):  # fmt: skip
            after = rows[-1][0]
            yield _measured(rows)

    def span_within(self, start: float, end: float) -> tuple[float, float] | None:
        """The first start and last end of the periods that overlap this time, or None if none does."""
        span = self._db.all("SELECT min(start), max(end) FROM periods WHERE start < ? AND end > ?", end, start)[0]
        return None if span[0] is None else span

    def measured_between(self, start: float, end: float) -> Iterator[Frame]:
        """Batches of the periods that lie wholly within this time."""
        after = 0
        while rows := self._db.all(
            "SELECT id, measured FROM periods WHERE id > ? AND +start >= ? AND end <= ? ORDER BY id LIMIT ?",
            after, start, end, _ROWS_AT_ONCE,
        ):  # fmt: skip
            after = rows[-1][0]
            yield _measured(rows).periods

    def measured_on(self, first_day: int, last_day: int) -> Frame:
        """All the periods whose middle lies in these days (counted from 1970), in order."""
        rows = self._db.all(
            "SELECT id, measured FROM periods WHERE start >= ?1 - ?3 AND start < ?2 "
            "AND (start + end) / 2 >= ?1 AND (start + end) / 2 < ?2 ORDER BY start, id",
            first_day * DAY, (last_day + 1) * DAY, _LONGEST_PERIOD_S,
        )  # fmt: skip
        return _measured(rows).periods

    def days_after(self, id_: int) -> list[tuple[int, int]]:
        """Each day (counted from 1970) that has periods with a higher id, and how many of those it has."""
        query = "SELECT CAST((start + end) / 2 / ? AS INTEGER) AS day, count(*) FROM periods WHERE id > ? GROUP BY day"
        return self._db.all(query, DAY, id_)

    def latest_valid(self) -> dict[str, Any] | None:
        """The result of the latest valid period with a normalised power, or None if none is recent."""
        text = self._db.one(
            "SELECT result FROM periods WHERE id > ? AND instr(result, '\"power_norm_kw\"') "
            'AND instr(result, \'"status":"valid"\') ORDER BY id DESC LIMIT 1',
            self.last_id() - _RECENT_PERIODS,
        )
        return text and json.loads(text)

    def count(self) -> int:
        return self._db.one("SELECT (SELECT max(id) FROM periods) - (SELECT min(id) FROM periods) + 1") or 0

    def last_with_result(self) -> int:
        """The id of the last period that has a result, or 0."""
        return self._db.one("SELECT id FROM periods WHERE result IS NOT NULL ORDER BY id DESC LIMIT 1") or 0

    def last_id(self) -> int:
        return self._db.one("SELECT max(id) FROM periods") or 0

    def last_revision(self) -> int:
        return self._db.one("SELECT max(revision) FROM periods") or self._db.get("last_revision", 0)

    def set_results(self, ids: Sequence[int], results: Frame, settings: str) -> None:
        """Store these periods' results. Each that has changed gets a new revision, and so is sent again."""
        rows = list(results.rows())
        texts = [compact_json(row) for row in rows]
        before = dict(self._db.all("SELECT id, result FROM periods WHERE id BETWEEN ? AND ?", ids[0], ids[-1]))
        lost = any(
            json.loads(before.get(id_) or "{}").keys() - row.keys() - {"no_kpi"}
            for id_, row in zip(ids, rows, strict=True)
        )
        with self._db.transaction() as db:
            if lost:
                self._db.put("needs_rewriting", True)
            last = self.last_revision()
            db.executemany(
                "UPDATE periods SET settings = ?1, result = ?2, "
                "revision = CASE WHEN result IS ?2 THEN revision ELSE ?3 END WHERE id = ?4",
                [(settings, text, last + 1 + n, id_) for n, (id_, text) in enumerate(zip(ids, texts, strict=True))],
            )

    def results(self, columns: Sequence[str] | None = None, after: int = 0) -> Frame:
        """The results of the periods whose id is above `after`, in order of time.

        Naming the `columns` keeps years of them small.
        """
        parts = []
        while rows := self._db.all(
            "SELECT id, result FROM periods WHERE id > ? AND result IS NOT NULL ORDER BY id LIMIT ?",
            after,
            _ROWS_AT_ONCE,
        ):
            after = rows[-1][0]
            part = _frame(text for _, text in rows)
            parts.append(part.only(columns) if columns else part)
        return Frame.join(parts).by_start()

    def revised_after(self, revision: int, most: int) -> tuple[list[dict[str, Any]], int]:
        """Up to `most` results with a later revision, and the last revision among them."""
        rows = self._db.all(
            "SELECT revision, result FROM periods WHERE revision > ? ORDER BY revision LIMIT ?",
            revision,
            most,
        )
        return [json.loads(text) for _, text in rows], rows[-1][0] if rows else revision
