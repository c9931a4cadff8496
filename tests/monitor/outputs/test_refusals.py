"""Servers that are there, and do not take what they are sent."""

import asyncio
import json
import signal
import time

import numpy as np
import pytest

from drivers.block import Block
from drivers.units import DAY
from monitor.cli.resend import resend
from monitor.cli.status import status
from monitor.config.outputs import InfluxDb, Mqtt
from monitor.outputs.servers.influx import InfluxOutput
from monitor.outputs.servers.influx_errors import complaints_in, dropped_in
from monitor.outputs.servers.mqtt import MqttOutput
from monitor.pipeline.times import iso
from tests.support.build import T0, config_file, samples
from tests.support.deliveries import add_periods, add_verdicts, alerts, drained, waiting
from tests.support.influx3 import Influx3
from tests.support.sailing import Sailing, alerts_of, sailing
from tests.support.servers import Mosquitto, eventually, payloads, running

pytestmark = pytest.mark.usefixtures("quick_retries")


class Guarded(Mosquitto):
    extra = "allow_anonymous true\nacl_file acl"

    def __init__(self, folder, *kinds):
        super().__init__(folder)
        self._write_acl(kinds)

    def _write_acl(self, kinds):
        (self.folder / "acl").write_text("topic read #\n" + "".join(f"topic write hullwatch/+/{k}\n" for k in kinds))

    def allow_all(self):
        self._write_acl(["#"])
        self.process.send_signal(signal.SIGHUP)


def times(heard, kind):
    return {payload.get("time") or payload["start"] for payload in payloads(heard, kind)}


@pytest.mark.parametrize("allowed", [(), ("sample", "period", "alert")])
def test_what_an_acl_denies_is_kept_and_the_rest_goes_on(store, tmp_path, allowed):
    store.samples.add(samples(150))
    add_periods(store, T0, T0 + 600)
    for hour in range(120):
        store.outbox.add("alert" if hour % 2 else "kpi", {"time": iso(T0 + 3600 * hour)})
    expected = {"sample": 150, "period": 2, "kpi": 60, "alert": 60}
    denied = expected.keys() - allowed

    def arrived():
        return {kind: len(times(heard, kind)) for kind in expected}

    async def scenario():
        output = MqttOutput(store, Mqtt(port=broker.port), "ship")
        async with running(output.run()):
            await eventually(lambda: all(kind in output.error for kind in denied))
            await eventually(lambda: arrived() == expected | dict.fromkeys(denied, 0))
            await eventually(lambda: waiting(output) == sum(expected[kind] for kind in denied))
            assert output.health()["state"] == "down"
            assert alerts(output)["output_refused"].startswith("MQTT refuses")
            assert "Not authorized" in alerts(output)["output_refused"]
        output = MqttOutput(store, Mqtt(port=broker.port), "ship")
        async with running(output.run()):
            await eventually(lambda: output.error)
            broker.allow_all()
            await eventually(lambda: arrived() == expected and output.connected and not waiting(output))
            assert alerts(output) == {}

    with Guarded(tmp_path / "broker", *allowed) as broker, broker.subscriber() as heard:
        asyncio.run(scenario())


def test_a_message_that_is_too_large_for_the_broker_is_kept_and_the_rest_goes_on(store, tmp_path):
    async def scenario():
        output = MqttOutput(store, Mqtt(port=broker.port), "ship")
        async with running(output.run()):
            await eventually(lambda: waiting(output) == 1 and len(times(heard, "sample")) == 100 and output.is_denied)
            assert alerts(output)["output_refused"].startswith("MQTT refuses forecast: No answer to 5,0")

    store.samples.add(samples(100))
    store.outbox.add("forecast", {"words": "x" * 5000})
    add_verdicts(store, T0)
    broker = Mosquitto(tmp_path / "broker")
    broker.extra += "\nmessage_size_limit 2000"
    with broker, broker.subscriber() as heard:
        asyncio.run(scenario())


def test_the_daemon_and_status_tell_of_a_brokers_refusal(tmp_path, capsys):
    async def scenario():
        async with sailing(config, Sailing()) as daemon:
            await eventually(lambda: ("output_refused", "mqtt") in alerts_of(daemon))

    with Guarded(tmp_path / "broker") as broker:
        config = config_file(tmp_path, mqtt={"port": broker.port}, web={"enabled": False})
        asyncio.run(scenario())
    status(config)
    printed = capsys.readouterr().out
    assert ("mqtt: down" in printed, "MQTT refuses" in printed) == (True, True)


@pytest.mark.parametrize("version", [None, 5])
def test_a_broker_without_mqtt_5_is_used_with_a_note(store, broker, version):
    async def carry(reader, writer):
        while data := await reader.read(1 << 16):
            writer.write(data)
        writer.close()

    async def old_broker(reader, writer):
        connect = await reader.read(1 << 16)
        if b"MQTT\x04" not in connect:
            writer.write(b"\x20\x02\x00\x01")  # MQTT 3.1.1, section 3.1.2.2
            return writer.close()
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", broker.port)
        far_writer.write(connect)
        return await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer), return_exceptions=True)

    async def scenario():
        async with await asyncio.start_server(old_broker, "127.0.0.1", 0) as server:
            output = MqttOutput(store, Mqtt(port=server.sockets[0].getsockname()[1], version=version), "ship")
            async with running(output.run()):
                await eventually(lambda: output.error or not waiting(output))
            await asyncio.sleep(0.02)
            return output.health()

    store.samples.add(samples(3))
    health = asyncio.run(scenario())
    assert "Unsupported protocol" in health["error"] if version == 5 else "3.1.1" in health["note"]


