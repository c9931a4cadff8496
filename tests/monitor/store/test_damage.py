import asyncio
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from drivers.block import Block
from monitor.analysis.stored.recompute import recompute
from monitor.config.method import Event
from monitor.store import Store
from monitor.store import store as stores
from monitor.store.upkeep.backups import damage_in
from monitor.store.upkeep.recovery import set_aside
from tests.support.build import T0, config_file, samples, ship
from tests.support.command import daemon, hullwatch
from tests.support.instruments import instruments
from tests.support.sailing import Sailing, alerts_of, sailing
from tests.support.servers import eventually, payloads, until

COUNT, PAGE = 120_000, 4096
VOYAGE = samples(COUNT, main_torque_knm=np.random.default_rng(0).integers(4_090_000, 4_110_000, COUNT) / 1e4)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "hullwatch.db"
    with Store(path, recording=True) as store:
        store.logbook.add_events([Event(date="2025-03-04T00:00:00Z", kind="inspection")])
        store.samples.add(VOYAGE)
        recompute(store, ship(), now=T0 + 2 * COUNT)
    return path


@pytest.fixture
def path(sound, tmp_path):
    return shutil.copy(sound, tmp_path / "hullwatch.db")


def overwrite(path, place, data):
    with path.open("r+b") as file:
        file.seek(place)
        file.write(data)


def place_of_samples(path, first):
    with closing(sqlite3.connect(path)) as db:
        (data,) = db.execute("SELECT data FROM samples WHERE first = ?", (first,)).fetchone()
    return path.read_bytes().index(data[100:140])


def cut_short(path):
    """Three quarters of the samples lie before the cut."""
    places = sorted(place_of_samples(path, first) for first in range(1, COUNT, 600))
    path.write_bytes(path.read_bytes()[: places[150]])


# The damage, and the least that is left of the samples and of the 200 periods.
FAULTS = {
    "header": (lambda path: overwrite(path, 0, bytes(100)), COUNT, 200),
    "first page": (lambda path: overwrite(path, 0, b"\xff" * PAGE), COUNT, 200),
    "a bit": (lambda path: overwrite(path, place_of_samples(path, 601), b"\0\1"), COUNT - 600, 200),
    "three pages": (lambda p: overwrite(p, place_of_samples(p, 60_001) // PAGE * PAGE, bytes(3 * PAGE)), 113_000, 200),
    "the roots": (lambda path: overwrite(path, 3 * PAGE, b"\xff" * 2 * PAGE), COUNT, 200),
    "cut short": (cut_short, 88_000, 0),
    "all of it": (lambda path: path.write_bytes(np.random.default_rng(1).bytes(99_999)), 0, 0),
}


@pytest.mark.parametrize(("damage", "least_samples", "least_periods"), FAULTS.values(), ids=FAULTS)
def test_it_is_set_aside_and_what_can_be_read_is_recovered(path, damage, least_samples, least_periods):
    damage(path)
    damaged = path.read_bytes()
    with Store(path, recording=True) as store:
        found = Block.join(list(store.samples.blocks()))
        assert len(found) >= least_samples
        assert found.samples() == VOYAGE[(found.time - T0).astype(int)][: len(found)].samples() or not len(found)
        assert store.periods.count() >= least_periods
        assert len(store.logbook.notes().events) == bool(least_samples)
        in_doubt = len(found) < COUNT or damage is FAULTS["the roots"][0]  # without them, nothing says where it ended
        assert ("samples" in store.database.get("recovered")["lost"]) == in_doubt
        if least_periods:  # and a recompute keeps those whose samples are lost
            assert recompute(store, ship(), now=T0 + 2 * COUNT)["periods"] == {
                "total": 200,
                "valid": 200,
                "with_kpi": 200,
            }
    assert ([each.read_bytes() for each in set_aside(path)], damage_in(path)) == ([damaged], "")


@pytest.mark.parametrize("seed", range(25))
def test_random_damage_costs_only_the_samples_near_it_and_changes_none(path, seed):
    """A hit of 5,000 bytes spoils three pages at most, and a page holds parts of four rows of 600 samples."""
    rng = np.random.default_rng(seed)
    for _ in range(3):
        reach = path.stat().st_size if seed % 2 else 20 * PAGE
        overwrite(path, rng.integers(100, reach), rng.bytes(rng.choice([1, 30, 5000])))
    with Store(path, recording=True) as store:
        found = Block.join(list(store.samples.blocks()))
        assert len(found) >= COUNT - 3 * 3 * 4 * 600
        assert found.samples() == VOYAGE[(found.time - T0).astype(int)].samples()
        store.samples.add(samples(1, T0 + COUNT))
        assert store.samples.last_time() == T0 + COUNT


def test_the_daemon_starts_on_it_and_says_so(path, tmp_path, broker):
    overwrite(path, 0, bytes(100))
    with instruments(tmp_path) as sources, broker.subscriber() as heard:
        config = config_file(tmp_path, source=sources[:2], mqtt={"port": broker.port, "samples": False})
        assert "The daemon recovers it" in hullwatch("status", "--config", config, expect=2).stderr
        with daemon(config):
            (alert,) = until(lambda: [each for each in payloads(heard, "alert") if each["subject"] == "damaged"])
            until(lambda: len({period["start"] for period in payloads(heard, "period")}) == 200)
    assert "120,000 samples and 200 periods were recovered" in alert["message"]
    assert set_aside(path)[0].name in alert["message"]


def test_damage_in_a_large_store_is_found_and_mended_while_the_daemon_runs(path, tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "CHECKED_AT_ONCE_BYTES", 0)
    monkeypatch.setattr("monitor.daemon.recording.housekeeping.CHECKED_AT_ONCE_BYTES", 0)
    overwrite(path, place_of_samples(path, 601), b"\0\1")

    async def scenario():
        async with sailing(config_file(tmp_path, web={"enabled": False}), clock := Sailing(T0 + COUNT)) as running:
            assert set_aside(path) == []
            while ("store", "damaged") not in alerts_of(running):
                await clock.sail(samples(5, clock.time).samples())
            await eventually(lambda: not len(running.recording.held))
            return Block.join(list(running.store.samples.blocks())).time, clock.time

    times, end = asyncio.run(scenario())
    assert times.tolist() == [*np.arange(T0, T0 + 600), *np.arange(T0 + 1200, end)]
