"""What the dashboards share: variables, events, links and the grid."""

from collections.abc import Iterator, Sequence

from grafana.source.panels import SOURCE, Json, note
from grafana.source.queries import IN_VIEW

_COLUMNS = 24
_CORE_DAYS = 2
"""InfluxDB 3 Core writes a file for each ten minutes, and by default refuses a query that reads over 432."""
_NEEDS = (
    "On InfluxDB 3 Core, start the server with `--query-file-limit 60000` for each year of results that it holds. "
    "Its default of 432 files is about three days, and this dashboard then stays empty. "
    "InfluxDB 1 and 2 need nothing."
)
_SUITS_CORE = "On InfluxDB 3 Core, a time range of over two days may need a higher `--query-file-limit`."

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


def _variables(vessels_in: str, days: int, fleet: bool) -> list[Json]:
    # Without a time, InfluxDB 3 looks back only a day.
    query = f'SHOW TAG VALUES FROM "{vessels_in}" WITH KEY = "vessel" WHERE time > now() - {days}d'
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
    heard_days: int = 3650,
    fleet: bool = False,
) -> Json:
    """It offers the vessels heard in the last `heard_days`. If InfluxDB 3 Core reads fewer, it says so at its top."""
    beyond_core = heard_days > _CORE_DAYS
    rows = [(2, [note(_NEEDS)]), *rows] if beyond_core else rows
    events = [_events("Logged events", "logged", "green"), _events("Suspected events", "detected", "orange")]
    return {
        "uid": f"hullwatch-{name}",
        "title": title,
        "description": _NEEDS if beyond_core else _SUITS_CORE,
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
        "templating": {"list": _variables(vessels_in, heard_days, fleet)},
        "annotations": {"list": [] if fleet else events},
        "panels": [{"id": number, **panel} for number, panel in enumerate(_laid_out(rows), 1)],
    }
