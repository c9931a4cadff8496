"""Events from a table, such as a fleet's maintenance list."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa

from drivers.errors import InputError, did_you_mean
from drivers.recordings.input_file import InputFile
from drivers.settings import Column, TableFormat
from drivers.tables.formats.batch import Wanted
from drivers.tables.formats.detection import format_of
from drivers.tables.headers.header import Header, find_header
from drivers.tables.values.dates import order_proved_by
from drivers.tables.values.time_columns import TimeReader
from monitor.config.method import Event, EventKind, Sensor, fouling_class

_HEADERS = {
    "date": ("date", "event date", "time"),
    "kind": ("kind", "event type", "event", "type"),
    "finding": ("finding",),
    "sensor": ("sensor",),
    "note": ("note", "notes", "remarks", "comment"),
}
_NAMES_A_SHIP = re.compile(
    r"(name|id|code)?(of)?(the)?(ship|vessel|vsl|boat|imo|mmsi|callsign|mv|navio|buque|navire|schiff|schip|skip)s?"
    r"(imo)?(name|id|code|no|nr|num|number)?|hull(no|number|id)"
).fullmatch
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

Row = tuple[int, dict[str, str]]
"""A line's number, and its cells."""


def kind_named(text: str) -> EventKind:
    """The kind of event that this spelling means, such as "UWC". Raises InputError for an unknown one."""
    for kind, spellings in _KINDS.items():
        if re.fullmatch(spellings, re.sub(r"[\W_]", "", text.lower())):
            return kind
    raise InputError(f'"{text.strip()}" is not one of {", ".join(_KINDS)}.{did_you_mean(text, _KINDS)}')


def sensor_named(text: str) -> Sensor:
    """The sensor that this spelling means, such as "torque meter". Raises InputError for an unknown one."""
    for sensor, spellings in _SENSORS.items():
        if re.fullmatch(spellings, re.sub(r"[\W_]", "", text.lower())):
            return sensor
    raise InputError(f'"{text.strip()}" is not one of {", ".join(_SENSORS)}.{did_you_mean(text, _SENSORS)}')


def _rows(path: Path, form: TableFormat, ship_column: str | None = None) -> list[Row]:
    """The table's rows that have a date or a kind.

    Each column that names the ship, such as by name and by IMO number, has a key that begins with "ship".
    """
    table = format_of(InputFile(path), form)
    header = find_header(table.readings(), {name: Column(column=list(names)) for name, names in _HEADERS.items()}, [])
    found = {
        key: next((p[0] for n in names if header and (p := header.find(n))), None) for key, names in _HEADERS.items()
    }
    places = {key: place for key, place in found.items() if place is not None}
    if not header or not {"date", "kind"} <= places.keys():
        raise InputError(f'{path}: needs a column "date" and a column "kind".')
    for place, name in enumerate(header.names):
        if any(_NAMES_A_SHIP(re.sub(r"[\W_]", "", part.lower())) for part in (name, *re.split(r"[/(\[]", name)[:1])):
            places[f"ship {place}"] = place
    places |= {f"ship {place}": place for place in (header.find(ship_column) if ship_column else ())}
    rows = []
    for batch in table.batches(header.reading, Wanted(header.row, len(header.names), [*places.values()], [], ".")):
        if batch.ragged:
            raise InputError(f"{path}: line {batch.ragged[0]}: its cells do not line up with the header.")
        cells = {key: batch.columns[place].cast(pa.string()).fill_null("").to_pylist() for key, place in places.items()}
        rows += [(int(line), {key: cells[key][n].strip() for key in cells}) for n, line in enumerate(batch.lines)]
    return [(line, row) for line, row in rows if row["date"] or row["kind"]]


