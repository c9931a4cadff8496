"""Sheets, headers, dates and rows: all is read, or named."""

from datetime import timedelta

import pytest

from drivers.tables.formats import delimited
from hullwatch import analyse
from tests.support.build import ship
from tests.support.tables import csv, noon, reading, refusal, unix, xlsx, zipped

NAMES = ["time", "stw_knots", "main_power_kw"]


def days(first, last, speed=12):
    return [NAMES, *([noon(day), speed, 4000 + day] for day in range(first, last + 1))]


def noons(first, last):
    return [unix(noon(day)) for day in range(first, last + 1)]


def minute(count, seconds=0.0):
    return noon(1) + timedelta(minutes=count, seconds=seconds)


def test_all_sheets_are_read_and_one_that_is_left_out_is_named(tmp_path):
    later = [["Report"], ["main_power_kw (MW)", "time", "stw_knots"], *([4, noon(day), 12] for day in range(11, 21))]
    weekly = [NAMES, *([noon(day), 9, 9] for day in (1, 8, 15))]
    content = xlsx(Later=later, Crew=[["Name", "Rank"], ["A", "B"]], First=days(1, 10), Weekly=weekly, Empty=[])
    found = reading(tmp_path, content)
    assert (found.time, found.main_power_kw) == (noons(1, 20), [*range(4001, 4011), *[4000] * 10])
    assert 'sheet "Crew" (it has no time column), sheet "Weekly" (its rows are 604800 s apart' in found.said
    only = reading(tmp_path, content, sheet="First")
    assert (only.time, 'sheet "Later" (table.sheet names another)' in only.said) == (noons(1, 10), True)


def test_sheets_of_deck_and_engine_are_joined_by_time(tmp_path):
    deck = [["time", "stw_knots", "hours_underway"], *([noon(day), 12, 24] for day in (1, 2))]
    engine = [["time", "main_power_kw"], *([noon(day), 4000 + day] for day in (1, 2))]
    found = reading(tmp_path, xlsx(Deck=deck, Engine=engine))
    assert (found.stw_knots, found.main_power_kw, "repeat" in found.said) == ([12, 12], [4001, 4002], False)


def test_a_fault_names_its_sheet(tmp_path):
    found = reading(tmp_path, xlsx(A=days(1, 2), B=[NAMES, [noon(3), "fast", 1]]))
    assert 'sheet "B": line 2, "stw_knots": "fast"' in found.said


def test_zipped_text_files(tmp_path):
    assert reading(tmp_path, zipped({"a/n.csv": csv(*days(1, 3)), "__MACOSX/a/._n.csv": "\0"})).time == noons(1, 3)
    found = reading(tmp_path, zipped({"b.csv": csv(*days(3, 4)), "a.csv": csv(*days(1, 2)), "map.png": b"\0" * 99}))
    assert (found.time, "map.png" in found.said) == (noons(1, 4), True)
    damaged = bytearray(zipped({"n.csv": csv(*days(1, 50))}))
    damaged[60:70] = b"\xff" * 10
    assert "n.csv: cannot be unpacked" in refusal(tmp_path, bytes(damaged))
    assert "over 250 times" in refusal(tmp_path, zipped({"n.csv": "\n" * 9_000_000}))


@pytest.mark.parametrize("header", ["Vessel", "Ship name", "IMO No.", "vessel_id", "Name of vessel", "MMSI"])
def test_a_column_that_names_several_ships_stops_the_run(tmp_path, header):
    def table(*ships):
        return csv(["time", header, "stw_knots"], *([noon(day), name, 12] for day, name in enumerate(ships, 1)))

    message = refusal(tmp_path, table(*["Aurora"] * 400, "Boreas"))
    assert f'column "{header}" names several ships: "Aurora", "Boreas". Analyse one ship at a time' in message
    assert "hullwatch fleet" in message
    assert reading(tmp_path, table("Aurora", "M/V AURORA ", "", "n/a") + f"time,{header},stw_knots\n").said == ""


def test_a_group_of_columns_called_ship_names_no_ships(tmp_path):
    rows = [["time", "Ship", "", "stw_knots"], ["", "Slip", "Trim", ""], [noon(1), 2.5, 1, 12], [noon(2), 3.5, 1, 12]]
    assert '"Ship Slip", "Ship Trim"' in reading(tmp_path, csv(*rows)).said


