"""The shipped dashboards, and as much of Grafana as it takes to put their queries to a real InfluxDB."""

import json
import re
import urllib.parse
import urllib.request

from tests.support.data import ROOT
from tests.support.fleet import NOW

DASHBOARDS = {
    path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(ROOT.glob("grafana/dashboards/*.json"))
}


def panel(dashboard, title):
    (found,) = (each for each in DASHBOARDS[dashboard]["panels"] if each["title"] == title)
    return found


class Viewer:
    """Someone who has a dashboard open at its own time range, with these vessels chosen."""

    def __init__(self, influx, dashboard, *vessels):
        self._influx, self._name = influx, dashboard
        span = [DASHBOARDS[dashboard]["time"][side] for side in ("from", "to")]
        start, end = ("now() " + each.removeprefix("now").replace("1y", "365d") for each in span)
        self._macros = {
            "$timeFilter": f"time >= {start} and time <= {end}",
            "$vessel": f"({'|'.join(vessels)})",
            "$__interval": "20s" if dashboard == "live" else "12h",
            "now()": f"{NOW:.0f}s",  # so that nothing goes stale on a slow computer
        }

    def series(self, query):
        for macro, value in self._macros.items():
            query = query.replace(macro, value)
        address = f"{self._influx.url}/query?" + urllib.parse.urlencode({"q": query, "db": "hullwatch", "epoch": "s"})
        with urllib.request.urlopen(address) as reply:
            (result,) = json.load(reply)["results"]
        assert "error" not in result, (result, query)
        return result.get("series", [])

    def rows(self, target):
        """Without their nulls, and under the names that Grafana gives the fields."""
        return [
            {name: value for name, value in zip(self._names(target, each), row, strict=True) if value is not None}
            | (each.get("tags", {}) if target.get("resultFormat") == "table" else {})
            for each in self.series(target["query"])
            for row in each["values"]
        ]

    @staticmethod
    def _names(target, series):
        alias = target.get("alias", "$col")
        for tag, value in series.get("tags", {}).items():
            alias = alias.replace(f"$tag_{tag}", value)
        return ["Time" if column == "time" else alias.replace("$col", column) for column in series["columns"]]

    def sees(self, title):
        """A panel's rows, after its transformations."""
        shown = panel(self._name, title)
        rows = [row for target in shown["targets"] for row in self.rows(target) if row.keys() - {"Time"}]
        for step in shown.get("transformations", []):
            rows = _TRANSFORMATIONS[step["id"]](rows, **step["options"])
        return rows


def _sorted(rows, sort):
    (order,) = sort
    return sorted(rows, key=lambda row: row[order["field"]], reverse=order["desc"])


def _renamed(rows, regex, renamePattern):
    return [{re.sub(regex, renamePattern.replace("$", "\\"), name): v for name, v in row.items()} for row in rows]


_TRANSFORMATIONS = {"sortBy": _sorted, "renameByRegex": _renamed}
