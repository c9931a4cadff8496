import asyncio
import json
import urllib.request

import numpy as np
import pytest
from aiohttp import web
from pytest import approx

from drivers.errors import InputError
from drivers.settings import TableFormat
from monitor.analysis.inputs.event_table import read_events
from monitor.config.outputs import InfluxDb
from monitor.outputs.servers.influx import InfluxOutput
from monitor.store import Store
from tests.support.build import config_file
from tests.support.command import analyse, daemon, hullwatch
from tests.support.data import read_csv, shared
from tests.support.servers import Forwarder, eventually, payloads, running, until
from tests.support.voyages import CLEANING, day, reports, short_runs


def listed(config):
    return [
        (e["date"], e["kind"], e["source"])
        for e in json.loads(hullwatch("event", "list", "--json", "--config", config).stdout)
    ]


def test_a_suspected_cleaning_is_an_alert_until_it_is_confirmed(tmp_path, broker, influx):
    servers = {
        "mqtt": {"port": broker.port, "samples": False},
        "influxdb": {"url": influx.url, "database": "hullwatch"},
    }
    config = config_file(tmp_path, **short_runs(tmp_path), **servers)

    def alerts():
        return [alert["state"] for alert in payloads(heard, "alert") if alert["code"] == "suspected_event"]

    with broker.subscriber() as heard:
        with daemon(config):
            until(alerts)
        assert listed(config) == [(CLEANING, "hull_cleaning", "detected")]
        with daemon(config):
            hullwatch("event", "confirm", CLEANING, "--note", 'by "divers"', "--config", config)
            until(lambda: "cleared" in alerts())
            assert len(until(lambda: influx.query("SELECT p_k FROM forecast"))) == 365
            (point,) = until(lambda: influx.query("SELECT * FROM event WHERE state = 'logged'"))
    assert alerts() == ["raised", "cleared"]
    assert (point["kind"], point["note"], point["change"]) == ("hull_cleaning", 'by "divers"', approx(-0.12, abs=0.01))
    assert payloads(heard, "forecast")[-1]["advice"]["action"] == payloads(heard, "kpi")[-1]["advice"]
    kpi = payloads(heard, "kpi")[-1]
    assert kpi["p_k_low"] < 0 < kpi["p_k_high"]
    assert {"p_k_rate", "extra_fuel_t_day", "extra_money_day", "extra_co2_t_day", "p_k_corrected"} <= kpi.keys()
    assert "p_k -1" in hullwatch("event", "list", "--config", config).stdout


def test_recompute_beside_the_daemon_brings_influxdb_into_line(tmp_path, influx):
    settings = short_runs(tmp_path) | {"influxdb": {"url": influx.url, "database": "hullwatch", "samples": False}}
    config = config_file(tmp_path, **settings)

    def periods():
        return influx.query("SELECT samples, status, p_k, settings FROM period WHERE vessel = 'example'")

    with daemon(config):
        until(lambda: sum(point["p_k"] is not None for point in periods()) == 80)
        older = urllib.request.Request(
            f"{influx.url}/write?db=hullwatch&precision=s", b"kpi,vessel=example p_k=0.3 1577836800"
        )
        urllib.request.urlopen(older).close()  # from a store that this one replaced
        config_file(tmp_path, **settings, steady={"bin_s": 40, "max_period_s": 40})
        hullwatch("recompute", "--config", config)
        until(lambda: [point["samples"] for point in periods()] == [40] * 240)
        assert until(lambda: len(influx.query("SELECT p_k FROM kpi")) >= 80)
        config_file(tmp_path, **settings, limits={"min_speed_knots": 14})
        hullwatch("recompute", "--config", config)
        until(lambda: [(point["status"], point["p_k"]) for point in periods()] == [("speed", None)] * 80)
        assert [point["time"] for point in influx.query("SELECT p_k FROM kpi")] == ["2020-01-01T00:00:00Z"]
    hullwatch("export", "--config", config, "--out", tmp_path)
    recorded = json.loads((tmp_path / "settings.json").read_text())
    assert recorded[periods()[0]["settings"]]["limits"] == {"min_speed_knots": 14}
    assert len(read_csv(tmp_path / "samples.csv")) == 9600


