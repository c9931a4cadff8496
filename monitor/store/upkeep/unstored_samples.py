"""Samples that the store could not take before the daemon stopped, kept elsewhere until it runs again."""

import json
import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from monitor.store.upkeep.backups import beside

_LENGTH_BYTES = 4


class Unstored(NamedTuple):
    packed: list[bytes]
    """Blocks of samples, oldest first."""
    samples: int
    """How many samples there were to keep, including those that found no room."""


def _private_folder() -> Iterator[Path]:
    """Yields this user's folder within the temporary one, unless another user owns it or can open it."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"hullwatch-{user}"
    with suppress(OSError):
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if not hasattr(os, "getuid") or (found.st_uid == user and not found.st_mode & 0o077):
            yield folder


def places_for(store: Path) -> list[Path]:
    """The files to try, best first: beside the store, in systemd's runtime folder, and in the temporary one."""
    name = f"{zlib.crc32(os.fsencode(store.absolute())):08x}.unstored"
    runtime = [Path(each) for each in os.environ.get("RUNTIME_DIRECTORY", "").split(os.pathsep)[:1] if each]
    return [beside(store, ".unstored"), *(folder / name for folder in (*runtime, *_private_folder()))]


def _write(path: Path, unstored: Unstored) -> int:
    """Write the samples, and return how many blocks found room: -1 if not even the header did."""
    done = -1
    with suppress(OSError), path.open("wb", buffering=0) as file:
        for part in (json.dumps({"count": unstored.samples}).encode(), *unstored.packed):
            if file.write(len(part).to_bytes(_LENGTH_BYTES) + part) < _LENGTH_BYTES + len(part):
                break
            done += 1
        os.fsync(file.fileno())
    return done


def keep(store: Path, unstored: Unstored) -> tuple[Path | None, int]:
    """Save the samples in the first place with room for all, or else the roomiest.

    Returns that file, and how many blocks it holds.
    """
    places, best, most = places_for(store), None, -1
    for place in places:
        if (done := _write(place, unstored)) > most:
            best, most = place, done
        if done == len(unstored.packed):
            break
    discard(store, but=best)
    return best, max(most, 0)


def _read(path: Path) -> Unstored | None:
    parts, count = [], None
    with suppress(OSError, ValueError, KeyError, TypeError, zlib.error), path.open("rb") as file:
        count = int(json.loads(file.read(int.from_bytes(file.read(_LENGTH_BYTES))))["count"])
        while part := file.read(int.from_bytes(file.read(_LENGTH_BYTES))):
            zlib.decompress(part)  # the last may be cut short
            parts.append(part)
    return None if count is None else Unstored(parts, count)


def kept(store: Path) -> Unstored | None:
    """The samples saved at the last stop, or None.

    Of several files the fullest counts, since an older one may be left on a disk that has become read-only.
    """
    found = [each for place in places_for(store) if (each := _read(place))]
    return max(found, key=lambda each: each.samples, default=None)


def discard(store: Path, but: Path | None = None) -> None:
    """Delete this store's files of unstored samples, except `but`."""
    for place in places_for(store):
        with suppress(OSError):
            if place != but:
                place.unlink()