def test_ships_that_are_not_named_stop_the_run_and_copies_merge(tmp_path):
    assert "hullwatch fleet" in refusal(tmp_path, xlsx(A=days(1, 9), B=days(1, 9, speed=15)))
    assert reading(tmp_path, xlsx(A=days(1, 9), B=days(4, 12))).time == noons(1, 12)
    rows = [[noon(day), speed, 24] for day in range(1, 9) for speed in (12, 15)]
    assert "hullwatch fleet" in refusal(tmp_path, csv(["time", "stw_knots", "hours_underway"], *rows))


def as_a_spreadsheet_leaves(time, form):
    return time.replace(month=time.day, day=time.month) if time.day <= 12 else f"{time:{form}} 12:00"


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
@pytest.mark.parametrize(("last", "save"), [(120, csv), (45, lambda *rows: xlsx(Noon=rows)), (365, csv)])
def test_dates_that_a_spreadsheet_swapped_are_put_back(tmp_path, form, last, save):
    rows = [[as_a_spreadsheet_leaves(time, form), *values] for time, *values in days(1, last)[1:]]
    if form == "%d.%m.%y" and save is csv:
        rows.reverse()
    found = reading(tmp_path, save(NAMES, *rows))
    assert (found.time, found.main_power_kw) == (noons(1, last), list(range(4001, 4001 + last)))
    assert "day and month a spreadsheet had swapped" in found.said


@pytest.mark.parametrize("first", [0, 12 * 48])
def test_swapped_dates_far_down_a_text_file(tmp_path, monkeypatch, first):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 2000)
    times = [minute(30 * count) for count in range(first, 2 * first + 700)]
    cells = [t.replace(month=t.day, day=t.month) if t.day <= 12 else f"{t:%d/%m/%Y %H:%M}" for t in times]
    assert reading(tmp_path, csv(NAMES[:2], *([cell, 12] for cell in cells))).time == list(map(unix, times))


def test_dates_in_both_orders_stop_the_run(tmp_path):
    rows = [[f"{noon(day):%d/%m/%Y}" if day < 32 else f"{noon(day):%m/%d/%Y}", 12] for day in range(1, 60)]
    assert 'line 14: "13/01/2025" has the day first, and line 45' in refusal(tmp_path, csv(NAMES[:2], *rows))


def test_true_dates_beside_text_stay_and_dates_with_no_text_are_questioned(tmp_path):
    rows = [[time if time.day <= 12 else f"{time:%d/%m/%Y %H:%M}", 12] for time in map(noon, range(1, 60))]
    found = reading(tmp_path, xlsx(Noon=[NAMES[:2], *rows]))
    assert (found.time, found.said) == (noons(1, 59), "")
    rows = [[as_a_spreadsheet_leaves(noon(day), ""), 12] for day in range(1, 9)]
    assert "a spreadsheet may have swapped: 8 questioned" in reading(tmp_path, xlsx(Noon=[NAMES[:2], *rows])).said


@pytest.mark.parametrize("with_position", [True, False])
def test_the_day_that_comes_twice_at_the_date_line_and_a_corrected_report(tmp_path, with_position):
    rows = [(1, 12.1, 4100, 170), (2, 12.2, 4200, 176), (2, 12.9, 4900, -178), (3, 13, 5000, -172), (3, 13, 5100, -172)]
    table = [[*NAMES, "hours_underway", "lon_deg"], *([noon(day), v, p, 23, lon] for day, v, p, lon in rows)]
    (tmp_path / "noon.csv").write_text(csv(*(row[: 4 + with_position] for row in table)))
    result = analyse([tmp_path / "noon.csv"], ship())
    periods, conclusions = result.frame, result.conclusions
    assert periods["stw_knots"].tolist() == pytest.approx([12.1, 12.2, 12.9, 13])
    assert any("date line" in each["message"] for each in conclusions.summary["warnings"])


def test_a_row_whose_wind_cannot_be_read_is_never_silently_valid(tmp_path):
    rows = [[noon(day), 12, 4000, wind] for day, wind in enumerate(["?", "NE 3", "?", "?", "?", "SW 7-8", "3-4"], 1)]
    (tmp_path / "noon.csv").write_text(csv([*NAMES, "wind_true_speed_ms (Bft)"], *rows))
    result = analyse([tmp_path / "noon.csv"], ship())
    periods, conclusions = result.frame, result.conclusions
    status, flags = periods.text("status").tolist(), periods.text("flags").tolist()
    assert [status[row] for row in (1, 5, 6)] == ["valid", "wind", "valid"]
    assert all(status[row] != "valid" or "no_wind_limit" in flags[row] for row in (0, 2, 3, 4))
    assert any("limit on wind_true_speed_ms: 4" in each["message"] for each in conclusions.summary["warnings"])


