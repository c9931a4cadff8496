import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from drivers.block import Block
from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.instrument_log import InstrumentLog
from drivers.settings import Source, TableFormat
from drivers.tables import Table
from drivers.tables.formats import delimited, workbook_size

HEAD = b"time,stw_knots,note\n2025-03-01,12,\n"
MIB = 1 << 20


def speeds(folder, content):
    (folder / "t").write_bytes(content)
    table = Table(InputFile(folder / "t"), {}, TableFormat(), ["main"])
    return Block.join(list(table.blocks())).columns["stw_knots"].tolist()


def refusal(folder, content):
    with pytest.raises(InputError) as raised:
        speeds(folder, content)
    name, _, cause = str(raised.value).partition(": ")
    assert name == str(folder / "t")
    return cause


@pytest.mark.parametrize("chunk", [1 << 16, 8 * MIB])
@pytest.mark.parametrize("end", [b"", b"\n2025-03-03,14,\n"])
def test_a_line_may_have_one_mib_and_no_more(tmp_path, monkeypatch, chunk, end):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", chunk)
    longest = HEAD + b"2025-03-02,13,".ljust(MIB, b"x")
    assert speeds(tmp_path, longest + end)[:2] == [12, 13]
    assert refusal(tmp_path, longest + b"x" + end) == "line 3: is a line of over 1 MiB."


def test_a_file_without_line_ends(tmp_path):
    assert refusal(tmp_path, b"x" * 2 * MIB) == "line 1: is a line of over 1 MiB."


def test_a_very_long_cell_is_not_a_number_or_a_time(tmp_path):
    rows = b"2025-03-02," + b"1" * 500_000 + b"..1,\n" + b"1" + b" " * 500_000 + b"x,13,\n"
    assert np.array_equal(speeds(tmp_path, HEAD + rows), [12, np.nan], equal_nan=True)


def test_columns(tmp_path):
    def wide(count):
        names = "".join(f",c{place}" for place in range(count - 2))
        return f"Title\ntime,stw_knots{names}\n2025-03-01,12{',' * (count - 2)}\n".encode()

    assert speeds(tmp_path, wide(5000)) == [12]
    assert refusal(tmp_path, wide(5001)).startswith("line 2: has over 5000 columns")


def test_gzip_that_unpacks_too_far(tmp_path):
    assert "over 250 times" in refusal(tmp_path, gzip.compress(HEAD + b"2025-03-02,13,\n" * 5_000_000))
    (tmp_path / "a.log").write_bytes(gzip.compress(b"\n" * 80 * MIB))
    with pytest.raises(InputError, match=r"a\.log: from its start: .* over 250 times"):
        InstrumentLog(InputFile(tmp_path / "a.log"), Source(name="a", files="*"), ["main"]).first_time()


def test_gzip_of_a_ship_whose_readings_never_change_is_read(tmp_path):
    rows = b"".join(b"%d,12,%b\n" % (1_740_000_000 + second, b"0.0;" * 50) for second in range(60_000))
    assert speeds(tmp_path, gzip.compress(b"time,stw_knots,note\n" + rows)) == [12] * 60_000


def zipped(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out.getvalue()


def xlsx(rows="", dimension="A1:B2", more=None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time", "stw_knots"])
    book.active.append(["2025-03-01", 12])
    book.save(out)
    with zipfile.ZipFile(out) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].replace("A1:B2", dimension)
    parts["xl/worksheets/sheet1.xml"] = sheet.replace("</sheetData>", rows + "</sheetData>")
    return zipped(parts | (more or {}))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>', "has over 5000 columns"),
        ('<row r="1048576"><c r="ZZ1048576"><v>1</v></c></row>', "reaches to row 1,048,576 and column 702"),
        ("<row><c t='n' r='zz1048576'><v>1</v></c></row>", "reaches to row 1,048,576 and column 702"),
        ('<row r="1000000">' + "<c/>" * 99 + "<c><v>1</v></c></row>", "reaches to row 1,000,000 and column 100"),
    ],
    ids=["corner", "far", "other spelling", "cells without names"],
)
def test_a_tiny_xlsx_with_a_far_cell(tmp_path, rows, cause):
    assert refusal(tmp_path, xlsx(rows)).startswith(f"xl/worksheets/sheet1.xml: {cause}")


def test_an_xlsx_that_is_only_formatted_to_its_last_cell_is_read(tmp_path):
    styled = '<row r="1048576"><c r="XFC1048576" s="0"></c><c r="XFD1048576" s="0"/></row>'
    assert speeds(tmp_path, xlsx(styled, "A1:XFD1048576")) == [12]


