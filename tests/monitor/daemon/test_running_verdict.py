"""The verdict that the daemon keeps up from daily sums is the one that `analyse` finds from all the samples."""

import asyncio
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from drivers.block import Block
from monitor.analysis.conclude import conclude
from monitor.analysis.measure import measure_store
from monitor.analysis.stored import results
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.config import Ship, load_config
from monitor.config.method import Event
from monitor.daemon import verdict_updater
from monitor.daemon.recording.period_recorder import PeriodRecorder
from monitor.daemon.verdict_updater import VerdictUpdater
from monitor.pipeline.normalise.entered_values import Entry
from monitor.pipeline.times import iso
from monitor.store import Store
from monitor.store.tables.periods import Periods
from tests.support.build import T0, config_file, samples
from tests.support.sailing import Sailing, sailing
from tests.support.servers import eventually
from tests.support.voyages import DAY

DAYS, CLEANED = 48, 30


def run_of(day):
    """Ten minutes, at 12 points of fouling before the cleaning."""
    extra = 1 + (day < CLEANED) * max(day - 12, 0) * 0.12 / 18 + 0.004 * np.sin(day**2)
    speed, torque = round(13 * extra**-0.26, 3), round(410 * extra**0.22, 2)
    return samples(600, T0 + (day + 0.5) * DAY, stw_knots=speed, main_torque_knm=torque)


def event(day, kind):
    return Event(date=datetime.fromtimestamp(T0 + day * DAY, UTC), kind=kind)


@pytest.fixture
def config(tmp_path, monkeypatch):
    """Her history counts as long, and is worked through a few days at a time."""
    monkeypatch.setattr(verdict_updater, "MOST_PERIODS_IN_PROCESS", 0)
    monkeypatch.setattr(verdict_updater, "_wait_after", lambda took_s: 0)
    monkeypatch.setattr(results, "_FEW_PERIODS", 0)
    monkeypatch.setattr(results, "_PERIODS_AT_ONCE", 20)
    settings = {"reference": {"days": 12, "min_periods": 10}, "web": {"enabled": False}}
    path = config_file(tmp_path, source=[{"name": "none", "port": str(tmp_path / "absent")}], **settings)
    with Store(tmp_path / "hullwatch.db", recording=True) as store:
        store.samples.add(block := Block.join([run_of(day) for day in range(DAYS)]))
        PeriodRecorder(store, SettingsInUse(store, Ship(load_config(path)))).segment(block, T0 + DAYS * DAY)
    return path


def analysed(store, config):
    ship, notes = Ship(load_config(config)), store.logbook.notes()
    measured = measure_store(store, ship, notes.entries)
    ended = measured.iso_blocks.take(slice(-1))  # the daemon waits for a later sample to end the last block
    return conclude(measured._replace(iso_blocks=ended), ship, notes)


def require_same_verdict(running, fresh):
    assert running["latest"].keys() == fresh["latest"].keys() > {"p_k_corrected"}
    for name, level in fresh["latest"].items():
        assert running["latest"][name] == approx(level, abs=0.001)
    for name in ("start", "end", "periods", "rejected", "flags", "corrections", "reference", "warnings"):
        assert running[name] == fresh[name]
    assert running["events"] == [approx(each, abs=0.001) for each in fresh["events"]]
    assert running["forecast"][-1] == approx(fresh["forecast"][-1], abs=0.001)


def test_the_running_verdict_is_a_fresh_analysis_after_live_periods_a_logbook_change_and_a_restart(config):
    async def sail(daemon, clock, day):
        await clock.sail(run_of(day).samples())
        clock.time += 3600
        await eventually(lambda: (daemon.analyst.summary or {}).get("end", "") > iso(run_of(day).time[-1] + 1), 20)

    async def scenario():
        async with sailing(config, clock := Sailing(T0 + DAYS * DAY, stride=600)) as daemon:
            await sail(daemon, clock, DAYS)
            require_same_verdict(daemon.analyst.summary, analysed(daemon.store, config).summary)
            with daemon.store.database.transaction():
                daemon.store.logbook.enter([Entry(T0 + 40 * DAY, "displacement_t", 47_000)])
                daemon.store.logbook.add_events([event(CLEANED, "hull_cleaning")])
            await eventually(lambda: any(each["source"] == "logged" for each in daemon.analyst.summary["events"]))
            require_same_verdict(daemon.analyst.summary, analysed(daemon.store, config).summary)
        async with sailing(config, clock) as daemon:
            await sail(daemon, clock, DAYS + 1)
            require_same_verdict(daemon.analyst.summary, analysed(daemon.store, config).summary)

    asyncio.run(scenario())


