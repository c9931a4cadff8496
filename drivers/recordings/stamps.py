"""The time stamps that loggers put in front of lines."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers.channels import Floats, Indices
from drivers.instruments.nmea.field_arrays import SentenceSpans

EARLIEST = datetime(1990, 1, 1, tzinfo=UTC).timestamp()
LATEST = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
_MOST_LAYOUTS = 8

_STAMP = (
    rb"\[?(?:(?P<minute>\d\d\d\d-\d\d-\d\d[T ]\d\d:\d\d|\d\d(?:\d\d)?\+\d{3}:\d\d:\d\d):(?P<second>\d\d(?:\.\d+|))"
    rb"(?P<zone>Z|[-+]\d\d:?\d\d|)|(?P<epoch>1\d{9}(?:\d{3}|)(?:\.\d+|)))\]?(?:[ \t,;]|(?=[$!\\]))(?:N;|)"
)
_STAMPS = re.compile(_STAMP).match
_STAMPED_LINES = re.compile(rb"\n(?:" + _STAMP + rb"|)(.*)").findall
_MAY_HAVE_STAMPS = re.compile(rb"\n[\d\[]").search
_STAMP_IN_CELLS = re.compile(
    rb"(?<![\w.:-])(?:(\d{4}-\d\d-\d\d)\"?[T ,;\t|]\"?(\d\d:\d\d:\d\d(?:\.\d+)?) ?(Z|[-+]\d\d:?\d\d|)"
    rb"|(1\d{9}(?:\d{3})?(?:\.\d+)?))(?![\w.:]| ?(?:[-+]|[AaPp][Mm]\b))"
).search


@lru_cache(maxsize=8)
def _minute(text: bytes, zone: bytes | None) -> float:
    """The Unix time of a stamp's date, hour and minute.

    Raises ValueError for a day that does not exist, or that only a clock which was never set would give.
    """
    if b"+" in text:
        year, day, hour, minute = map(int, re.split(rb"[+:]", text))
        new_year = datetime(year if year > 99 else 2000 + year, 1, 1, hour, minute, tzinfo=UTC)
        moment = new_year + timedelta(days=day - 1)
        exists = moment.year == new_year.year
    else:
        moment, exists = datetime.fromisoformat((text + (zone or b"Z")).decode()), True
    if not (exists and EARLIEST <= moment.timestamp() < LATEST):
        raise ValueError(text)
    return moment.timestamp()


def epoch_time(text: bytes) -> float:
    """The Unix time of a count of seconds or of milliseconds."""
    count = float(text)
    return count / 1000 if count > 1e11 else count


def split_stamp(line: bytes) -> tuple[float | None, bytes]:
    """The time that a logger put in front of a line, if any, and the line as it came down the wire."""
    if found := _STAMPS(line):
        minute, second, zone, epoch = found.groups()
        try:
            return epoch_time(epoch) if epoch else _minute(minute, zone) + float(second), line[found.end() :]
        except (ValueError, OverflowError):
            pass
    return None, line


def split_stamps(lines: Sequence[bytes]) -> tuple[Sequence[float | None], Sequence[bytes]]:
    """`split_stamp` for many lines."""
    text = b"\n".join([b"", *lines])
    if not _MAY_HAVE_STAMPS(text):
        return [None] * len(lines), lines
    found = _STAMPED_LINES(text)
    try:
        stamps = [
            _minute(minute, zone) + float(second) if minute else epoch_time(epoch) if epoch else None
            for minute, second, zone, epoch, _ in found
        ]
    except (ValueError, OverflowError):  # one of them has a date that does not exist
        pairs = [split_stamp(line) for line in lines]
        return [stamp for stamp, _ in pairs], [line for _, line in pairs]
    return stamps, [parts[-1] for parts in found]


def stamp_among(cells: bytes) -> float | None:
    """The Unix time of the first stamp among these cells, if there is one."""
    found = _STAMP_IN_CELLS(cells)
    return split_stamp((found[4] or b"%bT%b%b" % found.groups()[:3]) + b" ")[0] if found else None


def stamps_before(spans: SentenceSpans) -> Floats:
    """For each proven sentence, the Unix time of the stamp that is all that stands before it, or else NaN.

    It is also NaN for a stamp in a layout that few of the lines have.
    """
    stamps, lengths = np.full(len(spans.starts), np.nan), np.where(spans.proven, spans.begins - spans.starts, 0)
    counts = np.bincount(lengths)[1:]
    for length in (np.argsort(-counts)[: min(np.count_nonzero(counts), _MOST_LAYOUTS)] + 1).tolist():
        places = np.flatnonzero(lengths == length)
        texts = sliding_window_view(spans.codes, length)[spans.starts[places]]
        example = texts[len(texts) // 2]
        if not (found := _STAMPS(example.tobytes() + b"$")) or found.end() != length:
            continue
        varies = example - ord("0") < 10
        if found["epoch"]:
            varies[found.start("epoch")] = False
        lowest, leeway = np.where(varies, ord("0"), example), np.where(varies, 9, 0).astype(np.uint8)
        unlike = np.flatnonzero(texts - lowest > leeway) // length
        places, texts = np.delete(places, unlike), np.delete(texts, unlike, axis=0)
        stamps[places] = _times_in(texts, found)
    return stamps


def _times_in(texts: NDArray[np.uint8], layout: re.Match[bytes]) -> Floats:
    """The times in stamps that differ from this one in their digits alone. NaN for a day that cannot be."""

    def part(name: str) -> NDArray[np.bytes_]:
        start, stop = layout.span(name)
        if stop == start:
            return np.full(len(texts), b"")
        return np.ascontiguousarray(texts[:, start:stop]).view(f"S{stop - start}")[:, 0]

    if layout["epoch"]:
        counts = part("epoch").astype(float)
        return np.where(counts > 1e11, counts / 1000, counts)
    minutes, zones = part("minute"), part("zone")
    changes: Indices = np.flatnonzero(np.append(True, (minutes[1:] != minutes[:-1]) | (zones[1:] != zones[:-1])))
    starts = np.full(len(changes), np.nan)
    for place, (minute, zone) in enumerate(zip(minutes[changes].tolist(), zones[changes].tolist(), strict=True)):
        with suppress(ValueError, OverflowError):
            starts[place] = _minute(minute, zone)
    return np.repeat(starts, np.diff(changes, append=len(texts))) + part("second").astype(float)
