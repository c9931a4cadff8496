"""A new store from whatever can be read of a damaged one, which is set aside unchanged."""

import json
import shutil
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from monitor.store.database import Database
from monitor.store.schema import BLOBS
from monitor.store.tables.sample_packing import unpack
from monitor.store.tables.samples import PACKED_SAMPLES
from monitor.store.upkeep.backups import beside, exchange, reading, remove, size_of
from monitor.store.upkeep.disk_faults import free_bytes, is_damage
from monitor.store.upkeep.page_salvage import loose_rows

Row = tuple[Any, ...]

_HIGHEST_ID = 1 << 40
_JSON = {"meta": "value", "messages": "body", "settings": "config", "imports": "files"}
_MEASUREMENTS = ("samples", "thinned", "imported_samples", "periods", "events", "entries", "recalibrations")
_MADE_ANEW = ("day_results", "day_points", "period_sample")
_RESET_DERIVED_DATA = """
    UPDATE periods SET settings = NULL, result = NULL, revision = NULL;
    DELETE FROM meta WHERE key IN ('summary', 'picture', 'status', 'last_revision', 'checked');
    DELETE FROM meta WHERE key IN ('daily_sums', 'reference', 'iso_curves', 'imported_blocks');
    REPLACE INTO meta SELECT 'samples_packed', coalesce(max(first + count - 1), 0) FROM samples;
    UPDATE meta SET value = json_set(value, '$.number', min(json_extract(value, '$.number'), {last}))
        WHERE key = 'iso_blocks';
    DELETE FROM cursors WHERE stream = 'period';
    UPDATE cursors SET position = min(position, {last}) WHERE stream = 'sample';
    UPDATE cursors SET position = min(position, (SELECT coalesce(max(id), 0) FROM messages)) WHERE stream != 'sample';
    UPDATE OR REPLACE backlog SET last = min(last, {last});
    DELETE FROM backlog WHERE position >= last;
""".format(last="(SELECT coalesce(max(first + count - 1), 0) FROM samples)")
"""SQL that has the results worked out again, and leaves no cursor pointing past what was recovered."""
_RELINK_IMPORTS = """
    INSERT INTO import_parts
        SELECT id, 0 FROM (SELECT id FROM imported_samples UNION SELECT part FROM periods WHERE part IS NOT NULL)
        WHERE id NOT IN (SELECT part FROM import_parts);
    INSERT OR IGNORE INTO imports SELECT DISTINCT number, strftime('%s'), '[]', 1 FROM import_parts;
    DELETE FROM imports WHERE number NOT IN (SELECT number FROM import_parts);
    DELETE FROM sqlite_sequence WHERE name = 'imported_samples';
    INSERT INTO sqlite_sequence SELECT 'imported_samples', coalesce(max(part), 0) FROM import_parts;
"""
"""SQL that keeps imported data whose import is no longer known, as import 0, and keeps lost parts' ids from reuse."""