@pytest.mark.parametrize("status", [204, 404])
def test_the_version_2_client_deletes_or_says_that_it_could_not(tmp_path, influx, status):
    deleted = []

    async def delete(request):
        deleted.append((await request.json())["predicate"])
        return web.Response(status=status)

    async def scenario(store):
        async with Forwarder(influx, delete=delete) as forwarder:
            output = InfluxOutput(store, InfluxDb(url=forwarder.url, bucket="hullwatch"), "ship")
            async with running(output.run()):
                await eventually(lambda: influx.query("SELECT * FROM kpi"))
        return output

    influx.query("CREATE DATABASE hullwatch")
    with Store(tmp_path / "s.db", recording=True) as store:
        store.outbox.add("purge", {"since": "2025-03-03T00:00:00Z"})
        store.outbox.add("kpi", {"time": "2025-03-03T00:00:00Z", "p_k": 0.1})
        output = asyncio.run(scenario(store))
    assert deleted[0] == '_measurement="period" AND vessel="ship"'
    assert (len(deleted), "could not be deleted" in output.last_refusal) == ((4, False) if status == 204 else (1, True))


def test_adding_and_removing(tmp_path):
    config = config_file(tmp_path, event=[{"date": "2024-01-05", "kind": "dry_dock"}])
    hullwatch("event", "add", "propeller_polish", "2025-02-01", "--config", config)
    hullwatch("event", "add", "--date", "2025-03-01T10:00", "--kind", "Hull cleaning", "--config", config)
    assert (
        "is not one of new_coating"
        in hullwatch("event", "add", "inspection", "--finding", "moss", "--config", config, expect=2).stderr
    )
    hullwatch("event", "add", "inspection", "2025-02-01", "--finding", "heavy slime", "--config", config)
    with Store(tmp_path / "hullwatch.db") as store:
        assert "heavy_slime" in [event.finding for event in store.logbook.notes().events]
    hullwatch("event", "remove", "2025-02-01", "--config", config)
    assert listed(config) == [("2024-01-05", "dry_dock", "logged"), ("2025-03-01", "hull_cleaning", "logged")]
    assert "is not one of dry_dock" in hullwatch("event", "add", "painting", "--config", config, expect=2).stderr
    assert "No event is suspected" in hullwatch("event", "confirm", "2025-01-01", "--config", config, expect=2).stderr


def test_import_from_a_fleets_list(tmp_path):
    words = ["event", "import", shared("ships/container_events.csv"), "--config", config_file(tmp_path)]
    assert "Choose one with --ship" in hullwatch(*words, expect=2).stderr
    for _ in range(2):
        hullwatch(*words, "--ship", "S4")
    events = listed(tmp_path / "config.toml")
    assert (len(events), events[:2]) == (
        7,
        [("2020-05-27", "hull_cleaning", "logged"), ("2022-04-15", "dry_dock", "logged")],
    )


def test_import_takes_all_of_a_table_or_none(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text(
        "Maintenance\n\nDate;Type;Remarks\n13/02/2024;Dry dock;Kiel\n01/03/2024;UWI + PP;\n", encoding="utf-16"
    )
    found = [(f"{event.date:%m-%d}", event.kind, event.note) for event in read_events(path, None, TableFormat())]
    assert found == [("02-13", "dry_dock", "Kiel"), ("03-01", "inspection", ""), ("03-01", "propeller_polish", "")]
    path.write_text("date,kind\n2024-02-13,DD\n2024-02-30,PP\n")
    with pytest.raises(InputError, match='line 3: "2024-02-30" is not a date'):
        read_events(path, None, TableFormat())


def test_a_logged_recalibration_dates_the_logs_step_and_a_calibration_takes_it_out(tmp_path):
    days = np.arange(238)
    block = reports(days / 2500, rpm=True, by_voyage=0.003, log=1 + 0.03 * (days >= 119))
    names, table = list(block.columns), tmp_path / "noon.csv"
    rows = (",".join([f"{day(n):%Y-%m-%d}", *(str(block.columns[name][n]) for name in names)]) for n in days)
    table.write_text("\n".join([",".join(["time", *names]), *rows]))
    config = config_file(tmp_path)
    assert (
        "speed_log"
        in hullwatch("event", "add", "recalibration", "--sensor", "gyro", "--config", config, expect=2).stderr
    )
    hullwatch("event", "add", "recalibration", f"{day(119):%Y-%m-%d}", "--sensor", "speed_log", "--config", config)

    found = analyse([table], config, tmp_path / "a")
    (fault,), latest = found.summary["sensor_faults"], found.summary["latest"]
    assert (fault["source"], fault["date"], fault["size"]) == ("logged", "2025-06-30", approx(0.03, abs=0.005))
    assert "at its recalibration on 2025-06-30" in found.printed
    assert (latest["p_k_corrected"]["value"], latest["p_k"]["value"]) == approx((0.095, 0), abs=0.015)

    config = config_file(tmp_path, calibration=[{"channel": "stw_knots", "date": day(119), "gain": 1 / 1.03}])
    summary = analyse([table], config, tmp_path / "b").summary
    assert (summary["sensor_faults"], summary["latest"]["p_k"]["value"]) == ([], approx(0.095, abs=0.015))
