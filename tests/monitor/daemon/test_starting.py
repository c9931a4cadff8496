"""Starting without a config, as under systemd, and changing the config while recording."""

import asyncio
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from drivers.reading import Report
from monitor.cli import setup as command
from monitor.config import load_config
from monitor.store import Store
from tests.support.browser import fetch
from tests.support.build import T0, config_file
from tests.support.data import ROOT
from tests.support.sailing import Sailing, sailing, stored
from tests.support.servers import eventually, free_port, program, until
from tests.support.setting_up import TANKER, FormPage, setting_up


@contextmanager
def notify_socket():
    with tempfile.TemporaryDirectory() as short, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := str(Path(short, "notify")))
        systemd.settimeout(60)
        yield systemd, os.environ | {"NOTIFY_SOCKET": address}


def saved_status(folder):
    with Store(folder / "hullwatch.db", read_only=True) as store:
        return store.database.get("status")


def page_at(url, **headers):
    return FormPage(lambda action, form: fetch(url, {"action": action, "form": form}, **headers)[1])


def in_namespace(flags, script, *words):
    """The start of a command that runs the rest after this script, with mounts or a network of its own."""
    if subprocess.run([program("unshare"), flags, "true"]).returncode:
        pytest.skip("needs a namespace")
    return [program("unshare"), flags, "sh", "-c", f'{script} && exec "$@"', *words]


def test_the_units_command_comes_up_without_a_config_and_a_reload_takes_one_written_by_hand(tmp_path):
    command = re.search(r"ExecStart=\S+ (.*)", (ROOT / "systemd/hullwatch.service").read_text())[1]
    loopback_up = "import fcntl, socket, struct; fcntl.ioctl(socket.socket(), 0x8914, struct.pack('16sH22x', b'lo', 1))"
    own_network = in_namespace("-rn", f'"$0" -c "{loopback_up}"', sys.executable)  # so that port 8750 is free
    words = command.replace("/etc/hullwatch", str(tmp_path)).split()
    with notify_socket() as (systemd, env):
        with setting_up(tmp_path, *words, before=own_network, env=env) as process:
            status = b"STATUS=Not recording yet. Set the ship up at http://127.0.0.1:8750/setup"
            assert [systemd.recv(999) for _ in range(4)] == [b"READY=1", status, b"WATCHDOG=1", b"WATCHDOG=1"]
            config_file(tmp_path, source=[{"name": "bridge", "port": str(tmp_path / "absent")}])
            process.send_signal(signal.SIGHUP)
            until(lambda: "the page is at http://127.0.0.1:8750/" in process.log.read_text())
        until(lambda: systemd.recv(999) == b"STOPPING=1")


def test_in_a_read_only_folder_the_page_says_so_and_a_stop_is_orderly(tmp_path):
    (folder := tmp_path / "etc").mkdir()
    read_only = in_namespace("-rm", 'mount -t tmpfs -o ro none "$0"', folder)
    words = ("setup", "--no-browser", "--port", 0, "--config", folder / "config.toml")
    with notify_socket() as (systemd, env), setting_up(tmp_path, *words, before=read_only, env=env) as process:
        page = page_at(process.url)
        assert f"may not write to {folder}" in page.text
        page.act("save", TANKER | {"source.0.name": "bridge", "source.0.port": "/dev/serial/by-id/absent"})
        assert (page.saved, page.text.count("may not write"), page.form["vessel.name"]) == (False, 2, "Aurora")
        process.send_signal(signal.SIGTERM)
        until(lambda: systemd.recv(999) == b"STOPPING=1")
        assert process.wait(30) == 0


def test_a_token_is_needed_from_the_start_and_a_save_is_answered_though_the_page_restarts(
    tmp_path, monkeypatch, capsys
):
    (tmp_path / "token").write_text("old")
    web = {"port": free_port(), "token_file": "token"}
    config = config_file(tmp_path, web=web, source=[{"name": "bridge", "port": str(tmp_path / "absent")}])
    with setting_up(tmp_path, "setup", "--no-browser", "--config", config) as process:
        opening = {"action": "open", "form": {}}
        assert fetch(process.url, opening)[0] == 401
        assert page_at(process.url, Authorization="Bearer old").act("save").reply["next"] == "./"
        until(lambda: saved_status(tmp_path))
        monkeypatch.setattr("monitor.daemon.signals.ignore_hangup", lambda: None)
        command.setup(config, browser=False)
        assert f"already recording with this config.\nSet-up is at {process.url}" in capsys.readouterr().out
        page = page_at(process.url, Authorization="Bearer old")
        (tmp_path / "token").write_text("new")
        assert page.act("save", {"vessel.name": "Tern"}).saved
        until(lambda: (fetch(process.url, opening, Authorization="Bearer new") or [0])[0] == 200)
        until(lambda: fetch(process.url.replace("setup", "api/status"))[1]["name"] == "Tern")


def test_a_reload_drops_no_sample_and_no_reading_of_the_other_sources(tmp_path):
    bridge, meter, fuel = ({"name": name, "port": str(tmp_path / name), "stale_s": 99} for name in "abc")
    changes = {
        2: {"source": [bridge, meter], "vessel": {"beam_m": 30}},
        4: {"source": [bridge, meter | {"baud": 9600}]},
        6: {"source": [fuel, bridge], "shaft": [{"name": "port"}, {"name": "starboard"}]},
    }

    async def scenario():
        config = config_file(tmp_path, source=[bridge, meter], web={"enabled": False})
        async with sailing(config, clock := Sailing()) as daemon:
            link, metered = daemon.links

            def hear(source, time, **values):
                clock.time = T0 + time
                daemon.recording.deliver(clock.time, source.source, Report("", 0, values))

            hear(link, 0, water_temp_c=20)
            hear(metered, 0, main_rpm=104)
            for second in range(8):
                hear(link, second + 0.2, stw_knots=second)
                if second in changes:
                    config_file(tmp_path, web={"enabled": False}, **changes[second])
                    await daemon.reload(lambda: load_config(config))
                    assert daemon.config == load_config(config)
                hear(link, second + 0.7, stw_knots=second + 1)
            clock.time = T0 + 8
            await eventually(lambda: daemon.store.samples.last_time() == T0 + 7)
            assert daemon.links[1] is link

    asyncio.run(scenario())
    assert list(stored(tmp_path).samples()) == [
        (T0 + second, {"water_temp_c": 20, "stw_knots": second + 0.5} | ({"main_rpm": 104} if second < 4 else {}))
        for second in range(8)
    ]
