"""White-, black- and grey-box errors on the later part of real ships' records.

uv run python benchmarks/real_power_models.py FOLDER, where FOLDER holds the ships' tables and container.toml.
"""

import sys
import tomllib
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import numpy as np

from benchmarks.real_dockings import SHIPS
from drivers.settings import TableFormat
from drivers.units import DAY
from monitor.analysis.conclude import conclude
from monitor.analysis.inputs.event_table import read_events
from monitor.analysis.inputs.input_files import InputFiles
from monitor.analysis.measure import measure_files
from monitor.config import Ship, parse_config
from monitor.pipeline.normalise.assess import VALID
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.times import iso_date
from tests.support.real_ships import GAS_CARRIER

REFERENCE_DAYS = 120


def ships(folder):
    for name in SHIPS:
        events = read_events(folder / "container_events.csv", name, TableFormat())
        logged = [{"date": event.date, "kind": event.kind, "new_reference": False} for event in events]
        settings = tomllib.loads((folder / "container.toml").read_text())
        yield name, f"container_{name}.csv", settings | {"event": logged}
    yield "gas carrier", "gas_carrier_2017_2019.csv.gz", GAS_CARRIER


def power_models(file, settings, config_path):
    """The reference is the first 120 days at sea, given by dates so that it stays inside what is trained on."""
    ship = Ship(parse_config(settings, config_path))
    measured = measure_files(InputFiles([file], ship.config, None), ship, [])
    valid = measured.periods.take(measured.periods["status"] == VALID)
    last = np.unique(valid["end"] // DAY)[REFERENCE_DAYS - 1]
    dates = {"start": iso_date(valid["start"].min()), "end": iso_date((last + 1) * DAY)}
    ship = Ship(parse_config(settings | {"reference": dates}, config_path))
    return conclude(measured, ship, LogbookNotes(ship.config.event)).summary["power_models"]


def main(folder):
    print("Mean absolute error in %, on the last fifth")
    for name, file, settings in ships(folder):
        found = power_models(folder / file, settings, folder / "container.toml")
        errors = ", ".join(f"{box} {100 * error:.1f}" for box, error in found["errors"].items())
        grey = found["models"]["grey"]
        print(f"{name}: {errors}; grey by {grey['learner']['kind']}, falling back on {grey['fell_back']:.0%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
