"""Recorded instrument logs, read as if their lines were arriving."""

import heapq
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import chain
from pathlib import Path

from drivers.errors import InputError
from drivers.line_splitting import MAX_LINE_BYTES, LineSplitter
from drivers.reading import MISSING, Report
from drivers.recordings.input_file import InputFile
from drivers.recordings.wrapped_sentences import column_names, is_nmea_2000, own_vessel, port_of, unwrap
from drivers.settings import Source
from drivers.source_decoding import SourceDecoder
from drivers.units import DAY

Timed = tuple[float, Source, Report]

_GPS_ROLLOVER = 1024 * 7 * DAY
_EARLIEST = datetime(1990, 1, 1, tzinfo=UTC).timestamp()
_LATEST = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
_JUMP_S = 60.0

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
_SOME_TIME = re.compile(rb"\d:\d\d|\d{5}").search
_DELTA_TIME = re.compile(rb'"timestamp": ?("[^"]*")').search
_BARE = {"nmea": (b"$", b"!", b"\\"), "signalk": (b"{",)}
"""How a line begins that holds nothing but a message of this protocol."""
_TAG_TIME = re.compile(rb"\\(?:[^\\]*,)?c:(\d{10}(?:\d{3})?)[,*]").match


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
    if not (exists and _EARLIEST <= moment.timestamp() < _LATEST):
        raise ValueError(text)
    return moment.timestamp()


def _epoch(text: bytes) -> float:
    count = float(text)
    return count / 1000 if count > 1e11 else count


def split_stamp(line: bytes) -> tuple[float | None, bytes]:
    """The time that a logger put in front of a line, if any, and the line as it came down the wire."""
    if found := _STAMPS(line):
        minute, second, zone, epoch = found.groups()
        try:
            return _epoch(epoch) if epoch else _minute(minute, zone) + float(second), line[found.end() :]
        except (ValueError, OverflowError):
            pass
    return None, line


def _split_stamps(lines: Sequence[bytes]) -> tuple[Sequence[float | None], Sequence[bytes]]:
    """`split_stamp` for many lines."""
    text = b"\n".join([b"", *lines])
    if not _MAY_HAVE_STAMPS(text):
        return [None] * len(lines), lines
    found = _STAMPED_LINES(text)
    try:
        stamps = [
            _minute(minute, zone) + float(second) if minute else _epoch(epoch) if epoch else None
            for minute, second, zone, epoch, _ in found
        ]
    except (ValueError, OverflowError):  # one of them has a date that does not exist
        pairs = [split_stamp(line) for line in lines]
        return [stamp for stamp, _ in pairs], [line for _, line in pairs]
    return stamps, [parts[-1] for parts in found]


def looks_like_nmea(head: bytes) -> bool:
    """Whether over a fifth of a file's first lines are NMEA sentences, with or without time stamps."""
    lines = [split_stamp(line)[1] for line in head.splitlines()[:200] if line.strip()]
    sentences = sum(bool(re.match(rb"(\\.*\\)?[$!][A-Z0-9]{4,},", line)) for line in lines)
    return sentences > 0.2 * len(lines)


def holds_messages(head: bytes) -> bool:
    """Whether over a fifth of a file's first lines hold NMEA or Signal K, bare or inside another program's lines."""
    lines = [split_stamp(line)[1] for line in head.splitlines()[:200] if line.strip()]
    found = sum(
        is_nmea_2000(line) or bool((each := unwrap(line)) and (each.protocol == "nmea" or b'"updates"' in each.text))
        for line in lines
    )
    return found > 0.2 * len(lines)


def _stamp_among(cells: bytes) -> float | None:
    found = _STAMP_IN_CELLS(cells)
    return split_stamp((found[4] or b"%bT%b%b" % found.groups()[:3]) + b" ")[0] if found else None


