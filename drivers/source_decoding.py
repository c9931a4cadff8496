"""One source's lines to checked and calibrated readings, whether they are live or recorded."""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from drivers.channels import SHIP_CHANNELS, Mask, channel
from drivers.errors import BadLine
from drivers.instruments import DECODERS
from drivers.instruments.conversions.fuel_meters import FuelMeters
from drivers.instruments.conversions.strain_gauges import GaugedShaft
from drivers.instruments.nmea.checksums import proven_bodies
from drivers.instruments.nmea.decoder import NmeaDecoder
from drivers.instruments.nmea.field_arrays import SentenceSpans
from drivers.instruments.nmea.usual_lines import UsualLines
from drivers.line_splitting import MAX_LINE_BYTES
from drivers.raw_signals import unit_after_conversion
from drivers.reading import MISSING, TIMES, Decoding, Report
from drivers.report_batch import ReportBatch
from drivers.settings import Source
from drivers.units import converter

KEPT_FAULTS = 20
_MANY_LINES = 100
"""With fewer lines than this, it is faster to test their checksums one by one."""
FEWEST_LINES_AS_ARRAYS = 600
"""With fewer, it is faster to decode them one by one."""

Conversion = Callable[[str, dict[str, float], float], None]
"""Turns the raw signals among a feed's values, at a time, into channels."""


@dataclass
class Counts:
    """How many of a source's lines were good, unused or bad, and what was dropped from them."""

    good: int = 0
    unused: int = 0
    """Sound lines that hold no channel."""
    bad: int = 0
    impossible: Counter[str] = field(default_factory=Counter)
    """Values outside what their channel can be, by channel."""
    last_bad: str = ""
    left_out: Counter[str] = field(default_factory=Counter)
    """Readings in sound lines that a setting could bring in, by what they are."""

    @property
    def lines(self) -> int:
        return self.good + self.unused + self.bad


class _PlainRanges(dict[str, tuple[float, float]]):
    """By name, the range within which a value is kept just as it is."""

    def __missing__(self, name: str) -> tuple[float, float]:
        self[name] = (-math.inf, math.inf) if name in TIMES else channel(name).plain_range
        return self[name]


