"""What the page's forms, and scripts, may change in the logbook. Each change returns what it did, in words."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TypeVar

from pydantic import Field, ValidationError

from drivers.errors import InputError
from drivers.settings import Section
from drivers.units import DAY
from monitor.analysis.logbook import (
    checked_entries,
    dismiss_near,
    log_event,
    parse_time,
    remove_logged,
    suspected_near,
    withdraw_entries,
)
from monitor.config.method import Event, EventKind, Sensor
from monitor.pipeline.times import iso
from monitor.store import Store

Body = dict[str, Any]
Form = TypeVar("Form", bound=Section)

_EARLIEST = datetime(1990, 1, 1, tzinfo=UTC).timestamp()


class _Day(Section):
    date: str


class _Moment(Section):
    time: str


class _Confirmation(_Day):
    kind: EventKind | None = None
    note: str = Field("", max_length=500)


class _NewEvent(Section):
    kind: EventKind
    date: str | None = None
    note: str = Field("", max_length=500)
    finding: str | None = None
    sensor: Sensor | None = None


def _validated(form: type[Form], body: Body) -> Form:
    try:
        return form.model_validate(body)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{name}: " for name in first["loc"][:1])
        raise InputError(f"{place}{first['msg'].removeprefix('Value error, ').rstrip('.')}.") from None


def _checked_time(place: str, text: Any, now: float, ahead: float = DAY) -> float:
    """The Unix time in a field, or now if it is empty. It must be from 1990 to `ahead` [s] after now."""
    time = parse_time(place, str(text)) if text else now // 1
    if not _EARLIEST <= time <= now + ahead:
        raise InputError(f"{place}: {text or iso(time)} is {'too long ago' if time < _EARLIEST else 'in the future'}.")
    return time


def _log(store: Store, time: float, **more: Any) -> str:
    event = _validated(Event, {"date": datetime.fromtimestamp(time, UTC), **more})
    return log_event(store, event).replace("_", " ")


def add_event(store: Store, body: Body, now: float) -> str:
    """Log an event of the body's `kind` on its `date`, or now."""
    form = _validated(_NewEvent, body)
    time = _checked_time(
        "date", form.date, now, 10 * 365 * DAY if form.kind == "dry_dock" else DAY
    )  # a dock may be planned
    return _log(store, time, kind=form.kind, note=form.note, finding=form.finding, sensor=form.sensor)


def confirm_event(store: Store, body: Body, now: float) -> str:
    """Log the event that is suspected near the body's `date`, on that date."""
    form = _validated(_Confirmation, body)
    time = _checked_time("date", form.date, now)
    suspected = suspected_near(store, form.date)
    return _log(store, time, kind=form.kind or suspected["kind"], note=form.note)


def dismiss_event(store: Store, body: Body, now: float) -> str:
    """Stop events from being suspected near the body's `date`."""
    date = _validated(_Day, body).date
    _checked_time("date", date, now)
    return dismiss_near(store, "date", date)


def remove_events(store: Store, body: Body, _: float) -> str:
    """Remove what was logged or dismissed on the body's `date`."""
    return remove_logged(store, "date", _validated(_Day, body).date)


def enter_values(store: Store, body: Body, now: float) -> str:
    """Enter the body's channel values, to hold from its `time`, or from now."""
    values = {name: value for name, value in body.items() if name != "time"}
    if wrong := [name for name, value in values.items() if type(value) not in (int, float)]:
        raise InputError(f"{wrong[0]}: must be a number.")
    if not values:
        raise InputError("Give a value, such as draught_fwd_m and draught_aft_m.")
    time = _checked_time("time", body.get("time"), now)
    store.logbook.enter(checked_entries(values, time, store.vessel))
    return f"Entered. These values hold from {iso(time)}."


def withdraw_values(store: Store, body: Body, _: float) -> str:
    """Take back the values that were entered for the body's `time`."""
    return withdraw_entries(store, "time", _validated(_Moment, body).time)


CHANGES: dict[str, Callable[[Store, Body, float], str]] = {
    "/api/events": add_event,
    "/api/events/confirm": confirm_event,
    "/api/events/dismiss": dismiss_event,
    "/api/events/remove": remove_events,
    "/api/entries": enter_values,
    "/api/entries/withdraw": withdraw_values,
}
