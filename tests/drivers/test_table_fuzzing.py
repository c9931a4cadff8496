"""Whatever a table holds, it is read or refused. The suite's time limit catches a hang."""

import random
from contextlib import suppress

import numpy as np
import pytest

from drivers.channels import SHIP_CHANNELS, channel
from drivers.errors import BadLine, InputError
from drivers.tables.headers.stated_units import unit_in
from drivers.tables.values.dates import parse_date, swapped_back, time_of_day
from drivers.tables.values.numbers import cell_number
from drivers.units import PER_REPORT, converter
from tests.support.tables import csv, noon, reading, xlsx, zipped

PIECES = [
    *"0123456789 .,:;-+/()[]°'\"%=TZNSEWhx²٣\t\0",
    *"12 31 60 2025 45658 1e308 99999999999999999999 Jan pm UTC+99 kn Bft t/day per 24 to NE F7 day 1900-01-01".split(),  # noqa: SIM905
]
HEADERS = [
    "time", "date", "Dateime", "time (UTC+99)", "stw_knots", "wind_true_speed_ms", "wind_true_speed_ms (Bft)", "",
    "hours_underway", "main_fuel_supply_kgh (t/report)", "main_power_kw (MW)", "lat_deg", "lon_deg", "tag", "value",
    "unit", "Ship",
]  # fmt: skip
CELLS = ["", "12", "24", "24:00", "NE 5", "S", "1,234", "1e308", "13/01/2025", "02/01/2025", "45658.5", "kn", *HEADERS]
FORMS = [{}, {}, {"hold_s": 1e5, "interval_s": 3600}, {"timezone": "Europe/Oslo"}, {"date_order": "mdy"}]


def noise(draw):
    return "".join(draw.choices(PIECES, k=draw.randint(0, 8)))


def test_cells_dates_and_units():
    draw = random.Random(1)
    long = [piece * (990 // len(piece)) + end for piece in [*PIECES, "1 ", "1-", "a/"] for end in ("", "!")]
    for text in [*(noise(draw) for _ in range(1500)), *long]:
        for name in ("lat_deg", "hours_underway", "wind_true_speed_ms", "wind_true_dir_deg", "wave_hs_m"):
            with suppress(BadLine), np.errstate(over="ignore"):
                assert isinstance(cell_number(text, draw.choice(".,"), channel(name), channel(name).unit), float | int)
        for parse in (
            lambda text: parse_date(text, draw.choice(["dmy", "mdy", "ymd", None])),
            time_of_day,
            swapped_back,
        ):
            with suppress(ValueError):
                parse(text)
        target = draw.choice([each.unit for each in SHIP_CHANNELS.values()] + ["kg/h"])
        try:
            unit = unit_in([f"Name {text}"], target)
        except ValueError:
            continue
        assert unit in ("", PER_REPORT) or np.isfinite(converter(unit, target)(1.0))


def rows_of(draw):
    names = [draw.choice(HEADERS[:4]), *draw.sample(HEADERS[4:], draw.randint(1, 4))]
    if draw.random() < 0.2:
        names[1:] = ["tag", "value", "unit"][: draw.randint(2, 3)]
    rows = [names]
    for _ in range(draw.randint(0, 8)):
        row = [
            noon(draw.randint(1, 40)),
            *(draw.choice(HEADERS if name == "tag" else ["12", "24"]) for name in names[1:]),
        ]
        rows.append([draw.choice([*CELLS, noise(draw)]) if draw.random() < 0.25 else cell for cell in row])
    if draw.random() < 0.3:
        rows.insert(draw.randint(0, 1), draw.choices(CELLS, k=draw.randint(0, 6)))
    return rows


def as_workbook(draw):
    def printable(rows):
        return [[cell.replace("\0", "") if isinstance(cell, str) else cell for cell in row] for row in rows]

    return xlsx(A=printable(rows_of(draw)), B=printable(rows_of(draw)))


def damaged(draw):
    content = bytearray(as_workbook(draw) if draw.random() < 0.3 else zipped({"a.csv": csv(*rows_of(draw))}))
    for _ in range(draw.randint(1, 3)):
        content[draw.randrange(len(content))] = draw.randrange(256)
    return bytes(content)


KINDS = {
    "text": (150, lambda draw: csv(*rows_of(draw))),
    "zip": (30, lambda draw: zipped({name: csv(*rows_of(draw)) for name in "ab"})),
    "workbook": (20, as_workbook),
    "damaged": (50, damaged),
}


@pytest.mark.parametrize("kind", KINDS)
def test_whole_tables(tmp_path, kind):
    (count, make), draw, read = KINDS[kind], random.Random(2), 0
    for _ in range(count):
        with suppress(InputError):
            times = reading(tmp_path, make(draw), **draw.choice(FORMS)).time
            assert (np.diff(times) > 0).all()
            read += 1
    assert read > 0 or kind == "damaged"
