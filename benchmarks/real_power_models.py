"""White-, black- and grey-box errors on the later part of real ships' records.

uv run python benchmarks/real_power_models.py FOLDER, where FOLDER holds the ships' tables and container.toml.
"""

import sys
import tomllib
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.real_dockings import SHIPS
from drivers.settings import TableFormat
from hullwatch import analyse
from monitor.analysis.inputs.event_table import read_events
from monitor.config import Ship, parse_config
from tests.support.real_ships import GAS_CARRIER


def ships(folder):
    """The reference is the first 120 days at sea, so that it lies inside what is trained on."""
    for name in SHIPS:
        events = read_events(folder / "container_events.csv", name, TableFormat())
        logged = [{"date": event.date, "kind": event.kind, "new_reference": False} for event in events]
        settings = tomllib.loads((folder / "container.toml").read_text())
        yield name, f"container_{name}.csv", settings | {"event": logged, "reference": {"days": 120}}
    yield "gas carrier", "gas_carrier_2017_2019.csv.gz", GAS_CARRIER


def main(folder):
    print("Mean absolute error in %, on the last fifth")
    for name, file, settings in ships(folder):
        ship = Ship(parse_config(settings, folder / "container.toml"))
        found = analyse([folder / file], ship).summary["power_models"]
        errors = ", ".join(f"{box} {100 * error:.1f}" for box, error in found["errors"].items())
        grey = found["models"]["grey"]
        print(f"{name}: {errors}; grey by {grey['learner']['kind']}, falling back on {grey['fell_back']:.0%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
