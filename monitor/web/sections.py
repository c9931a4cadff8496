"""The page's sections as HTML, each under the id of the element that it fills."""

from typing import Any

from markupsafe import Markup

from monitor.analysis.logbook import listed_events
from monitor.insight.available_kpis import available_kpis
from monitor.outputs.report.plots import speed_plot, trend_plot
from monitor.web.page_data import PageData
from monitor.web.render import render


def _parts(*names: str, **values: Any) -> dict[str, Markup]:
    return {name: Markup(render(name, **values)) for name in names}


def live_parts(board: PageData) -> dict[str, Markup]:
    """The HTML of the sections that change by the second: alerts, present values and health."""
    return _parts("alerts", "now", "health", status=board.status(), now=board.now())


def history_parts(board: PageData, days: int | None) -> dict[str, Markup]:
    """The HTML of the sections that follow the verdict. The trend shows the last `days`, or all if None."""
    _, summary, picture, notes, power = board.verdict()
    config, channels = board.ship().config, {*board.now()["values"], *(entry.channel for entry in notes.entries)}
    latest = max((entry.time for entry in notes.entries), default=None)
    return _parts(
        *("verdict", "trend", "speed", "power", "rejections", "suspected", "events", "entries"),
        live=True,
        time=board.time(),
        summary=summary,
        picture=picture,
        power=power,
        days=days,
        trend=summary and picture and trend_plot(summary, picture, days),
        speed=picture and speed_plot(picture),
        events=listed_events(notes, summary["events"] if summary else []),
        configured={f"{event.date:%Y-%m-%d}" for event in config.event},
        entries=[entry for entry in notes.entries if entry.time == latest],
        prospects=list(available_kpis(channels - set(config.sensors.ignore), board.ship())) if channels else [],
    )
