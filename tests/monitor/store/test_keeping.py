"""Older formats, backups, and the size cap."""

import asyncio
import gzip
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from pytest import approx

from drivers.recordings.raw_lines import RawRecorder, recordings_in
from drivers.units import DAY
from monitor.analysis.stored.recompute import recompute
from monitor.store import Store, schema
from monitor.store.upkeep.retention import bytes_used, keep_under
from tests.support.build import T0, config_file, samples, ship
from tests.support.command import analyse, hullwatch
from tests.support.data import ROOT, read_csv
from tests.support.sailing import Sailing, alerts_of, sailing, stored
from tests.support.servers import eventually

ONE_DAY = {"reference": {"days": 1, "min_periods": 1}, "web": {"enabled": False}}


def unpacked(version, path):
    path.write_bytes(gzip.decompress((ROOT / f"tests/fixtures/format-{version}.db.gz").read_bytes()))
    return path


@pytest.mark.parametrize("version", range(1, schema.VERSION + 1))
def test_a_store_of_each_format_opens_whole_and_is_carried_on(tmp_path, version):
    """Each was written by the daemon of its format: 700 s at 410 kNm, and a day later 700 s at a tenth more.

    From format 7 on, three earlier days in port were imported.
    """
    imported = 3 * (version >= 7)
    with closing(sqlite3.connect(unpacked(version, tmp_path / "hullwatch.db"))) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (version,)
    config = config_file(tmp_path, **ONE_DAY)
    assert "NOT RUNNING" in hullwatch("status", "--config", config).stdout

    async def scenario():
        async with sailing(config, clock := Sailing(T0 + DAY + 9000, stride=100)) as daemon:
            await clock.sail(samples(600, clock.time, main_torque_knm=492).samples())
            await eventually(lambda: (daemon.analyst.summary or {}).get("periods", {}).get("total") == 7 + imported)
            return daemon.store.periods.results()["p_k"], daemon.store.logbook.notes()

    p_k, notes = asyncio.run(scenario())
    assert p_k == approx([np.nan] * imported + [0, 0, np.nan, 0.1, 0.1, np.nan, 0.2], abs=1e-3, nan_ok=True)
    assert stored(tmp_path).columns["main_torque_knm"].tolist() == [410] * 705 + [451] * 705 + [492] * 600
    assert (len(notes.entries), sorted(event.sensor or event.note for event in notes.events)) == (
        version >= 2,
        ["by divers"] * (version >= 3) + ["torque"] * (version >= 6),
    )


def test_a_backup_of_a_live_store_is_restored_under_the_running_daemon(tmp_path):
    config, copy = config_file(tmp_path, **ONE_DAY), tmp_path / "copy.db"

    async def command(*words):
        return await asyncio.to_thread(hullwatch, *words, "--config", config)

    async def scenario():
        async with sailing(config, clock := Sailing()) as daemon:
            await clock.sail(samples(700).samples())
            backing_up = asyncio.create_task(command("backup", copy))
            while not backing_up.done():
                await clock.sail(samples(10, clock.time).samples())
            await backing_up
            await command("event", "add", "damage")
            await clock.sail(samples(50, clock.time, stw_knots=5).samples())
            await command("restore", copy)
            await clock.sail(samples(30, clock.time, stw_knots=7).samples())
            await eventually(lambda: not len(daemon.recording.held))
            assert daemon.store.logbook.notes().events == []

    asyncio.run(scenario())
    with Store(copy) as backup:
        kept = backup.samples.last_number()
    assert kept >= 700
    assert stored(tmp_path).columns["stw_knots"].tolist() == [13] * kept + [7] * 30
    with Store(next(path for path in tmp_path.glob("*.replaced-*Z"))) as old:
        assert [event.kind for event in old.logbook.notes().events] == ["damage"]


