"""Which ships are found in each form of input, and with what settings. Nothing is fitted here."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.block import Block
from drivers.errors import ConfigError, InputError
from drivers.recordings.input_file import InputFile
from drivers.settings import TableFormat
from drivers.tables import Table
from monitor.analysis.fleet.finding.names import unique_ids
from monitor.analysis.fleet.finding.ship_rows import ship_rows
from monitor.analysis.fleet.run import find_ships
from monitor.analysis.importing.jobs import import_files
from monitor.cli.fleet import check_fleet
from monitor.config import load_config
from monitor.store import Store
from monitor.store.upkeep.backups import copy_store
from tests.support.data import shared
from tests.support.fleet_files import DOCKED, HEADER, VESSEL, one_table, reports, write

AUK, TERN = reports(0.1, 6), reports(0.2, 4, seed=1)


@pytest.fixture
def find(tmp_path_factory):
    def found(data, config=None):
        ships, notes = find_ships(data, config, tmp_path_factory.mktemp("scratch"))
        return {ship.name: ship for ship in ships}, " ".join(notes)

    return found


def table_of(ship, place=0):
    rows = ship.rows[place]
    return Table(ship_rows(rows.layout, rows.path.read_bytes()), {}, TableFormat(), ["main"])


def powers(ship):
    tables = (table_of(ship, place) for place in range(len(ship.rows)))
    return [power for table in tables for block in table.blocks() for power in block.columns["main_power_kw"]]


def written(lines):
    return [float(line.split(",")[3]) for line in lines]


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line.replace('"', "").split(","))
    book.save(path)
    return path


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "pandas"])
def test_one_table_is_split_by_a_column_that_is_found_unaided(tmp_path, find, form):
    data = write(tmp_path / "all.csv", lines := one_table({"Auk": AUK, "Tern": TERN}, "Ship name"))
    if form == "parquet":
        pd.read_csv(data, dtype={"Ship name": "category"}).to_parquet(data := tmp_path / "all.parquet")
    data = pd.read_csv(data) if form == "pandas" else data
    ships, _ = find(workbook(tmp_path / "all.xlsx", {"Sheet1": lines}) if form == "xlsx" else data)
    assert {name: powers(ship) for name, ship in ships.items()} == {"Auk": written(AUK), "Tern": written(TERN)}


def test_a_ships_rows_are_read_as_in_a_file_of_her_own_and_keep_their_lines(tmp_path, find):
    head = ["Noon reports", "Vessel;Date;stw_knots;main_power_kw", ";;(m/s);(MW)"]
    auk = ["Auk;13.01.2024;6,5;5,250", "M/V AUK;14.01.2024;6,25;broken", "auk ;15.01.2024;6,75;5,500"]
    mixed = [*head, auk[0], "Tern;13.01.2024;7,5;6,1", ";14.01.2024;1;1", head[1], *auk[1:]]
    ships, notes = find(write(tmp_path / "all.csv", mixed))
    alone = Table(InputFile(write(tmp_path / "auk.csv", [*head, *auk])), {}, TableFormat(), ["main"])
    ours, theirs = Block.join(list((table := table_of(ships["Auk"])).blocks())), Block.join(list(alone.blocks()))
    assert list(ships) == ["Auk", "Tern"]
    np.testing.assert_array_equal(ours.time, theirs.time)
    np.testing.assert_equal(ours.columns, theirs.columns)
    np.testing.assert_equal(ours.columns["main_power_kw"], [5250, np.nan, 5500])
    assert any("line 8" in each.first and "broken" in each.first for each in table.skipped.values())
    assert "rows that name no ship: 1 left out, from line 6" in notes


def test_names_that_differ_only_in_punctuation_or_a_number_are_two_ships(tmp_path, find):
    names = ["S1-1", "S11", "Tanker V1", "Tanker V2"]
    assert sorted(find(write(tmp_path / "all.csv", one_table(dict.fromkeys(names, TERN))))[0]) == names


def test_several_tables_add_up_and_a_misspelt_ship_column_is_refused(tmp_path, find):
    files = [
        write(tmp_path / f"{year}.csv", one_table({"Auk": part, "Tern": TERN[:1] * year}, "Asset"))
        for year, part in enumerate((AUK[:3], AUK[3:]))
    ]
    ships, _ = find(files, {"fleet": {"ship_column": "asset"}})
    assert (len(ships["Auk"].files), powers(ships["Auk"])) == (1, written(AUK[3:]))
    with pytest.raises(InputError, match=r'0\.csv: has no column "Aset".*Did you mean "Asset"'):
        find(files, {"fleet": {"ship_column": "Aset"}})


def test_sheets_are_ships_unless_they_are_years(tmp_path, find):
    sheets = {"Auk": [HEADER, *AUK], "Tern": [HEADER, *TERN], "Read me": ["Made by,the office"]}
    ships, notes = find(workbook(tmp_path / "all.xlsx", sheets | {"Jobs": ["ship,date,kind", "Tern,2024-01-03,PP"]}))
    assert {name: powers(ship) for name, ship in ships.items()} == {"Auk": written(AUK), "Tern": written(TERN)}
    assert [event.kind for event in ships["Tern"].events] == ["propeller_polish"]
    assert 'left out: "Read me"' in notes
    years = workbook(tmp_path / "Orca.xlsx", {"2024": [HEADER, *AUK[:3]], "2025": [HEADER, *AUK[3:]]})
    assert {name: ship.files for name, ship in find(years)[0].items()} == {"Orca": [years]}


def test_folders_files_and_entries_each_bring_their_own_config(tmp_path, find):
    own = {"vessel": {"name": "Great Auk", "beam_m": 30}, "prices": {"currency": "EUR"}}
    for name in ("in/a/config.toml", "in/t.toml", "elsewhere/o.toml"):
        write(
            tmp_path / name, own | {"vessel": {"name": name[-6:], "beam_m": 30}} if name != "in/a/config.toml" else own
        )
    data = ["in/a/noon.csv", "in/a/2023/noon.csv", "in/t.csv", "in/Skua/x.csv", "in/Skua/logs/y.csv", "in/Gull.csv"]
    for name in (*data, "elsewhere/1.csv", "in/a/out/periods.csv", "in/a/out/report.html", "in/notes.docx"):
        write(tmp_path / name, [HEADER, *AUK])
    entry = {"name": "Orca", "config": "../elsewhere/o.toml", "files": ["../elsewhere/*.csv"]}
    write(tmp_path / "in/config.toml", {"vessel": VESSEL, "prices": {"fuel_per_t": 500}, "fleet": {"ship": [entry]}})
    ships, notes = find(tmp_path / "in")
    assert {name: [path.name for path in ship.files] for name, ship in ships.items()} == {
        "Orca": ["1.csv"],
        "t.toml": ["t.csv"],
        "Gull": ["Gull.csv"],
        "Skua": ["x.csv", "y.csv"],
        "Great Auk": ["noon.csv", "noon.csv"],
    }
    assert ships["Great Auk"].settings == {
        "vessel": VESSEL | {"name": "Great Auk", "id": "great-auk", "beam_m": 30},
        "prices": {"fuel_per_t": 500, "currency": "EUR"},
    }
    assert ships["Gull"].settings["vessel"]["beam_m"] == 32.2
    assert "notes.docx" in notes


def test_a_copy_of_a_ships_pc_gives_her_newest_store_and_none_of_her_secrets(tmp_path, find):
    config = {"vessel": VESSEL | {"name": "Auk"}, "mqtt": {"user": "auk", "password_file": "/etc/hullwatch/word.csv"}}
    path = write(tmp_path / "auk/config.toml", config)
    import_files(write(tmp_path / "old.csv", [HEADER, *AUK[:3]]), path)
    copy_store(tmp_path / "auk/hullwatch.db", tmp_path / "auk/z-old.db")
    import_files(write(tmp_path / "new.csv", [HEADER, *AUK]), path)
    (tmp_path / "auk/z-old.db").touch()
    for name in ("word.csv", "todo.txt", "hullwatch-raw/bridge.log"):
        write(tmp_path / "auk" / name, ["not for the fleet"])
    [ship] = find(tmp_path / "auk")[0].values()
    assert (ship.files, ship.store.path.name, ship.error) == ([], "hullwatch.db", "")
    assert re.search(r"z-old\.db: was left out.*left out: \S*todo\.txt\.$", " ".join(ship.notes))
    with Store(ship.store.path) as running:  # what it writes lies in its side file until it closes
        running.database.put("written", "just now")
        (tmp_path / "sent.db").write_bytes(ship.store.snapshot(tmp_path))
    with Store(tmp_path / "sent.db", read_only=True) as sent:
        assert sent.database.get("written") == "just now"


@pytest.mark.parametrize(
    ("name", "having", "said"),
    [("Tanker Auk", ["Auk"], "for Auk alone"), ("Orca", [], "for none"), (None, ["Auk", "Tern"], "to every ship")],
)
def test_one_ships_dates_are_not_given_to_all_in_silence(tmp_path, find, name, having, said):
    vessel = VESSEL | ({"name": name, "id": "own"} if name else {})
    config = DOCKED | {"vessel": vessel, "reference": {"start": "2024-01-01", "min_periods": 5}}
    ships, notes = find(write(tmp_path / "all.csv", one_table({"Auk": AUK, "Tern": TERN})), config)
    assert [name for name, ship in ships.items() if ship.settings["event"]] == having
    assert [name for name, ship in ships.items() if "start" in ship.settings["reference"]] == having
    assert [(s.id, s.settings["reference"]["min_periods"]) for s in ships.values()] == [("auk", 5), ("tern", 5)]
    assert said in notes


def test_events_and_sisters_find_their_ships_and_a_bad_event_stops_only_its_own(tmp_path, find):
    files = [write(tmp_path / f"noon_{name}.csv", [HEADER, *AUK]) for name in ("S1", "S11", "S2", "S3")]
    rows = ["ship_id,DATE,event_type", "s1,2024-01-03,UWI+PP", "S2,2024-01-04,paint", "S9,2024-01-05,DD"]
    fleet = {"events": write(tmp_path / "noon_events.csv", rows), "sisters": [["S1", "S3", "S4"], ["S11"]]}
    ships, notes = find(tmp_path / "noon_*.csv", {"fleet": fleet})
    assert [ship.files for ship in ships.values()] == [[file] for file in files]
    assert [[e.kind for e in ship.events] for ship in ships.values()] == [
        ["inspection", "propeller_polish"],
        [],
        [],
        [],
    ]
    assert [ship.sisters for ship in ships.values()] == [0, None, None, 0]
    assert [name for name, ship in ships.items() if 'line 3: "paint"' in ship.error] == ["noon_S2"]
    assert re.search("left out: S9.*no event of noon_S11, noon_S3.*not among these: S4", notes)
    with pytest.raises(ConfigError, match="in two lists"):
        find(files, {"fleet": {"sisters": [["S1", "S2"], ["S2", "S3"]]}})


def test_the_real_container_ships_get_their_own_events(find):
    folder = shared("ships")
    ships, notes = find(folder / "container_*.csv", folder / "container.toml")
    assert {name: len(ship.events) for name, ship in ships.items()} == {"S1": 8, "S11": 12, "S21": 9, "S3": 7, "S4": 7}
    assert "for S4 alone" in notes


AWKWARD = ["CON", "nul", "../up", "a/b", "a:b", "A B", "Аврора", "Борей", "fleet.csv", ".", "x" * 200, "x" * 199]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(AWKWARD) | st.text(min_size=1), st.none() | st.sampled_from([*AWKWARD, "A.", "Ab", "aB"])
        )
    )
)
def test_ids_are_safe_and_distinct_folder_names_on_any_system(ships):
    ids = unique_ids(ships)
    assert len({id_.lower() for id_ in ids}) == len(ships)
    for id_ in ids:
        assert re.fullmatch(r"[A-Za-z0-9]([\w.-]{0,62}[\w-])?", id_, re.ASCII)
        assert id_.lower() not in ("con", "nul", "fleet.csv")


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"fleet": {"ship_colum": "x"}}, 'Did you mean "ship_column"'),
        ({"fleet": {"sisters": "yes"}}, "must be true, false, or lists"),
        ({"fleet": {"ship": [{"name": "x"}]}}, "needs a config, or files"),
        ({"prices": {"fuel_per_t": -1}}, "prices.fuel_per_t"),
    ],
)
def test_a_fault_in_the_fleets_config_is_refused_at_once(find, config, cause):
    with pytest.raises(ConfigError, match=cause):
        find("never opened.csv", config)


def test_commands_for_one_ship_know_a_fleets_config(tmp_path, capsys):
    write(tmp_path / "auk.csv", [HEADER, *AUK])
    config = write(tmp_path / "c.toml", {"vessel": VESSEL, "fleet": {"ship": [{"files": "auk.csv"}]}})
    with pytest.raises(ConfigError, match="Give it to `hullwatch fleet`"):
        load_config(config)
    assert check_fleet(config)
    assert "Ship: auk" in capsys.readouterr().out
    (tmp_path / "auk.csv").unlink()
    with pytest.raises(InputError, match=r"auk\.csv: cannot be read"):
        check_fleet(config)
    assert not check_fleet(write(config, {"vessel": VESSEL}))
