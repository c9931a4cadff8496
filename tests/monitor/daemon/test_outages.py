"""Servers that are down, frozen or slow for a month."""

import asyncio
import gc
import signal
import sys
from contextlib import contextmanager

import paho.mqtt.client as paho
import psutil
import pytest

from drivers.units import DAY
from tests.support.build import T0, config_file, samples
from tests.support.relay import Relay
from tests.support.sailing import Sailing, sailing, stored
from tests.support.servers import eventually, until

DAYS = 30


@contextmanager
def listening(port):
    """Each message's kind and time, which is all that a month of them leaves room for."""
    heard, ready = [], []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe([("hullwatch/+/sample", 0), ("hullwatch/+/period", 0)])
    client.on_subscribe = lambda *_: ready.append(True)
    client.on_message = lambda _, __, m: heard.append((m.topic.endswith("sample"), m.payload.split(b'"')[7].decode()))
    client.connect("127.0.0.1", port, keepalive=0)
    client.loop_start()
    try:
        until(lambda: ready)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


def footprint():
    gc.collect()
    return sys.getallocatedblocks(), psutil.Process().num_fds(), len(asyncio.all_tasks())


FULL = [pytest.mark.long, pytest.mark.timeout(3 * 3600)]


@pytest.mark.parametrize(
    ("fault", "seconds_a_day"),
    [("down", 130), ("frozen", 130), ("slow", 130), pytest.param("down, then frozen", DAY, marks=FULL)],
)
def test_a_month_without_servers(tmp_path, broker, influx, fault, seconds_a_day):
    def days(first, last):
        return (each for day in range(first, last) for each in samples(seconds_a_day, T0 + day * DAY).samples())

    def waiting(daemon):
        return sum(sum(output.health()["waiting"].values()) for output in daemon.outputs)

    def freeze(how):
        for server in (broker, influx):
            server.process.send_signal(how)

    async def scenario():
        async with Relay(broker.port) as to_broker, Relay(influx.port) as to_influx:
            url, relays = f"http://127.0.0.1:{to_influx.port}", (to_broker, to_influx)
            servers = {"mqtt": {"port": to_broker.port}, "influxdb": {"url": url, "database": "hullwatch"}}
            config = config_file(tmp_path, web={"enabled": False}, reference={"days": 99}, **servers)
            async with sailing(config, clock := Sailing(stride=min(seconds_a_day, 600))) as daemon:
                await clock.sail(samples(10, T0 - 600).samples())
                await eventually(lambda: all(output.connected for output in daemon.outputs) and not waiting(daemon))
                for relay in relays:
                    relay.delay_s = 3 * (fault == "slow")
                    if fault.startswith("down"):
                        relay.reset()
                if fault == "frozen":
                    freeze(signal.SIGSTOP)
                await clock.sail(days(0, DAYS // 2), 3600)
                if fault == "down, then frozen":
                    freeze(signal.SIGSTOP)
                    for relay in relays:
                        relay.mend()
                halfway = footprint()
                await clock.sail(days(DAYS // 2, DAYS), 3600)
                at_the_end, kept = footprint(), daemon.store.samples.last_number()
                assert kept >= DAYS * seconds_a_day  # reading never paused
                assert at_the_end[0] - halfway[0] < 20_000  # the second half's samples alone would take more
                assert (at_the_end[1] <= halfway[1] + 6, at_the_end[2] <= halfway[2] + 110) == (True, True)
                assert waiting(daemon) > kept

                back = len(heard)
                freeze(signal.SIGCONT)
                for relay in relays:
                    relay.delay_s = 0
                    if fault == "down":
                        relay.mend()
                await eventually(lambda: not waiting(daemon), 3 * 3600 if seconds_a_day == DAY else 200)
                return back, daemon.store.periods.count()

    with listening(broker.port) as heard:
        back, periods = asyncio.run(scenario())
        count = len(stored(tmp_path))
        until(lambda: len(heard) >= count and len({time for is_sample, time in heard if is_sample}) == count)
    assert len({time for is_sample, time in heard if not is_sample}) == periods >= DAYS - 1
    assert influx.query("SELECT count(main_rpm) FROM sample")[0]["count"] == count
    assert influx.query("SELECT count(samples) FROM period")[0]["count"] == periods

    # What was on its way when the fault came may arrive first, so a day late in the month stands for the backlog.
    after = heard[back:]
    newest = after.index(max(each for each in after if each[0]))
    backlog = min(n for n, (is_sample, time) in enumerate(after) if is_sample and time.startswith("2025-03-24"))
    assert newest < backlog
    # A period may come again later, when the clean ship has been refitted.
    assert max(after.index(each) for each in after if not each[0]) < backlog
    print(f"{fault}: {count} samples and {periods} periods arrived")
