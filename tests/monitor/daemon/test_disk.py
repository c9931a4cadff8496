"""A real small disk that fills up, or is read-only."""

import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tests.support.build import config_file
from tests.support.command import HULLWATCH, daemon
from tests.support.data import read_csv
from tests.support.instruments import instruments
from tests.support.servers import payloads, program, until


@pytest.fixture
def disk(tmp_path):
    """It is mounted in a namespace of its own, which `enter` leads to and which ends with the test."""
    (path := tmp_path / "disk").mkdir()
    mount = [program("unshare"), "-rm", "sh", "-c", 'mount -t tmpfs -o size=4m disk "$0" && echo && read _', path]
    with subprocess.Popen(mount, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("needs to mount a small disk in a namespace")
        enter = ["nsenter", "-t", str(holder.pid), "-U", "-m", "--preserve-credentials"]
        yield SimpleNamespace(
            path=path,
            enter=enter,
            outside=Path(f"/proc/{holder.pid}/root{path}"),
            run=lambda *words: subprocess.run([*enter, *words], capture_output=True, text=True, check=True).stdout,
        )


def fill(disk):
    with pytest.raises(OSError, match="No space"):
        (disk.outside / "filler").write_bytes(bytes(5 << 20))


def store_alerts(heard):
    return [
        (a["state"], a["message"]) for a in payloads(heard, "alert") if (a["code"], a["subject"]) == ("store", "write")
    ]


@pytest.mark.parametrize("fault", ["fills up", "is full at the start", "is read-only at the start"])
def test_live_output_goes_on_and_recording_resumes_when_the_disk(fault, disk, tmp_path, broker, influx):
    servers = {"mqtt": {"port": broker.port}, "influxdb": {"url": influx.url, "database": "hullwatch"}}
    with instruments(tmp_path) as sources, broker.subscriber() as heard:
        store, steady = {"path": str(disk.path / "hullwatch.db")}, {"bin_s": 6, "max_period_s": 6}
        config = config_file(tmp_path, source=sources[:2], store=store, steady=steady, **servers)
        if "start" in fault:
            disk.run(HULLWATCH, "event", "add", "inspection", "--config", config)
            fill(disk) if "full" in fault else disk.run("mount", "-o", "remount,ro", disk.path)
        with daemon(config, disk.enter):
            until(lambda: payloads(heard, "sample"))
            if fault == "fills up":
                fill(disk)
            ((_, message),) = until(lambda: store_alerts(heard))
            assert f"the disk is {'read-only' if 'read-only' in fault else 'full'}" in message
            failing = payloads(heard, "sample")[-1]["time"]
            until(lambda: len([each for each in payloads(heard, "sample") if each["time"] > failing]) >= 3)
            until(lambda: influx.query(f"SELECT * FROM sample WHERE time > '{failing}'"))
            until(lambda: payloads(heard, "status")[-1].get("store", {}).get("unstored_samples", 0) >= 3)

            disk.run("mount", "-o", "remount,rw", disk.path)
            (disk.outside / "filler").unlink(missing_ok=True)
            until(lambda: store_alerts(heard)[-1][0] == "cleared")
            until(lambda: [period for period in payloads(heard, "period") if period["end"] > failing])
    disk.run(HULLWATCH, "export", "--config", config, "--out", tmp_path / "out")
    times = [sample["time"] for sample in read_csv(tmp_path / "out/samples.csv")]
    assert set(times) == {sample["time"] for sample in payloads(heard, "sample")}
    assert set(np.diff(np.array([time[:-1] for time in times], "datetime64[s]")).astype(int)) == {1}
    periods = read_csv(tmp_path / "out/periods.csv")
    assert [period["start"] for period in periods] == [times[0], *(period["end"] for period in periods[:-1])]
