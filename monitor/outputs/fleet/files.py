"""fleet.csv, fleet_gains.csv and fleet.html."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from monitor.insight.assessment import Estimate
from monitor.insight.sisters.event_gains import PooledGain
from monitor.outputs.files import writing
from monitor.outputs.fleet.gains import GAIN_COLUMNS, gain_record
from monitor.outputs.fleet.page import fleet_html
from monitor.outputs.fleet.ranking import FleetRow, Ranking
from monitor.outputs.fleet.text import fault_words

_FORMULA = re.compile(r'(^|;[ "]*)(?=[-=+@＝＋－＠])')
"""Where one would begin. In some countries a spreadsheet starts a new cell at each semicolon."""
_TEXT, _NUMBER = pa.string(), pa.float64()
FLEET_COLUMNS = {
    "ship": _TEXT, "date": _TEXT, "p_k": _NUMBER, "p_k_low": _NUMBER, "p_k_high": _NUMBER, "cost_per_day": _NUMBER,
    "currency": _TEXT, "advice": _TEXT, "status": _TEXT, "id": _TEXT, "rank": pa.int64(), "job": _TEXT,
    "job_date": _TEXT, "saving": _NUMBER, "saving_low": _NUMBER, "saving_high": _NUMBER, "cost_per_day_low": _NUMBER,
    "cost_per_day_high": _NUMBER, "age_days": pa.int64(), "sensor_faults": _TEXT, "message": _TEXT,
}  # fmt: skip


def _record(row: FleetRow, ranking: Ranking) -> dict[str, Any]:
    record: dict[str, Any] = row._asdict() | {"ship": row.name, "age_days": ranking.age_days(row.date)}
    record["sensor_faults"] = "; ".join(fault_words(row)) or None
    for name in ("p_k", "cost_per_day", "saving"):
        estimate: Estimate | None = record[name]
        ends = [round(end, 5) + 0.0 for end in estimate] if estimate else [None] * 3
        record |= dict(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))
    return {name: record[name] for name in FLEET_COLUMNS}


def fleet_table(ranking: Ranking) -> pa.Table:
    """The rows of fleet.csv, with dates in Arrow's type."""
    table = pa.Table.from_pylist([_record(row, ranking) for row in ranking.rows], pa.schema(FLEET_COLUMNS))
    return table.cast(pa.schema(FLEET_COLUMNS | {"date": pa.date32(), "job_date": pa.date32()}))


def _cell(value: Any) -> Any:
    """Text goes on one line, behind an apostrophe if a spreadsheet would take it for a formula."""
    if not isinstance(value, str):
        return value
    text = " ".join("".join(char if char.isprintable() else " " for char in value).split())
    return _FORMULA.sub(r"\1'", text)


def _write_csv(path: Path, columns: Iterable[str], records: Iterable[dict[str, Any]]) -> None:
    with writing(path) as file, io.TextIOWrapper(file, "utf-8", "replace", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(_cell, record.values()) for record in records)


def write_fleet(folder: Path, ranking: Ranking, gains: Sequence[PooledGain], notes: Sequence[str]) -> None:
    """Writes the three files. Raises InputError if it cannot."""
    _write_csv(folder / "fleet.csv", FLEET_COLUMNS, (_record(row, ranking) for row in ranking.rows))
    _write_csv(folder / "fleet_gains.csv", GAIN_COLUMNS, map(gain_record, gains))
    with writing(folder / "fleet.html") as file:
        file.write(fleet_html(ranking, gains, notes).encode(errors="replace"))
