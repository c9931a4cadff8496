"""Events from a table, such as a fleet's maintenance list."""

import re
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa

from drivers.errors import InputError, did_you_mean
from drivers.files import InputFile
from drivers.settings import Column, TableFormat
from drivers.tables.dates import order_proved_by
from drivers.tables.formats import Wanted, format_of
from drivers.tables.header import find_header
from drivers.tables.times import TimeReader
from monitor.config.method import Event, EventKind, Sensor, fouling_class

_HEADERS = {
    "date": ("date", "event date", "time"),
    "kind": ("kind", "event type", "event", "type"),
    "ship": ("ship id", "ship", "vessel", "vessel name"),
    "finding": ("finding",),
    "sensor": ("sensor",),
    "note": ("note", "notes", "remarks", "comment"),
}
_KINDS: dict[EventKind, str] = {
    "dry_dock": r"dd|(dry)?dock(ing)?",
    "hull_cleaning": r"uwc|(hull|underwater)?clean(ing)?",
    "propeller_polish": r"pp|(prop(eller)?)?polish(ing)?",
    "inspection": r"uwi|(underwater|diver)?inspection",
    "damage": r"damage",
    "recalibration": r"(re)?calibrat(ion|ed)",
}
_SENSORS: dict[Sensor, str] = {
    "speed_log": r"(speed)?log|stw(knots)?",
    "torque": r"torque(meter)?|shaft(power)?meter|power",
    "thrust": r"thrust(gauge)?",
    "fuel": r"fuel(flow)?(meter)?",
}


def kind_named(text: str) -> EventKind:
    for kind, spellings in _KINDS.items():
        if re.fullmatch(spellings, re.sub(r"[\W_]", "", text.lower())):
            return kind
    raise InputError(f'"{text.strip()}" is not one of {", ".join(_KINDS)}.{did_you_mean(text, _KINDS)}')


def sensor_named(text: str) -> Sensor:
    for sensor, spellings in _SENSORS.items():
        if re.fullmatch(spellings, re.sub(r"[\W_]", "", text.lower())):
            return sensor
    raise InputError(f'"{text.strip()}" is not one of {", ".join(_SENSORS)}.{did_you_mean(text, _SENSORS)}')


def _rows(path: Path, form: TableFormat) -> list[tuple[int, dict[str, str]]]:
    table = format_of(InputFile(path), form)
    header = find_header(table.readings(), {name: Column(column=list(names)) for name, names in _HEADERS.items()}, [])
    found = {
        key: next((p[0] for n in names if header and (p := header.find(n))), None) for key, names in _HEADERS.items()
    }
    places = {key: place for key, place in found.items() if place is not None}
    if not header or not {"date", "kind"} <= places.keys():
        raise InputError(f'{path}: needs a column "date" and a column "kind".')
    rows = []
    for batch in table.batches(header.reading, Wanted(header.row, len(header.names), [*places.values()], [], ".")):
        if batch.ragged:
            raise InputError(f"{path}: line {batch.ragged[0]}: its cells do not line up with the header.")
        cells = {key: batch.columns[place].cast(pa.string()).fill_null("").to_pylist() for key, place in places.items()}
        rows += [(int(line), {key: cells[key][n].strip() for key in cells}) for n, line in enumerate(batch.lines)]
    return [(line, row) for line, row in rows if row["date"] or row["kind"]]


def read_events(path: Path, ship: str | None, form: TableFormat) -> list[Event]:
    """All of them, or an error: half a list of cleanings would mislead."""
    rows = _rows(path, TableFormat(encoding=form.encoding))
    proofs = {order_proved_by(row["date"]) for _, row in rows}
    order = next((each for each in ("dmy", "mdy") if each in proofs), form.date_order)
    if "either" in proofs and not order:
        raise InputError(
            f'{path}: its dates may have the day or the month first. Set table.date_order to "dmy" or "mdy".'
        )
    ships = sorted({row.get("ship", "") for _, row in rows} - {""})
    if (len(ships) > 1 or (ship and ships)) and ship not in ships:
        raise InputError(f"{path}: has events of {', '.join(ships)}. Choose one with --ship.")
    rows = [(line, row) for line, row in rows if not ship or row.get("ship", ship) == ship]
    times = TimeReader(order, None, UTC)([pa.array([row["date"] for _, row in rows], pa.string())])
    events = []
    for (line, row), time in zip(rows, times, strict=True):
        try:
            if time != time:
                raise InputError(f'"{row["date"]}" is not a date.')
            kinds = [kind_named(part) for part in re.split(r"[+,;/&]| and ", row["kind"])]
            finding = fouling_class(row["finding"]) if row.get("finding") else None
            sensor = sensor_named(row["sensor"]) if row.get("sensor") and "recalibration" in kinds else None
        except (InputError, ValueError) as error:
            raise InputError(f"{path}: line {line}: {error}") from None
        events += [
            Event(date=datetime.fromtimestamp(time, UTC), kind=kind, note=row.get("note", "")).model_copy(
                update={"sensor": sensor} if kind == "recalibration" else {"finding": finding}
            )
            for kind in kinds
        ]
    return events