class SourceDecoder:
    """Decodes one source's lines, applies its calibration and conversions, and blanks impossible values."""

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self.source = source
        self.counts = Counts()
        self.faults: deque[str] = deque(maxlen=KEPT_FAULTS)
        """The causes of the latest bad lines, for whoever wants to take them."""
        self._decode = DECODERS[source.protocol](source, shafts)
        self._nmea = self._decode if isinstance(self._decode, NmeaDecoder) else None
        if isinstance(self._decode, Decoding):
            self.counts.left_out = self._decode.left_out
        self._plain = _PlainRanges()
        self._units = {
            name: converter(unit, unit_after_conversion(name, unit)) for name, unit in source.all_units.items()
        }
        self._calibrates = any((self._units, source.scale, source.offset, source.missing))
        self._conversions: list[Conversion] = [GaugedShaft(gauge) for gauge in source.strain]
        if source.protocol != "nmea" or source.xdr or source.sentence:
            stated = getattr(self._decode, "units", None)
            self._conversions.append(FuelMeters(source, stated.by_volume if stated else (), self.counts.impossible))
        self._adjusts = any((self._calibrates, self._conversions, source.ignore))

    def read_all(self, lines: Sequence[bytes], time: float = MISSING) -> list[Report]:
        """The readings of lines that came together: what `read` gives for each, in less time."""
        read = self.read
        if len(lines) == 1:
            return [report] if (report := read(lines[0], time)) else []
        if len(lines) < _MANY_LINES:
            return [report for line in lines if (report := read(line, time))]
        return [
            report for line, body in zip(lines, self.bodies(lines), strict=True) if (report := read(line, time, body))
        ]

    def reads_as_arrays(self, lines: Sequence[bytes]) -> bool:
        """Whether these lines are NMEA and so many that `usual_lines` pays. Error codes are sought line by line."""
        return len(lines) >= FEWEST_LINES_AS_ARRAYS and self._nmea is not None and not self.source.missing

    def usual_lines(self, spans: SentenceSpans, wanted: Mask) -> UsualLines:
        """The usual ones of the wanted lines, decoded. They have yet to be passed to `count`."""
        assert self._nmea
        adjusted = {*self._units, *self.source.scale, *self.source.offset}
        return UsualLines(self._nmea, self.source, spans, wanted, adjusted)

    def count(self, lines: UsualLines) -> None:
        """Count the usual lines, once the others have been read."""
        good = int(np.count_nonzero(lines.reporting))
        self.counts.good += good
        self.counts.unused += int(np.count_nonzero(lines.usual)) - good

    def read_batch(self, lines: Sequence[bytes], time: float) -> ReportBatch:
        """`read_all` as a batch, for lines of which `reads_as_arrays` is true."""
        spans = SentenceSpans(lines)
        usual = self.usual_lines(spans, spans.begins == spans.starts)
        bodies = spans.bodies(lines, ~usual.usual & (spans.begins == spans.starts))
        others = [
            (place, time, report)
            for place in usual.others()
            if (report := self.read(lines[place], time, bodies.get(place, "")))
        ]
        self.count(usual)
        return usual.batch(self.source, np.full(len(lines), time), others)

    def bodies(self, lines: Sequence[bytes]) -> list[str]:
        """For each line, the `body` to pass to `read`: its NMEA body if the checksum is right, or else ""."""
        return proven_bodies(lines) if self._nmea else [""] * len(lines)

    def read(self, line: bytes, time: float = MISSING, body: str = "") -> Report | None:
        """The line's readings, or None if it has none. Never raises for what the line holds."""
        try:
            if len(line) > MAX_LINE_BYTES:
                raise BadLine(f"no line end in {MAX_LINE_BYTES} bytes")
            if body and self._nmea:
                report = self._nmea.read_proven(line, body)
            else:
                text = line.decode("latin-1").strip(" \t\0")
                report = self._decode(text) if text else None
        except BadLine as error:
            self.refuse(f"{error}: {line[:90].decode('latin-1')!a}")
            return None
        if report is None:
            self.counts.unused += 1
            return None
        if report.fault:
            self.refuse(report.fault)
        else:
            self.counts.good += 1
        values, plain = report.values, self._plain
        if self._adjusts:
            self._adjust(report.feed, values, time)
        for name, value in values.items():
            if value == value:
                low, high = plain[name]
                if not low <= value <= high:
                    values[name] = self._wrapped_or_dropped(name, value)
        return report

    def refuse(self, cause: str) -> None:
        """Count a bad line, and keep its cause as the latest."""
        self.counts.bad += 1
        self.counts.last_bad = cause
        self.faults.append(cause)

    def _adjust(self, feed: str, values: dict[str, float], time: float) -> None:
        if self._calibrates:
            self._calibrate(values)
        sent = set(values) if self._calibrates and self._conversions else None
        for convert in self._conversions:
            convert(feed, values, time)
        if sent is not None:
            for name in values.keys() - sent:  # made from a signal or a total
                values[name] = values[name] * self.source.scale.get(name, 1) + self.source.offset.get(name, 0)
        for name in self.source.ignore:
            values.pop(name, None)

    def _calibrate(self, values: dict[str, float]) -> None:
        source = self.source
        for name, value in values.items():
            if value in source.missing:
                value = MISSING
            if convert := self._units.get(name):
                value = float(convert(value))
            value *= source.scale.get(name, 1)
            if offset := source.offset.get(name):
                on_circle = name in SHIP_CHANNELS and -180 <= value <= 360
                value = channel(name).wrap(value + offset) if on_circle else value + offset
            values[name] = value

    def _wrapped_or_dropped(self, name: str, value: float) -> float:
        if (kept := channel(name).accept_one(value)) is None:
            self.counts.impossible[name] += 1
            return MISSING
        return kept
