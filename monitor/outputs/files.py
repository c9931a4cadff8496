"""Results as CSV and JSON files. Each appears whole or not at all."""

import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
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


def passing_to_csv(path: Path, blocks: Iterable[Block]) -> Iterator[Block]:
    """Hands the blocks on, and writes them to a file once the last has shown which channels there are."""
    with writing(path) as file, tempfile.TemporaryFile(dir=path.parent) as scratch:
        layouts, names = [], set[str]()
        for block in blocks:
            full = with_true_wind(block)
            np.save(scratch, np.stack([full.time, *full.columns.values()]))
            layouts.append(list(full.columns))
            names |= {name for name, values in full.columns.items() if not np.isnan(values).all()}
            yield block
        scratch.seek(0)
        header = in_order(names)
        file.write(",".join(["time", *header]).encode() + b"\n")
        for layout in layouts:
            time, *columns = np.load(scratch)
            block = Block(time, dict(zip(layout, columns, strict=True)))
            times = _times(block.time, _unit_for(block.time))
            _append(file, {"time": times} | {n: np.round(block.column(n), 7) + 0.0 for n in header})