class _SentenceClock:
    """The time in a log without stamps, taken from the log's own sentences.

    It follows one talker, since two receivers never quite agree, and believes a jump only once the next
    sentence bears it out.
    """

    def __init__(self, midnight: float | None) -> None:
        self.now: float | None = None
        self._midnight = midnight
        self._talker = ""
        self._times_ignored = 0
        self._jumped_to: float | None = None

    def hear(self, report: Report) -> None:
        """Update `now` from the time or time of day in this report."""
        time, of_day = report.values.get("time"), report.values.get("time_of_day", -1)
        if time is not None and not _EARLIEST <= time < _LATEST:  # a gateway that was never told the date
            of_day, time = time % DAY, None
        if time is None:
            near = self.now or (self._midnight and self._midnight + DAY / 2)
            if of_day < 0 or not near:
                return
            time = of_day + DAY * round((near - of_day) / DAY)
        if self.now is not None and 0 <= time - self.now < _JUMP_S and report.feed[:-3] == self._talker:
            self.now, self._jumped_to, self._times_ignored = time, None, 0
            return
        self._times_ignored += 1
        if self.now is not None and report.feed[:-3] != self._talker and self._times_ignored < 30:
            return
        self._talker, self._times_ignored = report.feed[:-3], 0
        if self.now is not None and abs(abs(time - self.now) - _GPS_ROLLOVER) < DAY:
            time += _GPS_ROLLOVER if time < self.now else -_GPS_ROLLOVER
        if any(t is not None and abs(time - t) < _JUMP_S for t in (self.now, self._jumped_to)) or not self.now:
            self.now, self._jumped_to = time, None
        else:
            self._jumped_to = time


