"""Logs that other programs write around sentences and deltas, and logs that are nothing of the kind."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.block import Block
from drivers.errors import InputError
from monitor.analysis.inputs.input_files import InputFiles
from monitor.config import parse_config
from monitor.simulate.instrument_output import sentence
from tests.support import build

T0 = build.T0


def vtg(knots=12):
    return sentence(f"GPVTG,90.0,T,,M,{knots},N,,K,A").decode().strip()


def delta(path="navigation.speedThroughWater", value=6, **more):
    return json.dumps({"updates": [{"$source": "n2k.5", "values": [{"path": path, "value": value}]}], **more})


def read(path, head, *forms, **changes):
    """Each form is a line of each of five seconds."""
    lines = [form.replace("<ms>", f"{T0 + n:.0f}000").replace("<s>", f"0{n}") for n in range(5) for form in forms]
    path.write_text("\n".join([*head, *lines, ""]))
    recordings = InputFiles([path], parse_config(build.settings(**changes)))
    block = Block.join(list(recordings.blocks()))
    assert (block.time - T0).tolist() == [0, 1, 2, 3, 4]
    values = {name: round(float(np.mean(each)), 3) for name, each in block.columns.items()}
    return values, " ".join(each["message"] for each in recordings.warnings())


MONITOR = ["# timestamp_format: EPOCH_MILLIS", " ", "received_at,protocol,source,msg_type,raw_data"]


@pytest.mark.parametrize(
    ("head", "form"),
    [
        (MONITOR, f'<ms>,NMEA0183,COM3,GPVTG,"{vtg()}<0D><0A>"'),
        (["timestamp,type,id,message"], f'2025-03-03T00:00:<s>.120Z,NMEA0183,,"{vtg()}"'),
        (["Port;Date;Time;Sentence;Check"], f"COM1;2025-03-03;00:00:<s>;{vtg()};ok"),
        ([], f'"2025-03-03 02:00:<s> +02:00","{vtg()}"'),
        ([], f"gnss 2025-03-03T00:00:<s>Z {vtg()}"),
    ],
)
def test_sentences_inside_a_csv_file(tmp_path, head, form):
    values, notes = read(tmp_path / "a.csv", head, form)
    assert values == {"sog_knots": 12, "cog_deg": 90}
    assert "skipped" not in notes


def test_opencpn_with_two_receivers_and_every_bus(tmp_path):
    quoted = delta().replace('"', '""')
    values, notes = read(
        tmp_path / "a.csv",
        MONITOR,
        f'<ms>,NMEA0183,COM3,GPVTG,"{vtg()}"',
        f'<ms>,NMEA0183,COM4,GPVTG,"{vtg(13)}"',
        f'<ms>,SignalK,ws,"vessels.self","{quoted}"',
        "<ms>,NMEA2000,can0,128259,93 13 02",
    )
    assert (values["sog_knots"], values["stw_knots"]) == (12, 11.663)
    assert "NMEA 2000 messages, which are not decoded: 5 skipped" in notes


def test_a_table_that_keeps_its_sentences_is_still_a_table(tmp_path):
    assert read(tmp_path / "a.csv", ["time,stw_knots,raw"], f'<ms>,11,"{vtg()}"')[0] == {"stw_knots": 11}


SERVER = {"name": "server", "protocol": "signalk", "fields": {"main_rpm": "propulsion.main.revolutions"}}


@pytest.mark.parametrize("where", [{"port": "ws://localhost:3000"}, {"files": "*.log"}])
def test_a_signal_k_servers_log_with_the_servers_mappings(tmp_path, where):
    forms = [f"<ms>;N;{vtg()}", f"<ms>;I;{delta()}", f"<ms>;I;{delta('propulsion.main.revolutions', 1.5)}"]
    values, notes = read(tmp_path / "raw.log", [], *forms, source=[SERVER | where])
    assert (values, notes) == ({"sog_knots": 12, "cog_deg": 90, "stw_knots": 11.663, "main_rpm": 90}, "")


def test_the_vessel_with_instruments_is_the_ship_and_ais_targets_are_not(tmp_path):
    target = delta("navigation.speedOverGround", context="vessels.2")
    values, notes = read(tmp_path / "raw.log", [], f"<ms>;I;{target}", f"<ms>;I;{delta(context='vessels.1')}")
    assert values == {"stw_knots": 11.663}
    assert "vessels.1 was taken for this ship" in notes


def test_a_logger_whose_clock_was_never_set_leaves_the_time_to_the_sentences(tmp_path):
    lines = [sentence(f"GPZDA,00000{n},03,03,2025,,").decode().strip() + "\n" + vtg() for n in range(5)]
    stamped = ["1970-01-01T00:02:00Z " + line for line in "\n".join(lines).split()]
    assert "stamps that could not be used: 10" in read(tmp_path / "a.log", stamped)[1]


PIECES = [
    *(b"1740960000000", b"1740960001.5", b"1999999999999", b"2025-03-03T00:00:02Z", b"2025-02-30 24:61:00+99:99"),
    *(b"9999+999:00:00:00", b"0000+000:00:00:00", b"9999-12-31T23:59:99-23:59", b"0001-01-01T00:00:00+23:59"),
    *(b";N;", b";I;", b";A;", b",", b" ", b'"', b"\\", b"\\c:9999999999*00\\", b"\0", b"\xff\xfe", b"#", b"[" * 3000),
    *(vtg().encode(), delta().encode(), delta(value=1e308, context=[]).encode(), b'{"updates":', b'{"self":1}'),
    *(sentence("GPZDA,235960,31,12,9999,,"), sentence("GPGGA,120001,,,,,1"), MONITOR[2].encode(), b"a," * 4000),
]


@settings(max_examples=100)
@given(
    st.lists(st.lists(st.sampled_from(PIECES) | st.binary(max_size=4), max_size=4).map(b"".join), max_size=8),
    st.lists(st.tuples(st.sampled_from(PIECES[:9]), st.sampled_from([vtg(), delta()])), max_size=3),
    st.sampled_from(["a.log", "a.csv"]),
)
def test_any_log_gives_samples_or_a_clear_refusal(tmp_path_factory, lines, sound, name):
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(
        b"\n".join([*lines[:4], *(b"%b %b" % (stamp, text.encode()) for stamp, text in sound), *lines[4:]])
    )
    with suppress(InputError):
        recordings = InputFiles([path], parse_config(build.settings()), T0)
        for block in recordings.blocks():
            assert ((block.time >= 0) & (block.time < 1e10)).all()
        list(recordings.warnings())
