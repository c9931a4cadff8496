"""Whole fleets: in this process, in local processes, and on a real Dask cluster."""

import csv
import gzip
import io
import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack, chdir, contextmanager
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import hullwatch
from monitor.analysis.fleet import run
from monitor.analysis.fleet.workers import cluster
from monitor.analysis.importing.jobs import import_files
from monitor.cli.examples import examples
from monitor.cli.fleet import fleet as fleet_command
from monitor.config.method import Event
from monitor.insight.assessment import Estimate
from monitor.outputs.fleet.page import fleet_html
from monitor.outputs.fleet.ranking import FleetRow, ranked
from monitor.pipeline.times import unix
from monitor.simulate.example_files import example_files
from monitor.store import Store
from monitor.store.upkeep.backups import copy_store
from tests.support import command
from tests.support.data import read_csv
from tests.support.fleet_files import DOCKED, HEADER, VESSEL, files_in, one_table, reports, write
from tests.support.servers import free_port, until

HOSTILE = '=cmd|"<script>alert(1)</script>"/../x'
PLANTED = {"Auk": 0.12, HOSTILE: 0.3, "Tern": 0.2, "Orca": 0.4}


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """Two sisters in one table, a ship's folder, a packed backup, and two bad ships; analysed in this process."""
    home = tmp_path_factory.mktemp("office")
    lines = {name: reports(fouling, seed=seed) for seed, (name, fouling) in enumerate(PLANTED.items())}
    write(home / "in/noon.csv", one_table({name: lines[name] for name in ("Auk", HOSTILE)}))
    fleet = {"sisters": ["Auk", HOSTILE]}
    write(home / "in/config.toml", DOCKED | {"vessel": VESSEL, "fleet": fleet})
    write(home / "in/tern/config.toml", {"vessel": {"name": "Tern"}, "prices": {"currency": "EUR"}})
    write(home / "in/tern/noon.csv", [HEADER, *lines["Tern"]])
    write(home / "in/tern/remarks.csv", ["nothing,here"])
    (home / "in/Broken.csv").write_bytes(bytes(500))
    (home / "in/Torn.db").write_bytes(b"SQLite format 3\0" + bytes(range(256)))
    aboard = write(home / "aboard/config.toml", {"vessel": VESSEL | {"name": "Orca"}, "prices": {"fuel_per_t": 900}})
    import_files(write(home / "aboard/noon.csv", [HEADER, *lines["Orca"]]), aboard)
    with Store(home / "aboard/hullwatch.db") as store:
        store.logbook.add_events([Event(date="2024-02-01", kind="inspection", note="from her logbook")])
    copy_store(home / "aboard/hullwatch.db", home / "backup.db")
    (home / "in/sent.db.gz").write_bytes(gzip.compress((home / "backup.db").read_bytes()))
    before = files_in(home / "in")
    with chdir(home):
        result = hullwatch.fleet("in", out="out", workers=0)
    assert files_in(home / "in") == before
    return SimpleNamespace(home=home, result=result, files=files_in(home / "out"))


def test_ships_are_ranked_within_their_currency_and_bad_ones_are_reported(office):
    rows = list(csv.DictReader(io.StringIO(office.files["fleet.csv"].decode())))
    assert list(rows[0])[:9] == "ship date p_k p_k_low p_k_high cost_per_day currency advice status".split()  # noqa: SIM905
    assert [(row["ship"], row["currency"], row["rank"], row["status"]) for row in rows] == [
        ("Orca", "USD", "1", "ok"),
        (f"'{HOSTILE}", "USD", "2", "ok"),
        ("Auk", "USD", "3", "ok"),
        ("Tern", "EUR", "1", "ok"),
        ("Broken", "", "", "failed"),
        ("Torn", "", "", "failed"),
    ]
    for name, planted in PLANTED.items():
        row = office.result[name]
        assert row.p_k.value == pytest.approx(planted, abs=0.04)
        assert {f"{row.id}/{n}" for n in ("report.html", "summary.json", "periods.csv", "trend.csv")} < {*office.files}
    assert "in/Broken.csv: " in office.result["Broken"].message
    assert "in/Torn.db: " in office.result["Torn"].message
    assert office.result.table["p_k"].null_count == len(office.result.failed) == 2