def to_version_3(store, server, bucket="hullwatch"):
    return InfluxOutput(store, InfluxDb(url=server.url, bucket=bucket), "ship")


@pytest.mark.parametrize("release", [{}, {"terse": True}, {"own_endpoint": False}], ids=str)
def test_a_table_limit_keeps_what_has_no_table_and_holds_up_nothing_else(store, release):
    async def scenario():
        async with Influx3(most_tables=1, **release) as server:
            server.tables["kpi"] = set()
            output = to_version_3(store, server)
            async with running(output.run()):
                await eventually(lambda: server.count("kpi") == 2 and waiting(output) == 101)
                assert "InfluxDB refuses period, sample" in alerts(output)["output_refused"]
                assert "tables limit" in output.error
                server.most_tables = 9
                await eventually(lambda: not waiting(output))
            assert (server.count("sample"), server.count("period"), alerts(output)) == (100, 1, {})

    store.samples.add(samples(100))
    add_periods(store, T0)
    add_verdicts(store, T0, T0 + 600)
    asyncio.run(scenario())


@pytest.mark.parametrize("terse", [False, True])
@pytest.mark.parametrize("bucket", ["my ship", "ship/"])
def test_a_name_that_the_server_does_not_allow_keeps_the_cursor(store, terse, bucket):
    async def scenario():
        async with Influx3(terse=terse) as server:
            output = to_version_3(store, server, bucket)
            async with running(output.run()):
                await eventually(lambda: output.error or not waiting(output))
            assert (waiting(output), output.refused, "name" in output.error) == (5, 0, True)

    store.samples.add(samples(5))
    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("words", "about", "dropped"),
    [
        ("partial write: points beyond retention policy dropped=7", "point", 7),
        ("failure writing points to database: partial write: field type conflict: input field dropped=2", "point", 2),
        ("unable to parse 'health error=\"partial write would exceed\" 1': invalid number", "point", 0),
        ("partial write: unable to parse 'a x= 1': missing field value dropped=0", "point", 1),
        ("partial write: max-series-per-database limit exceeded: (1000000) dropped=1", "limit", 1),
        ("Update to schema would exceed number of columns per table limit of 500 columns", "limit", 0),
        ("Adding a new database would exceed limit of 5 databases", "limit", 0),
        ("db name did not start with a number or letter", "server", 0),
        ("retention policy not found: weekly", "server", 0),
        ("the proxy could not parse the request's schema", "server", 0),
    ],
)
def test_what_an_error_is_about(words, about, dropped):
    for reply in (json.dumps({"error": words}), json.dumps({"code": "invalid", "message": words}), words):
        assert ([each.about for each in complaints_in(reply)], dropped_in(reply)) == ([about], dropped)


def with_bad_samples(store, bad, good):
    store.samples.add(Block.join([samples(bad, depth_m=40), samples(good, T0 + bad)]))


@pytest.mark.parametrize("terse", [False, True])
def test_influxdb_3_takes_the_good_lines_of_a_refused_batch_in_one_more_request(store, terse):
    async def scenario():
        async with Influx3(terse=terse, text_columns=["depth_m"]) as server:
            output = await drained(to_version_3(store, server))
        assert (server.count("sample"), len(server.requests)) == (11, 3)
        assert "InfluxDB dropped 590 points" in alerts(output)["points_dropped"]
        assert "'depth_m'" in alerts(output)["points_dropped"]

    with_bad_samples(store, 590, 11)
    asyncio.run(scenario())


def test_progress_through_a_refused_batch_survives_and_results_go_in_between(store):
    async def scenario():
        async with Influx3(own_endpoint=False, text_columns=["depth_m"]) as server:
            server.on_request = lambda: len(server.requests) == 20 and add_verdicts(store, T0)
            for _ in range(20):  # each output is ended long before it could get through the whole batch
                output, enough = to_version_3(store, server), len(server.requests) + 40
                async with running(output.run()):
                    await eventually(lambda o=output, n=enough: len(server.requests) >= n or not waiting(o))
        assert (waiting(output), server.count("sample")) == (0, 10)
        assert 100 <= output.health()["refused"] <= 105  # one may be counted twice at an end
        assert server.requests[20][1][0].startswith("kpi,")

    with_bad_samples(store, 100, 10)
    asyncio.run(scenario())


def test_points_beyond_retention_raise_an_alert_that_lasts_until_they_are_resent(store, influx, tmp_path, monkeypatch):
    def sent():
        return asyncio.run(drained(InfluxOutput(store, InfluxDb(**settings), "example")))

    settings, now = {"url": influx.url, "database": "hullwatch"}, time.time() // 1
    influx.query("CREATE DATABASE hullwatch WITH DURATION 1d NAME short")
    store.samples.add(Block.join([samples(70, stw_knots=np.arange(70) / 10), samples(30, now - 60)]))
    add_verdicts(store, T0 + 5)
    sent()
    alert = alerts(restarted := sent())["points_dropped"]
    assert "InfluxDB dropped 71 points" in alert
    assert ("retention policy" in alert, "hullwatch resend --since 2025-03-03 --to influxdb" in alert) == (True, True)
    with monkeypatch.context() as later:
        later.setattr(time, "time", lambda: now + 8 * DAY)
        assert alerts(restarted) == {}

    influx.query("ALTER RETENTION POLICY short ON hullwatch DURATION INF")
    resend("2025-03-03", "influxdb", config_file(tmp_path, influxdb=settings))
    assert alerts(sent()) == {}
    assert (len(influx.query("SELECT * FROM sample")), len(influx.query("SELECT * FROM kpi"))) == (100, 1)