def test_backup_and_restore_refuse_what_would_lose_data(tmp_path):
    config, store = config_file(tmp_path), tmp_path / "hullwatch.db"
    hullwatch("restore", unpacked(1, tmp_path / "old.db"), "--config", config)
    assert len(stored(tmp_path)) == 1410
    before, whole = store.read_bytes(), (tmp_path / "old.db").read_bytes()
    (tmp_path / "cut.db").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "newer.db").write_bytes(whole[:60] + (99).to_bytes(4) + whole[64:])
    for command, file, words in [
        ("backup", store, "the store itself"),
        ("backup", config, "not a backup"),
        ("backup", tmp_path / "absent" / "copy.db", "no such folder"),
        ("restore", config, "not a hullwatch store"),
        ("restore", tmp_path / "absent.db", "No such file"),
        ("restore", tmp_path / "cut.db", "is damaged"),
        ("restore", tmp_path / "newer.db", "has format 99"),
    ]:
        assert words in hullwatch(command, file, "--config", config, expect=2).stderr
    assert store.read_bytes() == before


def noisy_days(store, days):
    rng = np.random.default_rng(0)
    for day in range(days):
        noise = {name: np.round(rng.uniform(0, 9, DAY), 2) for name in ("roll_deg", "pitch_deg", "heave_m")}
        draughts = {"draught_mid_m": np.where(np.arange(DAY) + day * DAY < 600, 10.8, np.nan)}  # read once, in port
        store.samples.add(samples(DAY, T0 + day * DAY, main_torque_knm=410 + 4 * day, **noise, **draughts))


def test_under_a_cap_the_oldest_raw_data_gives_way_and_periods_never(tmp_path):
    config, folder = config_file(tmp_path, **ONE_DAY), tmp_path / "hullwatch-raw"
    hullwatch("event", "add", "inspection", "2025-03-03", "--config", config)
    recorder = RawRecorder(folder, "bridge", 30)
    for day in range(6):
        recorder.add(T0 + day * DAY, np.random.default_rng(day).bytes(50_000).hex().encode())
        recorder.write()
    recorder.close()
    with Store(tmp_path / "hullwatch.db", recording=True) as store:
        noisy_days(store, 6)
        recompute(store, ship(**ONE_DAY), now=T0 + 7 * DAY)
    before = analyse([], config, tmp_path / "before")

    with Store(tmp_path / "hullwatch.db", recording=True) as store:
        cap = bytes_used(store, folder) - 1.2e6
        assert keep_under(cap, store, folder)
        whole_from = store.samples.first_time()
    with Store(tmp_path / "hullwatch.db") as store:
        assert bytes_used(store, folder) <= cap
    assert T0 + DAY < whole_from < T0 + 5 * DAY
    assert abs(recordings_in(folder)[0][0] - whole_from) <= DAY

    after = analyse([], config, tmp_path / "after")
    assert (after.periods, after.summary["iso19030"]) == (before.periods, before.summary["iso19030"])
    hullwatch("recompute", "--config", config)
    hullwatch("export", "--config", config, "--out", tmp_path / "out")
    assert read_csv(tmp_path / "out/periods.csv") == before.periods
    assert after.summary["events"][0]["kind"] == "inspection"
    with (tmp_path / "out/samples.csv").open() as file:
        assert sum(1 for _ in file) - 1 == (whole_from - T0) / 60 + T0 + 6 * DAY - whole_from


def test_a_cap_that_cannot_be_met_is_an_alert_and_costs_no_period(tmp_path):
    with Store(tmp_path / "hullwatch.db", recording=True) as store:
        noisy_days(store, 4)
        recompute(store, ship(**ONE_DAY), now=T0 + 4 * DAY)

    async def scenario():
        async with sailing(config_file(tmp_path, store={"max_gb": 0.001}, **ONE_DAY), Sailing(T0 + 4 * DAY)) as daemon:
            await eventually(lambda: ("store", "size") in alerts_of(daemon))
            return daemon.store.periods.count()

    assert asyncio.run(scenario()) == 4 * 144
    assert 3600 <= len(stored(tmp_path)) <= 4800
