"""Units, and the ways in which crews write a value."""

import io
import zipfile
from datetime import time, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from pytest import approx

from drivers.channels import channel, channel_names
from tests.support.tables import csv, noon, reading, refusal, xlsx, zipped

WIND, FUEL, POWER = "wind_true_speed_ms", "main_fuel_supply_kgh", "main_power_kw"
KNOT = 0.51444


def one_column(name, header, *cells, **settings):
    rows = [[noon(day), cell] for day, cell in enumerate(cells, 1)]
    return csv(["time", header], *rows), {name: {"column": header, **settings}}


@pytest.mark.parametrize(
    ("name", "header", "cell", "expected"),
    [
        *((WIND, header, 7, 15.5) for header in ("Wind Force (BF)", "Wind Bft", "wind_bft", "Beaufort", "BF wind")),
        *(
            (WIND, header, 20, 20 * KNOT)
            for header in (
                "Wind kts", "WindKnots", "Wind in knots", "Wind, kn", "Wind / kn", "Wind (kts) true", "Wind (true, kn)",
                "Wind [kn] (Vaisala)", "Wind (kn at 10 m)", "Wind（kt）",
            )
        ),
        *((WIND, header, 36, 10) for header in ("Wind (km/hr)", "Wind km/h", "wind_km_h", "Wind kilometres per hour")),
        *((WIND, header, 9, 9) for header in ("Wind (meters/second)", "Wind (avg)", "Wind at 10 m", "Wind (10 min)")),
        ("stw_knots", "Speed (meters/second)", 6, 11.663),
        ("stw_knots", "Speed m/s", 6, 11.663),
        *(
            (FUEL, header, 19.61, 817)
            for header in ("M/E FOC (tons/day)", "FOC MT/24h", "foc_mt_per_day", "FOC (t / 24 hrs)", "FOC (M/T/day)")
        ),
        (FUEL, "FOC tons a day", 24, 1000),
        (POWER, "ShaftPowerkW", 4500, 4500),
        (POWER, "Power (ME1)", 4500, 4500),
        ("main_torque_knm", "Torque N m", 4500, 4.5),
        ("draught_aft_m", "Draft (A)", 9, 9),
        ("lat_deg", "Lat (°N)", 9, 9),
        ("hours_underway", "Steaming hh:mm", "6:30", 6.5),
        (POWER, "Shaft MW", 4.5, 4500),
        (POWER, "M/E BHP", 1000, 745.7),
        (POWER, "Power PS (kW)", 1000, 1000),
        (POWER, "HORSE_POWER", 1000, 1000),
        ("water_temp_c", "S/W temp deg F", 68, 20),
        ("water_temp_c", "Sea °F", 68, 20),
        ("draught_fwd_m", "T_fwd ft", 30, 9.144),
        ("heading_deg", "Heading (T)", 30, 30),
        ("hours_underway", "Steaming (minutes)", 390, 6.5),
    ],
)  # fmt: skip
def test_a_unit_anywhere_in_a_header_is_converted(tmp_path, name, header, cell, expected):
    assert getattr(reading(tmp_path, *one_column(name, header, cell)), name) == [approx(expected, rel=2e-3)]


@pytest.mark.parametrize(
    ("name", "header", "named"),
    [
        (WIND, "Wind (furlongs/fortnight)", "furlongs/fortnight"),
        (WIND, "Wind [Knoten] true", "Knoten"),
        (WIND, "Wind (kn) (m/s)", "m/s"),
        (FUEL, "FOC bbl/day", "bbl/day"),
        (FUEL, "FOC l/h", "l/h"),
        (FUEL, "ME FOC MT total", "MT"),
        (WIND, "Wind in Knoten", "Knoten"),
        (POWER, "Power %", "%"),
        (POWER, "Power (kW) x1000", "x1000"),
        (POWER, "Power (10 kW)", "10 kW"),
        (POWER, "Power PS", "PS"),
        ("hours_underway", "Steaming (hh.mm)", "hh.mm"),
    ],
)
def test_any_other_unit_stops_the_run_by_name_until_the_config_answers(tmp_path, name, header, named):
    message = refusal(tmp_path, *one_column(name, header, 5))
    assert f'column "{header}"' in message
    assert f'"{named}"' in message
    assert getattr(reading(tmp_path, *one_column(name, header, 5, scale=2)), name) == [10]


