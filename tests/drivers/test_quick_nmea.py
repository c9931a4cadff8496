"""Lines that are decoded and sampled as arrays give, bit for bit, what they give one by one."""

import gzip
import random
import time
from functools import reduce
from itertools import pairwise
from operator import xor

import numpy as np
import pytest

from drivers import source_decoding
from drivers.block import Block
from drivers.errors import InputError
from drivers.instruments.nmea import usual_lines
from drivers.reading import Report
from drivers.recordings import instrument_log
from drivers.recordings.input_file import InputFile
from drivers.recordings.instrument_log import InstrumentLog, merged_batches, merged_by_time
from drivers.report_batch import ReportBatch
from drivers.settings import Source
from drivers.source_decoding import SourceDecoder
from monitor.pipeline.sampling import batch_sampler
from monitor.pipeline.sampling.batch_sampler import BatchSampler
from monitor.pipeline.sampling.sampler import Sampler

START = 1_735_689_000
SENTENCES = """
    GPRMC,{clock}.00,A,33{m},S,071{m},W,{v},{a},{dmy},{v},W,A  GNRMC,{clock},A,00{m},N,179{m},E,{v},{a},{dmy},,
    GPGGA,{clock}.5,10{m},N,010{m},E,1,08,1.1,5,M,0,M,,  GPGLL,10{m},N,010{m},W,{clock},A,D  GPZDA,{clock},{d_m_y},,
    GPVTG,{a},T,,M,,N,{v},K,A  HEHDT,{a},T  HETHS,{a},A  HCHDG,{a},,,,  VDVBW,{v},0.1,A,{v},-{v},A,,V,,V
    VDVHW,{a},T,,M,{v},N,{v},K  WIMWV,{a},R,{v},N,A  WIMWV,{a},T,{v},K,A  WIMWD,{a},T,,M,{v},N,,M  YXMTW,{v},C
    AGRSA,-{v},A,{v},A  SDDPT,{v},-1.5  SDDBT,{v},f,,M,,F  ERRPM,S,1,{a},80,A  ERRPM,E,1,750,,A  GPGSV,3,1,11
    IIXDR,C,{v},C,AIR
""".split()  # noqa: SIM905
ODD_FIELDS = [
    *"AVSNEWTRMKfa0689.-+ \0", "", "", "-0", "+7.", ".5", "1e1", "1.2.3", "99.9", "360", "-9", "6000", "nan", "1_0",
    "235960", "240000", "310225", "010180", "01", "1.23456789012345", "1.234567890123456", "3-", "AA",
]  # fmt: skip
STAMPS = [
    lambda t: "",
    lambda t: "",
    lambda t: time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(t)) + f"{t % 1:.3f}Z "[1:],
    lambda t: time.strftime("[%Y-%m-%d %H:%M:%S+02:00]", time.gmtime(t)),
    lambda t: time.strftime("%y+%j:%H:%M:%S\t", time.gmtime(t)),
    lambda t: f"{round(t, 2)},",
    lambda t: f"{t * 1000:.0f};N;",
]
SETTINGS = [
    {},
    {"checksum": "required", "stale_s": 2},
    {"xdr": {"AIR": "air_temp_c"}, "ignore": ["cog_deg", "water_temp_c"]},
    {"scale": {"stw_knots": 1.02}, "offset": {"wind_rel_dir_deg": 10}, "priority": 1},
]


@pytest.fixture(autouse=True)
def arrays_for_few_lines(monkeypatch):
    monkeypatch.setattr(source_decoding, "FEWEST_LINES_AS_ARRAYS", 5)
    monkeypatch.setattr(usual_lines, "_FEWEST_ALIKE", 1)
    monkeypatch.setattr(instrument_log, "_CHUNK_BYTES", 1500)
    monkeypatch.setattr(batch_sampler, "_FEWEST_REPORTS", 8)
    monkeypatch.setattr(batch_sampler, "_MOST_SECONDS", 300)


