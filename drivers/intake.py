"""One source's lines to checked and calibrated readings, whether they are live or recorded."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from drivers.channels import SHIP_CHANNELS, channel
from drivers.errors import BadLine
from drivers.framing import MAX_LINE_BYTES
from drivers.instruments import DECODERS
from drivers.instruments.fuel import FuelMeters
from drivers.instruments.strain import GaugedShaft
from drivers.reading import MISSING, TIMES, Report
from drivers.settings import Source
from drivers.signals import unit_after_conversion
from drivers.units import converter

Conversion = Callable[[str, dict[str, float], float], None]
"""Turns the raw signals among a feed's values, at a time, into channels."""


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


class Intake:
    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self.source = source
        self.counts = Counts()
        self._decode = DECODERS[source.protocol](source, shafts)
        self._units = {
            name: converter(unit, unit_after_conversion(name, unit)) for name, unit in source.all_units.items()
        }
        self._adjusts = any((self._units, source.scale, source.offset, source.missing))
        self._conversions: list[Conversion] = [GaugedShaft(gauge) for gauge in source.strain]
        if source.protocol != "nmea" or source.xdr or source.sentence:
            self._conversions.append(FuelMeters(source))

    def read(self, line: bytes, time: float = MISSING) -> Report | None:
        """The line's readings, or None if it has none. Never raises for what the line holds."""
        try:
            if len(line) > MAX_LINE_BYTES:
                raise BadLine(f"no line end in {MAX_LINE_BYTES} bytes")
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
        if self._adjusts:
            self._calibrate(report.values)
        for convert in self._conversions:
            convert(report.feed, report.values, time)
        self._drop_impossible(report.values)
        return report

    def refuse(self, cause: str) -> None:
        self.counts.bad += 1
        self.counts.last_bad = cause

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

    def _drop_impossible(self, values: dict[str, float]) -> None:
        for name in self.source.ignore:
            values.pop(name, None)
        for name, value in values.items():
            if value == value and name not in TIMES:
                if (kept := channel(name).accept_one(value)) is None:
                    self.counts.impossible[name] += 1
                values[name] = MISSING if kept is None else kept
