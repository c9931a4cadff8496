import gzip
from datetime import UTC, datetime

import pytest

from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.instrument_log import InstrumentLog
from drivers.settings import Source
from monitor.simulate.instrument_output import sentence

HEADING = sentence("HEHDT,101.5,T")
NOON = datetime(2019, 3, 26, 12, tzinfo=UTC).timestamp()


def times(folder, content):
    (folder / "a.log").write_bytes(content)
    log = InstrumentLog(InputFile(folder / "a.log"), Source(name="a", files="*"), ["main"])
    return [time - NOON for time, _, report in log.reports() if "heading_deg" in report.values]


def zda(clock, talker="GP", date="26,03,2019"):
    return sentence(f"{talker}ZDA,{clock},{date},,")


@pytest.mark.parametrize(
    "stamp",
    [
        b"2019-03-26T12:00:01.5Z ",
        b"2019-03-26 12:00:01.500\t",
        b"[2019-03-26T14:00:01.5+02:00] ",
        b"19+085:12:00:01.500 ",
        b"1553601601.5,",
        b"1553601601500;N;",
    ],
)
def test_logger_stamps(tmp_path, stamp):
    assert times(tmp_path, stamp + HEADING) == [1.5]


def test_a_tag_block_can_carry_the_time(tmp_path):
    assert times(tmp_path, b"\\" + sentence("c:1553601602")[1:-2] + b"\\" + HEADING) == [2]


def test_a_log_without_stamps_takes_the_time_from_one_of_its_talkers(tmp_path):
    lines = [
        b"",
        zda("120000"),
        zda("115958", "II"),
        sentence("GPGGA,120001,,,,,1"),
        zda("120002", date="10,08,1999"),
        zda("030000"),
        zda("120004"),
    ]
    assert times(tmp_path, HEADING.join(lines) + HEADING) == [0, 0, 1, 2, 2, 4]


def test_one_wild_stamp_is_a_bad_line_but_a_gap_is_a_gap(tmp_path):
    stamps = [0, 1, 9e6, 3, 5000, 5001]
    assert times(tmp_path, b"".join(b"%d " % (NOON + stamp) + HEADING for stamp in stamps)) == [0, 1, 3, 5000, 5001]


def test_a_compressed_log_that_is_still_being_written(tmp_path):
    content = gzip.compress(b"".join(b"%d " % (NOON + second) + HEADING for second in range(2000)))
    assert times(tmp_path, content[:-200])[:1500] == list(range(1500))


@pytest.mark.parametrize(("content", "message"), [(HEADING, "cannot be dated"), (b"104,410\n", "hullwatch scan")])
def test_a_log_that_gives_nothing_says_why(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        times(tmp_path, content)


def test_a_stamp_on_a_day_that_does_not_exist_spoils_only_its_own_line(tmp_path):
    days = [b"03-26", b"02-30", b"03-26"] * 20
    content = b"".join(b"2019-%bT12:00:%02dZ " % (day, second) + HEADING for second, day in enumerate(days))
    assert times(tmp_path, content) == [second for second in range(60) if second % 3 != 1]


def test_a_log_may_be_cut_off_at_any_byte(tmp_path):
    last = b"%d " % (NOON + 1) + HEADING
    for cut in range(len(last)):
        assert times(tmp_path, b"%d " % NOON + HEADING + last[:cut]) == ([0, 1] if b"*2A" in last[:cut] else [0])
