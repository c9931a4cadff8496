"""Stores and backups sent ashore: whose they are, and the settings that they hold. None is ever changed."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, NamedTuple

from drivers.errors import InputError, StoreError
from drivers.recordings.input_file import InputFile
from monitor.store import Store
from monitor.store.owner import owner_of
from monitor.store.upkeep.backups import beside, copy_store


class FoundStore(NamedTuple):
    """A store or a backup."""

    path: Path
    unpacked: Path
    """Where SQLite can open it, which is `path` unless that is compressed."""
    owner: dict[str, str] | None
    settings: dict[str, Any]
    """Those of its latest verdict, as a config's tables. Empty if it has had none."""
    last_time: float
    """The Unix time of its last measurement, or 0."""

    def snapshot(self, scratch: Path) -> bytes:
        """The whole store as one file, even while a daemon is writing to it."""
        if not beside(self.unpacked, "-wal").exists():
            return self.unpacked.read_bytes()
        copy_store(self.unpacked, copy := scratch / "snapshot.db")
        try:
            return copy.read_bytes()
        finally:
            copy.unlink()


def is_database(path: Path) -> bool:
    """Whether the file is meant as a store, by its name or its first bytes, compressed or not."""
    try:
        return path.suffix.lower() == ".db" or InputFile(path).magic.startswith(b"SQLite format 3")
    except InputError:
        return False


@contextmanager
def reading(path: Path) -> Iterator[Store]:
    """The store, for reading only. SQLite's errors become StoreError."""
    try:
        with Store(path, read_only=True) as store:
            yield store
    except (sqlite3.Error, zlib.error) as error:
        raise StoreError(f"{path}: is damaged: {error}. Ask the ship for a new backup.") from error


def found_store(path: Path, scratch: Path) -> FoundStore:
    """Raises InputError or StoreError if it cannot be opened."""
    unpacked, file = path, InputFile(path)
    if path.suffix.lower() in (".gz", ".xz", ".bz2"):
        unpacked = Path(mkdtemp(dir=scratch), path.stem)
        with unpacked.open("wb") as copy:
            copy.writelines(file.chunks(1 << 20))
    if not file.magic.startswith(b"SQLite format 3") or file.cut_short:
        raise InputError(f"{path}: is not a whole hullwatch store. Ask the ship for a new backup.")
    with reading(unpacked) as store:
        kept, used = store.periods.settings(), store.database.get("summary", {}).get("settings")
        settings = kept.get(used) or store.periods.generation_settings() or next(iter(kept.values()), {})
        imported = [each.end or 0 for each in store.imports.all()]
        last = max([store.samples.last_time() or 0, *store.periods.latest()["end"], *imported])
        return FoundStore(path, unpacked, owner_of(store.database), settings, float(last))
