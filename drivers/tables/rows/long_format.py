"""Long tables, which have one value in each row and a tag that says what it is."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from drivers.block import Block
from drivers.channels import Floats
from drivers.errors import BadLine, did_you_mean
from drivers.recordings.size_limits import MAX_COLUMNS
from drivers.settings import TableFormat
from drivers.tables.formats.batch import Batch, Format, Rows, Wanted
from drivers.tables.headers.header import Header

_TAGS = (
    "tag", "tag name", "tag id", "channel", "channel name", "signal", "signal name", "parameter", "variable", "field",
    "metric", "sensor", "sensor name", "sensor id", "path", "point", "item", "key", "measurement", "name",
)  # fmt: skip
_VALUES = ("value", "val", "reading", "tag value")
_UNITS = ("unit", "units", "uom")


def _place(header: Header, setting: str | None, usual: tuple[str, ...]) -> int | None:
    if setting and not header.find(setting):
        raise BadLine(f'has no column "{setting}", which [table] names.{did_you_mean(setting, header.names)}')
    return next((found[0] for name in ([setting] if setting else usual) if (found := header.find(name))), None)


def tag_places(header: Header, form: TableFormat) -> list[int]:
    """The indices of the value, tag and any unit column. Empty if the table is not a long one."""
    value, tag = _place(header, form.value_column, _VALUES), _place(header, form.tag_column, _TAGS)
    unit = _place(header, None, _UNITS)
    return [] if value is None or tag is None else [value, tag] + ([] if unit is None else [unit])


def _name(tag: str, unit: str = "") -> str:
    return f"{tag.strip()} ({unit.strip()})" if tag.strip() and unit.strip() else tag.strip()


class Tagged:
    """A long table as a wide one, with a column for each tag after its own. Each row has a value in one of them."""

    def __init__(self, source: Format, header: Header, places: list[int]) -> None:
        self._source, self._width = source, len(header.names)
        self._value, *self._naming = places
        tags: dict[str, None] = {}
        for batch in source.batches(header.reading, Wanted(header.row, self._width, self._naming, [], ".")):
            tags |= dict.fromkeys(self._tags_of(batch)[0])
            if len(tags) > MAX_COLUMNS:
                raise BadLine(f'column "{header.names[places[1]]}" has over {MAX_COLUMNS} tags.')
        self._tags = [tag for tag in tags if tag != _name(*(header.names[place] for place in self._naming))]
        below = [self._widened((row + [""] * self._width)[: self._width]) for row in header.below]
        names = [*header.names, *(tag or "(no tag)" for tag in self._tags)]
        self.header = Header(header.reading, header.row, names, below, header.above)

    def _widened(self, row: list[str]) -> list[str]:
        own = _name(*(row[place] for place in self._naming))
        return row + [row[self._value] if tag == own else "" for tag in self._tags]

    def _tags_of(self, batch: Batch) -> tuple[list[str], np.ndarray]:
        """The names in a batch, and each row's index into them."""
        coded = [batch.columns[place].cast(pa.string()).fill_null("").dictionary_encode() for place in self._naming]
        texts = [each.dictionary.to_pylist() for each in coded]
        sizes = [max(len(each), 1) for each in texts]
        keys = np.ravel_multi_index([each.indices.to_numpy() for each in coded], sizes)
        distinct, rows = np.unique(keys, return_inverse=True)
        codes = zip(*np.unravel_index(distinct, sizes), strict=True)
        return [_name(*(words[code] for words, code in zip(texts, each, strict=True))) for each in codes], rows

    def readings(self) -> Iterator[tuple[str, Rows]]:
        yield self.header.reading, [*self.header.above, self.header.names, *self.header.below]

    def batches(self, reading: str, wanted: Wanted) -> Iterator[Batch]:
        own = [place for place in wanted.times if place < self._width]
        narrow = Wanted(wanted.header_row, self._width, [*own, *self._naming], [self._value], wanted.decimal)
        for batch in self._source.batches(reading, narrow):
            (names, rows), columns = self._tags_of(batch), dict(batch.columns)
            used = np.full(len(rows), not wanted.numbers)
            for place in {*wanted.numbers, *wanted.times} - columns.keys():
                is_tag = np.array([name == self._tags[place - self._width] for name in names], dtype=bool)
                columns[place] = batch.columns[self._value].take(pa.array(np.arange(len(rows)), mask=~is_tag[rows]))
                used |= is_tag[rows]
            kept = {place: cells.filter(pa.array(used)) for place, cells in columns.items()}
            yield Batch(batch.lines[used], kept, batch.ragged)


def commonest_times(block: Block) -> Floats:
    """The times of the tag that comes most often."""
    return max((np.unique(block.time[~np.isnan(values)]) for values in block.columns.values()), key=len)


def is_staggered(block: Block) -> bool:
    """Whether the tags are stamped at different times, and so have to be grouped into samples."""
    return len(np.unique(block.time)) > 1.2 * len(commonest_times(block)) > 0


class Scans:
    """Groups the values of a long table into samples.

    A logger stamps each tag as it reads it, so the values of one sample have times that differ a little.
    """

    def __init__(self, first: Block, interval: float) -> None:
        self._interval = interval
        given = np.any([~np.isnan(values) for values in first.columns.values()], axis=0)
        phases = np.unique(np.round(first.time[given if given.any() else slice(None)] % interval, 3))
        gaps = np.diff(phases, append=phases[0] + interval)
        widest = int(np.argmax(gaps))
        self._start, self._slack = phases[(widest + 1) % len(phases)], gaps[widest] / 2

    def __call__(self, time: Floats) -> Floats:
        """The time at which each value's round of readings began."""
        rounds = (time - self._start + self._slack) // self._interval
        return np.round(self._start + rounds * self._interval, 3)