class _DamagedTable:
    """Reads a table of the damaged store. `whole` turns false once a row has been lost."""

    def __init__(self, db: sqlite3.Connection, name: str, columns: list[str]) -> None:
        self._db, self._name, self._columns = db, name, columns
        self.whole = True

    def _select(self, sql: str, *values: Any) -> list[Row] | None:
        try:
            return self._db.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            if not is_damage(error) and getattr(error, "sqlite_errorcode", 0) != sqlite3.SQLITE_TOOBIG:
                raise
            return None

    def _row_from(self, position: int, *, numbered: bool) -> list[Row] | None:
        """A list of the first row at or after this position: empty at the end, and None if it is unreadable."""
        names = ", ".join(f"CAST({name} AS BLOB)" if name == "result" else name for name in self._columns)
        if numbered:
            return self._select(f"SELECT rowid, {names} FROM {self._name} WHERE rowid >= ? LIMIT 1", position)
        return self._select(f"SELECT ?1, {names} FROM {self._name} LIMIT 1 OFFSET ?1", position)

    def rows(self, *, numbered: bool) -> Iterator[Row]:
        """Every sound row that can be reached. `numbered` says that the table has rowids."""
        position = 0
        while position < _HIGHEST_ID and (found := self._row_from(position, numbered=numbered)) != []:
            if found and position <= found[0][0] < _HIGHEST_ID:
                position = found[0][0] + 1
                if self._is_sound(row := found[0][1:]):
                    yield row
                    continue
            else:
                position = self._next_readable(position) if numbered else _HIGHEST_ID
            self.whole = False

    def _next_readable(self, bad: int) -> int:
        """The first readable rowid after a bad one, found in ever longer strides and then by bisection."""
        stride = 1.0
        while (good := bad + int(stride)) < _HIGHEST_ID and self._row_from(good, numbered=True) is None:
            bad, stride = good, stride * 1.05
        while good - bad > 1:
            middle = (good + bad) // 2
            bad, good = (middle, good) if self._row_from(middle, numbered=True) is None else (bad, middle)
        return good

    def _is_sound(self, row: Row) -> bool:
        cells = dict(zip(self._columns, row, strict=True))
        try:
            if self._name in BLOBS:
                zlib.decompress(cells[BLOBS[self._name]])
            if self._name in _JSON:
                json.loads(cells[_JSON[self._name]])
        except (zlib.error, ValueError, TypeError):
            return False
        return True


def _columns(db: sqlite3.Connection, table: str) -> list[str]:
    return [name for _, name, *_ in db.execute(f"PRAGMA table_info({table})")]


def _add_loose_samples(db: sqlite3.Connection, row: Row) -> None:
    """Insert a salvaged row of samples, unless it is an old one that packing or thinning has replaced."""
    first, count, data = row[0], row[1], row[-1]
    block = unpack(data)
    last, start, end = first + count - 1, float(block.time.min()), float(block.time.max())
    overlapping = "FROM samples WHERE first BETWEEN ?1 - ?3 AND ?2 AND first + count > ?1"
    span = first, last, PACKED_SAMPLES
    longest = db.execute(f"SELECT coalesce(max(count), 0) {overlapping}", span).fetchone()[0]
    thinned = db.execute("SELECT 1 FROM thinned WHERE first BETWEEN ?1 - ?3 + 1 AND ?2", span).fetchone()
    if (len(block), start, end) == row[1:4] and 0 < first < _HIGHEST_ID and count > longest and not thinned:
        db.execute(f"DELETE {overlapping}", span)
        db.execute("INSERT INTO samples VALUES (?, ?, ?, ?, ?)", row)


def _add_loose_period(db: sqlite3.Connection, row: Row) -> None:
    """Insert a salvaged period, unless one with a higher id has replaced it. A live one outranks any imported one."""
    number, start, end, measured, part = *row[:3], row[6], row[7] if row[7:] else None
    zlib.decompress(measured)
    if part is not None and not _is_imported(db, part):
        return
    overlapping, span = "FROM periods WHERE start > ?1 - 2 * 86400 AND start < ?2 AND end > ?1", (start, end)
    best = max(db.execute(f"SELECT part IS NULL, id {overlapping}", span), default=(False, 0))
    if best < (part is None, number) and 0 < number < _HIGHEST_ID and 0 < end - start < 2 * 86400:
        db.execute(f"DELETE {overlapping}", span)
        insert = "INSERT INTO periods (id, start, end, measured, part) VALUES (?, ?, ?, ?, ?)"
        db.execute(insert, (number, start, end, measured, part))


def _is_imported(db: sqlite3.Connection, part: int) -> bool:
    """Whether this part belongs to an import. Those of one that was taken back may still lie in free pages."""
    return bool(db.execute("SELECT 1 FROM import_parts WHERE part = ?", (part,)).fetchone())


def _add_loose_part(db: sqlite3.Connection, row: Row) -> None:
    """Insert a salvaged part of an import, unless it is there already."""
    part, interval, count, start, _, data = row
    block = unpack(data)
    if _is_imported(db, part) and interval > 0 and count in (None, len(block)) and block.time[0] == start:
        db.execute("INSERT INTO imported_samples VALUES (?, ?, ?, ?, ?, ?)", row)


