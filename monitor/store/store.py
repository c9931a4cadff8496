"""The store as a whole."""

import sqlite3
from pathlib import Path
from typing import Self

from drivers.errors import InputError
from monitor.store.database import Database
from monitor.store.iso_blocks import StoredBlocks
from monitor.store.logbook import Logbook
from monitor.store.outbox import Outbox
from monitor.store.periods import Periods
from monitor.store.samples import Samples


def _claim(path: Path) -> sqlite3.Connection | None:
    """A lock that dies with its process, on any system: an open transaction on an empty database."""
    lock = sqlite3.connect(path.with_name(path.name + ".lock"), timeout=0.5, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return None
    return lock


class Store:
    def __init__(self, path: Path, *, recording: bool = False, create: bool = False) -> None:
        """Only one process may be `recording`. That one makes the file if need be, as does `create`."""
        self.path = path
        self._claim = self._claimed() if recording else None
        if not (recording or create) and not path.exists():
            raise InputError(f"{path}: there is no store yet. `hullwatch run` makes it.")
        self.database = Database(path)
        self.samples = Samples(self.database)
        self.periods = Periods(self.database)
        self.iso_blocks = StoredBlocks(self.database)
        self.logbook = Logbook(self.database)
        self.outbox = Outbox(self.database, self.samples, self.periods)

    def _claimed(self) -> sqlite3.Connection:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            claim = _claim(self.path)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{self.path}: cannot be written: {error}. Check store.path and its permissions."
            ) from None
        if claim is None:
            raise InputError(f"{self.path}: another hullwatch is already recording to this store.")
        return claim

    def close(self) -> None:
        self.database.close()
        if self._claim:
            self._claim.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
