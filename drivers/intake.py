"""One source's lines to checked and calibrated readings, whether they are live or recorded."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.channels import channel
from drivers.errors import BadLine
from drivers.framing import MAX_LINE_BYTES
from drivers.lines import LinesDecoder
from drivers.nmea import NmeaDecoder
from drivers.reading import MISSING, Decoder, Report
from drivers.settings import Source
from drivers.units import converter


@dataclass
class Counts:
    good: int = 0
    unused: int = 0
    """Sound lines that hold no channel."""
    bad: int = 0
    impossible: Counter[str] = field(default_factory=Counter)
    """Values outside what their channel can be, by channel."""
    last_bad: str = ""

    @property
    def lines(self) -> int:
        return self.good + self.unused + self.bad


def decoder_for(source: Source, shafts: Sequence[str]) -> Decoder:
    return LinesDecoder(source.pattern) if source.pattern else NmeaDecoder(source, shafts)


class Intake:
    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self.source = source
        self.counts = Counts()
        self._decode = decoder_for(source, shafts)
        self._adjusts = any((source.units, source.scale, source.offset, source.missing))

    def read(self, line: bytes) -> Report | None:
        """The line's readings, or None if it has none. Never raises for what the line holds."""
        try:
            if len(line) > MAX_LINE_BYTES:
                raise BadLine(f"no line end in {MAX_LINE_BYTES} bytes")
            text = line.decode("latin-1").strip(" \t\0")
            report = self._decode(text) if text else None
        except BadLine as error:
            self.refuse(f"{error}: {line[:90].decode('latin-1')!a}")
            return None
        return self.accept(report)

    def refuse(self, cause: str) -> None:
        self.counts.bad += 1
        self.counts.last_bad = cause

    def accept(self, report: Report | None) -> Report | None:
        """Calibrate a report, and drop its impossible values."""
        if report is None:
            self.counts.unused += 1
            return None
        self.counts.good += 1
        values = report.values
        for name in self.source.ignore:
            values.pop(name, None)
        for name, value in values.items():
            if value == value and not name.startswith("time"):
                values[name] = self._checked(name, value)
        return report

    def _checked(self, name: str, value: float) -> float:
        spec, source = channel(name), self.source
        if self._adjusts:
            if value in source.missing:
                return MISSING
            if unit := source.units.get(name):
                value = float(converter(unit, spec.unit)(value))
            value *= source.scale.get(name, 1)
            offset = source.offset.get(name, 0)
            on_circle = spec.circle and -180 <= value <= 360
            value = spec.wrap(value + offset) if on_circle else value + offset
        if (kept := spec.accept_one(value)) is None:
            self.counts.impossible[name] += 1
            return MISSING
        return kept
