"""hullwatch event"""

import json
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from drivers.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, AsJson, ConfigPath, parse_time

if TYPE_CHECKING:
    from monitor.store import Store

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Log cleanings and dockings, and judge suspected ones."
)

Day = Annotated[str, typer.Argument(metavar="DATE", help="Such as 2025-03-01.")]
Note = Annotated[str, typer.Option(help="Free text.")]
_KINDS = "dry_dock, hull_cleaning, propeller_polish, inspection, damage or recalibration."


def _opened(config: Path, *, create: bool = False) -> "Store":
    from monitor.config import load_config
    from monitor.store import Store

    return Store.of(load_config(config), create=create)


def _log(store: "Store", when: float, kind: str, note: str, **more: Any) -> None:
    from monitor.analysis.inputs.event_table import kind_named
    from monitor.analysis.logbook import log_event
    from monitor.config.method import Event

    event = Event(date=datetime.fromtimestamp(when, UTC), kind=kind_named(kind), note=note, **more)
    print(log_event(store, event))


@app.command()
def add(
    words: Annotated[list[str] | None, typer.Argument(metavar="KIND [DATE]", help=_KINDS, show_default=False)] = None,
    kind: Annotated[str | None, typer.Option(help="In place of KIND.")] = None,
    date: Annotated[str | None, typer.Option(help="In place of DATE. In UTC; now, if left out.")] = None,
    note: Note = "",
    finding: Annotated[str | None, typer.Option(help="What divers found on the hull, such as heavy_slime.")] = None,
    new_reference: Annotated[
        bool | None, typer.Option(help="Whether it starts a new reference.", show_default=False)
    ] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    sensor: Annotated[
        str | None, typer.Option(help="Which was recalibrated: speed_log, torque, thrust or fuel.")
    ] = None,
) -> None:
    """Log an event."""
    from monitor.analysis.inputs.event_table import kind_named, sensor_named
    from monitor.config.method import fouling_class

    try:
        finding = finding and fouling_class(finding)
    except ValueError as error:
        raise InputError(f"--finding: {error}") from None
    date = date or next((word for word in words or [] if word[:1].isdigit()), None)
    kind = kind or " ".join(word for word in words or [] if not word[:1].isdigit())
    if not kind:
        raise InputError(f"Say which kind of event: {_KINDS}")
    when, known_kind = parse_time("DATE", date) if date else time.time() // 1, kind_named(kind)
    if sensor and known_kind != "recalibration":
        raise InputError(f"--sensor is for a recalibration, and this is {known_kind}.")
    if known_kind == "recalibration" and (finding or new_reference):
        raise InputError("A recalibration takes neither --finding nor --new-reference.")
    named = sensor_named(sensor) if sensor else None
    with _opened(config, create=True) as store:
        _log(store, when, known_kind, note, new_reference=new_reference, finding=finding, sensor=named)


@app.command("list")
def list_(config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """List logged and suspected events, with what each gained as last worked out."""
    from monitor.analysis.logbook import judged_events, listed_events
    from monitor.config import load_config
    from monitor.outputs.text.verdict import event_lines
    from monitor.pipeline.normalise.entered_values import LogbookNotes
    from monitor.store import Store

    settings = load_config(config)
    notes, judged = LogbookNotes(settings.event), []
    if settings.store.path.exists():
        with Store.of(settings, read_only=True) as store:
            notes, judged = store.logbook.notes(settings.event), judged_events(store)
    events = listed_events(notes, judged)
    print(json.dumps(events, indent=2) if as_json else "\n".join(event_lines(events)) or "There are no events.")


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="A table with the columns date and kind.")],
    ship: Annotated[str | None, typer.Option(help="Which ship's rows, if the table has several.")] = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Log every event in a table. Importing it twice adds nothing."""
    from monitor.analysis.inputs.event_table import read_events
    from monitor.config import load_config

    events = read_events(file, ship, load_config(config).table)
    with _opened(config, create=True) as store:
        store.logbook.add_events(events)
    print(f"Logged {len(events)} events from {file}.")


@app.command()
def confirm(
    date: Day,
    kind: Annotated[str | None, typer.Option(help="What it was, if not what was suspected.")] = None,
    note: Note = "",
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Log a suspected event, on this date."""
    from monitor.analysis.logbook import suspected_near

    with _opened(config) as store:
        event = suspected_near(store, date)
        _log(store, parse_time("DATE", date), kind or event["kind"], note)


@app.command()
def dismiss(date: Day, config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Say that nothing happened near this date, so that no event is suspected there."""
    from monitor.analysis.logbook import dismiss_near

    with _opened(config, create=True) as store:
        print(dismiss_near(store, "DATE", date))


@app.command()
def remove(date: Day, config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Take back what was logged or dismissed for this day."""
    from monitor.analysis.logbook import remove_logged

    with _opened(config) as store:
        print(remove_logged(store, "DATE", date))