def damaged_lines(dice, count, stamp=STAMPS[0]):
    """Sentences with odd fields, spoilt bytes and wrong times among them, and gaps and steps back."""
    kinds, now, damage = [SENTENCES[0], *dice.sample(SENTENCES, 7)], float(START), dice.choice([0.01, 0.1, 0.3])
    for _ in range(count):
        now += dice.choice([-4000, -20, -3, 7, 59, 61, 900]) if dice.random() < 0.006 else dice.random() / 3
        told = now + (dice.choice([-1e5, 61, 1024 * 7 * 86400]) if dice.random() < 0.004 else 0)
        clock, dmy, d_m_y = time.strftime("%H%M%S %d%m%y %d,%m,%Y", time.gmtime(told)).split()
        numbers = {"m": f"{60 * dice.random():07.4f}", "v": f"{20 * dice.random():.2f}", "a": dice.randrange(3600) / 10}
        fields = dice.choice(kinds).format(clock=clock, dmy=dmy, d_m_y=d_m_y, **numbers).split(",")
        while dice.random() < damage:
            fields[dice.randrange(1, len(fields))] = dice.choice(ODD_FIELDS)
        body = ",".join(fields[: dice.randrange(1, 12) if dice.random() < damage / 4 else None]).encode()
        front = (dice.choice(STAMPS) if dice.random() < 0.0005 else stamp)(told)
        line = b"%b$%b*%02X" % (front.encode(), body, reduce(xor, body))
        if dice.random() < damage / 3:
            place = dice.randrange(len(line) + 1)
            line = line[:place] + dice.choice([b"", *map(bytes, zip(b"$*!,9#\\ \xe9"))]) + line[place + 1 :]
        yield line


def plainly(reports):
    return [(at, source.name, each.feed, each.rank, repr(sorted(each.values.items()))) for at, source, each in reports]


def notes(log):
    kept = ("first_bad", "undated", "clock_error_s", "unstamped", "unread_stamps", "steps_back", "passed_over")
    return [log.intake.counts, *(getattr(log, name) for name in kept)]


def assert_same_samples(found, expected):
    assert found.time.tolist() == expected.time.tolist()
    assert found.columns.keys() == expected.columns.keys()
    for name, values in expected.columns.items():
        assert np.array_equal(found.columns[name], values, equal_nan=True), name


def assert_sampled_alike(sources, batches):
    together, apart = BatchSampler(sources), Sampler(sources)
    blocks = [block for batch in batches for block in together.blocks_from(batch)]
    for batch in batches:
        for timed in batch.reports():
            apart.add(*timed)
    together.finish()
    apart.finish()
    assert_same_samples(Block.join([*blocks, Block.of(together.take())]), Block.of(apart.take()))


@pytest.mark.parametrize("seed", range(28))
def test_logs(tmp_path, seed):
    dice, sources = random.Random(seed), []
    for name in "abc"[: dice.choice([1, 1, 2, 3])]:
        (tmp_path / name).write_bytes(b"\r\n".join(damaged_lines(dice, 900, STAMPS[seed % len(STAMPS)])))
        sources.append(Source(name=name, files="*", **dice.choice(SETTINGS)))

    def logs():
        opened = [InstrumentLog(InputFile(tmp_path / source.name), source, ["main"]) for source in sources]
        opened[0].source = sources[0].model_copy(update={"name": "taken over"})  # as from a log that has ended
        return [(log.first_time(), log) for log in opened]

    together, apart = logs(), logs()
    batches = list(merged_batches(together))
    assert plainly(timed for batch in batches for timed in batch.reports()) == plainly(merged_by_time(apart))
    assert [notes(log) for _, log in together] == [notes(log) for _, log in apart]
    assert_sampled_alike(sources, batches)


