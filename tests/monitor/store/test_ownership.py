"""Whose a store is, and who may write to it."""

import asyncio
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from typer.testing import CliRunner

from drivers.errors import InputError
from monitor.cli import app
from monitor.config import load_config
from monitor.store import Store, schema
from tests.monitor.store.test_keeping import unpacked
from tests.support.build import config_file, samples
from tests.support.sailing import Sailing, alerts_of, sailing


def run(*words, config):
    return CliRunner().invoke(app, [*map(str, words), "--config", str(config)], catch_exceptions=False).output


@pytest.fixture
def configs(tmp_path):
    """Two ships in one folder. The first has logged a cleaning."""
    auk = config_file(tmp_path, vessel={"name": "Auk"}).rename(tmp_path / "auk.toml")
    source = [{"name": "none", "port": str(tmp_path / "absent")}]
    tern = config_file(tmp_path, vessel={"name": "Tern"}, source=source).rename(tmp_path / "tern.toml")
    run("event", "add", "hull_cleaning", "2025-03-02", config=auk)
    return auk, tern


@pytest.mark.parametrize(
    "command",
    [
        *("run", "recompute", "status", "export", "analyse", "forecast", "enter", "enter water_temp_c=9"),
        *("event list", "event add damage", "event remove 2025-03-02", "backup copy.db", "restore hullwatch.db"),
    ],
)
def test_another_ships_store_is_refused_and_left_as_it_is(configs, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    before = (tmp_path / "hullwatch.db").read_bytes()
    with pytest.raises(InputError, match=r'belongs to "Auk".*`hullwatch rename auk`'):
        run(*command.split(), config=configs[1])
    assert (tmp_path / "hullwatch.db").read_bytes() == before


def test_files_are_analysed_without_another_ships_logbook(configs, tmp_path):
    (noon := tmp_path / "noon.csv").write_text(
        "time,stw_knots,main_power_kw\n" + "".join(f"2025-03-0{day},13,400{day}\n" for day in range(1, 6))
    )
    own, other = (" ".join(run("analyse", noon, "--out", tmp_path / "out", config=each).split()) for each in configs)
    assert ("hull_cleaning" in own, "hull_cleaning" in other, "its logbook is left out" in other) == (True, False, True)


def test_a_ship_is_renamed_with_her_logbook_and_her_backups(configs, tmp_path):
    auk, tern = configs
    run("backup", copy := tmp_path / "copy.db", config=auk)
    with pytest.raises(InputError, match='and not to "eider"'):
        run("rename", "eider", config=tern)
    run("rename", "Auk", config=tern)
    assert "hull_cleaning" in run("event", "list", config=tern)
    for words, config in (("event list", auk), (f"restore {copy}", tern)):
        with pytest.raises(InputError, match="belongs to"):
            run(*words.split(), config=config)
    run("rename", "auk", "--backup", copy, config=tern)
    assert "Restored" in run("restore", copy, config=tern)


def test_a_reload_cannot_turn_the_daemon_into_another_ship(configs):
    async def scenario():
        async with sailing(configs[0], clock := Sailing()) as daemon:
            await daemon.reload(lambda: load_config(configs[1]))
            await clock.sail(samples(2).samples())
            while ("config", "reload") not in alerts_of(daemon):  # noqa: ASYNC110 - until the next status
                await asyncio.sleep(0.1)
            return daemon.config.vessel.name

    assert asyncio.run(scenario()) == "Auk"


@pytest.mark.parametrize("version", range(1, schema.VERSION + 1))
def test_reading_an_old_store_writes_nothing_and_the_first_to_write_adopts_it(configs, tmp_path, version):
    (auk, tern), path = configs, unpacked(version, tmp_path / "hullwatch.db")
    before, files = path.read_bytes(), set(tmp_path.iterdir())
    assert "NOT RUNNING" in run("status", config=auk)
    assert ("by divers" in run("event", "list", config=auk)) == (version >= 3)
    assert f"{1410 + 3 * (version >= 7):,} samples" in run("export", "--out", tmp_path / "out", config=auk)
    assert "Periods: " in run("analyse", "--out", tmp_path / "out", config=auk)
    assert (path.read_bytes(), set(tmp_path.iterdir())) == (before, files | {tmp_path / "out"})
    run("event", "add", "damage", config=tern)
    with pytest.raises(InputError, match='belongs to "Tern"'):
        run("event", "add", "damage", config=auk)


@pytest.mark.parametrize("version", [0, 1, 3])
def test_many_may_open_an_old_or_new_store_at_once(tmp_path, version):
    def opened(path):
        together.wait()
        with Store(path, create=True) as store:
            return store.samples.last_number()

    for turn in range(5):
        path, together = tmp_path / f"{turn}.db", threading.Barrier(6)
        with ThreadPoolExecutor(6) as pool:
            counts = list(pool.map(opened, [unpacked(version, path) if version else path] * 6))
        with closing(sqlite3.connect(path)) as db:
            assert (counts, *db.execute("PRAGMA user_version").fetchone()) == (
                [1410 * bool(version)] * 6,
                schema.VERSION,
            )
