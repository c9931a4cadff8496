"""Telling a damaged store from a disk that cannot be written."""

import json
import os
import shutil
import sqlite3
import zlib
from contextlib import suppress
from pathlib import Path

UNREADABLE_ROW = (zlib.error, json.JSONDecodeError, UnicodeDecodeError)
"""The errors from reading a row whose bytes have changed in a way that SQLite does not notice."""
_FULL_BYTES = 100_000


def primary_code(error: BaseException) -> int:
    """SQLite's primary result code for this error, or 0 if it is not SQLite's."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def is_damage(error: BaseException) -> bool:
    """Whether the error shows that the store's file is corrupt."""
    garbled = isinstance(error, sqlite3.Error) and str(error).startswith(("Could not decode", "unsupported file"))
    malformed = primary_code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return garbled or malformed or isinstance(error, UNREADABLE_ROW)


def _folder_of(path: Path) -> Path:
    return next(folder for folder in path.absolute().parents if folder.exists())


def free_bytes(path: Path) -> int:
    """The free space on the disk that holds this path, which need not exist yet."""
    return shutil.disk_usage(_folder_of(path)).free


def disk_fault(path: Path) -> str:
    """Why the disk that holds this file cannot be written (read-only or full), or "" if it can."""
    with suppress(OSError):
        if hasattr(os, "statvfs") and os.statvfs(_folder_of(path)).f_flag & os.ST_RDONLY:
            return "the disk is read-only"
        if free_bytes(path) < _FULL_BYTES:
            return "the disk is full"
    return ""


def failure_words(error: BaseException) -> str:
    """The message for a person whose command met this error in the store."""
    advice = " It is damaged: the daemon recovers it when it is next started." * is_damage(error)
    return f"The store failed: {error}.{advice}"
