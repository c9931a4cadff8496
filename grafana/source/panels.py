"""Grafana's panels, with only the settings that differ from its defaults."""

from collections.abc import Mapping, Sequence
from typing import Any

Json = dict[str, Any]

SOURCE = {"type": "influxdb", "uid": "${datasource}"}
FRACTION: Json = {"unit": "percentunit", "decimals": 1}
POINTS: Json = {"custom.drawStyle": "points", "custom.pointSize": 3}
DASHED: Json = {"custom.lineStyle": {"fill": "dash", "dash": [8, 6]}}
WRAPPED: Json = {"custom.cellOptions": {"type": "auto", "wrapText": True}}
HIDDEN: Json = {"custom.hidden": True}


def suffix(unit: str, decimals: int | None = None) -> Json:
    """For a unit that Grafana lacks, or would rescale."""
    return {"unit": f"suffix:{unit}"} | ({} if decimals is None else {"decimals": decimals})


def colour(name: str) -> Json:
    return {"color": {"mode": "fixed", "fixedColor": name}}


def words(meanings: Mapping[str, tuple[str, str]]) -> Json:
    """The text and the colour for each value."""
    options = {value: {"text": text, "color": shade} for value, (text, shade) in meanings.items()}
    return {"mappings": [{"type": "value", "options": options}]}


def coloured_words(meanings: Mapping[str, tuple[str, str]]) -> Json:
    return words(meanings) | colour("text") | {"custom.cellOptions": {"type": "color-text"}}


def _override(matcher: Json, settings: Json) -> Json:
    return {"matcher": matcher, "properties": [{"id": key, "value": value} for key, value in settings.items()]}


def field(name: str, settings: Json) -> Json:
    return _override({"id": "byName", "options": name}, settings)


def when(name: str) -> Json:
    """Shows the row's time as an age."""
    return field("Time", {"displayName": name, "unit": "dateTimeFromNow", "custom.width": 130})


def banded(key: str, name: str) -> dict[str, str]:
    return {key: name, f"{key}_low": f"{name}, low", f"{key}_high": f"{name}, high"}


def band(name: str, shade: str) -> list[Json]:
    """Draws the columns of `banded` as a line within its interval."""
    edge = colour(shade) | {"custom.lineWidth": 0, "custom.showPoints": "never"}
    edge["custom.hideFrom"] = {"legend": True, "tooltip": False, "viz": False}
    fill = {"custom.fillBelowTo": f"{name}, low", "custom.fillOpacity": 18}
    return [
        field(name, colour(shade) | {"custom.lineWidth": 2}),
        field(f"{name}, low", edge),
        field(f"{name}, high", edge | fill),
    ]


def _panel(
    kind: str, title: str, about: str, queries: Sequence[str], shape: Json, defaults: Json, overrides: Sequence[Json]
) -> Json:
    return {
        "type": kind,
        "title": title,
        "description": about,
        "datasource": SOURCE,
        "targets": [{"refId": chr(65 + n), "rawQuery": True, "query": text, **shape} for n, text in enumerate(queries)],
        "fieldConfig": {"defaults": defaults, "overrides": list(overrides)},
    }


def note(text: str) -> Json:
    """It asks the server nothing, so it shows when every query fails."""
    empty = {"targets": [], "fieldConfig": {"defaults": {}, "overrides": []}}
    return {"type": "text", "title": "", "transparent": True, "options": {"mode": "markdown", "content": text}} | empty


def chart(
    title: str, about: str, queries: Sequence[str], defaults: Json, *overrides: Json, alias: str = "$col"
) -> Json:
    """A series with no value at all, such as another ship's shaft, is left out of the legend."""
    empty = {"id": "byValue", "options": {"reducer": "allIsNull", "op": "gte", "value": 0}}
    unused = _override(empty, {"custom.hideFrom": {"legend": True, "tooltip": True, "viz": True}})
    shape = {"resultFormat": "time_series", "alias": alias}
    panel = _panel("timeseries", title, about, queries, shape, defaults, [*overrides, unused])
    return panel | {"options": {"tooltip": {"mode": "multi"}}}


def timeline(title: str, about: str, query: str, defaults: Json, alias: str) -> Json:
    shape = {"resultFormat": "time_series", "alias": alias}
    panel = _panel("state-timeline", title, about, [query], shape, defaults | colour("text"), [])
    return panel | {"options": {"showValue": "never"}}


def stat(title: str, about: str, query: str, defaults: Json, *overrides: Json) -> Json:
    shape = {"resultFormat": "time_series", "alias": "$col"}
    panel = _panel("stat", title, about, [query], shape, colour("text") | defaults, overrides)
    reduce = {"calcs": ["last"], "fields": "/^(?!Time$)/"}
    return panel | {"options": {"reduceOptions": reduce, "graphMode": "none", "textMode": "value_and_name"}}


def table(title: str, about: str, query: str, empty: str, *overrides: Json, highest_first: str = "") -> Json:
    """`empty` stands in a table that has no rows. Grafana would put it in empty cells too, so those get a dash."""
    dashes = _override({"id": "byRegexp", "options": ".*"}, {"noValue": "–"})
    panel = _panel("table", title, about, [query], {"resultFormat": "table"}, {"noValue": empty}, [dashes, *overrides])
    if highest_first:
        panel["transformations"] = [{"id": "sortBy", "options": {"sort": [{"field": highest_first, "desc": True}]}}]
    return panel
