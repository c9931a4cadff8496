"""From a bundle of cables to live values."""

import os
import termios
import threading
import tomllib
from contextlib import contextmanager, suppress

from monitor.config import load_config
from monitor.simulate.instrument_output import sentence
from monitor.store import Store
from tests.support.build import config_file
from tests.support.command import analyse, daemon, hullwatch
from tests.support.data import read_csv
from tests.support.servers import SerialPort, until

BRIDGE = b"".join(map(sentence, ["VDVBW,13.0,0.0,A,,,V", "ERRPM,S,0,104,,A", "YXXDR,P,1.012,B,Baro", "GPGSV,1"]))


@contextmanager
def talking(path, data, speed=None):
    """With a speed, it sounds as noise to a listener at any other, as a real line does."""
    stop = threading.Event()

    def talk():
        while not stop.wait(0.1):
            with suppress(BlockingIOError):
                tuned = speed in (None, termios.tcgetattr(port.master)[4])
                port.write(data if tuned else bytes(byte ^ 0xA5 for byte in data))

    with SerialPort(path) as port:
        thread = threading.Thread(target=talk)
        thread.start()
        try:
            yield str(path)
        finally:
            stop.set()
            thread.join()


def block_in(printed):
    return tomllib.loads(printed[printed.index("[[source]]") :])["source"][0]


def test_scan_finds_the_baud_rate_and_prints_a_block_that_works(tmp_path):
    with talking(tmp_path / "tty", BRIDGE, termios.B9600) as port:
        printed = hullwatch("scan", port, "--seconds", 2).stdout
        source = block_in(printed)
        assert source == {
            "name": "tty",
            "port": port,
            "baud": 9600,
            "protocol": "nmea",
            "xdr": {"Baro": "air_pressure_hpa"},
        }
        assert "stw_knots 13" in printed
        live = " ".join(
            hullwatch(
                "check", "--live", "--seconds", 2, "--config", config_file(tmp_path, source=[source])
            ).stdout.split()
        )
    assert "air_pressure_hpa 1012" in live
    assert "NO p_k, speed_loss needs main_torque_knm, or power or fuel flow" in live


def test_scan_says_what_is_wrong_with_a_port(tmp_path):
    assert "No such file" in hullwatch("scan", tmp_path / "absent", expect=2).stderr
    with talking(tmp_path / "quiet", b"") as port:
        assert "sent nothing" in hullwatch("scan", port, "--seconds", 0.2, expect=2).stderr
    with talking(tmp_path / "noise", os.urandom(9) + b"\xff" * 99) as port:
        assert "Swap the A and B wires" in hullwatch("scan", port, "--seconds", 1, expect=2).stderr


def test_scan_offers_a_pattern_for_lines_that_it_does_not_know(tmp_path):
    (tmp_path / "meter.log").write_text("N= 104.2; Q=410.5\nN= 104.3; Q=-3\n")
    assert block_in(hullwatch("scan", tmp_path / "meter.log").stdout)["pattern"] == r"^N=\s*([-+\d.]+);\s*Q=([-+\d.]+)"


def test_init_asks_again_until_the_config_works(tmp_path):
    vessel = ['Håkon "II"', "tanker", "174", "32,2", "deep", "11", "{}", "14.5", "7200"]
    with talking(tmp_path / "tty", BRIDGE) as port:
        answers = ["\n".join(vessel).format(tonnes) for tonnes in ("495", "49 500")] + [
            "2",
            "y",
            "5.8",
            "4.2",
            "",
            port,
            "",
            "",
        ]
        printed = hullwatch("init", input="\n".join(answers), cwd=tmp_path).stdout
    assert "displacement_t (495) does not suit" in printed
    config = load_config(tmp_path / "config.toml")
    assert (config.vessel.name, config.vessel.beam_m, config.shaft_names) == ('Håkon "II"', 32.2, ["port", "starboard"])
    assert (config.shaft[0].pitch_ratio, config.source[0].port) == (0.724, port)
    assert "exists already" in hullwatch("init", cwd=tmp_path, expect=2).stderr


def test_raw_lines_replay_to_the_same_samples_and_entries_reach_a_running_daemon(tmp_path):
    def periods():
        with Store(tmp_path / "hullwatch.db") as store:
            return list(store.periods.results().rows())

    with talking(tmp_path / "a", BRIDGE + b"\xff\n") as bridge, talking(tmp_path / "b", b"410000\n") as meter:
        lines = {"protocol": "lines", "pattern": r"(?P<main_torque_knm>\d+)", "units": {"main_torque_knm": "Nm"}}
        sources = [{"name": "bridge", "port": bridge}, {"name": "shaft/meter", "port": meter} | lines]
        config = config_file(tmp_path, source=sources, steady={"bin_s": 6, "max_period_s": 6})
        hullwatch("enter", "water_temp_c=20", "--at", "2020-01-01", "--config", config)
        with daemon(config):
            assert until(periods)[0]["water_temp_c"] == 20
            assert "The daemon has the ports" in hullwatch("check", "--live", "--config", config).stdout
            hullwatch("enter", "water_temp_c=25", "--at", "2020-01-02", "--config", config)
            until(lambda: periods()[0]["water_temp_c"] == 25)
    hullwatch("export", "--config", config, "--out", tmp_path / "out")
    stored = read_csv(tmp_path / "out/samples.csv")
    replayed = analyse([tmp_path / "hullwatch-raw"], config, tmp_path / "again", "--samples")
    # A replay ends with its last line, but a daemon that is slow to stop holds the last readings for up to 5 s.
    both = min(len(replayed.samples), len(stored))
    assert replayed.samples[:both] == stored[:both]
    assert both >= max(len(stored) - 5, 6)
    assert (stored[-1]["main_torque_knm"], replayed.periods[0]["water_temp_c"]) == (410, 25)

    hullwatch("enter", "--withdraw", "--at", "2020-01-02", "--config", config)
    assert hullwatch("enter", "--config", config).stdout == "From 2020-01-01T00:00:00Z: water_temp_c=20\n"
    assert "from 0.1 to 35" in hullwatch("enter", "draught_mid_m=110", "--config", config, expect=2).stderr
