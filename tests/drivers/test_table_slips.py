"""What people type into tables: wrong dates, decimal commas among real numbers, and feet and inches."""

import numpy as np
import pytest
from pytest import approx

from drivers.block import Block
from drivers.tables.rows.stray_dates import DatedRows, with_strays_marked
from tests.support.tables import csv, noon, reading, unix, xlsx

DAYS = list(range(1, 81))


def read_days(folder, days):
    return reading(folder, csv(["time", "stw_knots"], *([noon(day), 12] for day in days)))


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("shift", [-365, 365, 3652])
@pytest.mark.parametrize("rows", [[40], [0], [79], [1], [78], [0, 1], [40, 41, 42], [40, 42], [10, 60]], ids=str)
def test_a_mistyped_year_is_left_out_and_named(tmp_path, rows, shift, way):
    days = [day + shift * (row in rows) for row, day in enumerate(DAYS[::way])]
    got = read_days(tmp_path, days)
    assert got.time == [unix(noon(day)) for day in DAYS if day in days]
    assert all(f"line {row + 2} ({noon(days[row]):%Y-%m-%d})" in got.said for row in rows)


def test_a_mistyped_month_is_left_out(tmp_path):
    assert "line 12 (2025-02-11)" in read_days(tmp_path, [day + 31 * (day == 11) for day in DAYS]).said


@pytest.mark.parametrize(
    "days",
    [
        np.random.default_rng(1).permutation(400).tolist(),
        DAYS[40:] + DAYS[:40],
        DAYS[77:] + DAYS[:77],
        [*DAYS[:40], *range(500, 510), *DAYS[40:]],
        [-200, *DAYS, 300, 500, 501, 900],
        [*DAYS, *range(446, 480)],
        sorted(range(1, 182), key=lambda day: f"{noon(day):%d.%m}"),
    ],
    ids=["shuffled", "halves", "end first", "pasted in", "gaps", "a year laid up", "sorted as text"],
)
def test_other_orders_and_real_gaps_are_read_whole(tmp_path, days):
    assert read_days(tmp_path, days).time == [unix(noon(day)) for day in sorted(days)]


@pytest.mark.parametrize("size", [1, 2, 7, 36, 100, 200])
def test_stray_dates_do_not_depend_on_the_batches(size):
    wrong, lines = [0, 35, 36, 99, 100, 101, 199], np.arange(200)
    time = 86400.0 * (lines - 365 * np.isin(lines, wrong))
    batches = (DatedRows(Block(time[at : at + size], {}), lines[at : at + size], {}) for at in lines[::size])
    assert [line for rows, stray in with_strays_marked(batches) for line in rows.lines[stray]] == wrong


@pytest.mark.parametrize("form", [{}, {"decimal": ","}])
def test_decimal_commas_among_a_workbooks_numbers(tmp_path, form):
    cells = [["12,5", "7.500,5"], [12.125, 7500.5], ["12,250", "7,500.5"], ["13,5 kn", 7500.5], ["11,5", "7500,5"]]
    rows = [["time", "stw_knots", "main_power_kw"], *([noon(day), *row] for day, row in enumerate(cells, 1))]
    got = reading(tmp_path, xlsx(Noon=rows), **form)
    assert (got.stw_knots, got.main_power_kw) == ([12.5, 12.125, 12.25, 13.5, 11.5], [7500.5] * 5)


def test_a_comma_in_a_workbook_of_points_divides_thousands(tmp_path):
    rows = [["time", "stw_knots", "main_power_kw"], [noon(1), 12.5, "7,500"], [noon(2), 12.6, 7400]]
    assert reading(tmp_path, xlsx(Noon=rows)).main_power_kw == [7500, 7400]


@pytest.mark.parametrize("title", ["Draft", "Draft (ft)"])
def test_draughts_in_feet_and_inches(tmp_path, title):
    cells = ["33'09\"", "33' 9''", "33'-9\"", "33 ft 9 in", "33′09″", "33'09\"/35'00\"", "30'", "33'14\""]
    rows = [["time", title], *([noon(day), cell] for day, cell in enumerate(cells, 1))]
    got = reading(tmp_path, xlsx(Noon=rows), {"draught_fwd_m": title})
    assert got.draught_fwd_m == approx([10.287] * 6 + [9.144, None])


def test_what_holds_for_many_sheets_is_said_once(tmp_path):
    sheets = {f"S{n}": [["time", "stw_knots", "Cook"], [noon(n), 12, "x"]] for n in (1, 2, 3)}
    said = reading(tmp_path, xlsx(**sheets)).said
    assert said.count("Cook") == 1
    assert "2 more like it" in said
