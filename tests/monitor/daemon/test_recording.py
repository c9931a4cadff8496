"""What the daemon stores is what `analyse` finds, however often it is restarted."""

import numpy as np
from pytest import approx

from drivers.block import Block
from drivers.channels import channel
from monitor.analysis.stored.recompute import recompute
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.config import Ship, parse_config
from monitor.daemon.recording.period_recorder import PeriodRecorder
from monitor.daemon.verdict_updater import VerdictUpdater
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.pipeline.whole_record import results_of
from monitor.store import Store
from tests.support.build import with_kpis
from tests.support.trials import START, settings, voyage

BOAT = Ship(parse_config(settings("boat")))


def voyages():
    rng = np.random.default_rng(2)
    blocks = [voyage("boat", rng, START)[2], voyage("boat", rng, START + 4e6, hull=0.4, legs=5)[2]]
    return [Block(b.time, {n: np.round(v, channel(n).decimals) for n, v in b.columns.items()}) for b in blocks]


def record(store, block, ship=BOAT, *, restart_every=10**9):
    for count, start in enumerate(range(0, len(block), 211)):
        if count % restart_every == 0:
            method = SettingsInUse(store, ship)
            recorder, analyst = PeriodRecorder(store, method), VerdictUpdater(store, method)
        part = block[start : start + 211]
        store.samples.add(part)
        if recorder.segment(part, part.time[-1] + 1):
            analyst.update()
    recorder.segment(Block.of([]), block.time[-1] + 9999)
    analyst.update(at_once=True)
    return analyst


def test_restarts_lose_and_double_nothing(tmp_path):
    blocks = voyages()
    with Store(tmp_path / "s.db", recording=True) as store:
        record(store, Block.join(blocks), restart_every=3)
        stored = list(store.periods.results().rows())
    expected = list(with_kpis(results_of(blocks, BOAT), BOAT)[0].rows())
    assert sum("p_k" in row for row in expected) > 15
    assert stored == [approx(row) for row in expected]


def test_periods_are_sent_again_when_the_clean_ship_has_moved(tmp_path):
    clean, fouled = voyages()
    with Store(tmp_path / "s.db", recording=True) as store:
        record(store, clean)
        kpi = store.outbox.latest("kpi")
        assert (kpi["level"], kpi["reference"], kpi["p_k_low"] < 0 < kpi["p_k_high"]) == (
            "provisional",
            "gathering",
            True,
        )
        before, revision = store.periods.revised_after(0, 999)
        provisional = [row["start"] for row in before if "p_k" in row]
        assert len(provisional) >= 10
        record(store, fouled)
        again = [row for row in store.periods.revised_after(revision, 999)[0] if row["start"] < fouled.time[0]]
    assert [row["start"] for row in again] == provisional
    assert np.median([row["p_k"] for row in again]) == approx(0, abs=0.005)


def test_the_daily_sums_that_are_kept_are_those_of_the_whole_record(tmp_path):
    blocks = voyages()
    with Store(tmp_path / "s.db", recording=True) as store:
        record(store, Block.join(blocks), restart_every=7)
        kept = list(store.sums.all().rows())
    expected = list(daily_sums(results_of(blocks, BOAT), BOAT).rows())
    assert len(expected) > 4
    assert kept == [approx(row) for row in expected]


def test_results_follow_a_changed_config(tmp_path):
    with Store(tmp_path / "s.db", recording=True) as store:
        record(store, Block.join(voyages()))
        before = store.periods.results()["power_kw"]
        document = settings("boat")
        document["vessel"]["shaft_efficiency"] = 0.49
        VerdictUpdater(store, SettingsInUse(store, Ship(parse_config(document)))).update()
        assert store.periods.results()["power_kw"] == approx(before / 2)


def test_iso_blocks_kept_in_the_store_are_those_of_one_pass(tmp_path):
    whole = Block.join(voyages())
    with Store(tmp_path / "s.db", recording=True) as store:
        record(store, whole, restart_every=5)
        kept = list(store.iso_blocks.all().rows())
    assert len(kept) > 15
    assert kept == [approx(row) for row in IsoBlocks(BOAT).push(whole).rows()]


def test_a_recompute_beside_a_recorder_loses_and_doubles_nothing(tmp_path):
    whole, changed = Block.join(voyages()), Ship(parse_config(settings("boat", steady={"bin_s": 40})))
    with Store(tmp_path / "s.db", recording=True) as store, Store(tmp_path / "s.db") as other_process:
        method = SettingsInUse(store, BOAT)
        recorder, analyst = PeriodRecorder(store, method), VerdictUpdater(store, method)

        def feed(rows):
            store.samples.add(part := whole[rows])
            recorder.segment(part, part.time[-1] + 1)
            analyst.update()

        def meanwhile(blocks):
            yield from blocks
            feed(slice(9000, 10_000))

        feed(slice(9000))
        recompute(other_process, changed, meanwhile, now=whole.time[8999])
        feed(slice(10_000, None))
        recorder.segment(Block.of([]), whole.time[-1] + 9999)
        analyst.update()
        stored, recorded = list(store.periods.results().rows()), store.periods.settings()
    assert stored == [approx(row) for row in with_kpis(results_of([whole], changed), changed)[0].rows()]
    assert recorded[stored[-1]["settings"]]["steady"] == {"bin_s": 40}