class InstrumentLog:
    """One log file of a source, read as dated reports, with counts of what could not be used."""

    def __init__(
        self,
        file: InputFile,
        source: Source,
        shafts: Sequence[str],
        midnight: float | None = None,
        others: Sequence[Source] = (),
    ) -> None:
        """`midnight` begins the first day of a log whose sentences give the time but no date.

        A log may mix sentences and Signal K deltas. If one of `others` has the second protocol, its mappings apply.
        """
        self._midnight, self._shafts, self._others = midnight, shafts, others
        self.file = file
        self.source = source
        self.intake = SourceDecoder(source, shafts)
        self.first_bad = ""
        self.undated = 0
        """Good lines that came before the log first told the time."""
        self.clock_error_s = 0.0
        """The instruments' time minus the logger's [s], where there are both."""
        self.unstamped = 0
        """Good lines without a stamp, after one that had one."""
        self.unread_stamps = 0
        """Lines whose stamp is not understood or not believed, so that the sentences had to give the time."""
        self.steps_back = 0
        self.passed_over: Counter[str] = Counter()
        """Lines of a kind that is not decoded."""
        self.vessel: str | None = None
        """The Signal K context that was taken for the ship's own, in a log that does not say."""
        self._decoders: dict[str, SourceDecoder] = {}
        self._columns: list[bytes] = []

    @property
    def path(self) -> Path:
        return self.file.path

    def _lines(self) -> Iterator[Iterable[tuple[float | None, bytes, str]]]:
        """For each chunk of the file: each line's stamp, the rest of it, and its body if the checksum is verified."""
        splitter = LineSplitter()
        for chunk in chain(self.file.utf8_chunks(1 << 16), [b"\n"]):
            stamps, lines = _split_stamps(splitter.feed(chunk))
            yield zip(stamps, lines, self.intake.bodies(lines), strict=True)

    def first_time(self) -> float:
        """The Unix time of the first reading. Raises InputError if no reading can be dated."""
        return next(
            InstrumentLog(InputFile(self.path), self.source, self._shafts, self._midnight, self._others)._dated()
        )[0]

    def reports(self) -> Iterator[Timed]:
        """Each report with its Unix time and source. A line stamped far from both neighbours is counted as bad."""
        before, suspect = None, None
        for timed in self._dated():
            if suspect:
                if before is not None and abs(timed[0] - before) < abs(timed[0] - suspect[0]) / 10:
                    self.intake.refuse(f"a stamp {suspect[0] - before:+.0f} s from its neighbours")
                else:
                    self.steps_back += before is not None and suspect[0] < before
                    before = suspect[0]
                    yield suspect
                suspect = None
            if before is not None and abs(timed[0] - before) > _JUMP_S:
                suspect = timed
            else:
                before = timed[0]
                yield timed
        if suspect:
            yield suspect

    def _dated(self) -> Iterator[Timed]:
        counts, read, source = self.intake.counts, self.intake.read, self.source
        own, stamped, dated = _SentenceClock(self._midnight), None, False
        bare = _BARE.get(source.protocol, b"")
        if source.protocol == "signalk":
            self._decoder_for("signalk")
        for place, (stamp, line, body) in enumerate(chain.from_iterable(self._lines()), 1):
            if not body and stamp is None and line.startswith(b"#"):
                continue
            if body or line.startswith(bare):
                report = read(line, stamp or own.now or MISSING, body)
            else:
                stamp, line, report = self._read_wrapped(stamp, line, own.now, stamped=stamped is not None)
            if counts.bad and not self.first_bad:
                self.first_bad = f"line {place}: {counts.last_bad}"
            if report is None:
                continue
            if not body and stamp is None and (tag := _TAG_TIME(line)) and _EARLIEST <= _epoch(tag[1]) < _LATEST:
                stamp = _epoch(tag[1])
            values = report.values
            if stamp is not None:
                stamped = stamp
                if "time" in values:
                    self.clock_error_s = values["time"] - stamp
            elif stamped is not None:
                self.unstamped += 1
            elif "time" in values or "time_of_day" in values:
                own.hear(report)
            if (time := stamped or own.now) is None:
                self.undated += 1
            else:
                dated = True
                yield time, source, report
        if not dated:
            raise InputError(f"{self.path}: {self._why_empty()}")

    def _read_wrapped(
        self, stamp: float | None, line: bytes, now: float | None, *, stamped: bool
    ) -> tuple[float | None, bytes, Report | None]:
        """The stamp, the message and the readings of a line that may have more on it than the message."""
        if len(line) <= MAX_LINE_BYTES and (message := unwrap(line)):
            stamp = stamp or _stamp_among(message.front)
            if stamp is None and message.protocol == "signalk" and (found := _DELTA_TIME(message.text)):
                stamp = _stamp_among(found[1])
            if stamp is None and _SOME_TIME(message.front):
                if stamped:
                    self.intake.refuse(f"its stamp is not a time: {message.front[:60].decode('latin-1')!a}")
                    return None, line, None
                self.unread_stamps += 1
            report = self._decoder_for(message.protocol).read(message.text, stamp or now or MISSING)
            if report and (port := port_of(message, self._columns)):
                report = report._replace(feed=f"{port} {report.feed}")
            return stamp, message.text, report
        if is_nmea_2000(line):
            self.passed_over["NMEA 2000 messages, which are not decoded"] += 1
        elif (names := column_names(line)) and (names == self._columns or not self.intake.counts.good):
            self._columns = names
        else:
            return stamp, line, self.intake.read(line, stamp or now or MISSING)
        return stamp, line, None

    def _decoder_for(self, protocol: str) -> SourceDecoder:
        if protocol not in self._decoders:
            decoder = self.intake
            if protocol != self.source.protocol:
                known = [each for each in self._others if each.protocol == protocol]
                like = (
                    known[0]
                    if len(known) == 1
                    else Source.model_validate({"name": "log", "files": "*", "protocol": protocol})
                )
                decoder = SourceDecoder(
                    like.model_copy(update={"ignore": [*like.ignore, *self.source.ignore]}), self._shafts
                )
                decoder.counts = self.intake.counts
            if protocol == "signalk" and (vessel := own_vessel(InputFile(self.path).head(1 << 18).splitlines())):
                self.vessel = vessel
                decoder.read(json.dumps({"self": vessel}).encode())  # like a server's hello message
                decoder.counts.unused -= 1
            self._decoders[protocol] = decoder
        return self._decoders[protocol]

    def _why_empty(self) -> str:
        if self.undated:
            stamps = "time stamps like 2025-03-01T10:15:00Z" if self.unread_stamps else "time stamps"
            return (
                f"has no {stamps}, and no sentence with a date, so its readings cannot be dated. If its "
                "sentences give the time of day, give the day on which it starts with --date."
            )
        if self.passed_over:
            return f"holds no reading that hullwatch uses, only {', '.join(self.passed_over)}."
        if self.intake.counts.bad > self.intake.counts.unused:
            return (
                f"no line could be read as {self.source.protocol} ({self.first_bad}). `hullwatch scan` "
                "on this file prints a [[source]] for it."
            )
        return "holds no reading that hullwatch uses."


def merged_by_time(logs: Iterable[tuple[float, InstrumentLog]]) -> Iterator[Timed]:
    """The reports of all the logs, merged in order of time.

    Each log comes with its first time, and is opened only then, so that years of daily files can be given.
    """
    heap: list[tuple[float, int, Timed | None, Iterator[Timed]]] = [
        (start, place, None, log.reports()) for place, (start, log) in enumerate(logs)
    ]
    heapq.heapify(heap)
    while len(heap) > 1:
        _, place, timed, reports = heapq.heappop(heap)
        if timed:
            yield timed
        until, next_place = heap[0][:2]
        for timed in reports:
            if timed[0] > until or (timed[0] == until and place > next_place):
                heapq.heappush(heap, (timed[0], place, timed, reports))
                break
            yield timed
    for _, _, timed, reports in heap:
        if timed:
            yield timed
        yield from reports
