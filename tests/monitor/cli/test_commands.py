import re
import subprocess

import numpy as np
import pytest
from pytest import approx

from drivers.block import Block
from monitor.outputs.files import passing_to_csv
from monitor.pipeline.times import iso
from monitor.simulate import instrument_output as wire
from monitor.simulate.ships import BOAT
from tests.support import trials
from tests.support.build import T0, config_file, samples
from tests.support.command import HULLWATCH, analyse, hullwatch
from tests.support.data import ROOT


def write_table(path, block):
    list(passing_to_csv(path, [block]))
    return path


def test_the_example_config_passes_check():
    assert "Estimates in use" in hullwatch("check", "--config", ROOT / "config.toml").stdout


@pytest.mark.parametrize("command", ["check", "run", "analyse", "status", "export"])
def test_bad_config_stops_every_command_before_it_starts(tmp_path, command):
    config = config_file(tmp_path, vessel={"form_factor": 1.2})
    assert "form_factor looks like 1 + k" in hullwatch(command, "--config", config, expect=2, cwd=tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["config.toml"]


def test_what_is_missing_is_named(tmp_path):
    config = config_file(tmp_path, mqtt={"user": "a", "password_file": "secret"})
    assert "mqtt.password_file" in hullwatch("check", "--config", config, expect=2).stderr
    assert "no store yet" in hullwatch("status", "--config", config, expect=2).stderr
    assert "no [[source]]" in hullwatch("run", "--config", config, expect=2).stderr
    assert "gone.csv: cannot be read" in hullwatch("analyse", "gone.csv", "--config", config, expect=2).stderr


def test_the_demo_shows_fouling_and_says_that_it_is_simulated(tmp_path):
    with subprocess.Popen([HULLWATCH, "demo", "--keep", tmp_path], stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert "simulated" in demo.stdout.readline()
            rows = (re.search(r"kW +(\S+) % +(\S+) %", line) for line in demo.stdout)
            measured, planted = next((float(row[1]), float(row[2])) for row in rows if row and float(row[2]) > 8)
        finally:
            demo.terminate()
        assert "extra power" in demo.stdout.read()
    assert demo.returncode == 0
    assert measured == approx(planted, abs=4)
    assert "Demo boat (simulated)" in hullwatch("status", "--config", tmp_path / "config.toml").stdout
    assert "new folder" in hullwatch("demo", "--keep", tmp_path, expect=2).stderr


def test_logs_and_a_table_of_the_same_voyage_agree(tmp_path):
    block = trials.voyage("boat", np.random.default_rng(0), T0, legs=4)[2]
    with (tmp_path / "bridge.log").open("wb") as bridge, (tmp_path / "shaft.log").open("wb") as shaft:
        for time, values in block.samples():
            stamp = iso(time + 0.4).encode() + b" "
            bridge.writelines(stamp + line for line in wire.bridge_lines(time, values).splitlines(keepends=True))
            shaft.write(stamp + wire.shaft_line(values, BOAT.shafts))
        shaft.write(stamp + b"oops\n")
    config = config_file(tmp_path, **BOAT.config(), steady=None, source=wire.sources(BOAT.shafts, "a", "b"))
    logs = analyse([tmp_path / "shaft.log", tmp_path / "bridge.log"], config, tmp_path / "a")
    rows = analyse([write_table(tmp_path / "t.csv", block)], config, tmp_path / "b")
    powers = [
        {p["start"]: p["power_norm_kw"] for p in found.periods if p["status"] == "valid"} for found in (logs, rows)
    ]
    assert len(powers[0]) >= 3
    assert powers[0] == approx(powers[1], rel=2e-3)
    assert "shaft.log: bad lines: 1 skipped, from line 2401: does not match the pattern" in logs.printed
    assert "Provisionally, 0.0 % ±" in logs.printed


def test_tables_are_merged_by_time(tmp_path):
    whole, config = samples(1200, water_temp_c=np.repeat([10, 20], 600)), config_file(tmp_path)

    def part(name, rows, *channels):
        return write_table(tmp_path / name, Block(whole.time[rows], {c: whole.columns[c][rows] for c in channels}))

    files = [
        part("late.csv", slice(700, None), "stw_knots"),
        part("water.csv", slice(None, None, 600), "water_temp_c"),
        part("shaft.csv", slice(None), "main_rpm", "main_torque_knm"),
        part("early.csv", slice(720), "stw_knots"),
    ]
    expected = analyse([write_table(tmp_path / "all.csv", whole)], config, tmp_path / "a", "--samples")
    found = analyse(files, config, tmp_path / "b", "--samples")
    assert (found.samples, found.periods) == (expected.samples, expected.periods)
    assert len(found.periods) == 2


def test_a_ship_without_propulsion_data_is_told_what_it_lacks(tmp_path):
    table = write_table(tmp_path / "t.csv", samples(main_torque_knm=None))
    found = analyse([table], config_file(tmp_path), tmp_path)
    assert "main_torque_knm with main_rpm, or main_power_kw, or main_fuel_supply_kgh" in found.printed
    assert found.summary["latest"] == {}
    assert "nan" not in (tmp_path / "periods.csv").read_text().lower()


def test_the_example_config_of_a_clone_is_not_taken_for_the_users_ship(tmp_path):
    """After a change to the example, renew its first line with `saved_config.first_line`."""
    example = (ROOT / "config.toml").read_text(encoding="utf-8")
    rows = [f"2025-03-{day:02},Tern,{12 + day % 3},{3000 + 900 * (day % 3)}" for day in range(1, 13)]
    (tmp_path / "noon.csv").write_text("\n".join(["Date,Vessel,Speed (kn),Shaft power (kW)", *rows]))
    (tmp_path / "config.toml").write_text(example, encoding="utf-8", newline="\r\n")
    done = hullwatch("analyse", "noon.csv", cwd=tmp_path)
    assert ("\nTern, 2025" in done.stdout, "unchanged example" in done.stderr) == (True, True)
    (tmp_path / "config.toml").write_text(example.replace('name = "Example"', 'name = "Auk"'), encoding="utf-8")
    assert hullwatch("forecast", "noon.csv", cwd=tmp_path).stdout.startswith("Auk\n")
