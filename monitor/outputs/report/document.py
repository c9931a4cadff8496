"""Whole HTML documents, with no script and nothing to fetch: report.html, and a result as a notebook shows it."""

import time
from importlib.metadata import version

from markupsafe import Markup

from monitor.insight.plot_data import PlotData
from monitor.insight.summary import Summary
from monitor.outputs.report.plots import coverage_plot, speed_plot, trend_plot
from monitor.outputs.report.render import render, style_sheet
from monitor.outputs.text.verdict import age_notice, headline

_MOST_DAYS = 20 * 365
_MOST_ROWS = 100


def report_html(summary: Summary, picture: PlotData) -> str:
    """The whole of report.html. It shows twenty years at most, and cuts long lists and texts short."""
    return render(
        "report",
        summary=summary,
        picture=picture,
        events=summary["events"],
        age_notice=age_notice(summary, time.time(), "before this report was written"),
        trend=trend_plot(summary, picture, _MOST_DAYS),
        speed=speed_plot(picture),
        coverage=coverage_plot(picture),
        most=_MOST_ROWS,
        style=Markup(style_sheet()),
        version=version("hullwatch"),
    )


def notebook_html(summary: Summary, plot_data: PlotData) -> str:
    """The verdict and the trend, in a frame of their own so that their style leaves the notebook's alone."""
    trend = trend_plot(summary, plot_data, _MOST_DAYS)
    inside = render("notebook", summary=summary, picture=plot_data, trend=trend, style=Markup(style_sheet()))
    frame = Markup('<iframe sandbox title="{}" style="width: 100%; height: 50rem; border: 0" srcdoc="{}"></iframe>')
    return str(frame.format(headline(summary), inside))