def test_each_channel_by_its_own_name_is_in_its_own_unit(tmp_path):
    values = {name: channel(name).high - 0.25 for name in channel_names(["main"])}
    found = reading(tmp_path, csv(["time", *values], [noon(1), *values.values()]))
    assert ({name: getattr(found, name)[0] for name in values}, found.said) == (values, "")


def test_a_row_of_units_counts_above_or_below_the_names(tmp_path):
    names, row = ["time", "stw_knots", WIND], [noon(1), 12, 7]
    assert reading(tmp_path, csv(names, ["", "kn", "BF"], row)).wind_true_speed_ms == [approx(15.5, abs=0.05)]
    above = csv(["", "kn", "km/hr"], ["time", "stw_knots", "Wind"], row)
    assert reading(tmp_path, above, {WIND: "Wind"}).wind_true_speed_ms == [approx(7 / 3.6)]
    assert '"Knoten"' in refusal(tmp_path, csv(names, ["", "kn", "Knoten"], row))


def test_a_unit_that_changes_in_a_repeated_header_stops_the_run(tmp_path):
    content = csv(["time", "Power (kW)"], *([noon(d), 4000] for d in (1, 2, 3)), ["time", "Power (MW)"], [noon(4), 4])
    assert 'line 5: "Power (kW)" changes to "MW"' in refusal(tmp_path, content, {POWER: "Power"})


def test_a_config_that_overrules_the_header_is_noted_and_so_is_horse_power(tmp_path):
    assert 'set unit = "hp"' in reading(tmp_path, *one_column(POWER, "HORSE_POWER", 9000)).said
    assert "it states m/s" in reading(tmp_path, *one_column(WIND, "Wind (m/s)", 10, unit="kn")).said


@pytest.mark.parametrize(
    ("name", "cells", "unit"),
    [
        (WIND, [3, 4, 7, 5, 12, 2], "beaufort"),
        (WIND, ["NE 5", "4-5", "SW 3", "N 7", "6"], "beaufort"),
        ("wind_true_dir_deg", [0, 3, 15, 7, 11], "points16"),
        ("heading_deg", [0.1, 3.1, 6.2, 4.4, 1.2], "rad"),
        ("hours_underway", [1, 0.958, 1.042, 0.27, 1], "days"),
        (FUEL, [19.6, 20.3, 22.9, 26.4, 19.2], "t/day"),
    ],
)
def test_values_that_look_like_another_unit_are_questioned(tmp_path, name, cells, unit):
    assert f'set unit = "{unit}"' in reading(tmp_path, *one_column(name, "X", *cells)).said
    assert "another unit" not in reading(tmp_path, *one_column(name, "X", *cells, unit=unit)).said
    assert "another unit" not in reading(tmp_path, *one_column(name, "X", *cells, 160 if name == FUEL else 33.3)).said


@pytest.mark.parametrize(
    ("cell", "force"),
    [("NE 5", 5), ("ne5", 5), ("SSW/6", 6), ("5 N", 5), ("4-5", 4.5), ("W'ly 4/5", 4.5), ("4 to 6", 5), ("VAR 2", 2),
     ("Calm", 0), ("F7", 7), ("E 7 Bft", 7)],
)  # fmt: skip
def test_wind_as_a_logbook_has_it(tmp_path, cell, force):
    found = reading(tmp_path, *one_column(WIND, "Wind (Bft)", cell))
    assert found.wind_true_speed_ms == [approx(0.836 * force**1.5)]


def test_one_column_gives_the_winds_speed_and_direction(tmp_path):
    content, columns = one_column(WIND, "Wind (Bft)", "NE 5", "W 20-24 kts")
    assert "wind_true_dir_deg" in reading(tmp_path, content, columns).said
    found = reading(tmp_path, content, columns | {"wind_true_dir_deg": "Wind (Bft)"})
    assert (found.wind_true_speed_ms, found.wind_true_dir_deg) == (approx([9.35, 22 * KNOT], abs=0.01), [45, 270])


def test_a_limit_that_cannot_be_read_is_named(tmp_path):
    found = reading(tmp_path, *one_column(WIND, "Wind", "3.5", "gale", "NE", "7-3", "045/50"))
    assert found.wind_true_speed_ms == [3.5, None, None, None, None]
    assert f'tests of the limit on {WIND}: 4 skipped, from line 3, "Wind"' in found.said


