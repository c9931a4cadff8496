"""What people enter, and the checks on it, which the commands and the page share."""

from collections.abc import Mapping, Sequence
from typing import Any

from drivers.channels import channel
from drivers.errors import InputError, did_you_mean
from drivers.units import DAY
from monitor.config.method import Event
from monitor.config.vessel import Vessel
from monitor.pipeline.normalise.entered_values import DRAUGHTS, LOADING, SLOW, Entry, LogbookNotes
from monitor.pipeline.times import iso, unix
from monitor.store.store import Store

_NEAR_S = 7 * DAY


def parse_time(place: str, text: str) -> float:
    """The Unix time of an ISO date or time. An error begins with `place`, the option or field that gave it."""
    try:
        return unix(text.strip())
    except ValueError:
        raise InputError(f'{place}: "{text}" is not a date or time such as 2025-03-01 or 2025-03-01T14:30.') from None


def require_enterable(name: str) -> None:
    """Raises InputError unless this channel may be entered by hand."""
    if name not in SLOW:
        raise InputError(f'"{name}" is not one of {", ".join(SLOW)}.{did_you_mean(name, SLOW)}')


def _require_suited(name: str, value: float, vessel: Vessel) -> None:
    """Raises InputError for a draught or displacement far from the design's.

    The forward draught has no lower limit, since a ship in ballast may have her bow all but out of the water.
    """
    if name not in LOADING:
        return
    key, least, most = ("draught_m", 0.2, 1.6) if name in DRAUGHTS else ("displacement_t", 0.15, 2)
    design = getattr(vessel, key)
    if not least * design * (name != "draught_fwd_m") <= value <= most * design:
        raise InputError(
            f"{name} = {value:g} does not suit a ship whose vessel.{key} is {design:g}. Check the figure and its unit."
        )


def checked_entries(values: Mapping[str, float], time: float, vessel: Vessel | None = None) -> list[Entry]:
    """The values as entries that hold from this Unix time. Raises InputError for any that is implausible."""
    for name, value in values.items():
        require_enterable(name)
        if (spec := channel(name)).accept_one(value) is None:
            raise InputError(f"{name} must be from {spec.low:g} to {spec.high:g} {spec.unit}, as in {name}=10.5.")
        if vessel:
            _require_suited(name, value, vessel)
    if ("draught_fwd_m" in values) != ("draught_aft_m" in values):
        raise InputError("Give draught_fwd_m and draught_aft_m together, or draught_mid_m alone.")
    return [Entry(time, name, value) for name, value in values.items()]


def log_event(store: Store, event: Event) -> str:
    """Add an event to the logbook, and return a sentence that says so."""
    store.logbook.add_events([event])
    return f"Logged {event.kind}{f' of {event.sensor}' * bool(event.sensor)} on {event.date:%Y-%m-%d}."


def dismiss_near(store: Store, place: str, date: str) -> str:
    """Stop events from being suspected near this date, and return a sentence that says so."""
    store.logbook.dismiss(parse_time(place, date))
    return f"No event will be suspected near {date}."


def remove_logged(store: Store, place: str, date: str) -> str:
    """Remove this day's events and dismissals, and return a sentence that says how many."""
    if not (count := store.logbook.remove_events(parse_time(place, date))):
        raise InputError(f"Nothing was logged for {date}. An [[event]] in the config has to be removed there.")
    return f"Removed {count} for {date}."


def withdraw_entries(store: Store, place: str, time: str) -> str:
    """Take back the values that were entered for this time, to the millisecond, and return a sentence that says so."""
    wanted = parse_time(place, time)
    if not (times := {entry.time for entry in store.logbook.entries() if abs(entry.time - wanted) < 0.001}):
        raise InputError(f"Nothing was entered for {time}.")
    for each in times:
        store.logbook.withdraw(each)
    return f"Withdrew what was entered for {iso(wanted)}."


def judged_events(store: Store) -> list[dict[str, Any]]:
    """The logged and suspected events of the latest verdict, with their gains."""
    return store.database.get("summary", {}).get("events", [])


def suspected_near(store: Store, date: str) -> dict[str, Any]:
    """The suspected event within a week of this date. Raises InputError if there is none."""
    events = [event for event in judged_events(store) if event["source"] == "detected"]
    for event in events:
        if abs(unix(event["date"]) - parse_time("DATE", date)) <= _NEAR_S:
            return event
    raise InputError(f"No event is suspected near {date}. Suspected: {', '.join(e['date'] for e in events) or 'none'}.")


def listed_events(notes: LogbookNotes, judged: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The events now in the logbook, by date, with the gains and suspected events of the latest verdict."""
    gains = {(event["date"], event["kind"]): event for event in judged if event["kind"] != "recalibration"}
    events = [
        {"date": f"{e.date:%Y-%m-%d}", "kind": e.kind, "note": e.note} | ({"sensor": e.sensor} if e.sensor else {})
        for e in notes.events
    ]
    events = [gains.get((e["date"], e["kind"]), {"change": None}) | e | {"source": "logged"} for e in events]
    settled = {*notes.dismissed, *(event.date.timestamp() for event in notes.events)}
    events += [event for event in judged if event["source"] == "detected" and unix(event["date"]) not in settled]
    return sorted(events, key=lambda event: event["date"])
