"""What mqtt/ promises to subscribers, against real brokers and what hullwatch really publishes."""

import asyncio
import json
import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from jsonschema import Draft202012Validator
from pytest import approx

from drivers.channels import channel, channel_names
from drivers.units import DAY
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.config.method import Event
from monitor.config.outputs import Mqtt
from monitor.daemon.health.alerts import Alerts
from monitor.daemon.recording.period_recorder import PeriodRecorder
from monitor.daemon.verdict_updater import VerdictUpdater
from monitor.outputs.records import PERIOD_COLUMNS
from monitor.outputs.servers.mqtt import MqttOutput
from monitor.store import Store
from tests.support.bridging import Recipe, certify
from tests.support.build import T0, samples, ship
from tests.support.data import ROOT
from tests.support.fleet import DAYS, NOW, Vessel, date, deliver, store_of
from tests.support.relay import Relay
from tests.support.servers import Mosquitto, eventually, payloads, running, until

SCHEMA = json.loads((ROOT / "mqtt/schema.json").read_text(encoding="utf-8"))
VALIDATOR = Draft202012Validator(SCHEMA)
RESULTS = {"period", "kpi", "forecast", "event", "alert"}
SAILING = Vessel("auk", 2.4e-3, cleaned=30)
LAID_UP = Vessel("eider", 2e-3, idle=35)
NEW = Vessel("tern", 0)


def kind_of(topic):
    return topic.rpartition("/")[2]


async def publish_everything(broker, heard, folder):
    async def send(vessel, store):
        await deliver(MqttOutput(store, Mqtt(port=broker.port, samples=False), vessel.name))

    with store_of(folder, LAID_UP) as store:
        LAID_UP.record(store, (1,))
        await send(LAID_UP, store)
    with store_of(folder, SAILING) as store:
        store.logbook.add_events([Event(date=date(40), kind="inspection", finding="light_slime")])
        analyst = SAILING.record(store, (DAYS, 28, 1))
        store.logbook.remove_events(date(40).timestamp())
        analyst.update()
        await send(SAILING, store)
    with Store(folder / "rated.db", recording=True) as store:  # a CII takes 100 miles
        method = SettingsInUse(store, ship(cii={"ship_type": "tanker", "deadweight_t": 40_000}))
        store.samples.add(block := samples(30_000))
        PeriodRecorder(store, method).segment(block, T0 + DAY)
        VerdictUpdater(store, method).update()
        await deliver(MqttOutput(store, Mqtt(port=broker.port, samples=False), "rated"))
    with Store(folder / "moored.db", recording=True) as store:
        method = SettingsInUse(store, ship())
        store.samples.add(block := samples(stw_knots=0, main_rpm=0, main_torque_knm=0))
        PeriodRecorder(store, method).segment(block, T0 + DAY)
        VerdictUpdater(store, method).update()
        await deliver(MqttOutput(store, Mqtt(port=broker.port, samples=False), "moored"))
    with store_of(folder, NEW) as store:
        Alerts(store).update({("source_down", "bridge"): "It is down."}, NOW - 200)
        async with NEW.under_way(store, mqtt={"port": broker.port}) as sail_on:
            await sail_on(10)
            await eventually(lambda: any(alert["state"] == "cleared" for alert in payloads(heard, "alert")))
            await eventually(lambda: any("sources" in status for status in payloads(heard, "status")))

        def said(state):
            return payloads(heard, "status")[-1] == {"vessel": "lost", "state": state}

        async with Relay(broker.port) as link, running(MqttOutput(store, Mqtt(port=link.port), "lost").run()):
            await eventually(lambda: said("online"))
            link.reset()  # so that the broker sends the last will
            await eventually(lambda: said("offline"))


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """The broker, and the kind and payload of each message that it carried."""
    folder = tmp_path_factory.mktemp("published")
    with Mosquitto(folder / "broker") as broker, broker.subscriber() as heard:
        asyncio.run(publish_everything(broker, heard, folder))
        yield broker, [(kind_of(topic), payload) for topic, payload, *_ in list(heard)]


