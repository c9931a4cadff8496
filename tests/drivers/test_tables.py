import gzip
import io
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.block import Block
from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.settings import Column, TableFormat
from drivers.tables import OutOfOrder, Table
from drivers.tables.formats import delimited
from drivers.tables.rows import time_order as order

NAMES = ["When", "Fart över vatten", "Power"]
COLUMNS = {"time": "When", "stw_knots": "Fart över vatten", "main_power_kw": "Power"}
ROWS = [(datetime(2025, 3, 11, 13, 30) + timedelta(days=d), 12.25 + d, 4375.5 + 1000 * d) for d in range(4)]  # noqa: DTZ001
EXPECTED = [(t.replace(tzinfo=UTC).timestamp(), {"stw_knots": v, "main_power_kw": p}) for t, v, p in ROWS]


def opened(folder, content, columns=COLUMNS, name="t.csv", **form):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    mapping = {channel: Column.model_validate(column) for channel, column in columns.items()}
    return Table(InputFile(folder / name), mapping, TableFormat(**form), ["main"])


def read(*args, **options):
    table = opened(*args, **options)
    try:
        return Block.join(list(table.blocks())).samples()
    except OutOfOrder:
        return Block.join(list(table.blocks())).samples()


def text(separator=",", when="%Y-%m-%dT%H:%M:%SZ", number=str, names=NAMES, rows=ROWS):
    stamp = when if callable(when) else lambda time: time.strftime(when)
    lines = [names, *([stamp(time), *map(number, values)] for time, *values in rows)]
    return "".join(separator.join(line) + "\n" for line in lines)


def inserted(at, line):
    lines = text().splitlines(keepends=True)
    return "".join([*lines[:at], line + "\n", *lines[at:]])


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Cover sheet", "Nothing here"])
    sheet = book.create_sheet("Data")
    for row in (["Voyage report"], [], NAMES, *ROWS):
        sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def parquet():
    pyarrow.parquet.write_table(
        pa.table(dict(zip(NAMES, zip(*ROWS, strict=True), strict=True))), buffer := io.BytesIO()
    )
    return buffer.getvalue()


def grouped(thousands, decimal):
    return lambda value: f"{value:,}".translate({ord(","): thousands, ord("."): decimal})


def since(year, month, day, unit):
    return lambda time: f"{(time - datetime(year, month, day)) / unit:.7f}".removesuffix(".0000000")  # noqa: DTZ001


