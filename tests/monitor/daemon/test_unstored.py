"""Samples that are still in memory when the daemon stops."""

import asyncio
import logging
import sqlite3

import numpy as np
import pytest

from monitor.store.tables.samples import Samples
from monitor.store.upkeep import unstored_samples as unstored
from tests.support.build import T0, config_file, samples
from tests.support.sailing import Sailing, alerts_of, sailing, stored
from tests.support.servers import eventually


def refuse(*_):
    raise sqlite3.OperationalError("database or disk is full")


def live(config, start, count, *, full, monkeypatch, alert=None):
    async def scenario():
        async with sailing(config, clock := Sailing(start, stride=200)) as daemon:
            await clock.sail(samples(count, start).samples())
            await eventually(lambda: (full or not len(daemon.recording.held)) and alert in (None, *alerts_of(daemon)))
            return alerts_of(daemon).get(alert)

    with monkeypatch.context() as patch:
        if full:
            patch.setattr(Samples, "add", refuse)
        return asyncio.run(scenario())


@pytest.fixture
def config(tmp_path, monkeypatch):
    """Nothing can be written beside its store."""
    (tmp_path / "run").mkdir()
    (tmp_path / "hullwatch.db.unstored").mkdir()
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path / "run"))
    return config_file(tmp_path, web={"enabled": False})


def test_they_outlast_two_stops_and_are_stored_once(config, tmp_path, monkeypatch):
    for start, full in ((0, True), (1000, True), (2000, False)):
        live(config, T0 + start, 700, full=full, monkeypatch=monkeypatch)
        assert len(list((tmp_path / "run").iterdir())) == full
    seconds = stored(tmp_path).time - T0
    assert (np.diff(seconds) > 0).all()
    assert {*range(700), *range(1000, 1700), *range(2000, 2700)} <= set(seconds)


def test_those_that_found_no_room_are_counted_in_an_alert(config, tmp_path, monkeypatch):
    live(config, T0, 1500, full=True, monkeypatch=monkeypatch)
    (file,) = (tmp_path / "run").iterdir()
    file.write_bytes(file.read_bytes()[:-10])
    message = live(config, T0 + 2000, 5, full=False, monkeypatch=monkeypatch, alert=("store", "lost"))
    assert (message.startswith("300 samples were lost"), np.sum(stored(tmp_path).time < T0 + 2000)) == (True, 1200)


def test_with_no_room_anywhere_the_log_says_what_is_lost(config, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(unstored, "places_for", lambda _: [tmp_path / "hullwatch.db.unstored"])
    with caplog.at_level(logging.ERROR):
        live(config, T0, 100, full=True, monkeypatch=monkeypatch)
    assert "100 samples from 2025-03-03T00:00:00Z on could not be stored, and are lost" in caplog.text
