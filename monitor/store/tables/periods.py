"""The periods in the store: what was measured, and what was derived from it."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from drivers.units import DAY
from monitor.pipeline.frame import Frame
from monitor.store.database import Database, compact_json, parsed_json, row_as_json
from monitor.store.tables.time_spans import TimeSpans

_ROWS_AT_ONCE = 250
_PARSED_AT_ONCE = 50
_RECENT_PERIODS = 10_000
_LONGEST_PERIOD_S = 7 * DAY
_OF_PARTS = "part IN (SELECT value FROM json_each(?))"
_OF_IDS = "id IN (SELECT value FROM json_each(?))"


class Measured(NamedTuple):
    """A batch of periods as they were measured, with their ids in the store."""

    ids: list[int]
    periods: Frame


def _frame(texts: Iterator[str | bytes]) -> Frame:
    """JSON rows as a frame.

    They are parsed a few at a time: as dicts they take ten times the room, and Python keeps much of it afterwards.
    """
    parts = []
    while rows := [parsed_json(text) for text in islice(texts, _PARSED_AT_ONCE)]:
        parts.append(Frame.of(rows))
    return Frame.join(parts)


def _measured(rows: Sequence[tuple[int, bytes]]) -> Measured:
    return Measured([id_ for id_, _ in rows], _frame(zlib.decompress(data) for _, data in rows))


def _packed(periods: Frame) -> list[tuple[float, float, bytes]]:
    return [(row["start"], row["end"], zlib.compress(row_as_json(row))) for row in periods.rows()]


class Periods:
    """The table of periods. Times are Unix times, and a result gets a new revision whenever it changes.

    A period is either live or imported. Ids follow the order of storing, which is that of time only among live ones.
    """

    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, periods: Frame, generation: int) -> None:
        """Store live periods, unless their `generation` has ended: their samples are then cut anew.

        An imported period that overlaps one of them is deleted, as today's noon report is when recording begins.
        """
        with self._db.transaction() as db:
            if generation == self.generation():
                db.executemany("INSERT INTO periods (start, end, measured) VALUES (?, ?, ?)", _packed(periods))
                self._drop_imported_within(TimeSpans(np.column_stack([periods["start"], periods["end"]])))

    def _drop_imported_within(self, live: TimeSpans) -> None:
        if not len(live.starts):
            return
        query = "SELECT start, end, id FROM periods WHERE start > ? AND start < ? AND +part IS NOT NULL"
        near = np.array(self._db.all(query, live.starts[0] - _LONGEST_PERIOD_S, live.ends[-1])).reshape(-1, 3)
        if len(gone := near[live.overlap(near[:, 0], near[:, 1])]):
            with self._db.transaction() as db:
                self._delete(_OF_IDS, compact_json(gone[:, 2].tolist()))
                db.executemany("DELETE FROM imported_blocks WHERE start >= ? AND start < ?", gone[:, :2].tolist())
                days = ((gone[:, 0] + gone[:, 1]) / 2 // DAY).tolist()
                db.executemany("UPDATE day_results SET basis = NULL WHERE day = ?", zip(days))

    def _delete(self, which: str, *values: Any) -> int:
        """Delete periods so that the outputs drop them too, and return how many there were."""
        with self._db.transaction() as db:
            if (start := self._db.one(f"SELECT min(+start) FROM periods WHERE {which}", *values)) is None:
                return 0
            self._db.put("last_revision", self.last_revision())
            self._db.put("deleted_since", min(start, self.deleted_since()))
            self._db.put("needs_rewriting", True)
            return db.execute(f"DELETE FROM periods WHERE {which}", values).rowcount

    def deleted_since(self) -> float:
        """The start of the earliest period that was ever deleted, or infinity."""
        return self._db.get("deleted_since", np.inf)

    def generation(self) -> int:
        """How often periods have been replaced, by a recompute or an import."""
        return int(self._db.get("generation", 0))

    def generation_settings(self) -> dict[str, Any]:
        """The settings with which the periods were last replaced."""
        return self._db.get("generation_settings")

    def replace_all(self, batches: Iterable[Frame], settings: dict[str, Any]) -> None:
        """Replace every live period, and start a new generation."""
        with self.gathered((batch, [None] * len(batch)) for batch in batches), self._db.transaction() as db:
            self._db.put("last_revision", self.last_revision())
            db.execute("DELETE FROM periods WHERE part IS NULL")
            db.execute("INSERT INTO periods (start, end, measured, part) SELECT * FROM fresh ORDER BY rowid")
            self.start_generation(settings)

    def start_generation(self, settings: dict[str, Any]) -> None:
        """Have all that follows from the periods worked out again with these settings, also by a running daemon."""
        with self._db.transaction():
            self._db.put("generation", self.generation() + 1)
            self._db.put("generation_settings", settings)
            self._db.put("needs_rewriting", True)

    @contextmanager
    def gathered(self, batches: Iterable[tuple[Frame, Sequence[int | None]]]) -> Iterator[None]:
        """Hold periods, each with its part, in a temporary table, so that only their exchange locks the store."""
        self._db.all("CREATE TEMP TABLE fresh (start REAL, end REAL, measured BLOB, part INTEGER)")
        try:
            self._db.all("CREATE INDEX temp.fresh_by_start ON fresh (start)")
            for batch, parts in batches:
                rows = [(*row, part) for row, part in zip(_packed(batch), parts, strict=True)]
                self._db.for_each("INSERT INTO fresh VALUES (?, ?, ?, ?)", rows)
            yield
        finally:
            self._db.all("DROP TABLE fresh")

    def exchange_imported(self, kept_parts: Sequence[int], last_id: int) -> bool:
        """Put the `gathered` periods in the place of the imported ones, and return whether that changed any.

        The periods of `kept_parts` stay, and so do those that are the same as before. A gathered period is left out if
        it overlaps one of the former, or a live one that was stored after `last_id`.
        """
        kept = compact_json(list(kept_parts))
        same = "fresh.start = periods.start AND fresh.measured = periods.measured"
        with self._db.transaction() as db:
            taken = self.spans_of_parts(kept_parts) | TimeSpans(
                self._db.all("SELECT start, end FROM periods WHERE id > ? AND part IS NULL", last_id)
            )
            fresh = np.array(self._db.all("SELECT start, end, rowid FROM fresh")).reshape(-1, 3)
            db.executemany("DELETE FROM fresh WHERE rowid = ?", fresh[taken.overlap(*fresh.T[:2]), 2:].tolist())
            replaced = f"part IS NOT NULL AND NOT {_OF_PARTS}"
            changed = self._delete(f"{replaced} AND NOT EXISTS (SELECT 1 FROM fresh WHERE {same})", kept)
            new_part = f"(SELECT fresh.part FROM fresh WHERE {same})"
            db.execute(f"UPDATE periods SET part = {new_part} WHERE {replaced} AND part != {new_part}", (kept,))
            changed += db.execute(
                "INSERT INTO periods (start, end, measured, part) SELECT * FROM fresh "
                f"WHERE NOT EXISTS (SELECT 1 FROM periods WHERE {same} AND +periods.part IS NOT NULL) ORDER BY rowid"
            ).rowcount
            return changed > 0

    def live_spans(self, start: float, end: float) -> TimeSpans:
        """The time that the live periods cover, from `start` to `end` at least."""
        spans, after = TimeSpans(), start - _LONGEST_PERIOD_S
        query = "SELECT start, end FROM periods WHERE start > ? AND start < ? AND +part IS NULL ORDER BY start LIMIT ?"
        while rows := self._db.all(query, after, end, _RECENT_PERIODS):
            spans, after = spans | TimeSpans(rows), rows[-1][0]
        return spans

    def spans_of_parts(self, parts: Sequence[int]) -> TimeSpans:
        """The time that the periods of these imported parts cover."""
        return TimeSpans(self._db.all(f"SELECT start, end FROM periods WHERE {_OF_PARTS}", compact_json(list(parts))))

    def measured_of_parts(self, parts: Sequence[int]) -> Iterator[Frame]:
        """Batches of the periods of these imported parts."""
        for first in range(0, len(parts), _PARSED_AT_ONCE):
            listed = compact_json(list(parts[first : first + _PARSED_AT_ONCE]))
            yield _measured(self._db.all(f"SELECT id, measured FROM periods WHERE {_OF_PARTS}", listed)).periods

    def last_of_parts(self, parts: Sequence[int], before: float) -> Frame:
        """The last period of these imported parts that starts before this time, or an empty frame."""
        query = f"SELECT id, measured FROM periods WHERE {_OF_PARTS} AND +start < ? ORDER BY +start DESC LIMIT 1"
        return _measured(self._db.all(query, compact_json(list(parts)), before)).periods

    def keep_settings(self, fingerprint: str, settings: dict[str, Any]) -> None:
        """Record the settings that a fingerprint stands for, with the latest of what it leaves out, such as prices."""
        text = compact_json(settings)
        if self._db.one("SELECT config FROM settings WHERE fingerprint = ?", fingerprint) != text:
            with self._db.transaction(durable=False) as db:
                db.execute("REPLACE INTO settings VALUES (?, ?)", (fingerprint, text))

    def settings(self) -> dict[str, Any]:
        """All recorded settings, by fingerprint."""
        return {fingerprint: parsed_json(config) for fingerprint, config in self._db.all("SELECT * FROM settings")}

    def needs_rewriting(self) -> bool:
        """Whether the outputs must drop their results and get them anew, since a period or value is gone."""
        return bool(self._db.get("needs_rewriting"))

    def rewritten(self) -> None:
        """Clear `needs_rewriting`."""
        self._db.put("needs_rewriting", False)

    def latest(self) -> Frame:
        """The last live period as measured, or an empty frame."""
        query = "SELECT id, measured FROM periods WHERE part IS NULL ORDER BY id DESC LIMIT 1"
        return _measured(self._db.all(query)).periods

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
        """The first start and last end of the live periods that overlap this time, or None if none does."""
        query = "SELECT min(start), max(end) FROM periods WHERE start < ? AND end > ? AND +part IS NULL"
        span = self._db.all(query, end, start)[0]
        return None if span[0] is None else span

    def measured_between(self, start: float, end: float) -> Iterator[Frame]:
        """Batches of the live periods that lie wholly within this time."""
        after = 0
        while rows := self._db.all(
            "SELECT id, measured FROM periods WHERE id > ? AND part IS NULL AND +start >= ? AND end <= ? "
            "ORDER BY id LIMIT ?",
            after, start, end, _ROWS_AT_ONCE,
        ):  # fmt: skip
            after = rows[-1][0]
            yield _measured(rows).periods

    def measured_on(self, first_day: int, last_day: int) -> Measured:
        """All the periods whose middle lies in these days (counted from 1970), and one on either side, in order."""
        start, end, ordered = first_day * DAY, (last_day + 1) * DAY, "SELECT start FROM periods WHERE {} LIMIT 1"
        before = self._db.one(ordered.format("start < ?1 AND start + end < 2 * ?1 ORDER BY start DESC"), start)
        near = "start > ?1 - ?2 AND start + end >= 2 * ?1 ORDER BY start"
        after = self._db.one(ordered.format(near), end, _LONGEST_PERIOD_S)
        query = "SELECT id, measured FROM periods WHERE start BETWEEN ? AND ? ORDER BY start, id"
        return _measured(self._db.all(query, -np.inf if before is None else before, np.inf if after is None else after))

    def day_reached(self, first_day: int, periods: int) -> float:
        """The day in which so many periods have begun since the start of `first_day`, or infinity."""
        query = "SELECT start FROM periods WHERE start >= ? ORDER BY start LIMIT 1 OFFSET ?"
        start = self._db.one(query, first_day * DAY, periods)
        return np.inf if start is None else start // DAY

    def are_more_than(self, count: int) -> bool:
        """Whether it has more periods than this. Unlike `count`, it takes no longer as they grow."""
        return self._db.one("SELECT count(*) FROM (SELECT 1 FROM periods LIMIT ?)", count + 1) > count

    def made_with(self, ids: Sequence[int], settings: str) -> list[int]:
        """Those of these ids whose results were made with these settings."""
        query = f"SELECT id FROM periods WHERE {_OF_IDS} AND settings = ?"
        return [id_ for (id_,) in self._db.all(query, compact_json(list(ids)), settings)]

    def latest_valid(self) -> dict[str, Any] | None:
        """The result of the latest valid period with a normalised power, or None if none is recent."""
        query = (
            "SELECT start, result FROM (SELECT start, part, result FROM periods {} DESC LIMIT ?) "
            """WHERE instr(result, '"power_norm_kw"') AND instr(result, '"status":"valid"') {} LIMIT 1"""
        )
        live = self._db.all(query.format("WHERE part IS NULL ORDER BY id", ""), _RECENT_PERIODS)
        later = query.format("WHERE start > ? ORDER BY start", "AND part IS NOT NULL")
        found = self._db.all(later, live[0][0] if live else -np.inf, _RECENT_PERIODS) or live
        return parsed_json(found[0][1]) if found else None

    def count(self) -> int:
        return self._db.one("SELECT count(*) FROM periods")

    def last_with_result(self) -> int:
        """The id of the last period that has a result, or 0."""
        return self._db.one("SELECT id FROM periods WHERE result IS NOT NULL ORDER BY id DESC LIMIT 1") or 0

    def last_id(self) -> int:
        return self._db.one("SELECT max(id) FROM periods") or 0

    def last_revision(self) -> int:
        return max(self._db.one("SELECT max(revision) FROM periods") or 0, self._db.get("last_revision", 0))

    def set_results(self, ids: Sequence[int], results: Frame, settings: str) -> None:
        """Store these periods' results. Each that has changed gets a new revision, and so is sent again."""
        rows = list(results.rows())
        texts = [row_as_json(row).decode() for row in rows]
        before = dict(self._db.all(f"SELECT id, result FROM periods WHERE {_OF_IDS}", compact_json(list(ids))))
        lost = any(
            parsed_json(before.get(id_) or "{}").keys() - row.keys() - {"no_kpi"}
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
        return [parsed_json(text) for _, text in rows], rows[-1][0] if rows else revision
