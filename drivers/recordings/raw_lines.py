"""Every line as it came, with its time, in a compressed file for each source and day."""

import gzip
import json
import re
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import count, groupby
from pathlib import Path

from drivers.units import DAY

HEADER = b"#hullwatch source "
_MOST_WAITING_BYTES = 4 << 20
_MOST_BYTES_A_DAY = 2 << 30
_FILE = re.compile(r"(\d{4}-\d\d-\d\d)_.*\.log\.gz").fullmatch


def recorded_source(head: bytes) -> str | None:
    """The source's name in the header of a raw recording, or None if these bytes do not start with one."""
    with suppress(ValueError):
        if head.startswith(HEADER):
            return str(json.loads(head[len(HEADER) :].partition(b"\n")[0]))
    return None


def _date(day: float) -> str:
    return time.strftime("%Y-%m-%d", time.gmtime(day * DAY))


def recordings_in(folder: Path) -> list[tuple[float, int, Path]]:
    """Each recording's day (as the Unix time of its midnight), size [bytes] and path, the oldest first."""
    found = []
    for path in folder.iterdir() if folder.is_dir() else ():
        with suppress(OSError, ValueError):
            if name := _FILE(path.name):
                found.append((datetime.fromisoformat(f"{name[1]}T00:00Z").timestamp(), path.stat().st_size, path))
    return sorted(found)


class RawRecorder:
    """Records one source's lines. `add` only queues them, and `write` puts them on disk.

    A file is never reopened, so a crash spoils no later line.
    """

    def __init__(self, folder: Path, source: str, keep_days: int) -> None:
        self._folder, self._source, self._keep_days = folder, source, keep_days
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._added = self._taken = 0
        self._file: gzip.GzipFile | None = None
        self._day = 0.0
        self.dated = True
        """While the time is not known, lines are kept without a stamp rather than with a wrong one."""

    def add(self, now: float, line: bytes) -> None:
        self.add_all(now, [line])

    def add_all(self, now: float, lines: Sequence[bytes]) -> None:
        """Queue lines that arrived at the Unix time `now`. They are dropped if the queue is full."""
        if lines and self._added - self._taken < _MOST_WAITING_BYTES:
            stamp = _stamp(now) if self.dated else b""
            text = stamp + (b"\n" + stamp).join(lines) + b"\n"
            self._waiting.append((now // DAY, text))
            self._added += len(text)

    def write(self) -> None:
        """Write the queued lines to their day's file. Raises OSError if that fails."""
        texts = [self._waiting.popleft() for _ in range(len(self._waiting))]
        self._taken += sum(len(text) for _, text in texts)
        try:
            for day, same_day in groupby(texts, lambda each: each[0]):
                file = self._file if self._file and day == self._day else self._open(day)
                if file.tell() < _MOST_BYTES_A_DAY:
                    file.write(b"".join(text for _, text in same_day))
                    file.flush()
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()

    def _open(self, day: float) -> gzip.GzipFile:
        self.close()
        self._folder.mkdir(exist_ok=True)
        self._drop_old(day)
        name = f"{_date(day)}_{re.sub(r'[^A-Za-z0-9]+', '-', self._source).strip('-')[:40] or 'source'}"
        for number in count(1):
            with suppress(FileExistsError):
                self._file = gzip.GzipFile(self._folder / f"{name}{f'.{number}' * (number > 1)}.log.gz", "xb", 6)
                break
        assert self._file
        self._day = day
        self._file.write(HEADER + json.dumps(self._source).encode() + b"\n")
        return self._file

    def _drop_old(self, day: float) -> None:
        """Delete all but the latest `keep_days` days of recordings.

        Days are counted as recorded, not by the calendar, so a clock that jumps ahead wipes nothing.
        """
        files = recordings_in(self._folder)
        kept = {day * DAY, *sorted({*(midnight for midnight, *_ in files), day * DAY})[-self._keep_days :]}
        for midnight, _, path in files:
            if midnight not in kept:
                path.unlink(missing_ok=True)


def _stamp(now: float) -> bytes:
    return b"%b.%03dZ " % (time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(now)).encode(), now % 1 * 1000)
