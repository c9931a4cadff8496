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
_JSON = {"meta": "value", "messages": "body", "settings": "config"}
_MEASUREMENTS = ("samples", "thinned", "periods", "events", "entries", "recalibrations")
_RESET_DERIVED_DATA = """
    UPDATE periods SET settings = NULL, result = NULL, revision = NULL;
    DELETE FROM meta WHERE key IN ('summary', 'picture', 'status', 'last_revision', 'checked');
    DELETE FROM meta WHERE key IN ('daily_sums', 'reference');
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
    """Insert a salvaged period, unless a recompute has replaced it by one with a higher id."""
    number, start, end, measured = *row[:3], row[-1]
    zlib.decompress(measured)
    overlapping, span = "FROM periods WHERE start > ?1 - 2 * 86400 AND start < ?2 AND end > ?1", (start, end)
    newest = db.execute(f"SELECT coalesce(max(id), 0) {overlapping}", span).fetchone()[0]
    if newest < number < _HIGHEST_ID and 0 < end - start < 2 * 86400:
        db.execute(f"DELETE {overlapping}", span)
        db.execute("INSERT INTO periods (id, start, end, measured) VALUES (?, ?, ?, ?)", (number, start, end, measured))


def _add_loose_rows(source: Path, db: sqlite3.Connection, lost: list[str]) -> None:
    """Salvage lost samples and periods from the file's pages, knowing them by their checksums.

    One bad page near a table's root hides all its rows from SQLite.
    """
    adders = {5: _add_loose_samples} if "samples" in lost else {}
    adders |= {7: _add_loose_period} if "periods" in lost else {}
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
            if not table.startswith("sqlite_") and (columns := _columns(old, table)):
                found = _DamagedTable(old, table, columns)
                insert = (
                    f"INSERT OR IGNORE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
                )
                for row in found.rows(numbered="WITHOUT ROWID" not in sql):
                    with suppress(sqlite3.IntegrityError):
                        new.execute(insert, row)
                new.commit()
                lost += [table] * (not found.whole)
        if {"samples", "periods"}.intersection(lost):
            _add_loose_rows(source, new, lost)
        new.executescript(_RESET_DERIVED_DATA)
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
            counts = database.all("SELECT (SELECT coalesce(sum(count), 0) FROM samples), count(*) FROM periods")[0]
            report = {"cause": cause, "samples": counts[0], "periods": counts[1]}
            database.put("recovered", report | {"lost": [table for table in _MEASUREMENTS if table in lost]})
        exchange(path, new, "damaged")
    finally:
        remove(new)
        remove(patched)


def set_aside(path: Path) -> list[Path]:
    """The damaged files that still lie beside the store."""
    files = (each for each in path.parent.iterdir() if each.name.startswith(f"{path.name}.damaged-"))
    return sorted(each for each in files if not each.name.endswith(("-wal", "-shm")))