@pytest.fixture
def updater(config):
    """One that has caught up with the history."""
    with Store.of(settings := load_config(config), recording=True) as store:
        updater = VerdictUpdater(store, SettingsInUse(store, Ship(settings)), delegates=True)
        while updater.is_behind():
            updater.update(period_ended=False)
        yield updater, store


def test_a_verdict_reads_only_the_days_that_an_entry_bears_on(updater, monkeypatch):
    (updater, store), read, measured_on = updater, set(), Periods.measured_on

    def watched(periods, first, last):
        read.update(range(first - int(T0 // DAY), last + 1 - int(T0 // DAY)))
        return measured_on(periods, first, last)

    monkeypatch.setattr(Periods, "measured_on", watched)
    for name in ("results", "measured_between"):
        monkeypatch.setattr(Periods, name, None)
    updater.update(at_once=True)
    assert read == set()
    store.logbook.enter([Entry(T0 + 44 * DAY, "water_temp_c", 5)])
    updater.update()
    assert read == set(range(44, DAYS))


def test_a_new_reference_gives_its_verdict_first_and_renews_the_periods_afterwards(updater, config):
    updater, store = updater
    before = store.periods.results()["p_k"]
    store.logbook.add_events([event(18, "propeller_polish").model_copy(update={"new_reference": True})])
    updater.update()
    fresh = analysed(store, config)
    require_same_verdict(updater.summary, fresh.summary)
    assert store.periods.results()["p_k"].tolist() == before.tolist() != approx(fresh.frame["p_k"], abs=0.01)
    assert {each["value"] for each in updater.summary["iso19030"]["indicators"].values()} == {None}
    while updater.is_behind():
        updater.update(period_ended=False)
    assert store.periods.results()["p_k"] == approx(fresh.frame["p_k"])
    assert updater.summary["iso19030"] == fresh.summary["iso19030"]
    assert fresh.summary["iso19030"]["blocks"]["valid"] > 10
    assert store.database.get("picture") == json.loads(json.dumps(fresh.plot_data()))


@pytest.mark.parametrize(("more_torque", "fits"), [(1.001, 0), (1.02, 1)])
def test_a_period_that_bears_the_fit_out_needs_no_new_one(updater, config, monkeypatch, more_torque, fits):
    (updater, store), made, fit = updater, [], results.assess_history
    monkeypatch.setattr(results, "assess_history", lambda *given, **named: made.append(1) or fit(*given, **named))
    run = run_of(DAYS - 1)[:120]
    torque = np.round(run.columns["main_torque_knm"] * more_torque, 2)
    store.samples.add(block := Block(run.time + 3600, run.columns | {"main_torque_knm": torque}))
    PeriodRecorder(store, SettingsInUse(store, updater.ship)).segment(block, T0 + DAYS * DAY)
    updater.update()
    fresh = analysed(store, config).summary
    assert (len(made), updater.summary["periods"]) == (fits, fresh["periods"])
    for end in ("value", "low", "high"):
        running, expected = ({n: v[end] for n, v in each["latest"].items()} for each in (updater.summary, fresh))
        assert running == approx(expected, abs=0.001)


def test_a_fit_that_fails_is_an_alert_and_new_periods_still_get_their_results(updater, monkeypatch):
    (updater, store), before = updater, updater[0].summary
    monkeypatch.setattr(results, "assess_history", lambda *_, **__: np.linalg.inv(np.zeros((2, 2))))
    store.samples.add(block := run_of(DAYS))
    PeriodRecorder(store, SettingsInUse(store, updater.ship)).segment(block, T0 + (DAYS + 1) * DAY)
    updater.update()
    assert ("LinAlgError" in updater.error, updater.summary, updater.is_behind()) == (True, before, False)
    assert store.periods.results()["p_k"][-1] == approx(0, abs=0.02)
    assert len(store.periods.results()) == store.periods.count()
