"""Tasks that die or hang, ports that misbehave, and reloading."""

import asyncio
import signal
import threading
import time

import numpy as np
import pytest

from drivers import live_source as links
from drivers.block import Block
from drivers.recordings.raw_lines import RawRecorder
from monitor.daemon import daemon as daemons
from monitor.daemon import supervisor, systemd
from monitor.daemon.supervisor import Job, Supervisor
from monitor.simulate.instrument_output import sentence
from monitor.store import Store
from tests.support.build import config_file, samples
from tests.support.command import daemon, hullwatch
from tests.support.feeding import reading
from tests.support.instruments import instruments
from tests.support.sailing import Sailing, alerts_of, sailing
from tests.support.servers import eventually, payloads, until


@pytest.fixture
def told(monkeypatch):
    monkeypatch.setattr(systemd, "notify", (messages := []).append)
    return messages


@pytest.mark.parametrize("fault", ["raises", "is cancelled from within", "returns", "hangs"])
def test_it_is_started_again_when_a_task(fault, told):
    starts = []

    async def work():
        starts.append(time.monotonic())
        if len(starts) > 1 or fault == "hangs":
            await asyncio.Event().wait()
        if fault != "returns":
            raise ValueError("a fault") if fault == "raises" else asyncio.CancelledError

    async def scenario():
        tasks = Supervisor()
        tasks.start(
            Job("work", work, lambda: time.monotonic() if len(starts) > 1 else 0, 0.2 if fault == "hangs" else 99)
        )
        await eventually(lambda: tasks.check() or len(starts) == 2)
        assert [key for key, _ in tasks.troubles()] == [("task", "work")]
        await tasks.end_all()

    asyncio.run(scenario())
    assert set(told) == {"WATCHDOG=1"}


def test_a_task_that_will_not_end_is_left_to_the_watchdog(told, monkeypatch):
    monkeypatch.setattr(supervisor, "_ENDING_S", 0.1)

    async def scenario():
        async def stubborn():
            try:
                await asyncio.Event().wait()
            finally:
                await freed.wait()

        tasks, freed = Supervisor(), asyncio.Event()
        tasks.start(Job("work", stubborn, lambda: 0, 0.1))
        await eventually(lambda: told.clear() or tasks.check() or not told)
        freed.set()
        await eventually(lambda: tasks.check() or told)
        await tasks.end_all()

    asyncio.run(scenario())


def test_a_disk_that_hangs_is_left_to_the_watchdog(tmp_path, told, monkeypatch):
    monkeypatch.setitem(daemons.PATIENCE_S, "recording", 1)
    freed, beats = threading.Event(), []
    check = Supervisor.check
    monkeypatch.setattr(
        Supervisor, "check", lambda self: (told.clear(), check(self), beats.append("WATCHDOG=1" in told))
    )

    async def scenario():
        async with sailing(config_file(tmp_path, web={"enabled": False}), clock := Sailing()) as running:
            add = running.store.samples.add_one
            running.store.samples.add_one = lambda sample: freed.wait() and add(sample)
            voyage = asyncio.create_task(clock.sail(samples(10).samples()))
            try:
                await eventually(lambda: beats[-2:] == [False, False] and ("task", "recording") in alerts_of(running))
            finally:
                freed.set()
            await voyage
            await eventually(lambda: beats[-1])
            assert running.store.samples.last_number() == 10

    asyncio.run(scenario())
    assert beats[0]


@pytest.mark.parametrize(
    "flood",
    [sentence("HEHDT,1.0,T") * 3000, np.random.default_rng(0).bytes(60_000), b"9" * 60_000, b"x\n" * 30_000],
    ids=["sentences", "noise", "no line end", "tiny lines"],
)
def test_a_port_that_floods_is_cut_off_and_spares_the_others(flood, monkeypatch):
    monkeypatch.setattr(links, "MOST_LINES_AT_ONCE", 20_000)

    async def pour(_, writer):
        try:
            while True:
                writer.write(flood)
                await writer.drain()
                await asyncio.sleep(0)
        except OSError:
            writer.close()

    async def scenario():
        callers = asyncio.Queue()
        servers = [
            await asyncio.start_server(each, "127.0.0.1", 0) for each in (pour, lambda _, w: callers.put_nowait(w))
        ]
        loud, quiet = (f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}" for server in servers)
        async with reading(loud) as (flooded, _), reading(quiet) as (_, heard):
            writer = await callers.get()
            await eventually(lambda: flooded.state == "flooding")
            for number in range(10):
                writer.write(sentence(f"HEHDT,{number},T"))
                await eventually(lambda number=number: len(heard) > number)
            assert len(flooded.intake.counts.last_bad) < 500
        for each in (*servers, writer):
            each.close()
        assert heard == [{"heading_deg": number} for number in range(10)]

    asyncio.run(scenario())


def test_raw_lines_that_cannot_be_written_take_bounded_memory(tmp_path):
    recorder = RawRecorder(tmp_path, "flood", 1)
    for _ in range(5000):
        recorder.add(0, b"9" * 8000)
    assert 1 << 20 < sum(len(text) for _, text in recorder._waiting) < 5 << 20


def test_a_reload_takes_a_good_config_and_refuses_a_bad_one(tmp_path, broker):
    def alerts():
        return [alert for alert in payloads(heard, "alert") if alert["code"] == "config"]

    def more_samples():
        count = len(payloads(heard, "sample"))
        return until(lambda: payloads(heard, "sample")[count + 2 :])[-1]

    with instruments(tmp_path) as (bridge, meter, _), broker.subscriber() as heard:
        common = {"mqtt": {"port": broker.port}, "steady": {"bin_s": 6, "max_period_s": 6}}
        config = config_file(tmp_path, source=[bridge], **common)
        with daemon(config) as process:
            assert "main_rpm" not in more_samples()
            assert "already recording" in hullwatch("run", "--config", config, expect=2).stderr

            config_file(tmp_path, source=[bridge | {"buad": 4800}], **common)
            process.send_signal(signal.SIGHUP)
            assert 'Did you mean "baud"?' in until(alerts)[0]["message"]
            config_file(tmp_path, source=[bridge], store={"path": "other.db"}, **common)
            process.send_signal(signal.SIGHUP)
            until(lambda: "store.path cannot change" in process.log.read_text())
            assert more_samples()["stw_knots"] == 13

            config_file(tmp_path, source=[bridge, meter], vessel={"shaft_efficiency": 0.9}, **common)
            process.send_signal(signal.SIGHUP)
            until(lambda: alerts()[-1]["state"] == "cleared")
            assert more_samples()["main_rpm"] == 104
            period = until(lambda: [each for each in payloads(heard, "period") if "power_kw" in each])[0]
            assert period["power_kw"] == pytest.approx(0.9 * 2 * np.pi * 104 / 60 * 410, abs=0.01)
        assert process.log.read_text().count('source "bridge": reading') == 1
    with Store(tmp_path / "hullwatch.db") as store:
        assert set(np.diff(Block.join(list(store.samples.blocks())).time)) == {1}