def test_a_ship_gets_what_analyse_gives_her_and_a_backup_brings_its_settings_and_logbook(office):
    config = DOCKED | {"vessel": VESSEL | {"name": "Tern"}, "prices": {"currency": "EUR"}}
    alone = hullwatch.analyse(office.home / "in/tern/noon.csv", config)
    assert office.result["tern"].p_k == alone.latest["p_k_corrected"][:3]
    assert office.result["tern"].cost_per_day == alone.cost.money
    assert b'"fuel_per_t": 900' in office.files["orca/summary.json"]
    assert b"from her logbook" in office.files["orca/summary.json"]


def test_a_sister_is_helped_by_the_other(office):
    config = DOCKED | {"vessel": VESSEL | {"name": "Auk"}}
    alone = hullwatch.analyse(write(office.home / "auk.csv", [HEADER, *reports(PLANTED["Auk"])]), config)
    assert office.result["Auk"].p_k != alone.latest["p_k_corrected"][:3]
    assert [json.loads(office.files[f"{id_}/summary.json"]).get("sisters") for id_ in ("auk", "tern")] == [1, None]


def test_the_page_has_no_script_keeps_names_as_text_and_links_to_every_report(office):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, values: tags.append((tag, dict(values))), texts.append
    parser.feed(office.files["fleet.html"].decode())
    links = {values["href"] for tag, values in tags if tag == "a" and values["href"][0] != "#"}
    assert links == {"fleet.csv", *(name for name in office.files if name.endswith("report.html"))}
    assert [tag for tag, _ in tags if tag in ("script", "svg")] == ["svg"] * 4
    assert HOSTILE in texts


def ship(name, saving, date="2025-06-01", status="ok", currency="USD"):
    level, money = Estimate(0.1, 0.05, 0.15), Estimate(saving, saving / 2, saving * 2)
    return FleetRow(name, name, status, "", date=date, p_k=level, currency=currency, saving=money, advice="wait")


def test_old_and_provisional_levels_are_not_ranked_and_a_wrong_clock_makes_no_other_old():
    rows = [
        ship("old", 9e6, "2025-02-01"),
        ship("young", 8e6, status="provisional"),
        ship("yen", 7e6, currency="JPY"),
        ship("small", 1e3, "2025-04-01"),
        ship("large", 1e5),
        ship("ahead", 1e4, "2035-01-01"),
    ]
    assert [(row.name, row.rank, row.status) for row in ranked(rows, unix("2025-07-01")).rows] == [
        ("large", 1, "ok"),
        ("ahead", 2, "ok"),
        ("small", 3, "ok"),
        ("yen", 1, "ok"),
        ("young", None, "provisional"),
        ("old", None, "stale"),
    ]


def test_the_page_of_2000_ships_is_small(office):
    rows = [office.result["Auk"]._replace(name=f"Ship {n}", id=f"ship-{n}") for n in range(2000)]
    page = fleet_html(ranked(rows, unix("2025-07-01")), [], [])
    assert page.count("<svg") == 2000
    assert len(page.encode()) < 1_500_000


