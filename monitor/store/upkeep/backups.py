"""Whole files: checking one, backing it up, and putting another in its place."""

import os
import sqlite3
import time
import zlib
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from drivers.errors import InputError
from monitor.store.schema import APPLICATION_ID, BLOBS, format_of
from monitor.store.upkeep.disk_faults import is_damage

_SIDE_FILES = ("-wal", "-shm")


def beside(path: Path, ending: str) -> Path:
    """The path with this ending added to its name."""
    return path.with_name(path.name + ending)


def reading(path: Path) -> closing[sqlite3.Connection]:
    """A connection that never changes the file."""
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, timeout=20, isolation_level=None))


def remove(path: Path) -> None:
    """Delete a database with its journal and side files."""
    for ending in ("", "-journal", *_SIDE_FILES):
        beside(path, ending).unlink(missing_ok=True)


def size_of(path: Path) -> int:
    """The size [bytes] of a database with its side files."""
    total = 0
    for ending in ("", *_SIDE_FILES):
        with suppress(OSError):
            total += beside(path, ending).stat().st_size
    return total


def damage_in(path: Path) -> str:
    """The first fault in the file's structure or in its measurements' checksums, or "". It reads every page."""
    try:
        with reading(path) as db:
            db.execute("PRAGMA cache_size = -200")  # KiB: each page is read once
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                return verdict.splitlines()[-1]
            for (table,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
                for (data,) in (
                    db.execute(f"SELECT CAST({BLOBS[table]} AS BLOB) FROM {table}") if table in BLOBS else ()
                ):
                    zlib.decompress(data or b"")
    except (sqlite3.Error, zlib.error, UnicodeDecodeError) as error:
        if not is_damage(error):
            raise
        return str(error)
    return ""


def is_store(path: Path) -> bool:
    """Whether the file begins with the header of a hullwatch store."""
    with path.open("rb") as file:
        head = file.read(72)
    return head.startswith(b"SQLite format 3") and int.from_bytes(head[68:]) == APPLICATION_ID


def _sync(path: Path) -> None:
    with suppress(PermissionError):  # Windows opens no folder
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def copy_store(source: Path, target: Path) -> None:
    """Copy a snapshot of the store, while a daemon may go on writing.

    The copy appears whole and checked, or not at all.
    """
    partial = beside(target, ".part")
    try:
        if not is_store(source):
            raise InputError(f"{source}: is not a hullwatch store, or its start is damaged.")
        remove(partial)
        with reading(source) as db, closing(sqlite3.connect(partial)) as copy:
            format_of(db, source)
            db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # one file, which opens on read-only media too
        if damage := damage_in(partial):
            raise InputError(f"{source}: is damaged: {damage}.")
        _sync(partial)
        partial.replace(target)
        _sync(target.parent)
    except OSError as error:
        raise InputError(f"{error.filename or target}: {error.strerror}.") from None
    except sqlite3.Error as error:
        raise InputError(
            f"{source}: {'is damaged' if is_damage(error) else f'not copied to {target}'}: {error}."
        ) from None
    finally:
        with suppress(OSError):
            remove(partial)


def exchange(path: Path, successor: Path, label: str) -> Path | None:
    """Put `successor` in the place of `path`, and return where the old file now lies, if there was one.

    The old file's name gains `label` and the time. Wherever this is interrupted, one of the two is in place.
    """
    aside = None
    _sync(successor)
    if path.exists():
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        names = (beside(path, f".{label}-{stamp}{f'-{n}' * (n > 1)}") for n in count(1))
        aside = next(name for name in names if not name.exists())
        try:
            os.link(path, aside)
        except OSError:  # a file system without links
            path.rename(aside)
    for ending in _SIDE_FILES:
        if beside(path, ending).exists():
            beside(path, ending).replace(beside(aside or beside(path, f".{label}"), ending))
    successor.replace(path)
    _sync(path.parent)
    return aside