@pytest.mark.parametrize("seed", range(16))
def test_bursts_of_live_lines(seed):
    dice = random.Random(seed)
    source = Source(name="a", files="*", **dice.choice(SETTINGS))
    together, apart = SourceDecoder(source, ["main"]), SourceDecoder(source, ["main"])
    samplers = Sampler([source]), Sampler([source])
    lines = list(damaged_lines(dice, 1500))
    for start in range(0, len(lines), 250):
        burst, now = lines[start : start + 250], START + start / 700
        batch = together.read_batch(burst, now)
        expected = [(now, source, report) for line in burst if (report := apart.read(line, now))]
        assert plainly(batch.reports()) == plainly(expected)
        samplers[0].add_together(batch)
        for timed in expected:
            samplers[1].add(*timed)
    assert (together.counts, together.faults) == (apart.counts, apart.faults)
    for sampler in samplers:
        sampler.finish()
    assert_same_samples(*(Block.of(sampler.take()) for sampler in samplers))


@pytest.mark.parametrize("seed", range(20))
def test_feeds_that_come_and_go(seed):
    dice, source = random.Random(seed), Source(name="a", files="*", stale_s=None if seed % 4 else 7.5)
    timed = []
    for rank in range(3):
        now, step = float(START), 1
        while now < START + 700:
            step = dice.choice([0.3, 1, 1, 1, 2, 3, 10, 70]) if dice.random() < 0.08 else step
            now += step if dice.random() < 0.97 else dice.choice([6, 7, 30])
            names = ("heading_deg", "lon_deg", "water_temp_c")
            values = {
                name: np.nan if dice.random() < 0.03 else dice.choice([179.999, -180, now % 180]) for name in names
            }
            timed.append((now, Report(f"feed {rank}", rank, values)))
    timed.sort(key=lambda each: each[0])
    whole = ReportBatch.of(source, *zip(*timed, strict=True))
    cuts = [0, *sorted(dice.sample(range(len(whole)), 6)), len(whole)]
    assert_sampled_alike([source], [whole.part(*each) for each in pairwise(cuts)])


@pytest.mark.parametrize("stamp", STAMPS[1:])
def test_sound_lines_are_not_read_one_by_one(tmp_path, monkeypatch, stamp):
    lines = []
    for second in range(150):
        clock, dmy, d_m_y = time.strftime("%H%M%S %d%m%y %d,%m,%Y", time.gmtime(START + second)).split()
        for each in SENTENCES:
            body = each.format(clock=clock, dmy=dmy, d_m_y=d_m_y, m="10.5", v=12.5, a=271).encode()
            lines.append(b"%b$%b*%02X" % (stamp(START + second).encode(), body, reduce(xor, body)))
    (tmp_path / "a").write_bytes(b"\n".join(lines))
    log, alone = InstrumentLog(InputFile(tmp_path / "a"), Source(name="a", files="*"), ["main"]), []
    read = log.intake.read
    monkeypatch.setattr(log.intake, "read", lambda line, *more: alone.append(line) or read(line, *more))
    assert sum(map(len, log.batches())) == 150 * (len(SENTENCES) - 3)
    assert {line[:10] for line in alone[100:]} == {b"$HCHDG,271", b"$ERRPM,E,1", b"$IIXDR,C,1"}


def test_what_comes_before_a_fault_in_the_file_is_read(tmp_path):
    packed = gzip.compress(b"\n".join(damaged_lines(random.Random(1), 2000, STAMPS[2])))
    (tmp_path / "a").write_bytes(packed[:-8] + bytes(8))
    together, apart = (InstrumentLog(InputFile(tmp_path / "a"), Source(name="a", files="*"), ["main"]) for _ in "ab")
    found, expected = [], []
    with pytest.raises(InputError, match="cannot be read"):
        found.extend(timed for batch in together.batches() for timed in batch.reports())
    with pytest.raises(InputError, match="cannot be read"):
        expected.extend(apart.reports())
    assert len(found) > 1000
    assert plainly(found) == plainly(expected)
