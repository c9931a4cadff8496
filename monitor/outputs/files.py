"""Results as CSV and JSON files. Each appears whole or not at all."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, starmap
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from drivers.block import Block
from drivers.channels import Floats, in_order
from drivers.errors import InputError
from monitor.outputs.records import PERIOD_COLUMNS
from monitor.pipeline.frame import Frame
from monitor.pipeline.sampling.true_wind import with_true_wind

_ROWS_AT_ONCE = 10_000


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file to write to, which replaces `path` only once it is complete. Raises InputError if it cannot be written."""
    partial = path.with_name(path.name + ".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def _unit_for(seconds: Floats) -> str:
    return "s" if (seconds % 1 == 0).all() else "ms"


def _times(seconds: Floats, unit: str) -> pa.Array:
    stamps = np.rint(seconds * 1000).astype("datetime64[ms]")
    return pa.array(np.datetime_as_string(stamps, unit=unit, timezone="UTC"))  # type: ignore[call-overload]


def _append(file: BinaryIO, columns: Mapping[str, Any]) -> None:
    """Appends CSV rows. Text in these tables is hullwatch's own, so it needs no quotes and can never be a formula."""
    table = pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))


def _cells(frame: Frame, columns: Mapping[str, int | None]) -> dict[str, Any]:
    return {name: frame.text(name) if d is None else np.round(frame[name], d) + 0.0 for name, d in columns.items()}


def as_arrow(frame: Frame, columns: Mapping[str, int | None]) -> pa.Table:
    """The table that `write_frame` writes, with times and dates in Arrow's types, and nulls for its empty cells."""
    arrays = {}
    for name, values in _cells(frame, columns).items():
        if name in ("start", "end"):
            arrays[name] = pa.array(np.rint(frame[name] * 1000).astype(np.int64), pa.timestamp("ms", "UTC"))
        elif columns[name] is None:
            text = pa.array(values, pa.string(), mask=values == "")
            arrays[name] = text.cast(pa.date32()) if name == "date" else text
        else:
            arrays[name] = pa.array(values, from_pandas=True)
    return pa.table(arrays)


def write_frame(path: Path, frame: Frame, columns: Mapping[str, int | None]) -> None:
    """Writes a CSV file. `columns` gives each column's decimals, or None for text."""
    with writing(path) as file:
        file.write(",".join(columns).encode() + b"\n")
        units = {name: _unit_for(frame[name]) for name in ("start", "end") if name in columns}
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.take(slice(start, start + _ROWS_AT_ONCE))
            _append(file, _cells(part, columns) | {name: _times(part[name], unit) for name, unit in units.items()})


def write_periods(path: Path, results: Frame) -> None:
    write_frame(path, results, PERIOD_COLUMNS)


def write_json(path: Path, content: Any) -> None:
    with writing(path) as file:
        file.write(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n")


@contextmanager
def samples_to_csv(
    path: Path, merged: Callable[..., Iterable[Block]] = chain
) -> Iterator[Callable[[Iterable[Block]], Iterator[Block]]]:
    """A function that hands streams of blocks on. At the end, `merged` makes one of them, which is written to a file.

    Until the last block has shown which channels there are, they wait in a temporary file.
    """
    with writing(path) as file, tempfile.TemporaryFile(dir=path.parent) as scratch:
        streams: list[Iterator[Block]] = []
        names: set[str] = set()

        def passing(blocks: Iterable[Block]) -> Iterator[Block]:
            places = []
            for block in blocks:
                full = with_true_wind(block)
                places.append((scratch.tell(), list(full.columns)))
                np.save(scratch, np.stack([full.time, *full.columns.values()]))
                names.update(name for name, values in full.columns.items() if not np.isnan(values).all())
                yield block
            streams.append(starmap(loaded, places))

        def loaded(position: int, layout: list[str]) -> Block:
            scratch.seek(position)
            time, *columns = np.load(scratch)
            return Block(time, dict(zip(layout, columns, strict=True)))

        yield passing
        header = in_order(names)
        file.write(",".join(["time", *header]).encode() + b"\n")
        for block in merged(*streams):
            times = _times(block.time, _unit_for(block.time))
            _append(file, {"time": times} | {n: np.round(block.column(n), 7) + 0.0 for n in header})


def passing_to_csv(path: Path, blocks: Iterable[Block]) -> Iterator[Block]:
    """Hands the blocks on, and writes them to a file after the last."""
    with samples_to_csv(path) as passing:
        yield from passing(blocks)