class Poison:
    """Ends the process that unpickles it, as running out of memory would."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_local_worker_that_is_killed_costs_only_time(office, monkeypatch, capfd):
    def kill_one(done, steps):
        if done >= 3 and not killed:
            killed.append(next(each for each in psutil.Process().children() if each.pid not in before))
            killed[0].kill()

    killed, before = [], {each.pid for each in psutil.Process().children()}
    monkeypatch.chdir(office.home)
    hullwatch.fleet("in", out="local", workers=2, progress=kill_one)
    assert killed
    assert files_in(office.home / "local") == office.files
    assert {each.pid for each in psutil.Process().children()} <= before
    assert capfd.readouterr() == ("", "")


def test_a_ship_that_kills_its_worker_each_time_is_reported(tmp_path, monkeypatch):
    usual, tried = run._Passes._first_job, []

    def job(self, ship):
        tried.append(ship.name)
        return Poison() if ship.name == "Auk" else usual(self, ship)

    monkeypatch.setattr(run._Passes, "_first_job", job)
    monkeypatch.setattr(run.Processes, "tries", 2)
    data = {name: write(tmp_path / f"{name}.csv", [HEADER, *reports(0.1, 40)]) for name in ("Auk", "Tern")}
    result = hullwatch.fleet(data, {"vessel": VESSEL}, out=tmp_path / "out", workers=1)
    assert tried == ["Auk", "Tern", "Auk"]
    assert [(row.name, row.message[:15]) for row in result.failed] == [("Auk", "Her worker died")]
    assert result["Tern"].p_k


def test_the_example_sisters_are_ranked_as_their_truth(tmp_path):
    examples(tmp_path)
    result, truths = hullwatch.fleet(tmp_path / "fleet", out=tmp_path / "out", workers=0), example_files().sisters_p_k
    assert [row.name for row in result.ships] == sorted(truths, key=truths.get, reverse=True)
    assert all(row.p_k.low < truths[row.name] < row.p_k.high for row in result.ships)
    [cleaning] = read_csv(tmp_path / "out/fleet_gains.csv")
    assert (cleaning["kind"], cleaning["count"]) == ("hull_cleaning", 3)
    assert cleaning["gain_low"] > 0
    for shown in (str(result), (tmp_path / "out/fleet.html").read_text("utf-8")):
        assert re.search(rf"Hull cleaning.*\b{100 * cleaning['gain']:.1f}\s%", shown)


def test_a_table_with_strange_headers_needs_no_config(tmp_path):
    lines = one_table({"Auk": reports(0.1, 60), "Tern": reports(0.3, 60, seed=1)})
    lines[0] = "Ship,Report date,Steaming hours,Log speed (kn),Shaft power (kW),Displacement (t)"
    result = hullwatch.fleet(write(tmp_path / "all.csv", lines), out=tmp_path / "out", workers=0)
    assert {row.name: row.p_k.value for row in result.ships} == pytest.approx({"Auk": 0.1, "Tern": 0.3}, abs=0.06)
    assert all("particulars_estimated" in row.doubts for row in result.ships)


@contextmanager
def dask(folder, *words):
    """A Dask process on loopback, in a folder of its own."""
    folder.mkdir()
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen([sys.executable, "-m", *words, *quiet], cwd=folder, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_dask_cluster_gives_the_same_files_though_a_worker_is_killed(office, tmp_path, monkeypatch):
    from distributed import Client

    def kill_a_busy_one(done, steps):
        if done >= 2 and len(alive) == 2 and (busy := [w for w, jobs in client.processing().items() if jobs]):
            alive.pop(names[busy[0]]).kill()

    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with ExitStack() as stack:
        stack.enter_context(dask(tmp_path / "s", "distributed.cli.dask_scheduler", "--port", str(port)))
        words = ["distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        alive = {name: stack.enter_context(dask(tmp_path / name, *words, "--name", name)) for name in "ab"}
        client = stack.enter_context(Client(address, timeout=90, set_as_default=False))
        until(lambda: len(client.nthreads()) == 2)
        names = {worker: about["name"] for worker, about in client.scheduler_info()["workers"].items()}
        monkeypatch.chdir(office.home)  # the paths are relative, so the workers cannot open them
        hullwatch.fleet("in", out="cluster", scheduler=address, progress=kill_a_busy_one)
        assert len(alive) == 1
        assert files_in(office.home / "cluster") == office.files

        write(tmp_path / "old/hullwatch-0.0.1.dist-info/METADATA", ["Name: hullwatch", "Version: 0.0.1"])
        client.run(exec, f"import sys; sys.path.insert(0, {str(tmp_path / 'old')!r})", {})
        with pytest.raises(hullwatch.InputError, match=r"the worker at tcp://.* has hullwatch 0\.0\.1, and this is"):
            hullwatch.fleet("in", out="cluster", scheduler=address)

        alive.popitem()[1].kill()
        until(lambda: not client.nthreads())
        monkeypatch.setattr(cluster, "WITHOUT_WORKERS_S", 0)
        with pytest.raises(hullwatch.HullwatchError, match="has had no worker"):
            hullwatch.fleet("in", out="cluster", scheduler=address)


def test_a_cluster_that_cannot_be_used_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECTING_S", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(hullwatch.InputError, match="no Dask scheduler answers there"):
        hullwatch.fleet(tmp_path, out=tmp_path, scheduler=address)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(hullwatch.InputError, match=re.escape("pip install '.[fleet]'")):
        hullwatch.fleet(tmp_path, out=tmp_path, scheduler=address)


def test_the_command_succeeds_with_one_bad_ship_and_not_with_only_bad_ones(office, tmp_path):
    words = ["--config", "in/config.toml", "--out", tmp_path, "--workers", 0]
    done = command.hullwatch("fleet", "in/tern", "in/Broken.csv", *words, cwd=office.home)
    assert re.search(r"(?s)in EUR:.*1  Tern.*Not analysed:\n- Broken: in/Broken.csv", done.stdout)
    assert "100%\n1 of 2 ships could not be analysed." in done.stderr
    with chdir(office.home), pytest.raises(hullwatch.InputError, match=r"No ship could be analysed\. Broken: "):
        fleet_command([Path("in/Broken.csv")], out=tmp_path, workers=0)
