"""The page's sections as HTML, each under the name of the element that it fills."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from aiohttp import web
from markupsafe import Markup

from drivers.channels import in_order
from monitor.analysis.logbook import listed_events
from monitor.insight.available_kpis import available_kpis, missing_instruments
from monitor.insight.plot_data import PlotData
from monitor.insight.power_check import power_doubts, power_from_torque
from monitor.insight.summary import Summary
from monitor.outputs.records import Record
from monitor.outputs.report.plots import speed_plot, trend_plot
from monitor.outputs.text.labels import STATES, shown_channel
from monitor.pipeline.normalise.entered_values import Entry
from monitor.pipeline.times import iso
from monitor.web.page_data import PageData
from monitor.web.render import render

_OF_ANY_RESULT = ("verdict", "trend", "speed", "rejections", "events")
_SIGNS = {"ok": "✓", "connecting": "…"}
_STATE_CELLS = {
    state: Markup('<td class="state {}">{} {}').format(state, _SIGNS.get(state, "✗"), words)
    for state, words in STATES.items()
}


def days_asked(request: web.Request) -> int | None:
    """The request's `days` parameter, or None if it is missing or not a whole number."""
    days = request.query.get("days", "")
    return int(days) if days.isascii() and days.isdecimal() and len(days) < 7 else None


def entered_values(entries: Sequence[Entry]) -> list[Record]:
    """Each `time` for which values were entered, with those `values` by channel, oldest first."""
    by_time: dict[float, dict[str, float]] = {}
    for time, name, value in entries:
        by_time.setdefault(time, {})[name] = value
    return [{"time": iso(time), "values": {n: values[n] for n in in_order(values)}} for time, values in by_time.items()]


def _parts(*names: str, **values: Any) -> dict[str, Markup]:
    return {name: Markup(render(name, **values)) for name in names}


def _plots(summary: Summary | None, picture: PlotData | None, days: int | None) -> dict[str, Any]:
    """What the templates need for the fixed pictures, which stand until the scripts have drawn the charts."""
    trend = summary and picture and trend_plot(summary, picture, days)
    return {
        "summary": summary,
        "picture": picture,
        "days": days,
        "trend": trend,
        "speed": picture and speed_plot(picture),
    }


@lru_cache(maxsize=1)
def _spreads(bin_s: float, *spreads: tuple[str, float | None, float]) -> Markup:
    """The bars of each kind's spread against its limit, which change far less often than they are asked for."""
    return Markup(render("spreads", bin_s=bin_s, spreads=spreads))


def live_parts(board: PageData, now: Record | None = None) -> dict[str, Markup]:
    """The HTML of the sections that change by the second: alerts, present values and health."""
    now, ship = now or board.now(), board.ship()
    fresh = {name: heard["value"] for name, heard in now["values"].items() if not heard["stale"]}
    power = {"powers": power_from_torque(fresh, ship.config.shaft_names), "doubts": power_doubts(fresh, ship)}
    channels = [
        (name, shown_channel(name, heard["value"]), heard["stale"] and heard["age_s"])
        for name, heard in now["values"].items()
    ]
    spreads = Markup()
    if moment := now["moment"]:
        spreads = _spreads(
            moment["bin_s"], *((kind, each["value"], each["limit"]) for kind, each in moment["spreads"].items())
        )
    present = _parts("now", now=now, channels=channels, spreads=spreads, **power)
    return present | _parts("alerts", "health", status=board.status(), state_cells=_STATE_CELLS)


def history_parts(board: PageData, days: int | None) -> dict[str, Markup]:
    """The HTML of the sections that follow the verdict. The trend shows the last `days`, or all if None."""
    _, summary, picture, notes, power = board.verdict()
    ship, heard = board.ship(), board.now()["values"]
    channels = {*heard, *(entry.channel for entry in notes.entries)} - set(ship.config.sensors.ignore)
    never_measured = heard and not (summary and summary["periods"]["with_kpi"])
    return _parts(
        *(*_OF_ANY_RESULT, "power", "suspected", "entries"),
        **_plots(summary, picture, days),
        live=True,
        time=board.time(),
        power=power,
        events=listed_events(notes, summary["events"] if summary else []),
        configured={f"{event.date:%Y-%m-%d}" for event in ship.config.event},
        entries=entered_values(notes.entries),
        prospects=list(available_kpis(channels, ship)) if channels else [],
        missing=missing_instruments(channels, ship) if never_measured else [],
    )


def result_parts(summary: Summary, picture: PlotData, days: int | None) -> dict[str, Markup]:
    """The HTML of the sections that a finished analysis has."""
    return _parts(*_OF_ANY_RESULT, **_plots(summary, picture, days), events=summary["events"], served=True)
