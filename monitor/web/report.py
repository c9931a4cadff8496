"""report.html: one file, with no script and nothing to fetch."""

from importlib.metadata import version

from markupsafe import Markup

from monitor.insight.picture import Picture
from monitor.insight.summary import Summary
from monitor.web.plots import coverage_plot, speed_plot, trend_plot
from monitor.web.render import render, static

_MOST_DAYS = 20 * 365
_MOST_ROWS = 100


def report_html(summary: Summary, picture: Picture) -> str:
    """Its size is bounded: it shows twenty years at most, and cuts long lists and texts short."""
    return render(
        "report",
        summary=summary,
        picture=picture,
        events=summary["events"],
        trend=trend_plot(summary, picture, _MOST_DAYS),
        speed=speed_plot(picture),
        coverage=coverage_plot(picture),
        most=_MOST_ROWS,
        style=Markup(static("style.css")),
        version=version("hullwatch"),
    )
