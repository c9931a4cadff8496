"""Faults that users of similar tools have reported. The rest of the twenty are tested where they belong:

- a port that vanishes, and datagrams of several sentences: drivers/test_link.py
- points lost around a flush, and a broker that never answers or restarts: monitor/outputs/
"""

import asyncio
import os
import signal

import pytest
from pytest import approx

from drivers.block import Block
from monitor.config import load_config
from monitor.daemon.daemon import Daemon
from monitor.daemon.health import checks as health
from monitor.daemon.simulated_ports import SimulatedPort, play
from monitor.daemon.timekeeping.clock import SteppedClock
from monitor.pipeline.sampling.sampler import Sampler
from monitor.store import Store
from tests.support.build import config_file, samples
from tests.support.command import daemon
from tests.support.feeding import intake, reading, values
from tests.support.servers import SerialPort, eventually, until

MARCH_1 = 1_709_288_100  # 2024-03-01T10:15:00Z
HEADING = b"$HEHDT,101.5,T*2A"

# The lines, what the last of them gives, and how many are bad.
LINES = {
    "bytes that are not text": ([b"\xff\xfe\x80", HEADING], {"heading_deg": 101.5}, 1),
    "a TAG block": ([b"\\s:HE0001,c:1709288400*39\\" + HEADING], {"heading_deg": 101.5}, 0),
    "a TAG block with a wrong checksum": ([b"\\s:HE0001,c:1709288400*38\\" + HEADING], None, 1),
    "cut off before its checksum": ([HEADING, b"$VDVBW,14.2,0.1,A,1"], None, 1),
    "no fix": ([b"$GPRMC,,V,,,,,,,,,,N*53"], {}, 0),
    "one rudder of two": ([b"$AGRSA,-3.5,A,,V*54"], {"rudder_deg": -3.5}, 0),
    "a real zero": ([b"$ERRPM,S,1,0.0,,A*79"], {"main_rpm": 0}, 0),
    "wind in m/s only": ([b"$WIVWR,30.0,L,,N,5.0,M,,K*7F"], {"wind_rel_dir_deg": 330, "wind_rel_speed_ms": 5}, 0),
    "speed in km/h only": ([b"$VDVHW,,T,,M,,N,18.52,K*67"], {"stw_knots": 10}, 0),
    "south and west": (
        [b"$GPGLL,3330.000,S,07145.000,W,120000,A*22"],
        {"lat_deg": -33.5, "lon_deg": -71.75, "time_of_day": 43_200},
        0,
    ),
    "north and east": (
        [b"$GPGLL,3330.000,N,07145.000,E,120001,A*2C"],
        {"lat_deg": 33.5, "lon_deg": 71.75, "time_of_day": 43_201},
        0,
    ),
    "zero seconds": ([b"$GPZDA,101500.00,01,03,2024,00,00*65"], {"time": MARCH_1}, 0),
}


@pytest.mark.parametrize("fault", LINES)
def test_decoding(fault):
    lines, expected, bad = LINES[fault]
    port = intake()
    assert ([values(port, line) for line in lines][-1], port.counts.bad) == (
        expected and approx(expected, rel=1e-12),
        bad,
    )


def test_a_tag_block_names_its_sender():
    assert intake().read(LINES["a TAG block"][0][0]).feed == "HE0001 HEHDT"


def test_a_sounder_that_loses_the_bottom_is_still_alive():
    port = intake()
    sampler = Sampler([port.source])
    for time, line in enumerate([b"$SDDPT,42.0,0.0*61", b"$SDDPT,,0.0*79"]):
        sampler.add(time, port.source, port.read(line))
    sampler.finish()
    assert [(sample.get("depth_m"), sample["bottom_lost"]) for _, sample in sampler.take()] == [(42, 0), (None, 1)]


def test_half_a_line_waits_and_endless_bytes_are_no_usable_data(tmp_path):
    async def scenario():
        with SerialPort(tmp_path / "tty") as port:
            async with reading(port.path, quiet_s=5) as (link, heard):
                await eventually(lambda: link.connected)
                for _ in range(6):
                    port.write(b"U")
                    await asyncio.sleep(0.05)
                await eventually(lambda: link.state == "no_usable_data")
                port.write(b"\r\n$SDDPT,12")
                await asyncio.sleep(0.5)
                port.write(b"3.4,0.0*53\r\n")
                await eventually(lambda: heard)
        assert [each["depth_m"] for each in heard] == [123.4]

    asyncio.run(scenario())


def played(folder, lines, finished, **changes):
    """A line a second to a running daemon, from March 1."""

    async def scenario():
        async with SimulatedPort().serving() as port:
            config = load_config(config_file(folder, source=[{"name": "gps", "port": port.address}], **changes))
            with Store(config.store.path, recording=True) as store:
                running = Daemon(config, store, clock := SteppedClock(MARCH_1))
                task = asyncio.create_task(running.run())
                for line in lines:
                    await play([(port, running.links[0], line + b"\r\n")])
                    clock.time += 1
                await eventually(lambda: finished(store))
                running.stopping.set()
                await task
                return Block.join(list(store.samples.blocks())), store.outbox.latest("alert")

    return asyncio.run(scenario())


def test_a_receiver_1024_weeks_out_is_reported_and_not_believed(tmp_path, monkeypatch):
    monkeypatch.setattr(health, "_PATIENCE_S", 0)
    lines = [b"$GPZDA,101500.00,16,07,2004,00,00*65", HEADING]
    stored, alert = played(tmp_path, lines, lambda store: store.outbox.latest("alert"))
    assert stored.time.tolist() == [MARCH_1 + 1]
    assert (alert["code"], "7168 days behind" in alert["message"]) == ("clock", True)


def test_a_missing_first_value_and_a_whole_zero_leave_fields_floats(tmp_path, influx):
    lines = [b"$GPVTG,,T,,M,0,N,0,K,A*23", b"$GPVTG,87.5,T,,M,12.3,N,22.8,K,A*3F"]
    played(
        tmp_path,
        lines,
        lambda _: len(influx.query("SELECT * FROM sample")) == 2,
        influxdb={"url": influx.url, "database": "hullwatch"},
    )
    assert [(p["cog_deg"], p["sog_knots"]) for p in influx.query("SELECT * FROM sample")] == [(None, 0), (87.5, 12.3)]
    assert {row["fieldType"] for row in influx.query("SHOW FIELD KEYS FROM sample")} == {"float"}


def test_points_waiting_at_sigterm_are_sent_at_the_next_start(tmp_path, influx):
    influx.stop()
    source = {"name": "none", "port": str(tmp_path / "absent")}
    config = config_file(tmp_path, source=[source], influxdb={"url": influx.url, "database": "hullwatch"})
    with Store(tmp_path / "hullwatch.db", recording=True) as store:
        store.samples.add(samples(1200))
    with daemon(config) as process:
        until(lambda: "is kept" in process.log.read_text())
        os.kill(process.pid, signal.SIGTERM)
        assert process.wait(30) == 0
    influx.start()
    with daemon(config):
        until(lambda: len(influx.query("SELECT * FROM sample")) == 1200)
