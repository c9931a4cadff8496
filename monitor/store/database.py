"""The store's SQLite connection, shared among threads."""

import json
import os
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pydantic_core

from drivers.errors import InputError
from monitor.store.schema import format_of, migrate, read_as_current
from monitor.store.upkeep.backups import beside
from monitor.store.upkeep.disk_faults import is_damage, primary_code

_CLOSED = "it is not open"


def compact_json(value: Any) -> str:
    """JSON without spaces. NaN and infinity raise ValueError."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def row_as_json(row: dict[str, Any]) -> bytes:
    """As `compact_json`, for a row without missing values. It is several times as quick for floats."""
    text = pydantic_core.to_json(row)
    return compact_json(row).encode() if b"Infinity" in text else text


def parsed_json(text: str | bytes) -> Any:
    """As `json.loads`, whose errors it raises. It is several times as quick for floats."""
    try:
        return pydantic_core.from_json(text, cache_strings="keys")
    except ValueError:
        return json.loads(text)


def unopenable(path: Path, error: Exception) -> InputError:
    """The error to raise for a store that cannot be opened, with advice on what to do."""
    advice = "The daemon recovers it when it runs" if is_damage(error) else "Check store.path and its permissions"
    return InputError(f"{path}: cannot be opened: {error}. {advice}.")


def _address_for_reading(path: Path) -> str:
    """The URI that opens the file for reading.

    Read-only SQLite leaves its two side files behind, and fails where it cannot make them.
    """
    if beside(path, "-wal").exists():
        how = "mode=ro"
    else:
        how = "mode=rw" if os.access(path, os.W_OK) and os.access(path.parent, os.W_OK) else "immutable=1"
    return f"{path.absolute().as_uri()}?{how}"


class Database:
    """One connection behind a lock. While it is closed, every call raises sqlite3.OperationalError at once."""

    def __init__(
        self,
        path: Path,
        *,
        closed: bool = False,
        read_only: bool = False,
        check: Callable[[sqlite3.Connection], None] | None = None,
    ) -> None:
        """`check` sees an existing store before anything is written to it, and may refuse it by raising."""
        self._check = check
        self._path, self._read_only, self._lock = path, read_only, threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._why_closed, self._durable = _CLOSED, True
        self.openings = 0
        """How often the file has been opened. What was read in an earlier opening may be of another file."""
        self.damage = ""
        """The first error that showed the file to be damaged, or ""."""
        try:
            if not closed:
                self.open()
        except sqlite3.Error as error:
            raise unopenable(path, error) from None

    @property
    def is_open(self) -> bool:
        return self._connection is not None

    def open(self) -> None:
        """Connect anew, and migrate the file unless it is opened read-only."""
        self.close()
        self.damage = ""
        address = _address_for_reading(self._path) if self._read_only else self._path
        connection = sqlite3.connect(
            address, timeout=20, isolation_level=None, check_same_thread=False, uri=self._read_only
        )
        try:
            if self._read_only:
                read_as_current(connection, self._path)
                connection.execute("PRAGMA query_only = ON")
            else:
                if self._check and format_of(connection, self._path):
                    self._check(connection)
                migrate(connection, self._path)
                connection.executescript("PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8000000")
                connection.execute("PRAGMA cache_size = -500")  # KiB: the system keeps the file's pages anyway
        except BaseException as error:
            connection.close()
            self.note(error)
            raise
        with self._lock:
            self._connection, self._durable, self.openings = connection, True, self.openings + 1

    def close(self, why: str = _CLOSED) -> None:
        """Disconnect. `why` is the message of the error that later calls raise."""
        with self._lock:
            connection, self._connection, self._why_closed = self._connection, None, why
            if connection:
                connection.close()

    def note(self, error: BaseException) -> None:
        """Record an error that shows damage, and close the connection after one that shows a read-only file."""
        if is_damage(error):
            self.damage = self.damage or str(error)
        elif primary_code(error) == sqlite3.SQLITE_READONLY:
            self.close(str(error))  # SQLite keeps to a file that it found read-only, whatever it has become

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            if self._connection is None:
                raise sqlite3.OperationalError(self._why_closed)
            try:
                yield self._connection
            except sqlite3.Error as error:
                self.note(error)
                raise

    def all(self, sql: str, *values: Any) -> list[Any]:
        """All the rows of a query."""
        with self._connected() as db:
            return db.execute(sql, values).fetchall()

    def for_each(self, sql: str, rows: Iterable[Any]) -> None:
        """Run a statement once for each row. It is for temporary tables, whose changes lock nobody out."""
        with self._connected() as db, db:
            db.execute("BEGIN")
            db.executemany(sql, rows)

    def one(self, sql: str, *values: Any) -> Any:
        """The first value of the first row, or None."""
        rows = self.all(sql, *values)
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self, *, durable: bool = True) -> Iterator[sqlite3.Connection]:
        """A write transaction, or the one that is already open.

        One that is not `durable` reaches the disk with the next that is, and may be lost in a power cut before.
        """
        with self._connected() as db:
            if db.in_transaction:
                yield db
                return
            if durable != self._durable:
                db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                self._durable = durable
            db.execute("BEGIN IMMEDIATE")
            try:
                yield db
                db.execute("COMMIT")
            finally:
                if self._connection is db and db.in_transaction:
                    db.execute("ROLLBACK")

    def give_back_space(self) -> None:
        """Shrink the file by its free pages."""
        with self._connected() as db:
            db.executescript("PRAGMA incremental_vacuum")

    def get(self, key: str, default: Any = None) -> Any:
        """The value under this key in the `meta` table, or `default`."""
        value = self.one("SELECT value FROM meta WHERE key = ?", key)
        return default if value is None else json.loads(value)

    def put(self, key: str, value: Any) -> None:
        """Store a value as JSON under this key in the `meta` table."""
        with self.transaction(durable=False) as db:
            db.execute("REPLACE INTO meta VALUES (?, ?)", (key, compact_json(value)))