def resolved(schema):
    if "$ref" not in schema:
        return schema
    base = resolved(SCHEMA["$defs"][schema["$ref"].removeprefix("#/$defs/")])
    return base | schema | {"properties": base.get("properties", {}) | schema.get("properties", {})}


def entry_for(key, schema):
    schema = resolved(schema)
    patterns = (entry for pattern, entry in schema.get("patternProperties", {}).items() if re.search(pattern, key))
    return resolved(schema.get("properties", {}).get(key) or next(patterns, schema.get("additionalProperties", {})))


def undocumented(value, schema, path=""):
    if isinstance(value, list):
        return {found for item in value for found in undocumented(item, schema.get("items", {}), path)}
    found = set()
    for key, inner in value.items() if isinstance(value, dict) else ():
        entry = entry_for(key, schema)
        found |= undocumented(inner, entry, f"{path}/{key}") if entry.get("description") else {f"{path}/{key}"}
    return found


def test_everything_published_is_valid_and_documented(published):
    Draft202012Validator.check_schema(SCHEMA)
    messages = [{kind: payload} for kind, payload in published[1]]
    for message in messages:
        VALIDATOR.validate(message)
    assert undocumented(messages, {"items": SCHEMA}) == set()

    def seen(kind, key):
        return {message[kind].get(key) for message in messages if kind in message}

    assert {kind for kind, _ in published[1]} == SCHEMA["properties"].keys()
    assert seen("kpi", "level") == {"none", "provisional", "measured", "stale"}
    assert seen("kpi", "cii_rating") - {None}
    assert seen("event", "state") >= {"logged", "withdrawn"}
    assert seen("alert", "state") == {"raised", "cleared"}


def test_a_new_key_is_valid_but_noticed():
    message = {"status": {"vessel": "auk", "state": "online", "sources": {"gps": {"state": "ok", "novel": 1}}}}
    assert VALIDATOR.is_valid(message)
    assert undocumented(message, SCHEMA) == {"/status/sources/gps/novel"}


def test_the_keys_that_those_ships_lack_are_documented_too():
    for name in (*channel_names(["aft"]), "wave_spectrum_100mhz"):
        assert entry_for(name, SCHEMA["$defs"]["sample"]).get("x-unit") == (channel(name).unit or "1"), name
    assert undocumented({"period": dict.fromkeys(PERIOD_COLUMNS)}, SCHEMA) == set()


WRONG = [
    ("sample", {"stw_knots": "12.5"}),
    ("sample", {"port_rpm": None}),
    ("sample", {"heading_deg": 400}),
    ("sample", {"time": "2025-03-03 00:00:00"}),
    ("period", {"samples": 1.5}),
    ("period", {"start": 1740960000}),
    ("kpi", {"p_k_low": "3 %"}),
    ("kpi", {"provisional": 0}),
    ("kpi", {"level": "sure"}),
    ("forecast", {"forecast": [{"date": "2025-03-03", "p_k": 0.1}]}),
    ("forecast", {"advice": {"action": "scrub"}}),
    ("event", {"state": "raised"}),
    ("alert", {"code": 7}),
    ("status", {"state": "up"}),
    ("status", {"sources": {"gps": {"state": "flooding", "dropped": -1}}}),
    ("status", {"store": {"state": "full"}}),
]


def test_wrong_payloads_fail(published):
    latest = dict(published[1])
    for kind, change in WRONG:
        assert VALIDATOR.is_valid({kind: latest[kind]})
        assert not VALIDATOR.is_valid({kind: latest[kind] | change}), change
    for kind, payload in latest.items():
        assert not VALIDATOR.is_valid({kind: {"vessel": "auk"}})
        assert not VALIDATOR.is_valid({kind: {key: value for key, value in payload.items() if key != "vessel"}})


