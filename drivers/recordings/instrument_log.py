"""Recorded instrument logs, read as if their lines were arriving."""

import heapq
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count
from pathlib import Path

import numpy as np

from drivers.channels import Floats
from drivers.errors import InputError
from drivers.instruments.nmea.field_arrays import SentenceSpans
from drivers.line_splitting import MAX_LINE_BYTES, LineSplitter
from drivers.reading import MISSING, Report
from drivers.recordings.input_file import InputFile
from drivers.recordings.log_clock import JUMP_S, BySentences, ByStamps, Dated, LogTiming
from drivers.recordings.stamps import (
    EARLIEST,
    LATEST,
    epoch_time,
    split_stamp,
    split_stamps,
    stamp_among,
    stamps_before,
)
from drivers.recordings.wrapped_sentences import column_names, is_nmea_2000, own_vessel, port_of, unwrap
from drivers.report_batch import ReportBatch, Timed
from drivers.settings import Source
from drivers.source_decoding import SourceDecoder

__all__ = [
    "InstrumentLog",
    "Timed",
    "holds_messages",
    "looks_like_nmea",
    "merged_batches",
    "merged_by_time",
    "split_stamp",
]

_Line = tuple[int, float | None, bytes, str]
"""A line's number, its stamp, the rest of it, and its body if the checksum is verified."""

