"""Each destination's own cursor, sending again, and what the store keeps for them."""

import asyncio
import json

import pytest

from drivers.errors import InputError
from drivers.units import DAY
from monitor.cli.resend import resend
from monitor.config.outputs import InfluxDb, Mqtt, StoreSettings
from monitor.daemon.recording.housekeeping import Housekeeping
from monitor.outputs.servers.influx import InfluxOutput
from monitor.outputs.servers.mqtt import MqttOutput
from monitor.pipeline.times import iso
from tests.support.build import T0, config_file, samples
from tests.support.deliveries import add_periods, add_verdicts, alerts, drained, waiting
from tests.support.influx3 import Influx3
from tests.support.sailing import Sailing, sailing
from tests.support.servers import Mosquitto, eventually, free_port, payloads, running, until


def to_influx(store, influx, database="hullwatch", vessel="example"):
    return InfluxOutput(store, InfluxDb(url=influx.url, database=database), vessel)


def send(*where, **more):
    return asyncio.run(drained(to_influx(*where, **more)))


def held_in(influx, database="hullwatch"):
    return [len(influx.query(f"SELECT * FROM {name}", database)) for name in ("sample", "period", "kpi")]


def test_a_new_database_gets_the_history_and_an_old_one_only_what_it_missed(store, influx):
    store.samples.add(samples(100))
    add_periods(store, T0)
    add_verdicts(store, T0)
    send(store, influx)
    store.samples.add(samples(20, T0 + 100))
    send(store, influx, "other")
    assert held_in(influx, "other") == [120, 1, 1]
    assert waiting(to_influx(store, influx)) == 20
    assert waiting(to_influx(store, influx, vessel="renamed")) == 122
    assert waiting(InfluxOutput(store, InfluxDb(url="http://127.0.0.1:9", database="other"), "example")) == 122
    assert waiting(InfluxOutput(store, InfluxDb(url=influx.url + "/", database="other"), "example")) == 0


def test_a_new_broker_gets_the_history_in_order(store, broker, tmp_path):
    store.samples.add(samples(100))
    for size in (sizes := [5, 1, 9, 2, 20]):
        store.outbox.add("alert", {"message": "x" * size})
    asyncio.run(drained(MqttOutput(store, Mqtt(port=broker.port), "ship")))
    with Mosquitto(tmp_path / "other") as other, other.subscriber() as heard:
        output = MqttOutput(store, Mqtt(port=other.port), "ship")
        assert waiting(output) == 105
        asyncio.run(drained(output))
        until(lambda: len(payloads(heard, "sample")) == 100)
    assert [len(alert["message"]) for alert in payloads(heard, "alert")] == sizes


def test_an_older_stores_cursors_go_to_the_first_destination_alone(store, influx):
    store.samples.add(samples(100))
    add_verdicts(store, T0, T0 + 1, T0 + 2)
    store.database.all("INSERT INTO cursors VALUES ('influxdb', 'sample', 90), ('influxdb', 'message', 2)")
    store.database.all("INSERT INTO backlog VALUES ('influxdb', 50, 45)")
    send(store, influx)
    assert store.outbox.waiting("influxdb", samples=True) == {"results": 0, "samples": 0}
    send(store, influx, "other")
    assert (held_in(influx), held_in(influx, "other")) == ([15, 0, 1], [100, 0, 3])


def three_days(store):
    for day in (T0, T0 + DAY, T0 + 2 * DAY):
        store.samples.add(samples(100, day))
        add_periods(store, day)
        add_verdicts(store, day + 600)