def test_the_example_prints_a_current_level_and_no_other(published):
    command = [sys.executable, ROOT / "mqtt/subscriber.py", "127.0.0.1", str(published[0].port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            printed = {}
            while not {SAILING.name, LAID_UP.name} <= printed.keys():
                vessel, _, printed[vessel], _ = process.stdout.readline().split("\t")
        finally:
            process.kill()
    assert printed[LAID_UP.name] == "unknown"
    assert float(printed[SAILING.name].rstrip("%")) / 100 == approx(SAILING.planted(), rel=0.2)


def results_in(heard):
    return {(topic, json.dumps(payload)) for topic, payload, *_ in list(heard) if kind_of(topic) in RESULTS}


class Voyage:
    """The ship's side of a bridge. Each period lasts six seconds."""

    def __init__(self, store, broker):
        self._store, self._broker, self._time = store, broker, T0
        method = SettingsInUse(store, ship(steady={"bin_s": 6, "max_period_s": 6}))
        self._recorder, self._analyst, self._alerts = (
            PeriodRecorder(store, method),
            VerdictUpdater(store, method),
            Alerts(store),
        )
        self.on_board = []

    async def sail(self, periods):
        """Returns once the ship's broker has that many more periods, and other results of every kind."""
        store, block = self._store, samples(6 * periods, start=self._time)
        store.logbook.add_events([Event(date=datetime.fromtimestamp(self._time, UTC), kind="inspection")])
        store.samples.add(block)
        self._time += DAY
        self._recorder.segment(block, self._time)
        self._analyst.update(at_once=True)
        self._alerts.update({("clock", str(self._time)): "It is off."}, self._time)
        with self._broker.subscriber() as heard:
            await deliver(MqttOutput(store, Mqtt(port=self._broker.port), "example"))
            await eventually(lambda: payloads(heard, "sample") and payloads(heard, "status")[-1]["state"] == "offline")
        self.on_board += heard


def as_office(folder):
    return lambda client: client.tls_set(*(str(folder / name) for name in ("ca.pem", "office.pem", "office.key")))


@pytest.mark.parametrize("cut", [Relay.go_silent, Relay.reset])
@pytest.mark.parametrize("restart", [False, True], ids=["running", "restarted"])
def test_the_bridge_takes_every_result_across_a_cut_link_and_nothing_else(tmp_path, cut, restart):
    certify(tmp_path, ship="example", shore="shore", office="office")

    async def scenario(store, shore, ashore):
        async with Relay(shore.port) as link:
            with Recipe(tmp_path, "ship", link.port) as broker:
                voyage = Voyage(store, broker)
                await voyage.sail(10)
                await eventually(lambda: results_in(ashore) == results_in(voyage.on_board))
                cut(link)
                await voyage.sail(1200)
                if restart:
                    broker.restart()
                await voyage.sail(10)
                assert len(payloads(ashore, "period")) == 10
                link.mend()
                await eventually(lambda: results_in(ashore) == results_in(voyage.on_board), patience=200)
                await voyage.sail(10)  # whatever else was queued arrives before these
                await eventually(lambda: results_in(ashore) == results_in(voyage.on_board))
                return voyage.on_board

    with (
        Store(tmp_path / "s.db", recording=True) as store,
        Recipe(tmp_path, "shore") as shore,
        shore.subscriber(as_office(tmp_path)) as ashore,
    ):
        on_board = asyncio.run(scenario(store, shore, ashore))
    assert len({period["start"] for period in payloads(ashore, "period")}) == 1230
    assert {kind_of(topic) for topic, *_ in on_board} == RESULTS | {"sample", "status"}
    assert {kind_of(topic) for topic, *_ in ashore} == RESULTS


def test_a_ship_cannot_publish_as_another(tmp_path):
    async def until_refused(output):
        async with running(output.run()):
            await eventually(lambda: "Not authorized" in output.error)

    certify(tmp_path, ship="example", shore="shore", office="office")
    files = {"ca_file": tmp_path / "ca.pem", "cert_file": tmp_path / "ship.pem", "key_file": tmp_path / "ship.key"}
    with (
        Store(tmp_path / "s.db", recording=True) as store,
        Recipe(tmp_path, "shore") as shore,
        shore.subscriber(as_office(tmp_path)) as ashore,
    ):
        asyncio.run(until_refused(MqttOutput(store, Mqtt(port=shore.port, **files), "another")))
        asyncio.run(deliver(MqttOutput(store, Mqtt(port=shore.port, **files), "example")))
        until(lambda: any(topic == "hullwatch/example/status" for topic, *_ in list(ashore)))
    assert {payload["vessel"] for _, payload, *_ in ashore} == {"example"}
