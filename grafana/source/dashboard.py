"""What the dashboards share: variables, events, links and the grid."""

from collections.abc import Iterator, Sequence

from grafana.source.panels import SOURCE, Json
from grafana.source.queries import IN_VIEW

_COLUMNS = 24

Row = tuple[int, Sequence[Json]]
"""A height, and the panels that share the width."""


def _laid_out(rows: Sequence[Row]) -> Iterator[Json]:
    top = 0
    for height, panels in rows:
        width = _COLUMNS // len(panels)
        for place, panel in enumerate(panels):
            yield panel | {"gridPos": {"x": place * width, "y": top, "w": width, "h": height}}
        top += height


def _events(name: str, state: str, shade: str) -> Json:
    query = f'SELECT "note", "kind" FROM "event" WHERE {IN_VIEW} AND "state" = \'{state}\''
    target = {"refId": "A", "rawQuery": True, "query": query, "fromAnnotations": True}
    target |= {"textColumn": "note", "tagsColumn": "kind"}
    return {"name": name, "datasource": SOURCE, "enable": True, "iconColor": shade, "target": target}


def _variables(vessels_in: str, fleet: bool) -> list[Json]:
    # Without a time, InfluxDB 3 looks back only a day.
    query = f'SHOW TAG VALUES FROM "{vessels_in}" WITH KEY = "vessel" WHERE time > now() - 3650d'
    vessel: Json = {"type": "query", "name": "vessel", "label": "Vessel", "datasource": SOURCE, "query": query}
    vessel |= {"refresh": 1, "sort": 1}
    if fleet:
        vessel |= {"multi": True, "includeAll": True, "current": {"text": "All", "value": "$__all"}}
    return [{"type": "datasource", "name": "datasource", "label": "Data source", "query": "influxdb"}, vessel]


def dashboard(
    name: str,
    title: str,
    rows: Sequence[Row],
    *,
    span: tuple[str, str],
    refresh: str,
    vessels_in: str = "kpi",
    fleet: bool = False,
) -> Json:
    events = [_events("Logged events", "logged", "green"), _events("Suspected events", "detected", "orange")]
    return {
        "uid": f"hullwatch-{name}",
        "title": title,
        "tags": ["hullwatch"],
        "schemaVersion": 41,
        "timezone": "utc",
        "time": {"from": span[0], "to": span[1]},
        "refresh": refresh,
        "graphTooltip": 1,
        "links": [
            {"type": "dashboards", "title": "hullwatch", "tags": ["hullwatch"], "includeVars": not fleet}
            | {"keepTime": False, "asDropdown": False, "targetBlank": False, "icon": "", "tooltip": ""}
        ],
        "templating": {"list": _variables(vessels_in, fleet)},
        "annotations": {"list": [] if fleet else events},
        "panels": [{"id": number, **panel} for number, panel in enumerate(_laid_out(rows), 1)],
    }
