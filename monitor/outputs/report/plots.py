"""The plots, from a summary and its plot data. Each is None if there is nothing to show."""

from itertools import pairwise

import numpy as np

from drivers.units import DAY
from monitor.insight.plot_data import PlotData
from monitor.insight.summary import Summary
from monitor.outputs.report.svg_chart import Chart, Flag, Series, date_axis, number_axis
from monitor.outputs.text.labels import EVENTS, event_words
from monitor.outputs.text.verdict import against
from monitor.pipeline.times import unix

_LEAST_AHEAD_DAYS = 60
_LEAP_POINTS = 3


def _per_cent(values: Series) -> list[float | None]:
    return [None if value is None else 100 * value for value in values]


def _known(*series: Series) -> list[float]:
    return [value for values in series for value in values if value is not None]


def trend_plot(summary: Summary, picture: PlotData, days: int | None = None) -> Chart | None:
    """Extra power over the last `days` or all, with events and the forecast, unless that rests on no measurement."""
    if not (trend := picture["trend"]):
        return None
    shown = slice(-days if days else None, None)
    times = (unix(trend["start"]) + DAY * (np.arange(len(trend["p_k"])) + 0.5))[shown].tolist()
    level, low, high, propeller, readings = (
        _per_cent(trend[name][shown]) for name in ("p_k", "low", "high", "propeller", "readings")
    )
    coming = summary["forecast"][: max(len(times) // 3, _LEAST_AHEAD_DAYS)] if summary["latest"] else []
    dates = [unix(day["date"]) + DAY / 2 for day in coming]
    ahead = {name: [100 * day[name] for day in coming] for name in ("p_k", "low", "high")}
    usual = np.quantile(_known(readings) or [0], [0.02, 0.98]).tolist()  # a wild day must not flatten the rest
    values = [0, 2, *usual, *_known(low, high, ahead["low"], ahead["high"])]
    chart = Chart(
        date_axis(times[0] - DAY, (dates or times)[-1] + DAY),
        number_axis(min(values), max(values), f"% more power than {against(summary)}"),
        "Extra power day by day, with its 95 % range, events, and the forecast",
    )
    chart.band("range", "95 % range", times, low, high)
    chart.band("ahead", "", dates, ahead["low"], ahead["high"])
    chart.dots("readings", "a day's readings", times, readings)
    chart.line("level", "extra power", times, level)
    if summary["split"]["state"] == "known":
        chart.line("blades", "the propeller's part", times, propeller)
    chart.line("forecast", "forecast, if nothing is done", dates, ahead["p_k"])
    if np.diff(ahead["high"]).max(initial=0) > _LEAP_POINTS:
        chart.note = "The forecast's range leaps where the growth model expects shell to set in."
    for event in summary["events"]:
        if 0 <= (place := chart.x.share(unix(event["date"]))) <= 100:
            sign = EVENTS[event["kind"]][1] + "?" * (event["source"] == "detected")
            chart.flags.append(Flag(round(place, 2), sign, event_words(event), event["source"]))
    return chart


def speed_plot(picture: PlotData) -> Chart | None:
    """Recent periods' power against speed, over the reference's curve."""
    if not (points := picture["speed_power"]):
        return None
    speeds = points["stw_knots"] + points["clean_knots"]
    powers = points["power_kw"] + points["power_norm_kw"] + points["clean_kw"]
    chart = Chart(
        number_axis(0.99 * min(speeds), 1.01 * max(speeds), "speed, kn"),
        number_axis(0.98 * min(powers), 1.02 * max(powers), "delivered power, kW"),
        "Power against speed, as measured and normalised, over the reference's curve",
    )
    chart.crosses("raw", "as measured", points["stw_knots"], points["power_kw"])
    chart.dots("normalised", "normalised", points["stw_knots"], points["power_norm_kw"])
    chart.line("clean", "reference", points["clean_knots"], points["clean_kw"])
    return chart


def coverage_plot(picture: PlotData) -> Chart | None:
    """For each month, the days' worth of data that was recorded, was valid, and gave KPIs."""
    if not (days := picture["coverage"]):
        return None
    months = np.datetime64(days["start"]) + np.arange(len(days["recorded"]) + 1)
    edges = months.astype("datetime64[s]").astype(float).tolist()
    spans = [(start + 2 * DAY, end - 2 * DAY) for start, end in pairwise(edges)]
    chart = Chart(
        date_axis(edges[0], edges[-1]),
        number_axis(0, max(days["recorded"]), "days' worth of data"),
        "For each month, how much was recorded, how much was valid, and how much gave KPIs",
    )
    for name, label in (("recorded", "recorded"), ("valid", "valid"), ("with_kpi", "with KPIs")):
        chart.columns(name, label, spans, days[name])
    return chart
