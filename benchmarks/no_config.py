"""The verdict with no config against the configured one: `uv run python benchmarks/no_config.py FOLDER`.

FOLDER holds the real ships' tables. A table tells of no dockings, so each ship is compared three ways: with nothing
given, with only the config's events and reference period given, and with those taken from both.
"""

import argparse
import csv
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

from hullwatch import analyse

TARGET_POINTS = 4
HISTORY = ("event", "reference")


def container_ships(folder):
    """container.toml with each ship's own dry dock, and the 240 days after it as her reference."""
    common = tomllib.loads((folder / "container.toml").read_text())
    with (folder / "container_events.csv").open() as file:
        docked = {row["ship_id"]: row["DATE"] for row in csv.DictReader(file) if row["event_type"] == "DD"}
    for path in sorted(folder.glob("container_S*.csv")):
        name = path.stem.removeprefix("container_")
        config = without(common, HISTORY) | {"vessel": common["vessel"] | {"name": name}}
        if name in docked:
            day = datetime.fromisoformat(docked[name]).replace(tzinfo=UTC)
            config["event"] = [{"date": day, "kind": "dry_dock"}]
            config["reference"] = {"start": day, "end": day + timedelta(240)}
        yield name, path, config


def tankers(folder):
    for path in sorted(folder.glob("tankers_noon/T*.csv")):
        yield path.stem, path, tomllib.loads(path.with_suffix(".toml").read_text())


def without(config, sections):
    return {name: value for name, value in config.items() if name not in sections}


def points(path, config):
    level = analyse(path, config).latest.get("p_k_corrected")
    return 100 * level.value if level else float("nan")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print("ship  configured  events only  no config  configured without events")
    gaps = {"events given to both": [], "nothing given": [], "events given to neither": []}
    for name, path, config in (*container_ships(folder), *tankers(folder)):
        history = {section: config[section] for section in HISTORY if section in config}
        whole, events, bare, eventless = (points(path, c) for c in (config, history, None, without(config, HISTORY)))
        print(f"{name:4}  {whole:10.1f}  {events:11.1f}  {bare:9.1f}  {eventless:25.1f}", flush=True)
        for found, gap in zip(gaps.values(), (events - whole, bare - whole, bare - eventless), strict=True):
            found.append(abs(gap))
    for how, found in gaps.items():
        within = sum(gap <= TARGET_POINTS for gap in found)
        print(f"{how}: {within} of {len(found)} within {TARGET_POINTS} points, and at most {max(found):.1f} apart")
    raise SystemExit(not all(gap <= TARGET_POINTS for found in gaps.values() for gap in found))


if __name__ == "__main__":
    main()
