"""One KPI day by day, with the events, the sensors' faults and the forecast."""

from collections.abc import Iterator, Sequence

from drivers.errors import InputError
from monitor.insight.plot_data import LEADING_KPI, PlotData, daily_kpi, kpis_in
from monitor.insight.summary import Summary
from monitor.outputs.records import Record
from monitor.outputs.text.labels import EVENTS, FAULTS, KPI_LABELS, event_words
from monitor.outputs.text.verdict import against, points
from monitor.pipeline.kpis import KPIS


def event_marks(events: Sequence[Record]) -> Iterator[Record]:
    """Each event with its `sign` in the plot, and its name and its change in words."""
    for event in events:
        suspected, change = event["source"] == "detected", ""
        if event["change"] is not None:
            value, low, high = (points(event[f"change{end}"], "+") for end in ("", "_low", "_high"))
            change = f"{value} points ({low} to {high})"
        sign = EVENTS[event["kind"]][1] + "?" * suspected
        words = {"words": event_words(event), "note": event.get("note", ""), "change": change}
        yield {"date": event["date"], "kind": event["kind"], "suspected": suspected, "sign": sign, **words}


def _fault_marks(summary: Summary) -> Iterator[Record]:
    for fault in summary.get("sensor_faults", []):
        verb = "drifted" if fault["shape"] == "drift" else "stepped"
        words = f"{FAULTS.get(fault['sensor'], fault['sensor'])} {verb} by {points(fault['size'], '+')} %"
        yield {"date": fault["date"], "until": fault["until"], "sensor": fault["sensor"], "words": words}


def trend_chart(summary: Summary, picture: PlotData, events: Sequence[Record], name: str) -> Record:
    """The KPI's `days`, or None before there is a trend, and the `kpis` that may be chosen in its place.

    Values are fractions, which `scale` turns into the `unit`. Raises InputError for a KPI that this ship lacks.
    """
    offered = kpis_in(picture)
    if name not in (*offered, LEADING_KPI):
        raise InputError(f'kpi: "{name}" is not one of this ship\'s: {", ".join(offered) or "she has none yet"}.')
    days, leads, in_per_cent = daily_kpi(picture, name), name == LEADING_KPI, KPIS[name].is_percentage
    if days and leads and summary["split"]["state"] == "known":
        days["propeller"] = picture["trend"]["propeller"]
    unit = "%" if in_per_cent else "thousandths"
    return {
        "kpi": name,
        "label": KPI_LABELS[name],
        "title": f"% more power than {against(summary)}" if leads and days else f"{KPIS[name].meaning}, {unit}",
        "unit": unit,
        "scale": 100 if in_per_cent else 1000,
        "kpis": [{"name": each, "label": KPI_LABELS[each]} for each in offered],
        "record": [summary["start"], summary["end"]],
        "days": days,
        "forecast": summary["forecast"] if leads and summary["latest"] else [],
        "events": list(event_marks(events)),
        "faults": list(_fault_marks(summary)),
    }
