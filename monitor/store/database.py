"""The connection, shared among threads."""

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from monitor.store.schema import migrate


def compact_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


class Database:
    def __init__(self, path: Path) -> None:
        self._lock = threading.RLock()
        try:
            self._connection = sqlite3.connect(path, timeout=20, isolation_level=None, check_same_thread=False)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be opened: {error}. Check store.path and its permissions.") from None
        try:
            migrate(self._connection, path)
        except (sqlite3.Error, InputError) as error:
            self._connection.close()
            raise (
                error if isinstance(error, InputError) else InputError(f"{path}: cannot be opened: {error}.")
            ) from None
        self._connection.execute("PRAGMA synchronous = FULL")
        self._connection.execute("PRAGMA journal_size_limit = 8000000")

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def all(self, sql: str, *values: Any) -> list[Any]:
        with self._lock:
            return self._connection.execute(sql, values).fetchall()

    def for_each(self, sql: str, rows: Iterable[Any]) -> None:
        """For temporary tables, whose changes lock nobody out."""
        with self._lock, self._connection:
            self._connection.execute("BEGIN")
            self._connection.executemany(sql, rows)

    def one(self, sql: str, *values: Any) -> Any:
        """The first value of the first row, or None."""
        rows = self.all(sql, *values)
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self, *, durable: bool = True) -> Iterator[sqlite3.Connection]:
        """What is not `durable` is synced with the next that is, and may be lost in a power cut before."""
        with self._lock:
            if self._connection.in_transaction:
                yield self._connection
                return
            self._connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self._connection.execute("BEGIN IMMEDIATE")
            try:
                yield self._connection
                self._connection.execute("COMMIT")
            finally:
                if self._connection.in_transaction:
                    self._connection.execute("ROLLBACK")

    def get(self, key: str, default: Any = None) -> Any:
        value = self.one("SELECT value FROM meta WHERE key = ?", key)
        return default if value is None else json.loads(value)

    def put(self, key: str, value: Any) -> None:
        with self.transaction(durable=False) as db:
            db.execute("REPLACE INTO meta VALUES (?, ?)", (key, compact_json(value)))
