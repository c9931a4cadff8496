"""The periods in the store: what was measured, and what was derived from it."""

import json
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from monitor.pipeline.frame import Frame
from monitor.store.database import Database, compact_json

_ROWS_AT_ONCE = 1000


class Measured(NamedTuple):
    ids: list[int]
    periods: Frame


def _measured(rows: Sequence[tuple[int, bytes]]) -> Measured:
    return Measured([id_ for id_, _ in rows], Frame.of([json.loads(zlib.decompress(data)) for _, data in rows]))


class Periods:
    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, periods: Frame) -> None:
        rows = [(row["start"], row["end"], zlib.compress(compact_json(row).encode())) for row in periods.rows()]
        with self._db.transaction() as db:
            db.executemany("INSERT INTO periods (start, end, measured) VALUES (?, ?, ?)", rows)

    def latest(self) -> Frame:
        return _measured(self._db.all("SELECT id, measured FROM periods ORDER BY id DESC LIMIT 1")).periods

    def measured(self, after: int = 0, *, since: float | None = None, unless: str | None = None) -> Iterator[Measured]:
        """In batches. `unless` leaves out those whose results were made with these settings."""
        while rows := self._db.all(
            "SELECT id, measured FROM periods WHERE id > ?1 AND (?2 IS NULL OR end > ?2) "
            "AND (?3 IS NULL OR settings IS NOT ?3) ORDER BY id LIMIT ?4",
            after, since, unless, _ROWS_AT_ONCE,
        ):  # fmt: skip
            after = rows[-1][0]
            yield _measured(rows)

    def last_id(self) -> int:
        return self._db.one("SELECT max(id) FROM periods") or 0

    def last_revision(self) -> int:
        return self._db.one("SELECT max(revision) FROM periods") or 0

    def set_results(self, ids: Sequence[int], results: Frame, settings: str) -> None:
        texts = [compact_json(row) for row in results.rows()]
        with self._db.transaction() as db:
            last = self.last_revision()
            db.executemany(
                "UPDATE periods SET settings = ?1, result = ?2, "
                "revision = CASE WHEN result IS ?2 THEN revision ELSE ?3 END WHERE id = ?4",
                [(settings, text, last + 1 + n, id_) for n, (id_, text) in enumerate(zip(ids, texts, strict=True))],
            )

    def results(self, columns: Sequence[str] | None = None, after: int = 0) -> Frame:
        """In order of time. Naming the columns keeps years of them small."""
        parts = []
        while rows := self._db.all(
            "SELECT id, result FROM periods WHERE id > ? AND result IS NOT NULL ORDER BY id LIMIT ?",
            after,
            _ROWS_AT_ONCE,
        ):
            after = rows[-1][0]
            part = Frame.of([json.loads(text) for _, text in rows])
            parts.append(part.only(columns) if columns else part)
        return Frame.join(parts).by_start()

    def revised_after(self, revision: int, most: int) -> tuple[list[dict[str, Any]], int]:
        rows = self._db.all(
            "SELECT revision, result FROM periods WHERE revision > ? ORDER BY revision LIMIT ?",
            revision,
            most,
        )
        return [json.loads(text) for _, text in rows], rows[-1][0] if rows else revision