def _of_one_ship(path: Path, rows: list[Row], ship: str | None) -> list[Row]:
    """The rows of this ship. Raises InputError if the table leaves in doubt which those are."""

    def plain(name: str) -> str:
        return " ".join(name.casefold().split())

    keys = [key for _, row in rows[:1] for key in row if key.startswith("ship")]
    columns = [names for key in keys if (names := {plain(row[key]): row[key] for _, row in rows if row[key]})]
    if ship and rows and not columns:
        raise InputError(
            f'{path}: has no column that names the ship, so --ship cannot choose. Call that column "ship", or leave '
            "out --ship if every event is this ship's."
        )
    several = max(columns, key=len, default={})
    unknown = ship and columns and not any(plain(ship) in names for names in columns)
    if unknown or (not ship and len(several) > 1):
        none = f', and none of "{ship}"' if ship else ""
        raise InputError(f"{path}: has events of {', '.join(sorted(several.values()))}{none}. Choose one with --ship.")
    if not ship or len(several) <= 1:
        return rows
    key = next(key for key in keys if any(plain(row[key]) == plain(ship) for _, row in rows))
    if nameless := [line for line, row in rows if not row[key]]:
        raise InputError(f"{path}: line {nameless[0]}: names no ship, and the table has several. Fill that in.")
    return [(line, row) for line, row in rows if plain(row[key]) == plain(ship)]


def _date_order(path: Path, rows: list[Row], form: TableFormat) -> str | None:
    proofs = {order_proved_by(row["date"]) for _, row in rows}
    order = next((each for each in ("dmy", "mdy") if each in proofs), form.date_order)
    if "either" in proofs and not order:
        raise InputError(
            f'{path}: its dates may have the day or the month first. Set table.date_order to "dmy" or "mdy".'
        )
    return order


def _kinds(text: str) -> list[EventKind]:
    return [kind_named(part) for part in re.split(r"[+,;/&]| and ", text)]


def _events(path: Path, rows: list[Row], order: str | None) -> list[Event]:
    times = TimeReader(order, None, UTC)([pa.array([row["date"] for _, row in rows], pa.string())])
    events = []
    for (line, row), time in zip(rows, times, strict=True):
        try:
            if time != time:
                raise InputError(f'"{row["date"]}" is not a date.')
            kinds = _kinds(row["kind"])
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


def read_events(path: Path, ship: str | None, form: TableFormat) -> list[Event]:
    """Every event of this ship in the table. One bad row raises InputError, as half a list would mislead."""
    rows = _rows(path, TableFormat(encoding=form.encoding))
    order = _date_order(path, rows, form)
    return _events(path, _of_one_ship(path, rows, ship), order)


def lists_events(header: Header) -> bool:
    """Whether a table is one of events: most of its first rows give a kind that is known."""
    place = next((found[0] for name in _HEADERS["kind"] if (found := header.find(name))), None)
    cells, known = [] if place is None else [cell for cell in header.cells(place) if cell], 0
    for cell in cells:
        with suppress(InputError):
            known += bool(_kinds(cell))
    return 2 * known > sum(any(row) for row in header.below)


def events_by_ship(
    path: Path, form: TableFormat, ship_column: str | None = None, sheet: str | None = None
) -> dict[tuple[str, ...], list[Event] | InputError]:
    """Each ship's events, or the error in one of her rows, under all the names and numbers that the table gives her.

    Rows that name no ship are under `()`. Raises InputError if the whole table cannot be used.
    """
    rows = _rows(path, TableFormat(encoding=form.encoding, sheet=sheet), ship_column)
    order, grouped = _date_order(path, rows, form), defaultdict(list)
    for line, row in rows:
        grouped[tuple(cell for key, cell in row.items() if key.startswith("ship") and cell)].append((line, row))
    if () in grouped and len(grouped) > 1:
        raise InputError(f"{path}: line {grouped[()][0][0]}: names no ship, though other rows do. Fill that in.")
    found: dict[tuple[str, ...], list[Event] | InputError] = {}
    for names, own in grouped.items():
        try:
            found[names] = _events(path, own, order)
        except InputError as error:
            found[names] = error
    return found