def test_resending_from_a_time_beside_outputs_that_are_running(store, influx, broker, tmp_path, capsys):
    three_days(store)
    servers = {"influxdb": {"url": influx.url, "database": "hullwatch"}, "mqtt": {"port": broker.port}}
    config = config_file(tmp_path, **servers)

    async def scenario():
        outputs = to_influx(store, influx), MqttOutput(store, Mqtt(port=broker.port), "example")

        async def done():
            for output in outputs:
                output.wake()
            await eventually(lambda: not any(map(waiting, outputs)))

        async with running(outputs[0].run()), running(outputs[1].run()):
            await done()
            influx.query("DROP DATABASE hullwatch")
            resend("2025-03-04T00:00:40", "influxdb", config)
            assert waiting(outputs[1]) == 0
            await done()
            assert held_in(influx) == [160, 2, 2]
            with broker.subscriber() as heard:
                resend("2025-03-05", None, config)
                await done()
                await eventually(lambda: len(payloads(heard, "sample")) >= 100)
            assert [each["time"] for each in payloads(heard, "sample")] == [iso(T0 + 2 * DAY + n) for n in range(100)]
            assert [each["start"] for each in payloads(heard, "period")] == ["2025-03-05T00:00:00Z"]

    asyncio.run(scenario())
    assert "from 2025-03-04T00:00:40Z on will be sent again" in capsys.readouterr().out


def test_a_resend_does_not_skip_what_was_waiting_or_undo_an_earlier_one(store):
    def taken():
        samples = results = 0
        while delivery := store.outbox.next_for("a", 100, samples=True):
            samples, results = samples + len(delivery.samples), results + len(delivery.records)
            delivery.confirm()
        return samples, results

    three_days(store)
    store.outbox.resending.ask("a", T0 + 2 * DAY)
    assert taken() == (300, 6)
    store.outbox.resending.ask("a", T0)
    store.outbox.next_for("a", 1, samples=True)
    store.outbox.resending.ask("a", T0 + 2 * DAY)
    assert taken() == (300, 6)


@pytest.mark.parametrize(
    ("since", "to", "servers", "words"),
    [
        ("3 March", None, {"mqtt": {}}, '--since: "3 March" is not a date'),
        ("2052-03-03", None, {"mqtt": {}}, "has nothing from 2052-03-03"),
        ("2025-03-03", "grafana", {"mqtt": {}}, '--to: "grafana" is not'),
        ("2025-03-03", "influxdb", {"mqtt": {}}, r"config.toml: has no \[influxdb\]"),
        ("2025-03-03", None, {}, r"has no \[mqtt\] or \[influxdb\]"),
    ],
)
def test_a_resend_that_cannot_be_done_says_why(store, tmp_path, since, to, servers, words):
    store.samples.add(samples(5))
    with pytest.raises(InputError, match=words):
        resend(since, to, config_file(tmp_path, **servers))


def thin(store):
    assert store.samples.thin_oldest(before=T0 + DAY)


@pytest.mark.parametrize(("had", "arrive", "gone"), [(0, 20, 1180), (630, 9, 561)])
def test_thinned_samples_are_sent_and_the_rest_is_reported(store, influx, had, arrive, gone):
    store.samples.add(samples(1200))
    store.samples.add(samples(10, T0 + DAY))
    store.database.all("INSERT INTO cursors VALUES ('influxdb', 'sample', ?)", had)
    thin(store)
    output = send(store, influx)
    expected = [*(T0 + 60 * minute for minute in range(20 - arrive, 20)), *(T0 + DAY + n for n in range(10))]
    assert [point["time"] for point in influx.query("SELECT * FROM sample")] == list(map(iso, expected))
    assert output.health()["gone"] == gone
    assert alerts(output)["samples_unsent"].startswith(f"{gone:,} samples were thinned")


def test_thinned_samples_with_gaps_arrive_from_any_backlog_and_dropped_ones_are_counted(store):
    store.samples.add(samples(600))
    store.samples.add(samples(1, T0 + 700))
    thin(store)
    store.samples.add(samples(1200, T0 + 3600, interval=2))
    store.samples.add(samples(1, T0 + DAY))
    thin(store)
    assert store.samples.drop_oldest_thinned()
    store.database.all("INSERT INTO cursors VALUES ('a', 'sample', 1802), ('b', 'sample', 1802)")
    store.database.all("INSERT INTO backlog VALUES ('a', 1802, 0), ('b', 1201, 901)")
    got = {"a": set(), "b": set()}
    for name, times in got.items():
        while delivery := store.outbox.next_for(name, 3, samples=True):
            times.update(delivery.samples.time - T0)
            delivery.confirm()
    assert got["a"] == {700, *range(3600, 6000, 60), DAY}
    assert got["b"] >= set(range(4200, 4800, 60))
    assert store.outbox.losses.gone("a").samples == 1802 - 42