def test_an_xlsx_that_unpacks_too_far(tmp_path, monkeypatch):
    padded = xlsx(" " * 20 * MIB)
    assert "over 250 times" in refusal(tmp_path, padded)
    monkeypatch.setattr(workbook_size, "MAX_WORKBOOK_BYTES", 10 * MIB)
    assert refusal(tmp_path, padded).startswith("xl/worksheets/sheet1.xml: unpacks to over")


def test_an_xlsx_that_shares_a_long_text_among_many_cells(tmp_path):
    texts = "<sst>" + "<si><t>a</t></si>" * 3 + f"<si><t>{'x' * MIB}</t></si></sst>"
    content = xlsx('<row><c t="s"><v>3</v></c></row>' * 2000, more={"xl/sharedStrings.xml": texts})
    assert "over 1 GiB of text" in refusal(tmp_path, content)


def test_an_xlsx_that_claims_too_many_texts(tmp_path):
    content = xlsx(more={"xl/sharedStrings.xml": '<sst uniqueCount="99999999999"></sst>'})
    assert refusal(tmp_path, content).startswith("xl/sharedStrings.xml: claims over")


def ods_row(*cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'


def ods_cell(text="", times=1):
    opening = f'<table:table-cell table:number-columns-repeated="{times}"'
    return (
        f'{opening} office:value-type="string"><text:p>{text}</text:p></table:table-cell>' if text else f"{opening}/>"
    )


def ods(rows):
    start = ods_row(ods_cell("time"), ods_cell("stw_knots")) + ods_row(ods_cell("2025-03-01"), ods_cell("12"))
    sheet = f'<table:table table:name="InstrumentLog">{start}{rows}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest></manifest:manifest>",
            "content.xml": f"<office:document-content>{sheet}</office:document-content>",
        }
    )


def test_an_ods_that_is_padded_with_empty_cells_is_read(tmp_path):
    assert speeds(tmp_path, ods(ods_row(ods_cell(times=16384), times=1_048_574))) == [12]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (ods_row(ods_cell("1", 1000), times=1_000_000), "sheet 1: reaches to row 1,000,002 and column 1,000"),
        (ods_row(ods_cell(), times=999_997) + ods_row(ods_cell(times=99), ods_cell("1")), "sheet 1: reaches to row"),
        (ods_row(ods_cell("1", 10**9)), "sheet 1: has over 5000 columns"),
        (ods_row(ods_cell('<text:s text:c="2000000000"/>')), "content.xml: its cells hold over 1 GiB"),
        (ods_row(ods_cell("x" * 100_000), times=100_000), "content.xml: its cells hold over 1 GiB"),
    ],
    ids=["repeated", "far", "wide", "spaces", "repeated text"],
)
def test_a_tiny_ods_that_claims_a_huge_sheet(tmp_path, rows, cause):
    assert refusal(tmp_path, ods(rows)).startswith(cause)


def parquet(columns, **options):
    out = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), out, compression="zstd", **options)
    return out.getvalue()


def test_parquet_with_too_many_columns(tmp_path):
    content = parquet({f"c{place}": [1] for place in range(5001)})
    assert refusal(tmp_path, content).startswith("its schema: has over 5000 columns")


def test_parquet_with_millions_of_rows_in_a_few_bytes(tmp_path):
    content = parquet({"time": np.full(3_000_000, 1_740_000_000), "stw_knots": np.full(3_000_000, 12)})
    assert "over 250 times" in refusal(tmp_path, content)


def test_parquet_with_a_long_text_in_every_row(tmp_path):
    note = pa.DictionaryArray.from_arrays(np.zeros(300, np.int32), ["x" * MIB])
    content = parquet({"time": ["2025-03-01"] * 300, "stw_knots": [12] * 300, "note": note}, store_schema=False)
    assert refusal(tmp_path, content).startswith('column "note": rows 1 to 300 hold over 256 MiB')


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
@pytest.mark.parametrize("options", [{}, {"use_dictionary": False, "column_encoding": {"time": "DELTA_BYTE_ARRAY"}}])
def test_parquet_text_is_read_however_it_is_coded(tmp_path, kind, options):
    columns = {
        "time": pa.array(["2025-03-01", None, "2025-03-02"], kind),
        "stw_knots": pa.array(["12", None, "13 kn"]).dictionary_encode(),
        "tags": [["a"], [], None],
        "grade": pa.array([1, 2, 1]).dictionary_encode(),
    }
    assert speeds(tmp_path, parquet(columns, row_group_size=2, **options)) == [12, 13]