def test_a_sum_with_a_part_that_cannot_be_read_is_missing(tmp_path):
    content = csv(["time", "HFO", "MGO"], [noon(1), "2O0", 300], [noon(2), "", 300])
    assert reading(tmp_path, content, {FUEL: ["HFO", "MGO"]}).main_fuel_supply_kgh == [None, 300]


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("12°30.0'S", "000°45.0'W"), ("12 30,0 S", "0 45,0 W"), ("12-30S", "000-45W"), ("S12°30'", "W0°45'"),
        ("12º30′00″S", "0°45'00''W"), ("12.5S", "0.75 w"), ("-12°30'", "-0°45'"), ("1230.0S", "00045.0W"),
    ],
)  # fmt: skip
def test_degrees_and_minutes(tmp_path, lat, lon):
    found = reading(tmp_path, csv(["time", "lat_deg", "lon_deg"], [noon(1), lat, lon]))
    assert (found.lat_deg, found.lon_deg) == ([-12.5], [-0.75])


def test_a_position_that_cannot_be_is_counted_and_a_hemisphere_may_have_its_own_column(tmp_path):
    assert reading(tmp_path, *one_column("lat_deg", "Lat", "12°75'N", "12°30'E", "1°30'N")).lat_deg == [None, None, 1.5]
    assert reading(tmp_path, csv(["time", "lat_deg", "N/S"], [noon(1), 2, "S"], [noon(2), 1, "N"])).lat_deg == [-2, 1]


def reports(hours):
    fuel = [23, 24, 25, 6.5]
    return [["time", "hours_underway", "FOC"], *zip(map(noon, range(1, 5)), hours, fuel, strict=True)]


def clock_formatted():
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Noon=reports([time(23), 1, 25 / 24, time(6, 30)]))))
    for (cell,) in book.active["B2:B5"]:
        cell.number_format = "h:mm"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def parquet(rows):
    columns = dict(zip(rows[0], zip(*rows[1:], strict=True), strict=True))
    pyarrow.parquet.write_table(pa.table(columns), buffer := io.BytesIO())
    return buffer.getvalue()


SPANS = [timedelta(hours=hours) for hours in (23, 24, 25, 6.5)]
STEAMING = {
    "text": lambda: csv(*reports(["23:00", "24:00", "25:00:00", "06:30"])),
    "words": lambda: csv(*reports(["23h", "1 day, 0:00:00", "25:00 hrs", "6h 30m"])),
    "durations": lambda: xlsx(Noon=reports(SPANS)),
    "clock format": clock_formatted,
    "parquet": lambda: parquet(reports(SPANS)),
}


@pytest.mark.parametrize("form", STEAMING)
def test_hours_and_minutes_and_the_fuel_over_them(tmp_path, form):
    found = reading(tmp_path, STEAMING[form](), {FUEL: {"column": "FOC", "unit": "t/report"}})
    assert (found.hours_underway, found.main_fuel_supply_kgh) == ([23, 24, 25, 6.5], [1000] * 4)


def test_fuel_for_a_report_needs_hours(tmp_path):
    assert "needs a column of hours_underway" in refusal(tmp_path, *one_column(FUEL, "FOC", 20, unit="t/report"))
    found = reading(tmp_path, csv(*reports([23, "", 25, 0])), {FUEL: {"column": "FOC", "unit": "t/report"}})
    assert "amounts of fuel that give no rate: 2 skipped, from line 3" in found.said


def winds(*cells):
    return xlsx(Noon=[["time", "stw_knots", WIND], *([noon(day), 12, cell] for day, cell in enumerate(cells, 1))])


def with_results(content, *results):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name).replace(b"<v />", b"<v/>") for name in archive.namelist()}
    for result in results:
        sheet = parts["xl/worksheets/sheet1.xml"].replace(b"<v></v>", b"<v/>")
        parts["xl/worksheets/sheet1.xml"] = sheet.replace(b"<v/>", b"<v>%d</v>" % result, 1)
    return zipped(parts)


def test_formulas_with_no_stored_result_are_named(tmp_path):
    for content in (winds("=B2*2", "=B3*2"), with_results(winds("=B2*2", "=B3*2"), 0, 0)):
        assert f'line 2, "{WIND}": the column holds formulas with no stored result' in refusal(tmp_path, content)
    said = reading(tmp_path, winds(3.5, "=B3*2", "#DIV/0!")).said
    assert "formulas with no stored result: 1 skipped, from line 3" in said
    assert f'line 4, "{WIND}": "#DIV/0!"' in said
    found = reading(tmp_path, with_results(winds("=B2*2", "=B3*0"), 24, 0))
    assert (found.wind_true_speed_ms, found.said) == ([24, 0], "")
