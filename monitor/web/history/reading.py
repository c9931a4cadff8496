"""What the charts ask of a ship's history, wherever it is kept."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from drivers.block import Block
from monitor.outputs.records import PERIOD_COLUMNS, Record, period_record
from monitor.pipeline.frame import Frame

CSV_HEADER = ",".join(PERIOD_COLUMNS).encode() + b"\n"


class Span(NamedTuple):
    """The Unix times from `start` up to, but without, `end`."""

    start: float
    end: float


class History(Protocol):
    """Each call reads a bounded amount, however long the span, and may wait for the disk."""

    def extent(self) -> Span | None:
        """The time that the record covers, or None if it is empty."""

    def channels(self) -> list[str]:
        """The channels that are known to have values."""

    def require(self, channel: str) -> None:
        """Raises InputError unless this ship could have this channel."""

    def periods(self, span: Span, columns: Sequence[str], most: int) -> tuple[Frame, bool]:
        """The results of up to `most` periods that overlap the span, spread over it, and whether any are left out."""

    def means(self, span: Span, channels: Sequence[str], most: int) -> Block:
        """The channels' means in those same periods, at each period's middle."""

    def samples(self, span: Span, channels: Sequence[str]) -> tuple[Block, bool]:
        """The span's samples in order of time, and whether any are left out. Empty if the means must serve."""

    def periods_csv(self, span: Span) -> Iterator[bytes]:
        """The rows of periods.csv for every period that starts in the span, a few hundred at a time."""


def only(block: Block, channels: Sequence[str]) -> Block:
    """The block with just these channels, as copies, so that the rest can be freed."""
    return Block(block.time.copy(), {name: block.column(name).copy() for name in channels})


def csv_rows(results: Iterable[Record]) -> bytes:
    """These periods as rows of periods.csv. Their text is hullwatch's own, so it needs no quotes and is no formula."""
    records = map(period_record, results)
    return "".join(
        ",".join([str(record.get(name, "")) for name in PERIOD_COLUMNS]) + "\n" for record in records
    ).encode()
