import math
import re
from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.channels import channel
from drivers.errors import BadLine
from drivers.instruments.nmea.checksums import proven_bodies
from drivers.instruments.nmea.sentences import SENTENCES
from drivers.reading import NUMBER, number
from monitor.simulate.instrument_output import sentence
from tests.support.feeding import intake, values

KNOT = 1852 / 3600


CASES = {
    "VDVBW,14.2,0.1,A,12.0,5.0,A,,V,,V": {"stw_knots": 14.2, "sog_knots": 13},
    "VDVBW,-1.5,,A,9,9,V": {"stw_knots": -1.5},
    "VDVBW,14.2,0.1,V,,,A": {},
    "VDVHW,101.5,T,99,M,12.5,N,23.2,K": {"stw_knots": 12.5, "heading_deg": 101.5},
    "GPRMC,101500,A,3330.000,S,07145.000,W,12.3,87.5,010324,,,A": {
        "lat_deg": -33.5,
        "lon_deg": -71.75,
        "sog_knots": 12.3,
        "cog_deg": 87.5,
        "time": 1709288100,
    },
    "GPRMC,101500,V,3330.000,S,07145.000,W,12.3,87.5,010324,,,N": {},
    "GPGGA,000001.5,0030.0,N,17959.4,E,1,08,1.1,5,M,0,M,,": {"lat_deg": 0.5, "lon_deg": 179.99, "time_of_day": 1.5},
    "GPGGA,000001.5,0000.0,N,00000.0,E,0,00,,,M,,M,,": {},
    "GPVTG,87.5,T,,M,,N,18.52,K,A": {"cog_deg": 87.5, "sog_knots": 10},
    "GPVTG,0,T,,M,0,N,0,K,N": {},
    "GPZDA,235960,31,12,16,,": {"time": 1483228800},
    "HEHDT,360.0,T": {"heading_deg": 0},
    "HEHDT,,T": {},
    "HETHS,77.5,A": {"heading_deg": 77.5},
    "HETHS,77.5,V": {},
    "HCHDG,358.0,1.0,W,5.5,E": {"heading_deg": 2.5},
    "HCHDG,358.0,,,,": {},
    "WIMWV,20.0,R,36.0,K,A": {"wind_rel_dir_deg": 20, "wind_rel_speed_ms": 10},
    "WIMWV,20.0,T,10.0,N,A": {"wind_true_angle_deg": 20, "wind_true_speed_ms": 10 * KNOT},
    "WIMWV,20.0,R,10.0,N,V": {},
    "WIMWD,77.2,T,,M,4.9,N,2.5,M": {"wind_true_dir_deg": 77.2, "wind_true_speed_ms": 2.5},
    "WIVWR,30.0,R,10,N,,M,,K": {"wind_rel_dir_deg": 30, "wind_rel_speed_ms": 10 * KNOT},
    "AGRSA,-3.0,A,1.0,A": {"rudder_deg": -1},
    "AGRSA,9,V,2.0,A": {"rudder_deg": 2},
    "SDDPT,50.0,8.5,200": {"depth_m": 58.5, "depth_below_hull": 0, "bottom_lost": 0},
    "SDDPT,50.0,-1.5": {"depth_m": 48.5, "depth_below_hull": 1, "bottom_lost": 0},
    "SDDPT,0.0,8.5": {"bottom_lost": 1},
    "SDDBT,100,f,,M,,F": {"depth_m": 30.48, "depth_below_hull": 1, "bottom_lost": 0},
    "SDDBK,,f,,M,10,F": {"depth_m": 18.288, "depth_below_hull": 1, "bottom_lost": 0},
    "ERRPM,S,1,104.5,80,A": {"main_rpm": 104.5, "main_pitch_pct": 80},
    "ERRPM,S,1,104.5,80,V": {},
    "ERRPM,E,1,750,,A": None,
    "YXMTW,17.5,C": {"water_temp_c": 17.5},
    "WIMDA,29.884,I,1.012,B,21.5,C,,C,12.8,,0.0,C,,T,,M,,N,,M": {"air_pressure_hpa": 1012, "air_temp_c": 21.5},
    "GPGSV,3,1,11": None,
    "PSXN": None,
}


@pytest.mark.parametrize("body", CASES)
def test_sentences(body):
    port = intake()
    assert values(port, body) == (CASES[body] and approx(CASES[body], rel=1e-12))
    assert port.counts.bad == 0


@pytest.mark.parametrize(
    "line",
    [
        b"$HEHDT,101.5,T*2B",
        b"HEHDT,101.5,T*2A",
        b"$HEHDT,10$HEHDT,101.5,T*2A",
        "HEHDT,abc,T",
        "HEHDT,nan,T",
        "HEHDT,1_0,T",
        "VDVBW,14.2",
        "WIMWV,20,R,10,X,A",
        "GPGLL,3361.0,S,07145.0,W",
        "GPGLL,3330.0,,07145.0,W",
    ],
)
def test_bad_lines_are_counted_and_give_nothing(line):
    port = intake()
    assert (values(port, line), port.counts.bad) == (None, 1)


@pytest.mark.parametrize(
    ("body", "name"),
    [("HEHDT,999.9,T", "heading_deg"), ("VDVBW,98,0,A", "stw_knots"), ("YXMTW,1e999,C", "water_temp_c")],
)
def test_impossible_values_are_counted_and_left_out(body, name):
    port = intake()
    assert (values(port, body), port.counts.impossible) == ({}, {name: 1})