def test_thinned_samples_that_a_server_refuses_do_not_stall_it(store):
    async def scenario():
        async with Influx3(own_endpoint=False, text_columns=["stw_knots"]) as server:
            await drained(output := InfluxOutput(store, InfluxDb(url=server.url, bucket="b"), "ship"))
        assert output.refused >= 2

    store.samples.add(samples(600))
    store.samples.add(samples(1, T0 + DAY))
    thin(store)
    store.database.all("INSERT INTO cursors VALUES ('influxdb', 'sample', 601)")
    store.database.all("INSERT INTO backlog VALUES ('influxdb', 100, 0)")
    asyncio.run(scenario())


def test_samples_that_were_thinned_after_they_arrived_are_no_loss_in_a_resend(store, influx, tmp_path, capsys):
    store.samples.add(samples(1200))
    store.samples.add(samples(10, T0 + DAY))
    send(store, influx)
    thin(store)
    influx.query("DROP DATABASE hullwatch")
    resend("2025-03-03T00:05", None, config_file(tmp_path, influxdb={"url": influx.url, "database": "hullwatch"}))
    assert (alerts(send(store, influx)), held_in(influx)[0]) == ({}, 15 + 10)
    assert "Samples are whole from 2025-03-04" in capsys.readouterr().out


def ten_days_of_messages(store):
    store.outbox.add("event", {"time": iso(T0), "kind": "dry_dock", "state": "logged"})
    store.outbox.add("forecast", {"forecast": [], "time": iso(T0)})
    add_verdicts(store, *(T0 + 600 * n for n in range(1440)))


def messages_in(store):
    return [(kind, json.loads(body)["time"]) for kind, body in store.database.all("SELECT kind, body FROM messages")]


def test_with_no_outputs_messages_are_pruned_to_the_history(store, tmp_path):
    async def scenario():
        async with sailing(config_file(tmp_path, web={"enabled": False}), Sailing()) as daemon:
            await eventually(lambda: ("kpi", iso(T0)) not in messages_in(daemon.store), 20)  # the oldest goes last
            return messages_in(daemon.store)

    ten_days_of_messages(store)
    store.database.all("INSERT INTO cursors VALUES ('mqtt', 'message', 1)")  # an output that was taken out
    store.close()
    kept = asyncio.run(scenario())
    assert len(kept) < 300
    assert kept[:2] == [("event", iso(T0)), ("forecast", iso(T0))]
    assert kept[2:10] == [("kpi", f"2025-03-{day:02}T23:50:00Z") for day in range(3, 11)]


def test_messages_stay_until_every_output_has_had_them(store, influx):
    def pruned(*outputs):
        house = Housekeeping(store, StoreSettings(path=store.path))
        house.outputs = outputs
        house.look_after_store()
        return len(messages_in(store))

    ten_days_of_messages(store)
    never_reached = MqttOutput(store, Mqtt(port=free_port()), "example")
    delivered = send(store, influx)
    assert pruned(delivered, never_reached) == 1442
    store.outbox.next_for("mqtt", 2000, samples=False, limits={"kpi": 0}).confirm()
    assert pruned(delivered, never_reached) == 1442
    assert pruned(delivered) == 2 + 9 + 200
    send(store, influx, "new")
    assert len({point["time"][:10] for point in influx.query("SELECT * FROM kpi", "new")}) == 10
    assert len(influx.query("SELECT * FROM event", "new")) == 1


def test_verdicts_that_were_dropped_are_not_pruned(store, influx):
    ten_days_of_messages(store)
    influx.query("CREATE DATABASE hullwatch WITH DURATION 1d")
    send(store, influx)
    Housekeeping(store, StoreSettings(path=store.path)).look_after_store()
    assert len(messages_in(store)) == 1442
