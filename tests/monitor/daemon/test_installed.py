"""The installed daemon in real time, from pseudo-terminals to a real broker and a real InfluxDB."""

import json
import os
import socket
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from pytest import approx

from tests.support.build import config_file
from tests.support.command import analyse, daemon, hullwatch
from tests.support.data import read_csv
from tests.support.instruments import instruments
from tests.support.servers import payloads, until


def test_from_ports_to_servers(tmp_path, broker, influx):
    fouls_at = time.time() + 40
    with (
        instruments(tmp_path, lambda: 410 if time.time() < fouls_at + 1 else 451) as sources,
        broker.subscriber() as heard,
    ):
        config = config_file(
            tmp_path,
            source=sources,
            steady={"bin_s": 6, "max_period_s": 6},
            reference={"end": datetime.fromtimestamp(fouls_at - 3, UTC), "min_periods": 2},
            mqtt={"port": broker.port},
            influxdb={"url": influx.url, "database": "hullwatch"},
        )
        with daemon(config):
            until(lambda: [p for p in payloads(heard, "period") if p.get("p_k", 0) > 0.099], 150)
            alert = until(lambda: payloads(heard, "alert"))[0]
            status = json.loads(hullwatch("status", "--config", config, "--json").stdout)["status"]
            assert "shaft meter" in hullwatch("status", "--config", config).stdout
            assert "already recording" in hullwatch("run", "--config", config, expect=2).stderr
        until(lambda: payloads(heard, "status")[-1]["state"] == "offline")

    assert (alert["code"], alert["subject"], alert["state"]) == ("source_down", "absent", "raised")
    assert status["state"] == "online"
    assert {name: source["state"] for name, source in status["sources"].items()} == {
        "bridge": "ok",
        "shaft meter": "ok",
        "absent": "down",
    }
    assert status["sources"]["bridge"]["bad"] > 50
    assert "NOT RUNNING" in hullwatch("status", "--config", config).stdout

    assert {(topic.rsplit("/", 1)[0], qos) for topic, _, qos, _ in heard} == {("hullwatch/example", 1)}
    kpis = payloads(heard, "kpi")
    assert (kpis[0]["reference"], kpis[-1]["reference"], "p_k" in kpis[-1]) == ("gathering", "ready", True)
    with broker.subscriber() as late:
        until(lambda: len(late) == 3)
    assert {(topic.rsplit("/", 1)[1], retained) for topic, _, _, retained in late} == {
        ("kpi", True),
        ("forecast", True),
        ("status", True),
    }

    hullwatch("export", "--config", config, "--out", tmp_path / "out")
    samples, periods = read_csv(tmp_path / "out/samples.csv"), read_csv(tmp_path / "out/periods.csv")
    assert samples[5] == {
        "time": samples[5]["time"],
        "stw_knots": 13,
        "heading_deg": 0,
        "main_rpm": 104,
        "main_torque_knm": 410,
    }
    assert (np.diff([datetime.fromisoformat(sample["time"]).timestamp() for sample in samples]) == 1).all()
    assert [s | {"vessel": "example"} for s in samples] == payloads(heard, "sample")
    points = influx.query("SELECT * FROM sample")
    assert [{k: v for k, v in point.items() if v is not None} for point in points] == payloads(heard, "sample")

    expected = {period["start"]: period.get("p_k") for period in periods}
    assert {period["start"]: period.get("p_k") for period in payloads(heard, "period")} == expected
    assert {point["time"]: point["p_k"] for point in influx.query("SELECT * FROM period")} == expected
    assert (periods[1]["p_k"], periods[-1]["p_k"]) == approx((0, 0.1), abs=1e-4)
    assert influx.query("SELECT last(p_k) FROM kpi WHERE vessel = 'example'")[0]["last"] == kpis[-1]["p_k"]
    assert influx.query("SELECT last(up) FROM health WHERE \"name\" = 'bridge'")[0]["last"] == 1
    assert analyse([], config, tmp_path / "again").periods[: len(periods)] == periods


def test_systemd_hears_from_it_and_the_broker_tells_of_its_death(tmp_path, broker):
    with (
        tempfile.TemporaryDirectory() as short,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        instruments(tmp_path) as sources,
        broker.subscriber() as heard,
    ):
        systemd.bind(address := str(Path(short, "notify")))
        systemd.settimeout(60)
        with daemon(
            config_file(tmp_path, source=sources, mqtt={"port": broker.port}),
            env=os.environ | {"NOTIFY_SOCKET": address},
        ) as process:
            assert systemd.recv(999) == b"READY=1"
            assert b"WATCHDOG=1" in [systemd.recv(999) for _ in range(3)]
            until(lambda: payloads(heard, "sample"))
            assert payloads(heard, "status")[-1]["state"] == "online"
            process.kill()
            process.wait()
            until(lambda: payloads(heard, "status")[-1] == {"vessel": "example", "state": "offline"})