def test_checksum_rules():
    bare, wrong = b"$HEHDT,101.5,T", b"$HEHDT,101.5,T*00"
    accepted = {
        rule: [bool(values(intake(checksum=rule), line)) for line in (bare, wrong)]
        for rule in ("auto", "required", "optional", "ignore")
    }
    assert accepted == {
        "auto": [True, False],
        "required": [False, False],
        "optional": [True, False],
        "ignore": [True, True],
    }


def test_a_talker_without_checksums_can_share_a_port_with_one_that_has_them():
    port = intake()
    values(port, "HEHDT,101.5,T")
    assert [bool(values(port, b"$YXMTW,17.5,C")) for _ in range(5)] == [False, False, False, True, True]
    assert not any(values(port, b"$HEHDT,101.5,T") for _ in range(5))


def test_a_compass_takes_its_variation_from_the_gps():
    port = intake()
    values(port, "GPRMC,101500,A,3330.0,S,07145.0,W,1,1,010324,3.0,W,A")
    assert values(port, "HCHDG,1.0,,,,") == {"heading_deg": 358}


def test_shafts_by_number():
    twin = intake(("port", "starboard"))
    assert [values(twin, f"ERRPM,S,{n},90,,A") for n in (1, 2)] == [{"starboard_rpm": 90}, {"port_rpm": 90}]
    geared = intake(rpm={"E0": "main"}, scale={"main_rpm": 0.2})
    assert values(geared, "ERRPM,E,0,750,,A") == {"main_rpm": 150}


def test_xdr_by_name():
    names = {"Baro": "air_pressure_hpa", "C:0": "air_temp_c", "TQ": "main_torque_knm", "RUDDER": "rudder_deg"}
    port = intake(xdr=names, units={"main_torque_knm": "N.m"})
    found = values(port, "YXXDR,P,102280,P,Baro,C,24.3,C,0,A,5,D,0,G,410000,,TQ,A,,D,RUDDER")
    assert found == approx({"air_pressure_hpa": 1022.8, "air_temp_c": 24.3, "main_torque_knm": 410})
    assert values(port, "YXXDR,P,1.0228,B,Baro") == approx({"air_pressure_hpa": 1022.8})


def test_calibration():
    port = intake(offset={"heading_deg": 2}, scale={"stw_knots": 1.02}, missing=[99.9], ignore=["sog_knots"])
    assert values(port, "VDVHW,359,T,,M,10,N,,K") == approx({"heading_deg": 1, "stw_knots": 10.2})
    assert (values(port, "VDVBW,99.9,0,A,5,0,A"), port.counts.impossible) == ({}, {})


FIELDS = st.lists(
    st.sampled_from(
        ["", "A", "V", "N", "S", "E", "R", "T", "M", "0", "-1", "12.5", "999999", "1e400", "101500", "x", "."]
    ),
    max_size=22,
)


@given(st.lists(st.tuples(st.sampled_from([*SENTENCES, "HDG", "RPM", "XDR"]), FIELDS), max_size=30))
def test_any_fields_under_a_good_checksum_give_only_possible_values(sentences):
    port = intake(xdr={"A": "depth_m", "0": "air_temp_c"})
    for kind, fields in sentences:
        for name, value in (values(port, ",".join([f"II{kind}", *fields])) or {}).items():
            assert name.startswith("time") or channel(name).low <= value <= channel(name).high
    assert port.counts.lines == len(sentences)


@st.composite
def damaged_lines(draw):
    """A sound line with a few bytes changed, before its checksum was made or after."""
    line = draw(st.sampled_from([*CASES, "hehdt,1,T", "X"])).encode()
    before = draw(st.booleans())
    line = line if before else b"$%b*%02x" % (line, reduce(xor, line))
    for _ in range(draw(st.integers(0, 2))):
        place, cut = draw(st.integers(0, len(line))), draw(st.integers(0, 1))
        line = line[:place] + draw(st.sampled_from([b"", *map(bytes, zip(b"$*!,9- \\\n\xe9"))])) + line[place + cut :]
    return b"$%b*%02X" % (line, reduce(xor, line, 0)) if before else line


@pytest.mark.parametrize("rule", ["auto", "required", "optional", "ignore"])
@given(lines=st.lists(damaged_lines() | st.binary(max_size=5), max_size=12))
def test_lines_read_together_give_what_they_give_one_by_one(rule, lines):
    lines = [*(sentence(body).strip() for body in CASES), *lines]
    together, apart = intake(checksum=rule), intake(checksum=rule)
    assert repr(together.read_all(lines, 0)) == repr([found for line in lines if (found := apart.read(line, 0))])
    assert together.counts == apart.counts


def test_only_whole_lines_with_the_right_checksum_are_proved():
    doubtful = [b"$HEHDT,101.5,T*2B", b"$HEHDT,101.5,T", b"$HEHDT,101.5,T*2A ", sentence("HEHDT,$$,T").strip(), b""]
    assert proven_bodies([b"$HEHDT,101.5,T*2A", *doubtful] * 10) == ["HEHDT,101.5,T", "", "", "", "", ""] * 10


@given(st.text("0123456789+-.eE_ \tinfa\x1c\xa0٣", max_size=6))
def test_a_number_is_plain_decimal_text_and_nothing_else(text):
    if re.fullmatch(NUMBER, text.strip(), re.ASCII):
        assert number(text) == float(text.strip())
    elif text.strip():
        with pytest.raises(BadLine):
            number(text)
    else:
        assert math.isnan(number(text))
