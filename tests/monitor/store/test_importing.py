"""Past files into the store: alone, repeated, corrected, and around the live record."""

import asyncio
import shutil
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest
import tomli_w
from pytest import approx

from drivers.block import Block
from drivers.errors import InputError
from drivers.units import DAY
from monitor.analysis.analyse import analyse, analyse_store
from monitor.analysis.importing.jobs import import_files, list_imports, undo_import
from monitor.analysis.importing.tally import Tally
from monitor.analysis.stored.imported_samples import all_samples
from monitor.analysis.stored.recompute import recompute
from monitor.analysis.stored.verdict import fresh_verdict
from monitor.pipeline.times import iso
from monitor.simulate.example_files import example_files
from monitor.store import Store
from monitor.store.tables.periods import Periods
from monitor.store.upkeep.retention import keep_under
from tests.monitor.store.test_ownership import run
from tests.support.build import T0, config_file, samples, ship
from tests.support.data import read_csv
from tests.support.sailing import Sailing, sailing, stored
from tests.support.servers import eventually

SETTINGS = {"reference": {"days": 1, "min_periods": 1}, "web": {"enabled": False}}


@pytest.fixture
def config(tmp_path):
    return config_file(tmp_path, **SETTINGS)


@pytest.fixture
def table(tmp_path):
    def write(*blocks, name="table.csv", **text):
        block = Block.join(blocks)
        rows = zip(map(iso, block.time), *(values.tolist() for values in block.columns.values()), strict=True)
        lines = [["time", *block.columns, *text], *([*row, *text.values()] for row in rows)]
        (tmp_path / name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
        return tmp_path / name

    return write


def reports(first, count, **channels):
    """Daily rows from this day on, each with a torque of its own."""
    return samples(
        count, T0 + first * DAY, DAY, **{"main_torque_knm": 410 + np.arange(first, first + count)} | channels
    )


def opened(config):
    return Store(config.with_name("hullwatch.db"), create=True)


def record_live(config, *blocks):
    with opened(config) as store:
        for block in blocks:
            store.samples.add(block)
        recompute(store, ship(**SETTINGS), now=np.inf)


def held(config, channel="main_torque_knm"):
    """The store's values of a channel, and the spans of its periods from T0, which must not overlap."""
    with opened(config) as store:
        values, periods = Block.join(list(all_samples(store))).column(channel), store.periods.results()
    assert (periods["start"][1:] >= periods["end"][:-1]).all()
    return values.tolist(), list(zip(periods["start"] - T0, periods["end"] - T0, strict=True))


def test_the_verdict_of_two_overlapping_exports_is_that_of_analyse_and_near_the_truth(tmp_path):
    example = example_files()
    (config := tmp_path / "config.toml").write_text(tomli_w.dumps(example.files["config.toml"]))
    header, *rows = example.files["noon.csv"].decode().splitlines(keepends=True)
    for name, part in {"all": rows, "early": rows[:250], "late": rows[200:]}.items():
        (tmp_path / f"{name}.csv").write_text("".join([header, *part]))
    import_files(tmp_path / "late.csv", config)
    done = import_files(tmp_path / "early.csv", config)
    expected = analyse(tmp_path / "all.csv", config).summary
    assert done.rows == Tally(added=200, present=50)
    for summary in (done.summary, analyse_store(config).summary):
        assert summary["latest"]["p_k_corrected"] == approx(expected["latest"]["p_k_corrected"], abs=1e-4)
        assert (summary["periods"], summary["iso19030"]) == (expected["periods"], expected["iso19030"])
    assert done.summary["iso19030"]["blocks"]["valid"] > 50
    assert done.summary["latest"]["p_k_corrected"]["value"] == approx(example.true_p_k, abs=0.03)


def test_the_command_repeats_corrects_lists_and_takes_back(config, table, tmp_path):
    first = table(reports(0, 40), name="first.csv")
    assert "Rows added: 40" in run("import", first, config=config)
    again = run("import", first, config=config)
    assert all(words in again for words in ("added: 0", "there already: 40", "nothing new", "Periods: "))
    corrected = table(reports(0, 38), reports(38, 4, main_torque_knm=[500, 501, 502, 503]))
    assert "correct or complete an earlier import: 2" in run("import", corrected, config=config)
    assert held(config)[0] == [*range(410, 448), 500, 501, 502, 503]
    earlier, later = (line.split(":")[0] for line in run("import", "--list", config=config).splitlines())
    shutil.copy(tmp_path / "hullwatch.db", tmp_path / "both.db")
    run("import", "--undo", earlier, config=config)
    assert held(config)[0] == [*range(410, 448), 500, 501, 502, 503]
    run("restore", tmp_path / "both.db", config=config)
    run("import", "--undo", later, config=config)
    run("export", "--out", tmp_path, config=config)
    assert [float(row["main_torque_knm"]) for row in read_csv(tmp_path / "samples.csv")] == [*range(410, 450)]
    assert len(read_csv(tmp_path / "periods.csv")) == 40
    with pytest.raises(InputError, match=f"has no import {later}"):
        run("import", "--undo", later, config=config)
    run("import", "--undo", earlier, config=config)
    with opened(config) as store:
        assert (store.periods.count(), store.database.one("SELECT count(*) FROM imported_samples")) == (0, 0)


def test_columns_that_the_config_does_not_name_are_guessed_and_said(config, table):
    file = table(reports(0, 40, stw_knots=12 + np.arange(40) % 7 / 4))
    file.write_text("Date,Log speed (kn),Shaft rpm,Torque (kNm)\n" + file.read_text().partition("\n")[2])
    assert "columns_guessed" in [each["code"] for each in import_files(file, config).warnings]
    assert held(config)[0] == [*range(410, 450)]


def test_a_correction_of_the_time_zone_doubles_nothing(config, table):
    import_files(table(reports(0.5, 40)), config)
    assert import_files(table(reports(0.25, 40)), config).rows == Tally(changed=40)
    assert held(config)[1] == [((day + 0.25) * DAY, (day + 1.25) * DAY) for day in range(40)]


@pytest.mark.parametrize("order", [1, -1])
def test_files_that_are_imported_one_by_one_are_merged_as_if_analysed_together(config, table, order):
    files = [
        table(samples(3000, T0 + 3 * DAY, main_rpm=None, main_torque_knm=None), name="bridge.csv"),
        table(samples(3000, T0 + 3 * DAY, stw_knots=None), name="shaft.csv"),
        table(reports(0, 6), name="noon.csv"),
    ]
    done = [import_files(file, config) for file in files[::order]]
    together = analyse(files, config).frame
    with opened(config) as store:
        results = store.periods.results()
    assert results["samples"].tolist() == [1] * 3 + [600] * 5 + [1] * 2
    assert (results["power_kw"], results["start"]) == (approx(together["power_kw"]), approx(together["start"], abs=0))
    assert done[-1].rows == (Tally(added=5, finer=1) if order == 1 else Tally(changed=3000))


def test_the_live_record_is_never_overwritten_and_its_gaps_are_filled(config, table):
    record_live(config, samples(100, T0 + 700), samples(600, T0 + 1400), samples(600, T0 + 5.5 * DAY))
    assert import_files(table(samples(2600, main_torque_knm=450)), config).rows == Tally(added=1900, live=700)
    assert import_files(table(reports(3, 5)), config).rows == Tally(added=4, live=1)
    values, spans = held(config)
    assert values == [450] * 700 + [410] * 100 + [450] * 600 + [410] * 600 + [450] * 600 + [413, 414] + [
        *[410] * 600,
        *(416, 417),
    ]
    assert sum(end - start for start, end in spans) == 2600 + 4 * DAY + 600
    analysed = analyse_store(config, samples_csv=(written := config.with_name("samples.csv")))
    assert analysed.frame["start"].tolist() == [T0 + start for start, _ in spans]
    assert [float(row["main_torque_knm"]) for row in read_csv(written)] == values
    with opened(config) as store:
        assert (store.periods.latest()["start"], store.samples.last_time()) == (T0 + 5.5 * DAY, T0 + 5.5 * DAY + 599)
        assert store.periods.latest_valid()["start"] == T0 + 7 * DAY
        recompute(store, ship(**SETTINGS, steady={"max_period_s": 300}), now=np.inf)
    assert {end - start for start, end in held(config)[1]} <= {*range(301), DAY}
    assert sum(end - start for start, end in held(config)[1]) == 2600 + 4 * DAY + 600


def test_a_running_daemon_takes_the_history_up_and_sends_only_its_results(tmp_path, table, influx):
    config = config_file(tmp_path, influxdb={"url": influx.url, "database": "hullwatch"}, **SETTINGS)
    files = [table(reports(-30, 20), name="old.csv"), table(reports(-10, 11), name="new.csv")]

    def points(measurement, field, since=-99):
        return len(influx.query(f"SELECT {field} FROM {measurement} WHERE time >= '{iso(T0 + since * DAY)}'"))

    async def sailing_during(job, clock):
        task = asyncio.create_task(asyncio.to_thread(job))
        while not task.done():
            await clock.sail(samples(20, clock.time).samples())
        return task.result()

    async def scenario():
        async with sailing(config, clock := Sailing(T0 + 9000, stride=100)) as daemon:
            await asyncio.to_thread(import_files, files[1], config)  # its last report reaches into today
            await clock.sail(samples(700, clock.time).samples())
            old = await sailing_during(lambda: import_files(files[0], config), clock)
            await clock.sail(samples(1200, clock.time).samples())
            await eventually(lambda: (daemon.analyst.summary or {}).get("start") == iso(T0 - 30 * DAY))
            await eventually(lambda: points("period", "samples") - points("period", "samples", 0) == 30)
            await eventually(lambda: points("kpi", "p_k") - points("kpi", "p_k", 0) >= 29)
            await sailing_during(lambda: undo_import(old.number, config), clock)
            await clock.sail(samples(700, clock.time).samples())
            await eventually(lambda: points("period", "samples") - points("period", "samples", 0) == 10)
            await eventually(lambda: points("sample", "stw_knots") == clock.time - T0 - 9000)
            return clock.time

    end = asyncio.run(scenario())
    assert stored(tmp_path).time.tolist() == np.arange(T0 + 9000, end).tolist()
    assert points("kpi", "p_k") == points("kpi", "p_k", -10)
    spans = held(config)[1]
    assert [start for start, _ in spans] == [*range(-10 * DAY, 0, DAY), *range(9000, 9000 + 600 * len(spans[10:]), 600)]
    assert end - T0 - spans[-1][1] <= 660


def test_rows_of_the_future_and_of_another_ship_are_refused(config, table):
    today = (time.time() - T0) // DAY
    record_live(config, samples(3000, lat_deg=50, lon_deg=-20))
    for file, words in [
        (table(reports(today + 2, 5), name="future.csv"), "dated after now"),
        (table(reports(3, 5), name="named.csv", Vessel="Aurora"), 'is of "Aurora", but the config is of "Example"'),
        (table(samples(9, T0, 600, lat_deg=10, lon_deg=70), name="far.csv"), "disagree on the position"),
    ]:
        with pytest.raises(InputError, match=words):
            import_files(file, config)
    assert (list_imports(config), len(held(config)[0])) == ([], 3000)
    partly = table(samples(6, time.time() // 1 - 3.5 * DAY, DAY), Vessel="M/V Example")
    assert import_files(partly, config).rows == Tally(added=4, future=2)


def test_being_cut_off_changes_nothing_and_can_be_repeated(config, table, monkeypatch):
    import_files(table(reports(0, 5)), config)
    before, longer = held(config), table(reports(0, 70, stw_knots=12))

    def cut_off(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Periods, "start_generation", cut_off)  # the last step of the exchange
        patch.setattr("monitor.store.tables.imports.Imports.discard_unused", lambda _: None)  # as after a kill
        with pytest.raises(KeyboardInterrupt):
            import_files(longer, config)
    assert held(config) == before
    assert import_files(longer, config).rows == Tally(added=65, changed=5)
    assert (held(config, "stw_knots")[0], len(list_imports(config))) == ([12] * 70, 2)
    with opened(config) as store, store.import_lock(), pytest.raises(InputError, match="another import"):
        import_files(longer, config)


def test_under_a_cap_imported_samples_are_thinned_and_their_periods_stay(config, table, tmp_path):
    noise = np.random.default_rng(0).integers(40900, 41100, 8 * 3600) / 100
    log = table(samples(8 * 3600, T0 + 7, main_torque_knm=noise), name="log.csv")
    number = import_files(log, config).number
    before, spans = import_files(table(reports(2, 5)), config).summary, held(config)[1]
    with opened(config) as store:
        store.imports.thin_oldest()
        assert sum(map(len, all_samples(store, thinned=True))) == 4 * 60 + 4 * 3600 + 7 + 5
        assert recompute(store, ship(**SETTINGS), now=np.inf)["iso19030"] == before["iso19030"]
    assert (held(config)[1], import_files(log, config).rows) == (spans, Tally(present=8 * 3600))
    with opened(config) as store:
        assert not keep_under(1, store, tmp_path / "raw")
        after = recompute(store, ship(**SETTINGS), now=np.inf)
    assert held(config) == ([412, 413, 414, 415, 416], spans)
    for summary in (after, analyse_store(config).summary):
        assert (summary["periods"], summary["iso19030"]["blocks"]) == (before["periods"], before["iso19030"]["blocks"])
    assert undo_import(number, config)["iso19030"]["blocks"]["total"] == len(held(config)[1]) == 5


def test_imported_blocks_follow_a_reloaded_config(config, table):
    import_files(table(reports(0, 5)), config)
    with opened(config) as store:
        before = store.iso_blocks.imported()["power_kw"]
        fresh_verdict(store, ship(**SETTINGS, vessel={"shaft_efficiency": 0.49}))
        assert (len(before), store.iso_blocks.imported()["power_kw"]) == (5, approx(before / 2))


@pytest.mark.parametrize("lost", ["imports", "import_parts", "imported_samples", "periods"])
def test_imported_data_is_recovered_from_a_store_that_lost_a_tables_root(config, table, tmp_path, lost):
    noise = np.random.default_rng(0).integers(40900, 41100, 4 * 3600) / 100
    import_files(table(samples(4 * 3600, main_torque_knm=noise)), config)
    before, path = held(config), tmp_path / "hullwatch.db"
    with closing(sqlite3.connect(path)) as db:
        (root,) = db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (lost,)).fetchone()
    with path.open("r+b") as file:
        file.seek((root - 1) * 4096)
        file.write(b"\xff" * 4096)
    with Store(path, recording=True) as store:
        assert (store.database.get("recovered")["periods"], len(store.periods.latest())) == (24, 0)
        recompute(store, ship(**SETTINGS), now=np.inf)
    assert (held(config), len(list_imports(config))) == (before, 1)
