"""Each dashboard as JSON with a panel on each line, so that a change shows as one line."""

import json
from pathlib import Path

from grafana.source import fleet, live, performance
from grafana.source.panels import Json

FOLDER = Path(__file__).parents[1] / "dashboards"


def _compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _text(dashboard: Json) -> str:
    settings = "".join(f'"{key}":{_compact(value)},\n' for key, value in dashboard.items() if key != "panels")
    return "{\n" + settings + '"panels":[\n' + ",\n".join(map(_compact, dashboard["panels"])) + "\n]}\n"


def texts() -> dict[str, str]:
    dashboards = {"performance": performance.DASHBOARD, "live": live.DASHBOARD, "fleet": fleet.DASHBOARD}
    return {f"{name}.json": _text(dashboard) for name, dashboard in dashboards.items()}