def _add_loose_rows(source: Path, db: sqlite3.Connection, lost: list[str]) -> None:
    """Salvage lost samples and periods from the file's pages, knowing them by their checksums.

    One bad page near a table's root hides all its rows from SQLite.
    """
    adders = {5: _add_loose_samples} if "samples" in lost else {}
    adders |= dict.fromkeys((7, 8), _add_loose_period) if "periods" in lost else {}  # before format 7, and since
    adders |= {6: _add_loose_part} if "imported_samples" in lost else {}
    for row in loose_rows(source):
        if len(row) in adders:
            with suppress(zlib.error, ValueError, TypeError, OverflowError, sqlite3.IntegrityError):
                adders[len(row)](db, row)
    db.commit()


def _copy_rows(source: Path, target: Path) -> list[str]:
    """Copy every readable row into the new store. Returns the names of the tables that lost rows."""
    lost = []
    with reading(source) as old, closing(sqlite3.connect(target)) as new:
        old.execute("PRAGMA writable_schema = ON")  # or a file that was cut short would be refused whole
        for table, sql in new.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'").fetchall():
            if not table.startswith("sqlite_") and table not in _MADE_ANEW and (columns := _columns(old, table)):
                found = _DamagedTable(old, table, columns)
                insert = (
                    f"INSERT OR IGNORE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
                )
                for row in found.rows(numbered="WITHOUT ROWID" not in sql):
                    with suppress(sqlite3.IntegrityError):
                        new.execute(insert, row)
                new.commit()
                lost += [table] * (not found.whole)
        if {"samples", "imported_samples", "periods"}.intersection(lost):
            _add_loose_rows(source, new, lost)
        new.executescript(_RESET_DERIVED_DATA + _RELINK_IMPORTS)
    return lost


def _has_schema(path: Path) -> bool:
    try:
        with reading(path) as db:
            db.execute("PRAGMA writable_schema = ON")
            return all(_columns(db, table) for table in ("meta", "samples", "periods", "messages", "backlog"))
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if not is_damage(error):
            raise
        return False


def _with_new_schema(damaged: Path, blank: Path, copy: Path) -> None:
    """Copy the damaged file, with a blank store's first page in place of its own.

    That works because every store has its tables' roots on the same pages.
    """
    with reading(blank) as db:
        page = bytearray(blank.read_bytes()[: db.execute("PRAGMA page_size").fetchone()[0]])
    page[28:40] = bytes(12)  # no count of pages, so the file's size counts, and no free ones
    shutil.copyfile(damaged, copy)
    with copy.open("r+b") as file:
        file.write(page)
    if beside(damaged, "-wal").exists():
        shutil.copyfile(beside(damaged, "-wal"), beside(copy, "-wal"))


def recover(path: Path, cause: str) -> None:
    """Replace a damaged store by a new one with its readable rows, and a report under the key `recovered`."""
    new, patched, has_schema = beside(path, ".recovering"), beside(path, ".grafted"), _has_schema(path)
    try:
        remove(new)
        if free_bytes(path) < size_of(path) * (1 if has_schema else 2):
            raise OSError(f"it is damaged ({cause}), and the disk has no room for a recovered copy")
        Database(new).close()
        if not has_schema:
            _with_new_schema(path, new, patched)
        lost = _copy_rows(path if has_schema else patched, new) if has_schema or _has_schema(patched) else _MEASUREMENTS
        with closing(Database(new)) as database:
            samples = sum(database.one(f"SELECT sum(count) FROM {t}") or 0 for t in ("samples", "imported_samples"))
            report = {"cause": cause, "samples": samples, "periods": database.one("SELECT count(*) FROM periods")}
            database.put("recovered", report | {"lost": [table for table in _MEASUREMENTS if table in lost]})
        exchange(path, new, "damaged")
    finally:
        remove(new)
        remove(patched)


def set_aside(path: Path) -> list[Path]:
    """The damaged files that still lie beside the store."""
    files = (each for each in path.parent.iterdir() if each.name.startswith(f"{path.name}.damaged-"))
    return sorted(each for each in files if not each.name.endswith(("-wal", "-shm")))
