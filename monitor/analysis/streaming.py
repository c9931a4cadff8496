"""The analysis a sample at a time, for programs that have their own logger."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from math import inf, isnan
from typing import Any, NamedTuple

from drivers.block import Block, Sample
from drivers.channels import channel, require_channel
from drivers.errors import InputError
from monitor.analysis.conclude import conclude
from monitor.analysis.inputs.arguments import ConfigLike, ship_of, unix_time
from monitor.analysis.measure import Measurements
from monitor.analysis.result import Result
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.warnings import warning
from monitor.outputs.records import period_record
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.assess import VALID, assess
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.pipeline.periods.segmenter import Segmenter
from monitor.pipeline.times import iso

_GATHERED_S = 10
"""Samples are passed on together once they span this long, which is ten times as quick at 1 Hz."""
_MOST_PARTS = 200


class Period(NamedTuple):
    """One stretch of running, valid or not. A figure that it does not have is None."""

    start: datetime
    end: datetime
    status: str
    """`valid`, or the reason why it is not."""
    stw_knots: float | None
    power_kw: float | None
    """Delivered to the propellers."""
    power_norm_kw: float | None
    """What it would have needed in calm water at the reference displacement."""
    p_k: float | None
    """Extra power as a fraction. It needs a reference, and is as the sensors read it."""
    values: Mapping[str, float | str]
    """Every column of periods.csv that it has."""

    @property
    def is_valid(self) -> bool:
        return self.status == VALID

    @staticmethod
    def of(row: dict[str, Any]) -> "Period":
        values = period_record(row)
        start, end = (datetime.fromtimestamp(row[name], UTC) for name in ("start", "end"))
        speed, power, normalised, p_k = map(values.get, ("stw_knots", "power_kw", "power_norm_kw", "p_k"))
        return Period(start, end, row["status"], speed, power, normalised, p_k, values)


class StreamingAnalyser:
    """Takes samples as they come, and gives each period when it has ended. They are the periods that `analyse` finds.

    It keeps the periods and not the samples, and can be pickled to go on later. Periods get their KPIs once there is
    a reference: that of the `reference` given, and from each call of `result` on, that result's.

    Args:
        config: The path of a TOML file, a dict of the same shape, a `Config` or a `Ship`.
        interval_s: The usual time between samples: 1 for instruments, 600 for ten-minute means, 86400 for reports.
        reference: An earlier result for the same ship.
    """

    def __init__(self, config: ConfigLike, interval_s: float = 1, *, reference: Result | None = None) -> None:
        if not (isinstance(interval_s, int | float) and 0 < interval_s < inf):
            raise InputError(f"interval_s: must be a number of seconds above 0, but is {interval_s!r}.")
        self._ship, self._interval = ship_of(config), interval_s
        self._reference = reference.reference if reference else Reference()
        self._segmenter, self._standard = Segmenter(self._ship, interval_s), IsoBlocks(self._ship, interval_s)
        self._gathered: list[Sample] = []
        self._periods: list[Frame] = []
        self._iso_blocks: list[Frame] = []
        self._channels: set[str] = set()
        self._impossible: Counter[str] = Counter()
        self._time = -inf

    def add(self, sample: Mapping[str, Any]) -> list[Period]:
        """The periods that this sample completes, which mostly are none.

        A sample has a `time` and a value for any of the channels, in the unit of the channel's name. None and NaN are
        missing. An impossible value is left out, and counted in the result's warnings.

        Raises InputError, and takes nothing of the sample, for a name that is no channel, a value that is no number,
        or a time that is not later than the last.
        """
        if not isinstance(sample, Mapping) or "time" not in sample:
            raise InputError('A sample is a dict with a "time", such as {"time": "2025-03-01T12:00", "stw_knots": 12}.')
        time = unix_time("time", sample["time"])
        if time <= self._time:
            raise InputError(f"time: {iso(time)} is not after that of the last sample, {iso(self._time)}.")
        numbers = {name: self._number(name, value, time) for name, value in sample.items() if name != "time"}
        values = {name: channel(name).accept_one(value) for name, value in numbers.items() if not isnan(value)}
        self._impossible.update(name for name, value in values.items() if value is None)
        self._gathered.append((time, {name: value for name, value in values.items() if value is not None}))
        self._time = time
        return self._pass_on() if time + self._interval - self._gathered[0][0] >= _GATHERED_S else []

    def finish(self) -> list[Period]:
        """The periods that were still open. Call it at the end of the data."""
        ended = self._pass_on()
        _append(self._iso_blocks, self._standard.finish())
        return ended + self._keep(self._segmenter.finish())

    def periods(self, samples: Iterable[Mapping[str, Any]]) -> Iterator[Period]:
        """`add` for each sample and then `finish`, giving each period as soon as it has ended."""
        for sample in samples:
            yield from self.add(sample)
        yield from self.finish()

    def result(self) -> Result:
        """The analysis of all periods that have ended. It fits the whole ship, so call it daily and not each second."""
        warnings = [
            warning("input_skipped", f"impossible values of {name}: {count:,} skipped.")
            for name, count in self._impossible.items()
        ]
        measured = Measurements(Frame.join(self._periods), Frame.join(self._iso_blocks), self._interval, warnings)
        result = conclude(measured, self._ship, LogbookNotes(self._ship.config.event))
        self._reference = result.reference if result.reference.clean else self._reference
        return result

    def _number(self, name: str, value: Any, time: float) -> float:
        if name not in self._channels:
            try:
                require_channel(str(name), self._ship.config.shaft_names)
            except ValueError as error:
                raise InputError(f"The sample of {iso(time)}: {error}") from None
            self._channels.add(name)
        try:
            return float("nan" if value is None else value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"The sample of {iso(time)}: {name} must be a number, but is {value!r}.") from None

    def _pass_on(self) -> list[Period]:
        if not self._gathered:
            return []
        block, self._gathered = Block.of(self._gathered), []
        _append(self._iso_blocks, self._standard.push(block))
        return self._keep(self._segmenter.push(block))

    def _keep(self, measured: Frame) -> list[Period]:
        periods = assess(measured, self._ship)
        _append(self._periods, periods)
        return [Period.of(row) for row in self._reference.compare(periods, self._ship).rows()]


def _append(parts: list[Frame], rows: Frame) -> None:
    """Many frames of a row each take far more memory than their numbers, so they are joined now and then."""
    if len(rows):
        parts.append(rows)
    if len(parts) > _MOST_PARTS:
        parts[:] = [Frame.join(parts)]
