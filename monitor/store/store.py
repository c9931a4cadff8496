"""Opening and closing the store, and the locks that let only one process record to it, and one import into it."""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Self

from drivers.errors import InputError
from monitor.config import Config
from monitor.config.vessel import Vessel
from monitor.store.database import Database, unopenable
from monitor.store.delivery.outbox import Outbox
from monitor.store.owner import OtherShip, adopt, require_owner, require_owner_before_migration
from monitor.store.schema import format_of
from monitor.store.tables.daily_sums import StoredSums
from monitor.store.tables.imports import Imports
from monitor.store.tables.iso_blocks import StoredBlocks
from monitor.store.tables.logbook import Logbook
from monitor.store.tables.periods import Periods
from monitor.store.tables.samples import Samples
from monitor.store.upkeep.backups import beside, damage_in, exchange, reading
from monitor.store.upkeep.disk_faults import disk_fault
from monitor.store.upkeep.recovery import recover

log = logging.getLogger(__name__)

CHECKED_AT_ONCE_BYTES = 100_000_000
"""A smaller store is checked for damage when it is opened, and a larger one while the daemon runs."""


def _lock(path: Path, ending: str = ".lock") -> sqlite3.Connection | None:
    """The lock with this ending, by default that for recording, or None if another process has it.

    It is an open transaction on an empty database, so it ends with its process on any system.
    """
    lock = sqlite3.connect(beside(path, ending), timeout=0.5, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return None
    return lock


def is_recorded(path: Path) -> bool:
    """Whether a running daemon is recording to this store."""
    if not beside(path, ".lock").exists():
        return False
    with suppress(sqlite3.Error):
        if (claim := _lock(path)) is None:
            return True
        claim.close()
    return False


def staged_for(path: Path) -> Path:
    """Where a backup waits to be restored. The recording process puts a file of this name in the store's place."""
    return beside(path, ".restoring")


def refuse_another_ships(path: Path, vessel: Vessel) -> None:
    """Raises OtherShip if the store belongs to another vessel. A missing or unreadable file passes."""
    try:
        with Store(path, vessel=vessel, read_only=True):
            return
    except OtherShip:
        raise
    except InputError:
        return


class Store:
    """One ship's SQLite file, with an attribute for each kind of data in it."""

    def __init__(
        self,
        path: Path,
        *,
        recording: bool = False,
        create: bool = False,
        vessel: Vessel | None = None,
        read_only: bool = False,
    ) -> None:
        """Only one process may be `recording`. That one makes the file if need be, as does `create`.

        It also recovers a damaged file, and gets a closed store, to `open` later, if the disk will not serve.
        With a `vessel`, another ship's store is refused. One that is `read_only` is neither migrated nor adopted.
        """
        self.path, self.vessel = path, vessel
        self._recording_lock: sqlite3.Connection | None = None
        if not (recording or create) and not path.exists():
            raise InputError(f"{path}: there is no store yet. `hullwatch run` makes it.")
        check = partial(require_owner_before_migration, path, vessel) if vessel and not recording else None
        self.database = Database(path, closed=recording, read_only=read_only, check=check)
        self.samples = Samples(self.database)
        self.imports = Imports(self.database)
        self.periods = Periods(self.database)
        self.sums = StoredSums(self.database)
        self.iso_blocks = StoredBlocks(self.database)
        self.logbook = Logbook(self.database)
        self.outbox = Outbox(self.database, self.samples, self.periods)
        try:
            if recording:
                self.open()
            elif vessel:
                (require_owner if read_only else adopt)(self.database, path, vessel)
        except InputError:
            self.close()
            raise
        except (OSError, sqlite3.Error) as error:
            if not recording:
                self.close()
                raise unopenable(path, error) from None
            if not (os.path.isfile(path) or disk_fault(path)):  # noqa: PTH113 - Path's raises without permission
                self.close()
                raise InputError(f"{path}: cannot be written: {error}. Check store.path and its permissions.") from None

    @classmethod
    def of(cls, config: Config, *, recording: bool = False, create: bool = False, read_only: bool = False) -> Self:
        """The store at the config's `store.path`, opened for the config's vessel."""
        return cls(config.store.path, recording=recording, create=create, vessel=config.vessel, read_only=read_only)

    @contextmanager
    def import_lock(self) -> Iterator[None]:
        """Keep other processes from changing what is imported. Raises InputError if one is at it.

        Imports that are not in effect, such as one that was cut off, are deleted before and after.
        """
        if (lock := _lock(self.path, ".import-lock")) is None:
            raise InputError(f"{self.path}: another import or recompute is running. Try again when it has ended.")
        with closing(lock):
            self.imports.discard_unused()
            try:
                yield
            finally:
                with suppress(sqlite3.Error):  # the next holder does it
                    self.imports.discard_unused()

    def needs_opening(self) -> bool:
        """Whether the file is closed, is damaged, or has a backup waiting to replace it."""
        return not self.database.is_open or bool(self.database.damage) or staged_for(self.path).exists()

    def open(self) -> None:
        """Open the file anew, after restoring or recovering it if need be. Only the recording process calls this."""
        try:
            self._acquire_lock()
            if staged_for(self.path).exists():
                self.database.close("it is being restored")
                aside = exchange(self.path, staged_for(self.path), "replaced")
                log.info("%s: restored from a backup%s", self.path, f"; the old one is {aside.name}" if aside else "")
                self.database.damage = ""
            self._open_or_recover()
            if self.vessel:
                adopt(self.database, self.path, self.vessel)
        except (OSError, sqlite3.Error, InputError) as error:
            self.database.close(disk_fault(self.path) or str(error))
            raise

    def _acquire_lock(self) -> None:
        if not self._recording_lock:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._recording_lock = _lock(self.path)
        if not self._recording_lock:
            raise InputError(f"{self.path}: another hullwatch is already recording to this store.")

    def _open_or_recover(self) -> None:
        database = self.database
        if not database.damage:
            if self.path.exists() and self.path.stat().st_size < CHECKED_AT_ONCE_BYTES:
                with suppress(sqlite3.Error, UnicodeDecodeError), reading(self.path) as db:
                    format_of(db, self.path)
                database.damage = damage_in(self.path)
            try:
                if not database.damage:
                    return database.open()
            except (sqlite3.Error, UnicodeDecodeError):
                if not database.damage:
                    raise
        log.error("%s: is damaged (%s), and is being recovered", self.path, database.damage)
        database.close("it is damaged, and is being recovered")
        recover(self.path, database.damage)
        return database.open()

    def close(self) -> None:
        """Save the outputs' positions, close the file, and release the recording lock."""
        with suppress(sqlite3.Error):
            self.outbox.save()
        self.database.close()
        self.sums.close()
        if self._recording_lock:
            self._recording_lock.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
