"""Every line as it came, with its time, in a compressed file for each source and day."""

import gzip
import json
import re
import time
from collections import deque
from contextlib import suppress
from itertools import count, groupby
from pathlib import Path

from drivers.units import DAY

HEADER = b"#hullwatch source "
_MOST_WAITING = 20_000
_MOST_BYTES_A_DAY = 2 << 30
_FILE = re.compile(r"(\d{4}-\d\d-\d\d)_.*\.log\.gz").fullmatch


def recorded_source(head: bytes) -> str | None:
    """The name of the source whose recording begins like this."""
    with suppress(ValueError):
        if head.startswith(HEADER):
            return str(json.loads(head[len(HEADER) :].partition(b"\n")[0]))
    return None


def _date(day: float) -> str:
    return time.strftime("%Y-%m-%d", time.gmtime(day * DAY))


class RawRecorder:
    """`add` is quick and `write` touches the disk. A file is never reopened, so a crash spoils no later line."""

    def __init__(self, folder: Path, source: str, keep_days: int) -> None:
        self._folder, self._source, self._keep_days = folder, source, keep_days
        self._waiting: deque[tuple[float, bytes]] = deque(maxlen=_MOST_WAITING)
        self._file: gzip.GzipFile | None = None
        self._day = 0.0

    def add(self, now: float, line: bytes) -> None:
        self._waiting.append((now, line))

    def write(self) -> None:
        lines = [self._waiting.popleft() for _ in range(len(self._waiting))]
        try:
            for day, same_day in groupby(lines, lambda each: each[0] // DAY):
                file = self._file if self._file and day == self._day else self._open(day)
                if file.tell() < _MOST_BYTES_A_DAY:
                    file.write(b"".join(_stamp(now) + line + b"\n" for now, line in same_day))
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
        """Days are counted as recorded, not by the calendar, so a clock that jumps ahead wipes nothing."""
        files = {path: found[1] for path in self._folder.iterdir() if (found := _FILE(path.name))}
        kept = {_date(day), *sorted({*files.values(), _date(day)})[-self._keep_days :]}
        for path, date in files.items():
            if date not in kept:
                path.unlink(missing_ok=True)


def _stamp(now: float) -> bytes:
    return b"%b.%03dZ " % (time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(now)).encode(), now % 1 * 1000)
