import asyncio
import socket
import time
from types import SimpleNamespace

import pytest

from drivers.live_source import LiveSource
from drivers.settings import Source
from drivers.transports import batching
from monitor.simulate.instrument_output import sentence
from tests.support.servers import SerialPort, eventually, running


def heard_from(tmp_path, lines, pause):
    """When each line was sent, and the stamp and heading of each that was read."""
    sent, heard = [], []

    async def scenario(port):
        source = Source(name="gyro", port=str(port.path))
        link = LiveSource(source, [], lambda now, _, r: heard.append((now, r.values["heading_deg"])), in_batches=True)
        task = asyncio.create_task(link.run())
        await eventually(lambda: link.connected)
        for line in lines:
            sent.append(time.time())
            await asyncio.to_thread(port.write, line)
            await asyncio.sleep(pause)
        await eventually(lambda: len(heard) == sum(line.count(b"\n") for line in lines))
        task.cancel()

    with SerialPort(tmp_path / "tty") as port:
        asyncio.run(scenario(port))
    return sent, heard


def test_a_chatty_port_is_read_in_few_batches_and_loses_nothing(tmp_path):
    sent, heard = heard_from(tmp_path, [sentence(f"HEHDT,{n},T") for n in range(100)], 0.02)
    assert [heading for _, heading in heard] == list(range(100))
    assert len({stamp for stamp, _ in heard}) <= 2 * (sent[-1] - sent[0]) / batching.BEAT_S + 4


def test_a_busy_port_is_not_made_to_wait_for_the_beat(tmp_path, monkeypatch):
    monkeypatch.setattr(batching, "BEAT_S", 1e12)  # a single wait would never end
    monkeypatch.setattr(batching, "_BUSY_BYTES_A_SECOND", 100)
    _, heard = heard_from(tmp_path, [b"".join(sentence(f"HEHDT,{n},T") for n in range(30))] * 50, 0)
    assert [heading for _, heading in heard] == list(range(30)) * 50


def test_a_batch_that_is_read_late_keeps_its_second_and_a_hang_up_is_still_noticed(monkeypatch):
    """The time stands a quarter of a second before the beat, and then a long task holds up the read for 0.1 s."""
    clock, heard, sleep = [1000.73], [], asyncio.sleep

    async def late(seconds):
        clock[0] += seconds + 0.1
        await sleep(0)

    monkeypatch.setattr(batching, "time", SimpleNamespace(time=lambda: clock[0], monotonic=lambda: clock[0]))
    monkeypatch.setattr(batching, "asyncio", SimpleNamespace(sleep=late, ReadTransport=asyncio.ReadTransport))

    async def scenario(server):
        def deliver(now, _, report):
            heard.append((now, report.values["heading_deg"]))
            if len(heard) == 1:
                caller.sendall(sentence("HEHDT,2,T"))
            else:
                caller.close()

        source = Source(name="gyro", port=f"tcp://127.0.0.1:{server.getsockname()[1]}")
        link = LiveSource(source, [], deliver, lambda: clock[0], in_batches=True)
        async with running(link.run()):
            with (await asyncio.to_thread(server.accept))[0] as caller:
                caller.sendall(sentence("HEHDT,1,T"))
                await eventually(lambda: link.error)
        assert link.error == "closed by the other end"

    with socket.create_server(("127.0.0.1", 0)) as server:
        asyncio.run(scenario(server))
    assert heard == [(1000.73, 1), (pytest.approx(1000.98), 2)]


@pytest.mark.parametrize(
    ("keys", "waits"),
    [
        ({"baud": 38_400}, True),
        ({"baud": 115_200}, False),
        ({"quiet_s": 1}, False),
        ({"protocol": "lines", "pattern": "(?P<main_rpm>.*)"}, True),
        ({"protocol": "lines", "pattern": "(?P<main_fuel_supply_total>.*)"}, False),
    ],
)
def test_fast_ports_and_timed_readings_never_wait(keys, waits):
    assert batching.may_wait(Source(name="s", port="/dev/ttyS9", **keys)) == waits
