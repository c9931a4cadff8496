"""Which dockings and cleanings are found on five real container ships, with their events withheld.

uv run python benchmarks/real_dockings.py FOLDER, where FOLDER holds the ships' tables and container.toml.
"""

import csv
import sys
import tomllib
from pathlib import Path

from drivers.units import DAY
from hullwatch import analyse
from monitor.config import Ship, parse_config
from monitor.pipeline.times import unix

SHIPS = ("S1", "S3", "S4", "S11", "S21")


def analysed(folder, name):
    """With no event and no dates: the reference is the first 120 days that have valid periods."""
    settings = tomllib.loads((folder / "container.toml").read_text()) | {"event": [], "reference": {"days": 120}}
    settings["columns"]["main_thrust_kn"] = "THRUST"
    return analyse([folder / f"container_{name}.csv"], Ship(parse_config(settings, folder / "container.toml")))


def matches(folder, name, results, summary):
    """An event is found by a fall in the same gap between KPIs, or within two weeks of it."""
    measured = results["start"][results["p_k"] == results["p_k"]]
    with (folder / "container_events.csv").open() as file:
        logged = [row for row in csv.DictReader(file) if row["ship_id"] == name and row["event_type"] != "UWI"]
    left = list(summary["events"])
    for row in logged:
        when = unix(row["DATE"])
        first = min(when - 14 * DAY, max(measured[measured < when], default=when))
        last = max(when + 14 * DAY, min(measured[measured > when], default=when))
        found = next((e for e in left if first <= unix(e["date"]) <= last and e["kind"] != "damage"), None)
        left = [event for event in left if event is not found]
        yield row["event_type"], row["DATE"], found
    yield from (("nothing logged", "", event) for event in left)


def main(folder):
    for name in SHIPS:
        result = analysed(folder, name)
        results, summary = result.frame, result.summary
        print(f"{name}: hull or propeller: {summary['split'].get('reason', 'told')}")
        for kind, date, event in matches(folder, name, results, summary):
            found = event and f"{event['kind']} on {event['date']}, {100 * (event['change'] or 0):+.0f} points"
            print(f"  {kind:<15}{date:<12}{found or 'missed'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