SAVED = {
    "clean": text(),
    "gzip": gzip.compress(text().encode()),
    "xlsx": workbook(),
    "parquet": parquet(),
    **{encoding: text().encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "no last line end": text().strip(),
    "tabs": text("\t"),
    "spaces after commas": text(", "),
    "decimal commas": text(";", number=grouped("", ",")),
    "quoted decimal commas": text(number=lambda value: f'"{grouped("", ",")(value)}"'),
    "thousands commas": text(number=lambda value: f'"{value:,}"'),
    "thousands points": text(";", number=grouped(".", ",")),
    "thousands spaces": text(";", number=grouped("\u202f", ",")),
    "exponents": text(number=lambda value: f"{value:.6E}"),
    "capitals": text(names=[f" {name.upper()} " for name in NAMES]),
    "full-width brackets": text(names=["When", "Fart över vatten（kn）", "Power（kW）"]),
    "title rows": "sep=,\nVoyage report,,\nFrom: Oslo, When it was made\n\n" + text(),
    "unit row": inserted(1, "UTC,[kn],kW"),
    "empty rows": inserted(2, "\n  \n,,"),
    "repeated header": inserted(3, ",".join(NAMES)),
    "total row": text() + "Total,55,23502\n",
    "newest first": text(rows=ROWS[::-1]),
    "duplicated": text(rows=ROWS + ROWS[1:3]),
    "remarks with line breaks": text().replace("\n", ',"a, ""b""\nc"\n'),
    "a stray quote": text().replace("\n", ',5" pipe\n'),
    "units in headers": text(
        names=["When", "Fart över vatten (kts)", "Power [MW]"], rows=[(t, v, p / 1000) for t, v, p in ROWS]
    ),
    **{
        form: text(";", form)
        for form in (
            "%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M",
            "%d %b %Y %H:%M",
            "%d-%b-%y %H:%M", "%A, %B %d, %Y %H:%M", "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y-%m-%d %H:%M:%S UTC",
        )
    },
    "offset": text(when=lambda time: f"{time + timedelta(hours=8):%Y-%m-%dT%H:%M:%S}+08:00"),
    "zone in the header": text(when=lambda time: str(time - timedelta(hours=3)), names=["When (UTC-3)", *NAMES[1:]]),
    "epoch": text(when=since(1970, 1, 1, timedelta(seconds=1))),
    "epoch ms": text(when=since(1970, 1, 1, timedelta(milliseconds=1))),
    "serial": text(when=since(1899, 12, 30, timedelta(days=1))),
}  # fmt: skip


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_samples(tmp_path, form):
    assert read(tmp_path, SAVED[form]) == [(time, approx(values)) for time, values in EXPECTED]


@pytest.mark.parametrize("form", ["crlf", "utf-16", "title rows", "newest first", "duplicated", "gzip"])
@pytest.mark.parametrize("size", [7, 50])
def test_reading_in_small_pieces_changes_nothing(tmp_path, monkeypatch, form, size):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", size)
    monkeypatch.setattr(order, "_HELD_BACK_ROWS", 1)
    assert read(tmp_path, SAVED[form]) == EXPECTED


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("size", [7, 50, 5000])
def test_a_damaged_line_has_its_number_whatever_ends_the_lines(tmp_path, monkeypatch, end, size):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", size)
    table = opened(tmp_path, inserted(2, "\n2025-03-11T20:00:00Z,1,2,3").replace("\n", end))
    assert Block.join(list(table.blocks())).samples() == EXPECTED
    assert table.skipped["rows of the wrong length"].first.startswith("line 4:")


def test_rows_a_little_late_are_sorted_in_after_blocks_that_follow_on(monkeypatch):
    monkeypatch.setattr(order, "_HELD_BACK_ROWS", 3)
    times = [[0, 1, 2], [3, 4, 6], [8], [5, 7, 9], [9, 10, 11]]
    blocks = list(order.nearly_in_order(Block(np.array(each, float), {}) for each in times))
    assert Block.join(blocks).time.tolist() == [*range(10), 9, 10, 11]
    assert sum(9 in block.time for block in blocks) == 1


@pytest.mark.parametrize("clock", ["%H:%M", "%H%M", "%I:%M:%S %p"])
def test_date_and_time_in_columns_of_their_own(tmp_path, clock):
    content = text(when=f"%d.%m.%Y,{clock}", names=["Day", "Hour", *NAMES[1:]])
    assert read(tmp_path, content, COLUMNS | {"time": ["Day", "Hour"]}) == EXPECTED


@pytest.mark.parametrize("step", [1, -1])
def test_local_time_through_the_hour_that_comes_twice(tmp_path, step):
    rows = [
        f"2025-10-26 {clock},{speed}\n"
        for speed, clock in enumerate(["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"])
    ]
    found = read(tmp_path, "time,stw_knots\n" + "".join(rows[::step]), {}, timezone="Europe/Oslo")
    first = datetime(2025, 10, 25, 23, 30, tzinfo=UTC).timestamp()
    assert found == [(first + 1800 * n, {"stw_knots": n}) for n in range(6)]


def test_what_is_truly_ambiguous_names_its_setting(tmp_path):
    dates = "time,stw_knots\n03/04/2025 10:00,12\n03/04/2025 11:00,12\n"
    with pytest.raises(InputError, match=r'line 2: "03/04/2025 10:00".*table\.date_order'):
        read(tmp_path, dates, {})
    assert datetime.fromtimestamp(read(tmp_path, dates, {}, date_order="mdy")[0][0], UTC).month == 3
    numbers = "time;main_power_kw\n2025-03-01;4.375\n2025-03-02;4.125\n"
    with pytest.raises(InputError, match=r'"4\.375".*table\.decimal'):
        read(tmp_path, numbers, {})
    assert read(tmp_path, numbers, {}, decimal=",")[0][1] == {"main_power_kw": 4375}


def test_a_code_page_is_found_from_the_names_in_the_config(tmp_path):
    content = text(names=["When", "Скорость", "Power"]).encode("cp1251")
    assert read(tmp_path, content, COLUMNS | {"stw_knots": "Скорость"}) == EXPECTED


def test_units_and_words_as_crews_write_them(tmp_path):
    content = (
        "time,Bft,From,Rudder,HFO,MGO,Hours,Draft\n2025-03-01,4,NNE,358,20,2,22,0\n2025-03-02,17,225°,3,,,24,36 ft\n"
    )
    columns = {
        "wind_true_speed_ms": {"column": "Bft", "unit": "beaufort"},
        "wind_true_dir_deg": "From",
        "rudder_deg": "Rudder",
        "main_fuel_supply_kgh": {"column": ["HFO", "MGO"], "unit": "t/report"},
        "hours_underway": "Hours",
        "draught_mid_m": {"column": "Draft", "missing": [0]},
    }
    first, second = (values for _, values in read(tmp_path, content, columns))
    assert first == approx(
        {
            "wind_true_speed_ms": 6.688,
            "wind_true_dir_deg": 22.5,
            "rudder_deg": -2,
            "main_fuel_supply_kgh": 1000,
            "hours_underway": 22,
        }
    )
    assert second == approx({"wind_true_dir_deg": 225, "rudder_deg": 3, "hours_underway": 24, "draught_mid_m": 10.9728})


def test_what_is_skipped_is_counted_with_its_place(tmp_path):
    rows = [
        "2025-03-01,HIDDEN,1",
        "2025-03-02,98,2",
        "2025-02-30,12,3",
        "2025-03-04,4",
        "2025-03-05,inf,n/a",
        "2025-03-06,12,6",
    ]
    table = opened(tmp_path, "\n".join(["time,stw_knots,main_power_kw", *rows, ""]), {})
    found = [values for _, values in Block.join(list(table.blocks())).samples()]
    assert found == [{"main_power_kw": 1}, {"main_power_kw": 2}, {}, {"stw_knots": 12, "main_power_kw": 6}]
    assert {kind: (skipped.count, skipped.first[:6]) for kind, skipped in table.skipped.items()} == {
        "cells that are not numbers": (2, "line 2"),
        "impossible values of stw_knots": (1, "line 3"),
        "rows without a time": (1, "line 4"),
        "rows of the wrong length": (1, "line 5"),
    }


def test_of_two_reports_for_one_day_the_longer_passage_counts(tmp_path):
    content = "time,stw_knots,hours_underway\n2025-03-01,9,2.5\n2025-03-01,16,21\n"
    assert read(tmp_path, content, {})[0][1] == {"stw_knots": 16, "hours_underway": 21}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,stw_knots\n", "has no rows with a time"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a log, or a table"),
        (b"PK\3\4 and no more", "is not a spreadsheet"),
        (b"PAR1 and no more", "is not a Parquet file"),
        ("time,stw_knots,stw_knots\n2025-03-01,1,2\n", 'columns 2 and 3 are both called "stw_knots"'),
        ("time,stw_knots (kW)\n2025-03-01,1\n", "cannot be stw_knots"),
        ("time,stw_knots\n2025-03-01,1\nstw_knots,time\n2,2025-03-02\n", "line 3: the columns change order"),
        ("Date,Log speed,Shaft RPM\n2025-03-01,12,80\n", '[columns]\nstw_knots = "Log speed"\nmain_rpm = "Shaft RPM"'),
    ],
)
def test_a_table_that_cannot_be_used_says_why(tmp_path, content, message):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content, {})
    assert message in str(refusal.value)
    assert str(refusal.value).startswith(str(tmp_path / "t.csv"))


@given(st.binary(max_size=200) | st.text('0123456789.,;-:/"\n\r eT', max_size=200).map(str.encode), st.booleans())
def test_arbitrary_bytes_never_crash_and_the_next_good_row_is_read(tmp_path_factory, noise, with_header):
    folder = tmp_path_factory.mktemp("noise")
    content = (b"time,stw_knots\n" + b"2025-03-01,1.5\n" * 2000) * with_header + noise + b"\n2099-03-02,2.5\n"
    try:
        found = read(folder, content, {}, date_order="dmy")
    except InputError:
        assert not with_header
    else:
        assert found[-1][1] == {"stw_knots": 2.5}
        assert np.isfinite([time for time, _ in found]).all()