TWO_ROWS = [
    ["Date", "Speed", "", "Power", "Draught (ft)", "", "Thruster", ""],
    ["", "GPS", "Log", "", "Fwd", "Aft", "Bow", "Aft"],
    [noon(1), 13, 12, 4000, 30, 40, 0, 0],
]


@pytest.mark.parametrize("save", [csv, lambda *rows: xlsx(Noon=[["Noon reports"], *rows])])
def test_a_header_of_two_rows(tmp_path, save):
    columns = {"stw_knots": "Log", "main_power_kw": "Power", "draught_fwd_m": "Fwd", "draught_aft_m": "Draught Aft"}
    found = reading(tmp_path, save(*TWO_ROWS), columns)
    assert (found.stw_knots, found.main_power_kw) == ([12], [4000])
    assert found.draught_fwd_m + found.draught_aft_m == pytest.approx([9.144, 12.192])
    assert '3 skipped, from "Speed GPS", "Thruster Bow", "Thruster Aft"' in found.said
    assert '"Speed GPS" or "Speed Log"' in refusal(tmp_path, save(*TWO_ROWS), {"stw_knots": "Speed"})
    assert '"Draught (ft) Aft" or "Thruster Aft"' in refusal(tmp_path, save(*TWO_ROWS), {"draught_aft_m": "Aft"})


@pytest.mark.parametrize("apart", [0, 0.4])
def test_a_long_table(tmp_path, apart):
    tags = [("stw_knots", 12, "kn"), ("ME.PWR", 5, "MW"), ("Mode", "sea", "")]
    rows = [[minute(n, apart * place), *tag] for n in range(5) for place, tag in enumerate(tags)]
    found = reading(tmp_path, csv(["time", "Tag", "Value", "Unit"], *rows), {"main_power_kw": "ME.PWR"})
    assert (found.time, found.interval) == ([unix(minute(n)) for n in range(5)], 60)
    assert (found.stw_knots, found.main_power_kw) == ([12] * 5, [5000] * 5)
    assert found.said == 'tags and columns that are no channel: 1 skipped, from "Mode"'
    named = reading(tmp_path, csv(["time", "Was", "Wert", "Unit"], *rows), tag_column="Was", value_column="Wert")
    assert named.stw_knots == [12] * 5


def test_values_that_are_logged_only_when_they_change(tmp_path):
    power = {0: 4000, 5: 4100, 7: "fault", 9: 4200}
    content = csv(NAMES, *([minute(n), 12, power.get(n, "")] for n in (*range(11), 13, 14, 15, 16, 60)))
    assert "table.hold_s" in reading(tmp_path, content).said
    found = reading(tmp_path, content, hold_s=360)
    assert found.time == [unix(minute(n)) for n in (*range(17), 60)]
    assert found.main_power_kw == [4000] * 5 + [4100] * 2 + [None] * 2 + [4200] * 7 + [None] * 2
    assert "table.hold_s" not in found.said


@pytest.mark.parametrize("columns", [{}, {"time": "Datetime"}])
def test_a_misspelt_time_header_is_read_and_named(tmp_path, columns):
    found = reading(tmp_path, csv(["Dateime", *NAMES[1:]], *days(1, 3)[1:]), columns)
    assert (found.time, '"Dateime"' in found.said) == (noons(1, 3), True)
    assert "has no time column" in refusal(tmp_path, csv(["Dateime", *NAMES[1:]], ["soon", 12, 1]), columns)


def test_every_column_and_row_that_is_not_used_is_accounted_for(tmp_path):
    rows = [
        ["Noon reports"],
        ["Time (LT)", "stw_knots", "Slip", "", ""],
        [noon(1), 12, 3, 7, ""],
        ["In port", *[""] * 4],
    ]
    assert reading(tmp_path, csv(*rows)).said.splitlines() == [
        'columns that are no channel: 2 skipped, from "Slip", column 4',
        'rows above the header: 1 skipped, from line 1: "Noon reports"',
        'columns of local time: 1 questioned, from "Time (LT)": times that state no zone were read as UTC. '
        "Set table.timezone",
        'rows without a time: 1 skipped, from line 4: "In port" is not a time',
    ]
