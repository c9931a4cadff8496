import asyncio
import heapq
from contextlib import AsyncExitStack
from datetime import datetime

import numpy as np
import pytest

from benchmarks import real_dockings
from monitor.config import load_config
from monitor.daemon.daemon import Daemon
from monitor.daemon.simulated_ports import SimulatedPort, play
from monitor.daemon.timekeeping.clock import SteppedClock
from monitor.store import Store
from tests.support.build import config_file
from tests.support.command import analyse, hullwatch
from tests.support.data import read_csv, shared

GILL = {"protocol": "lines", "pattern": r"A,(?P<wind_rel_dir_deg>\d+),(?P<wind_rel_speed_ms>[\d.]+),M,(?:00|60),"}
SIKULIAQ = ("speedlog", "seapath", "wind_gill")


def test_container_ship_s4_shows_what_its_dry_dock_removed(tmp_path):
    found = analyse([shared("ships/container_S4.csv")], shared("ships/container.toml"), tmp_path)
    with_kpi = [period for period in found.periods if "p_k" in period]
    before = [period["p_k"] for period in with_kpi if "2021-10-17" <= period["start"] < "2022-04-15"]
    assert len(before) >= 35
    assert 0.18 <= np.median(before) <= 0.32
    reference = sorted((p["stw_knots"], p["p_k"]) for p in with_kpi if "2022-04-15" <= p["start"] < "2022-12-11")
    for half in np.array_split(np.array(reference)[:, 1], 2):
        assert abs(np.median(half)) <= 0.05
    assert sum(found.summary["rejected"].values()) + found.summary["periods"]["valid"] == len(found.periods)
    assert f"{found.summary['rejected']['wind']} wind the wind was too strong" in found.printed


def stamped(name):
    for line in shared(f"logs/skq2018_{name}.log").read_bytes().splitlines():
        stamp, _, data = line.partition(b" ")
        yield datetime.fromisoformat(stamp.decode()).timestamp(), name, data


def true_wind_errors(samples):
    theirs = {time // 1: float(data.split(b",")[7]) for time, _, data in stamped("wind_true")}
    ours = {
        datetime.fromisoformat(sample["time"]).timestamp(): sample["wind_true_speed_ms"] for sample in samples[:225]
    }
    assert len(ours) == 225
    return np.abs([speed - theirs[time] for time, speed in ours.items()])


def test_true_wind_from_logs_matches_the_ships_own(tmp_path):
    config = config_file(tmp_path, source=[{"name": "gill", "files": "*gill*"} | GILL])
    found = analyse([shared(f"logs/skq2018_{name}.log") for name in SIKULIAQ], config, tmp_path, "--samples")
    assert true_wind_errors(found.samples).max() <= 0.2


def test_true_wind_from_the_running_daemon_matches_the_ships_own(tmp_path):
    lines = list(heapq.merge(*map(stamped, SIKULIAQ)))

    async def replay():
        async with AsyncExitStack() as stack:
            ports = {name: await stack.enter_async_context(SimulatedPort().serving()) for name in SIKULIAQ}
            sources = [{"name": n, "port": p.address} | (GILL if "gill" in n else {}) for n, p in ports.items()]
            config, clock = load_config(config_file(tmp_path, source=sources)), SteppedClock(lines[0][0])
            daemon = Daemon(config, stack.enter_context(Store(config.store.path, recording=True)), clock)
            task, links = asyncio.create_task(daemon.run()), dict(zip(SIKULIAQ, daemon.links, strict=True))
            for clock.time, name, data in lines[:3300]:
                await play([(ports[name], links[name], data + b"\r\n")])
            daemon.stopping.set()
            await task

    asyncio.run(replay())
    hullwatch("export", "--config", tmp_path / "config.toml", "--out", tmp_path)
    assert true_wind_errors(read_csv(tmp_path / "samples.csv")).max() <= 0.2


def test_the_lab021_block_is_steady_though_only_just_on_torque(tmp_path):
    columns = {"time": "TIME_STAMP", "stw_knots": "SPEED_LW", "heading_deg": "SHIP_HEADING"}
    columns |= {"main_rpm": "ME1_RPM_SHAFT", "main_power_kw": "ME1_SHAFT_POWER"}

    def run(**steady):
        config = config_file(tmp_path, columns=columns, shaft=None, steady={"bin_s": 600, **steady})
        return analyse([shared("ships/lab021_10s_block.csv")], config, tmp_path)

    (period,) = run().periods
    assert (period["status"], period["samples"]) == ("valid", 60)
    assert 0.8 < period["torque_spread_pct"] < 1
    assert "% within 600 seconds, and the limit is 0.8 %. See steady.torque_pct." in run(torque_pct=0.8).printed


FERRY = {
    "time": "Tidpunkt [UTC]",
    "sog_knots": "Fart över grund (kts)",
    "heading_deg": "Stävad kurs (deg)",
    "main_power_kw": "Effekt EM Thruster Total (kW)",
    "wind_rel_speed_ms": "Relativ vindhastighet (m/s)",
    "wind_rel_dir_deg": "Relativ vindriktning (deg)",
}


@pytest.fixture
def ferry(tmp_path):
    config = config_file(tmp_path, columns=FERRY, shaft=[{"kind": "pod"}], steady={"bin_s": 120})
    return analyse([shared("ships/ferry_tycho_brahe_1hz.csv")], config, tmp_path, "--samples")


def test_the_ferrys_run_up_is_rejected_for_its_spread_in_speed(ferry):
    (run_up,) = [p for p in ferry.periods if p["start"] <= "2021-04-09T22:12:30Z" < p["end"]]
    assert run_up["status"] == "unsteady_speed"
    assert ferry.summary["periods"]["valid"] == 0
    logged = [row["Vindhastighet (m/s)"] for row in read_csv(shared("ships/ferry_tycho_brahe_1hz.csv"))]
    assert np.quantile(np.abs(np.subtract(logged, [s["wind_true_speed_ms"] for s in ferry.samples])), 0.95) < 0.02


def test_s4s_docking_is_found_when_it_is_withheld_and_its_thrust_cannot_tell():
    result = real_dockings.analysed(shared("ships"), "S4")
    results, summary = result.frame, result.summary
    found = {kind: event for kind, _, event in real_dockings.matches(shared("ships"), "S4", results, summary)}
    assert found["DD"]["change_high"] < -0.05
    assert (summary["split"]["state"], "scatters" in summary["split"]["reason"]) == ("cannot_tell", True)
