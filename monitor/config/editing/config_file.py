"""Reads a config file's text, and replaces it so that a crash or a second editor loses nothing."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from drivers.errors import InputError

_MOST_BYTES = 256 << 10


class ChangedMeanwhile(InputError):
    """The file is no longer the one that was loaded."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path.name} has changed since this page loaded it, so nothing was saved.")


class ConfigText(NamedTuple):
    """A file's text, and a `version` that differs after any change. Both are empty if there is no file."""

    text: str
    version: str


def read_config(path: Path) -> ConfigText:
    """The file as it is now. Raises InputError if it cannot be read."""
    try:
        with path.open("rb") as file:
            status, data = os.fstat(file.fileno()), file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise InputError(f"{path}: is over {_MOST_BYTES >> 10} kB, which is too large to change here.")
        return ConfigText(data.decode("utf-8-sig"), f"{status.st_ino}-{status.st_mtime_ns}-{status.st_size}")
    except FileNotFoundError:
        return ConfigText("", "")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path}: is not UTF-8. Save it as UTF-8 to change it here.") from None


def last_good_path(path: Path) -> Path:
    """Where the last sound config is kept when a new one is saved."""
    real = path.resolve()
    return real.with_name(f"{real.name}.last-good")


def why_read_only(path: Path) -> str:
    """Why this process cannot save the file, in words, or "" if it can."""
    real = path.resolve()
    folder = next(each for each in real.parents if each.exists())
    for needed in (folder, real):
        if needed.exists() and not os.access(needed, os.W_OK):
            return (
                f"hullwatch may not write to {needed}, so nothing can be saved from here. Edit the file itself, or "
                "give it and its folder to the user that hullwatch runs as."
            )
    return ""


def save_config(path: Path, text: str, loaded: ConfigText, *, loaded_is_good: bool) -> None:
    """Replace the file by this text in one step, after copying the `loaded` one if that is good.

    Raises ChangedMeanwhile if the file is not the one loaded, and InputError if it cannot be written.
    """
    if cause := why_read_only(path):
        raise InputError(cause)
    real = path.resolve()
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        if read_config(real) != loaded:
            raise ChangedMeanwhile(path)
        like = real.stat() if loaded.version else None
        if loaded_is_good:
            _replace(last_good_path(path), loaded.text, like)
        if read_config(real) != loaded:  # writing the copy took a while
            raise ChangedMeanwhile(path)
        _replace(real, text, like)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def _replace(path: Path, text: str, like: os.stat_result | None) -> None:
    """Put the text in place of the file, synced, and with the permissions and if allowed the owner of `like`."""
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    partial = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(descriptor)
        partial.chmod(like.st_mode & 0o777 if like else 0o640)
        if like and hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(partial, like.st_uid, like.st_gid)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