_CHUNK_BYTES, _MOST_CHUNKS = 1 << 16, 16
_LEAST_USUAL_SHARE = 0.2
_SOME_TIME = re.compile(rb"\d:\d\d|\d{5}").search
_DELTA_TIME = re.compile(rb'"timestamp": ?("[^"]*")').search
_BARE = {"nmea": (b"$", b"!", b"\\"), "signalk": (b"{",)}
"""How a line begins that holds nothing but a message of this protocol."""
_TAG_TIME = re.compile(rb"\\(?:[^\\]*,)?c:(\d{10}(?:\d{3})?)[,*]").match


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
        self._count, self._timing = 0, LogTiming(midnight)

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def clock_error_s(self) -> float:
        """The instruments' time minus the logger's [s], where there are both."""
        return self._timing.clock_error_s

    def _chunks(self) -> Iterator[list[bytes]]:
        """The file's lines, some at a time."""
        return map(LineSplitter().feed, chain(self.file.utf8_chunks(_CHUNK_BYTES), [b"\n"]))

    def _long_chunks(self) -> Iterator[list[bytes]]:
        """The same, ever more at a time. What came before a fault in the file comes before its InputError."""
        lines: list[bytes] = []
        wanted = gathered = 0
        try:
            for chunk in self._chunks():
                lines, gathered = lines + chunk, gathered + 1
                if gathered >= wanted:
                    yield lines
                    lines, gathered, wanted = [], 0, min(max(2 * wanted, 1), _MOST_CHUNKS)
        except InputError:
            yield lines
            raise
        yield lines

    def _numbered(self, lines: Sequence[bytes]) -> Iterable[_Line]:
        """The next lines of the file, each taken apart."""
        first, self._count = self._count + 1, self._count + len(lines)
        stamps, rests = split_stamps(lines)
        return zip(count(first), stamps, rests, self.intake.bodies(rests))

    def _start(self) -> None:
        self._count, self._timing = 0, LogTiming(self._midnight)
        if self.source.protocol == "signalk":
            self._decoder_for("signalk")

    def first_time(self) -> float:
        """The Unix time of the first reading. Raises InputError if no reading can be dated."""
        anew = InstrumentLog(InputFile(self.path), self.source, self._shafts, self._midnight, self._others)
        return next(anew.reports())[0]

    def reports(self) -> Iterator[Timed]:
        """Each report with its Unix time and source. A line stamped far from both neighbours is counted as bad."""
        self._start()
        lines = chain.from_iterable(map(self._numbered, self._chunks()))
        for _, time, report in chain(self._without_strays(self._dated(lines)), self._last()):
            yield time, self.source, report

    def batches(self) -> Iterator[ReportBatch]:
        """The same as `reports`, with the same counts, in batches and in far less time."""
        self._start()
        for lines in self._long_chunks():
            if self.intake.reads_as_arrays(lines):
                yield self._as_arrays(lines)
            else:
                yield self._batch_of(self._without_strays(self._dated(self._numbered(lines))))
        yield self._batch_of(self._last())

    def _batch_of(self, dated: Iterable[Dated]) -> ReportBatch:
        found = list(dated)
        return ReportBatch.of(self.source, [each[1] for each in found], (each[2] for each in found))

    def _as_arrays(self, lines: Sequence[bytes]) -> ReportBatch:
        spans, counts, first = SentenceSpans(lines), self.intake.counts, self._count + 1
        stamps = stamps_before(spans)
        stamped = ~np.isnan(stamps)
        wanted = stamped if stamped.any() else spans.begins == spans.starts
        usual = self.intake.usual_lines(spans, wanted)
        if np.count_nonzero(usual.usual) < _LEAST_USUAL_SHARE * len(lines):
            return self._batch_of(self._without_strays(self._dated(self._numbered(lines))))
        dating = (ByStamps if stamped.any() else BySentences)(self._timing, usual, stamps)
        unusual = np.flatnonzero(~usual.usual).tolist()
        parts = dict(zip(unusual, self._numbered([lines[place] for place in unusual]), strict=True))

        def accept(start: int, stop: int) -> int:
            settled = counts.good and (self.first_bad or not counts.bad)  # or these depend on the very next line
            return dating.accept(start, stop) if settled else start

        def others() -> Iterator[_Line]:
            for place in usual.others(accept):
                if place in parts:
                    _, stamp, line, body = parts[place]
                else:  # a usual line, at a moment when it cannot be passed over
                    stamp, line = split_stamp(lines[place])
                    body = line[1:-3].decode()
                yield first + place, stamp, line, body

        found = [(line - first, time, report) for line, time, report in self._without_strays(self._dated(others()))]
        self._count = first - 1 + len(lines)
        self.intake.count(usual)
        return usual.batch(self.source, dating.times(), found)

    def _without_strays(self, reports: Iterable[Dated]) -> Iterator[Dated]:
        timing = self._timing
        for dated in reports:
            time = dated[1]
            if suspect := timing.suspect:
                timing.suspect, before = None, timing.before
                if before is not None and abs(time - before) < abs(time - suspect[1]) / 10:
                    self.intake.refuse(f"a stamp {suspect[1] - before:+.0f} s from its neighbours")
                else:
                    self.steps_back += before is not None and suspect[1] < before
                    timing.before = suspect[1]
                    yield suspect
            if timing.before is not None and abs(time - timing.before) > JUMP_S:
                timing.suspect = dated
            else:
                timing.before = time
                yield dated

    def _last(self) -> Iterator[Dated]:
        """The report that still waits for a neighbour at the end, if any. Raises InputError if none was dated."""
        if self._timing.before is None:
            raise InputError(f"{self.path}: {self._why_empty()}")
        if self._timing.suspect:
            yield self._timing.suspect

    def _dated(self, lines: Iterable[_Line]) -> Iterator[Dated]:
        counts, read, timing, own = self.intake.counts, self.intake.read, self._timing, self._timing.own
        bare = _BARE.get(self.source.protocol, b"")
        for place, stamp, line, body in lines:
            if not body and stamp is None and line.startswith(b"#"):
                continue
            if body or line.startswith(bare):
                report = read(line, stamp or own.now or MISSING, body)
            else:
                stamp, line, report = self._read_wrapped(stamp, line, own.now, stamped=timing.stamp is not None)
            if counts.bad and not self.first_bad:
                self.first_bad = f"line {place}: {counts.last_bad}"
            if report is None:
                continue
            if not body and stamp is None and (tag := _TAG_TIME(line)) and EARLIEST <= epoch_time(tag[1]) < LATEST:
                stamp = epoch_time(tag[1])
            values = report.values
            if stamp is not None:
                timing.stamp = stamp
                if "time" in values:
                    timing.clock_error_s = values["time"] - stamp
            elif timing.stamp is not None:
                self.unstamped += 1
            elif "time" in values or "time_of_day" in values:
                own.hear(report.feed[:-3], values.get("time"), values.get("time_of_day", -1))
            if (time := timing.stamp or own.now) is None:
                self.undated += 1
            else:
                yield place, time, report

    def _read_wrapped(
        self, stamp: float | None, line: bytes, now: float | None, *, stamped: bool
    ) -> tuple[float | None, bytes, Report | None]:
        """The stamp, the message and the readings of a line that may have more on it than the message."""
        if len(line) <= MAX_LINE_BYTES and (message := unwrap(line)):
            stamp = stamp or stamp_among(message.front)
            if stamp is None and message.protocol == "signalk" and (found := _DELTA_TIME(message.text)):
                stamp = stamp_among(found[1])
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


def merged_batches(logs: Sequence[tuple[float, InstrumentLog]]) -> Iterator[ReportBatch]:
    """`merged_by_time` in batches. A report that steps back in time stays behind the one before it."""
    sources = [log.batches() for _, log in logs]
    known_until = [(start, place) for place, (start, _) in enumerate(logs)]
    heapq.heapify(known_until)
    at_hand: dict[int, tuple[ReportBatch, Floats]] = {}
    while known_until:
        until, place = heapq.heappop(known_until)
        batches, keys = [], []
        for other in sorted(at_hand):
            batch, latest = at_hand.pop(other)
            cut = int(latest.searchsorted(until, "right" if other <= place else "left"))
            batches.append(batch.part(0, cut))
            keys.append(latest[:cut])
            if cut < len(batch):
                at_hand[other] = batch.part(cut, len(batch)), latest[cut:]
        if merged := ReportBatch.merge(batches, keys):
            yield merged
        if following := next(filter(None, sources[place]), None):
            at_hand[place] = following, np.maximum.accumulate(np.maximum(following.time, until))
            heapq.heappush(known_until, (float(at_hand[place][1][-1]), place))
