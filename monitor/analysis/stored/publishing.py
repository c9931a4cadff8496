"""A verdict into the store, with the messages that announce it."""

import time
from typing import Any

from monitor.insight.plot_data import PlotData
from monitor.insight.summary import Conclusions
from monitor.outputs.records import event_record, forecast_record, kpi_record, trend_records
from monitor.outputs.text.verdict import headline
from monitor.pipeline.times import iso_date, unix
from monitor.store import Store

_DAYS_A_MESSAGE = 200


def publish(
    store: Store, conclusions: Conclusions, picture: PlotData, versions: tuple[int, int], *, may_purge: bool = True
) -> None:
    """Store the verdict, and queue messages for what has changed.

    `versions` are the generation of periods and the edition of the logbook that it rests on. Unless it
    `may_purge`, outputs that have to drop their results and get them anew are told so by a later verdict.
    """
    summary = conclusions.summary
    with store.database.transaction():
        if versions[0] != store.periods.generation():
            return  # a recompute or an import has overtaken it
        store.database.put("summary", summary)
        store.database.put("picture", picture)
        if rewriting := may_purge and store.periods.needs_rewriting():
            store.periods.rewritten()
            since = min(unix(summary["start"]) if summary["start"] else time.time(), store.periods.deleted_since())
            store.outbox.add("purge", {"since": iso_date(since) + "T00:00:00Z"})
            days = list(trend_records(conclusions.trend))
            for start in range(0, len(days), _DAYS_A_MESSAGE):
                store.outbox.add("trend", {"days": days[start : start + _DAYS_A_MESSAGE]})
        _publish_events(store, summary["events"], again=rewriting)
        edition = [*versions, summary["settings"], summary["forecast"][0]["date"], bool(summary["latest"])]
        if summary["end"] and (rewriting or edition != store.database.get("forecast_sent")):
            store.database.put("forecast_sent", edition)
            store.outbox.add("forecast", forecast_record(summary))
        record, before = kpi_record(summary, headline(summary)), store.outbox.latest("kpi") or {}
        if summary["end"] and (rewriting or record | {"time": ""} != before | {"time": ""}):
            store.outbox.add("kpi", record)


def _publish_events(store: Store, events: list[dict[str, Any]], *, again: bool) -> None:
    """Queue each event that is new, is gone, or whose gain has moved by half a point. `again` queues all."""
    before = store.database.get("events_sent", {})
    now = {
        f"{event['date']} {event['kind']} {event.get('sensor', '')}".strip(): event_record(event) for event in events
    }
    for key in before.keys() - now.keys():
        store.outbox.add("event", before[key] | {"state": "withdrawn"})
    for key, record in now.items():
        old = {} if again else before.get(key, {})
        if old.get("state") == record["state"] and abs(old.get("change", 9) - record.get("change", 9)) < 0.005:
            now[key] = old
        else:
            store.outbox.add("event", record)
    store.database.put("events_sent", now)
