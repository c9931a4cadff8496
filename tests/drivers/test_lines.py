import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.line_splitting import MAX_LINE_BYTES, LineSplitter
from drivers.settings import Source
from drivers.source_decoding import SourceDecoder

PATTERN = r"^(?P<main_rpm>[-\d.]+),(?P<main_torque_knm>[-\d.]+)"


def read(line):
    report = SourceDecoder(Source(name="meter", port="x", protocol="lines", pattern=PATTERN), ["main"]).read(line)
    return report and report.values


@pytest.mark.parametrize("line", [b"104.5,410", b"104.5,410,575", b"104.5,410kNm", b"104.5,410 OK", b"104.5,410*3F"])
def test_named_groups_are_channels(line):
    assert read(line) == {"main_rpm": 104.5, "main_torque_knm": 410}


@pytest.mark.parametrize("line", [b"104.5", b"104.5,-", b"1.0.4,410", b"104.5,41x0.5", b"104.5,4.1e2", b"104.5,41\xff"])
def test_a_garbled_number_is_never_read_in_part(line):
    assert read(line) is None


@given(st.lists(st.integers(0, 30), max_size=12))
def test_lines_are_the_same_wherever_the_stream_is_cut(cuts):
    data, splitter = b"one\r\ntwo\nthree\r\r\nfour\rhalf", LineSplitter()
    edges = [0, *sorted(cuts), 99]
    pieces = (data[start:stop] for start, stop in itertools.pairwise(edges))
    assert [line for piece in pieces for line in splitter.feed(piece)] == [b"one", b"two", b"three", b"four"]


def test_an_endless_line_comes_out_once_and_its_tail_is_not_taken_for_a_line():
    splitter = LineSplitter()
    lines = [line for _ in range(100) for line in splitter.feed(b"1" * 1000)] + splitter.feed(b"04,410\nnext\n")
    assert [len(line) > MAX_LINE_BYTES for line in lines] == [True, False]
    assert lines[1] == b"next"
