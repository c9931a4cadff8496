"""Which files `analyse` reads, and how it puts them together."""

import bz2
import gzip
import lzma
from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest

from drivers.block import Block
from drivers.errors import InputError
from monitor.analysis.inputs.input_files import InputFiles
from monitor.config import load_config, parse_config
from monitor.pipeline.frame import Frame
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.pipeline.sampling.row_intervals import by_interval
from monitor.pipeline.whole_record import periods_of
from monitor.simulate.instrument_output import sentence
from tests.support.build import T0, config_file, settings, ship
from tests.support.command import hullwatch
from tests.support.data import shared

HOUR, DAY = 3600, 86400


def table(path, seconds, **columns):
    columns = {"stw_knots": 13, "main_power_kw": 5200} | columns
    columns = {name: np.broadcast_to(each, len(seconds)) for name, each in columns.items() if each is not None}
    times = [datetime.fromtimestamp(T0 + second, UTC).isoformat() for second in np.asarray(seconds, float)]
    rows = [["time", *columns], *zip(times, *columns.values(), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def track(seconds, knots=12, north="5000.00"):
    lines = [sentence(f"GPVTG,90.0,T,,M,{knots},N,,K,A"), sentence(f"GPGLL,{north},N,00100.00,W,,A,A")]
    return b"".join(b"%d " % (T0 + second) + line for second in seconds for line in lines)


def read(*paths, **changes):
    """The blocks, and the warnings as one text."""
    recordings = InputFiles(paths, parse_config(settings(**changes)))
    blocks = list(recordings.blocks())
    return blocks, "\n".join(f"{each['code']}: {each['message']}" for each in recordings.warnings())


def seconds_in(blocks):
    return (Block.join(blocks).time - T0).tolist()


def lengths(blocks):
    """How many steady periods there are of each length. Any other period counts under its reason."""
    periods = Frame.join(periods_of(blocks, ship())).rows()
    return Counter(p["end"] - p["start"] if p["steady"] == "steady" else p["steady"] for p in periods)


def test_a_folder_is_read_whatever_its_files_are_called_and_the_rest_is_named(tmp_path):
    packers = {"A.LOG": bytes, "a.log.2.gz": gzip.compress, "b.log-20250303.xz": lzma.compress, "c.txt": bytes}
    packers |= {"d.nmea.bz2": bz2.compress, "capture": bytes, "sentences.csv": bytes}
    for day, (name, pack) in enumerate(packers.items()):
        (tmp_path / name).write_bytes(pack(track([day * DAY])))
    for day, name in enumerate(["MAR.CSV", "export.txt", "x.csv.1"], 7):
        table(tmp_path / name, [day * DAY, day * DAY + 1])
    left = ["MAR.CSV.bak", ".hidden.csv", "~$book.xlsx"]
    for name in left:
        table(tmp_path / name, [20 * DAY])
    others = {
        "photo.jpg": b"\xff\xd8" + bytes(99),
        "notes.txt": b"Ask the chief",
        "broken.zip": b"PK\3\4",
        "0.csv": b"",
    }
    for name, content in others.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "older").mkdir()
    (tmp_path / "gone.csv").symlink_to(tmp_path / "nowhere")
    blocks, notes = read(tmp_path)
    assert sorted({second // DAY for second in seconds_in(blocks)}) == list(range(10))
    assert [name for name in (*left, *others, "older", "gone.csv") if name not in notes] == []
    assert "A.LOG" not in notes


def test_a_folder_offers_the_files_that_a_source_claims(tmp_path):
    (tmp_path / "shaft.dat.1").write_text(f"{T0:.0f} 104\n")
    source = {"name": "shaft", "protocol": "lines", "pattern": r"(?P<main_rpm>\d+)", "files": "*.dat"}
    assert read(tmp_path, source=[source])[0][0].columns["main_rpm"].tolist() == [104]


def test_the_last_of_many_daily_logs_is_read_too(tmp_path):
    for day in range(40):
        (tmp_path / f"{day:02}.log").write_bytes(track([day * DAY], knots=10 + day / 10))
    speeds = Block.join(read(tmp_path)[0]).columns["sog_knots"]
    assert np.unique(speeds) == pytest.approx(10 + np.arange(40) / 10)


def test_a_file_that_cannot_be_used_is_named_but_alone_it_stops_the_run(tmp_path):
    good, bad = table(tmp_path / "a.csv", [0, 60]), tmp_path / "b.csv"
    bad.write_text("Voyage,stw_knots\n2025-03-04,12\n")
    blocks, notes = read(good, bad)
    assert seconds_in(blocks) == [0, 60]
    assert "b.csv: has no time column" in notes
    (tmp_path / "c.csv").touch()
    with pytest.raises(InputError, match=r"b\.csv: has no time column(.|\n)*c\.csv: is empty"):
        read(bad, tmp_path / "c.csv")
    with pytest.raises(InputError, match=r"typo\.csv: cannot be read"):
        read(good, tmp_path / "typo.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,stw_knots (kW)\n2025-03-04,12\n", "cannot be stw_knots"),
        ("time,stw_knots\n03/04/2025,12\n", "date_order"),
    ],
)
def test_a_doubt_about_one_files_readings_stops_the_run(tmp_path, content, cause):
    table(tmp_path / "a.csv", [0, 60])
    (tmp_path / "b.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path)


def test_a_log_that_is_damaged_part_way_does_not_stop_the_others(tmp_path):
    packed = gzip.compress(track(range(3000)))
    (tmp_path / "a.log.gz").write_bytes(packed[:-8] + bytes(8))
    (tmp_path / "b.log").write_bytes(track([DAY]))
    blocks, notes = read(tmp_path)
    assert {0, DAY} <= {*seconds_in(blocks)}
    assert "a.log.gz: cannot be read: CRC" in notes


def test_a_mapped_column_that_one_export_lacks_is_named(tmp_path):
    table(tmp_path / "a.csv", [0, 60], main_power_kw=None, Power=5000)
    table(tmp_path / "b.csv", [120, 180], main_power_kw=None, Powr=5000)
    assert 'b.csv: has no column "Power"' in read(tmp_path, columns={"main_power_kw": "Power"})[1]


def test_the_one_minute_tanker_is_read_but_for_its_counters():
    folder = shared("ships/tanker_1min")
    recordings = InputFiles([folder / f"out_{n}.xlsx" for n in (1, 4)], load_config(folder / "config.toml"))
    assert sum(map(len, recordings.blocks())) > 5000
    unread = " ".join(each["message"] for each in recordings.warnings() if each["code"] == "file_not_read")
    assert "out_4.xlsx" in unread


@pytest.mark.parametrize("files", [1, 2])
@pytest.mark.parametrize(
    ("first", "second"), [(60, 300), (300, 60), (600, 900), (10, 600), (600, 10), (600, DAY), (DAY, 600)]
)
def test_every_row_counts_when_the_interval_changes(tmp_path, first, second, files):
    parts = [first * np.arange(120), first * 120 + second * np.arange(60)]
    for place, part in enumerate([np.concatenate(parts)] if files == 1 else parts):
        table(tmp_path / f"{place}.csv", part)
    blocks, notes = read(tmp_path)
    expected = Counter()
    for count, step in ((120, first), (60, second)):
        expected.update({600: count // 60} if step == 10 else {step: count})
    assert lengths(blocks) == expected
    assert ("interval_changes" in notes, "coarser" in notes) == (files == 1, False)


def test_nearly_equal_intervals_are_one(tmp_path):
    for name, start, step in (("a.csv", 0, 180), ("b.csv", 1800, 179)):
        table(tmp_path / name, start + step * np.arange(10))
    table(tmp_path / "c.csv", [3600, 3780, 3960])
    assert {block.interval for block in read(tmp_path)[0]} == {179}


def test_iso_blocks_follow_the_interval(tmp_path):
    blocks, _ = read(table(tmp_path / "a.csv", [*range(0, 1200, 10), *range(1200, 3000, 300)]))
    standard = IsoBlocks(ship(), 10)
    found = Frame.join([*map(standard.push, blocks), standard.finish()])
    assert (found["end"] - found["start"]).tolist() == [600] * 2 + [300] * 6


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_gaps_and_lost_rows_are_no_change_however_the_rows_are_cut(size):
    steps = [60] * 20 + [120, 180, 60, 7200] + [60] * 20 + [36_000] + [298, 301, 303, 600] * 10 + [60] * 9
    rows = Block(T0 + np.cumsum([0, *steps]), {})
    found = by_interval((rows[at : at + size] for at in range(0, len(rows), size)), 60)
    intervals = [round(each.interval / 60) for each in found for _ in each.time]
    assert intervals == [1] * 45 + [5] * 40 + [1] * 10


def test_reports_fill_in_finer_rows_and_stand_alone_where_there_are_none(tmp_path):
    table(tmp_path / "noon.csv", DAY * np.arange(10), water_temp_c=18)
    table(tmp_path / "fine.csv", np.arange(3 * DAY, 6 * DAY, 600))
    table(tmp_path / "weather.csv", HOUR * np.arange(240), stw_knots=None, main_power_kw=None, air_temp_c=9)
    blocks, notes = read(tmp_path)
    assert lengths(blocks) == {DAY: 7, 600: 432}
    assert {*Block.join(blocks).columns["water_temp_c"], *Block.join(blocks).columns["air_temp_c"]} == {18, 9}
    assert "noon.csv: is coarser than the other input, so 3 of its 10 rows" in notes


def sailing(seed, count):
    """Speeds that change over a few rows, and the power for them."""
    knots = 12.5 + np.convolve(np.random.default_rng(seed).normal(0, 0.45, count + 3), np.ones(4), "valid")
    return {"stw_knots": knots, "main_power_kw": 2.4 * knots**3}


@pytest.mark.parametrize(("step", "later"), [(DAY, 0), (DAY, 3 * HOUR), (DAY, 12 * HOUR), (600, 0), (HOUR, 60)])
def test_sister_ships_are_not_averaged(tmp_path, step, later):
    for seed in range(3):
        table(tmp_path / f"ship{seed}.csv", step * np.arange(90) + later * (seed % 2), **sailing(seed, 90))
    with pytest.raises(InputError, match=r"(?s)ship0.*ship1.*ship2.*one ship at a time.*hullwatch fleet"):
        read(tmp_path)


def test_two_ships_stop_the_command_with_nothing_written(tmp_path):
    files = [table(tmp_path / f"{kw}.csv", DAY * np.arange(30), main_power_kw=kw) for kw in (5000, 7000)]
    words = ["--config", config_file(tmp_path), "--out", tmp_path / "out", "--samples"]
    assert "disagree on main_power_kw from 2025-03-03" in hullwatch("analyse", *files, *words, expect=2).stderr
    assert list(tmp_path.glob("out/*")) == []


def test_one_ships_reports_are_not_merged_with_anothers_logger(tmp_path):
    table(tmp_path / "noon.csv", DAY * np.arange(14), stw_knots=16)
    table(tmp_path / "logger.csv", np.arange(0, 14 * DAY, 1800))
    with pytest.raises(InputError, match="disagree on stw_knots"):
        read(tmp_path)


def test_two_ships_with_a_file_for_each_day(tmp_path):
    for day in range(12):
        for knots in (12, 16):
            table(tmp_path / f"{knots}_{day}.csv", [day * DAY], stw_knots=knots, hours_underway=24)
    with pytest.raises(InputError, match="one ship at a time"):
        read(tmp_path)


def test_two_ships_logs_are_told_apart_by_position(tmp_path):
    for name, north in (("a.log", "5000.00"), ("b.log", "5300.00")):
        (tmp_path / name).write_bytes(track(range(0, HOUR, 10), north=north))
    with pytest.raises(InputError, match=r"a\.log and .*b\.log disagree on the position"):
        read(tmp_path)


def test_instruments_that_differ_on_one_ship_are_merged_with_a_note(tmp_path):
    for name, knots in (("a.log", 12), ("b.log", 15)):
        (tmp_path / name).write_bytes(track(range(0, 2 * HOUR, 10), knots))
    blocks, notes = read(tmp_path)
    assert np.median(Block.join(blocks).columns["sog_knots"]) == 12
    assert "disagree on sog_knots" in notes


@pytest.mark.parametrize("later", [0, 2 * HOUR, 12 * HOUR])
def test_one_ships_reports_and_instruments_merge(tmp_path, later):
    days, voyage, noise = DAY * np.arange(90), sailing(1, 90), np.random.default_rng(0).normal(1.03, 0.01, 90)
    table(tmp_path / "a.csv", days[:60], **{name: each[:60] for name, each in voyage.items()})
    table(tmp_path / "b.csv", days[30:], **{name: each[30:] for name, each in voyage.items()})
    table(tmp_path / "c.csv", days + later, **{n: noise * np.interp(days + later, days, v) for n, v in voyage.items()})
    blocks, notes = read(tmp_path)
    assert len(seconds_in(blocks)) == (180 if later else 90)
    assert "b.csv disagree" not in notes
    assert later or "c.csv disagree on stw_knots by 3 %" in notes


def test_a_few_corrected_reports_are_named(tmp_path):
    table(tmp_path / "a.csv", DAY * np.arange(30))
    table(tmp_path / "b.csv", DAY * np.arange(3), main_power_kw=7000)
    assert "disagree on main_power_kw from 2025-03-03 to 2025-03-05" in read(tmp_path)[1]


def test_what_a_log_leaves_out_or_dates_by_guess_is_counted(tmp_path):
    heading, satellites = sentence("HEHDT,101.5,T"), sentence("GPGSV,1,1,00")
    (tmp_path / "a.log").write_bytes(heading * 2 + track([500, 501, 0, 1]) + heading * 3 + satellites)
    notes = read(tmp_path)[1]
    for told in ("first tells the time: 2 ", "without a stamp: 3 ", "back in time: 1.", "no reading of this ship: 1."):
        assert told in notes
