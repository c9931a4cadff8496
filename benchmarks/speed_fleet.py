"""How long `hullwatch fleet` takes for simulated sisters' noon reports, and how much memory it needs.

    python benchmarks/speed_fleet.py --ships 200 2000

The targets: 200 ships of five years in under 2 minutes on two cores; and ten times as many in at most eleven times as
long, with no more memory in any worker. Each ship is one of a few simulated lives, with reading errors of her own.
"""

import argparse
import csv
import os
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import tomli_w

from monitor.simulate.example_files import event_lines, noon_config, noon_reports
from monitor.simulate.years_at_sea import life

LIVES = 8
SCATTER = {"Log speed (kn)": 0.01, "Torque (kNm)": 0.02, "Thrust (kN)": 0.03}


def write_fleet(folder: Path, ships: int, years: float, *, sisters: bool, one_table: bool, thrust: bool = True) -> None:
    folder.mkdir()
    lives = [
        life(n, round(365.25 * years), cleanings=round(years), interval=4 * 3600) for n in range(min(LIVES, ships))
    ]
    tables = [[line.split(",") for line in noon_reports(each)[0]] for each in lives]
    events = ["ship,date,kind"]
    for number in range(ships):
        name, (header, *rows) = f"Ship {number + 1}", tables[number % LIVES]
        columns, rng = list(zip(*rows, strict=True)), np.random.default_rng(number)
        for title, scatter in SCATTER.items():
            values = np.array(columns[header.index(title)], float) * rng.normal(1, scatter, len(rows))
            columns[header.index(title)] = tuple(f"{value:.1f}" for value in values)
        with (folder / ("noon.csv" if one_table else f"{name}.csv")).open("a") as file:
            file.write(f"Vessel,{','.join(header)}\n" * (not file.tell()))
            file.writelines(f"{name},{','.join(row)}\n" for row in zip(*columns, strict=True))
        events += [f"{name},{line}" for line in event_lines(lives[number % LIVES])]
    (folder / "events.csv").write_text("\n".join(events))
    config = {"fleet": {"events": "events.csv", "sisters": sisters}} | noon_config(lives[0])
    if not thrust:
        del config["columns"]["main_thrust_kn"]
    (folder / "config.toml").write_text(tomli_w.dumps(config))


def peak_mb(process: psutil.Process) -> float:
    """The most resident memory that it has had, where Linux tells that, and else what it has now."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return process.memory_info().rss / 2**20


def timed(folder: Path, ships: int, more: list[str]) -> float:
    """Runs the command, prints its figures, and returns its wall time [s]."""
    command = [sys.executable, "-m", "monitor", "fleet", folder / "in", "--out", folder / "out", *more]
    peaks: dict[int, float] = {}
    before, began = os.times(), time.perf_counter()
    client = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while client.poll() is None:
        with suppress(psutil.Error):
            for process in (client, *client.children()):
                peaks[process.pid] = max(peaks.get(process.pid, 0), peak_mb(process))
        time.sleep(0.25)
    wall, after = time.perf_counter() - began, os.times()
    if client.returncode:
        sys.exit(f"hullwatch fleet ended with status {client.returncode}")
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    with (folder / "out/fleet.csv").open(encoding="utf-8") as file:
        statuses = dict(Counter(row["status"] for row in csv.DictReader(file)))
    print(f"{ships:,} ships {statuses}: {wall:.1f} s, with {cpu / ships:.2f} s of CPU for each")
    print(f"  peak memory: client {peaks.pop(client.pid):.0f} MB; workers", *(f"{mb:.0f} MB" for mb in peaks.values()))
    print(f"  fleet.html: {(folder / 'out/fleet.html').stat().st_size / 1e3:,.0f} kB", flush=True)
    return wall


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ships", type=int, nargs="+", default=[200], help="one size of fleet, or several to compare")
    parser.add_argument("--years", type=float, default=5)
    parser.add_argument("--workers", help="by default, one for each core")
    parser.add_argument("--no-sisters", action="store_true", help="one pass in place of two")
    parser.add_argument("--file-each", action="store_true", help="a file for each ship, in place of one table")
    parser.add_argument("--no-thrust", action="store_true", help="without a thrust gauge, as most ships are")
    given, walls = parser.parse_args(), []
    form = {"sisters": not given.no_sisters, "one_table": not given.file_each, "thrust": not given.no_thrust}
    for ships in given.ships:
        with TemporaryDirectory() as name:
            folder = Path(name)
            write_fleet(folder / "in", ships, given.years, **form)
            walls.append(timed(folder, ships, ["--workers", given.workers] if given.workers else []))
        if len(walls) > 1:
            print(f"  {ships / given.ships[0]:g} times as many took {walls[-1] / walls[0]:.1f} times as long")


if __name__ == "__main__":
    main()
