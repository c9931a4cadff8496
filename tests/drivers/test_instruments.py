import json
import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.line_splitting import MAX_LINE_BYTES, LineSplitter
from monitor.simulate.instrument_output import sentence
from tests.support.feeding import intake, values

SHAFT_SENTENCE = {
    "address": "$PSHM",
    "match": {1: "1"},
    "valid": {4: "A"},
    "fields": {"main_rpm": 2, "main_torque_knm": 3},
}
FUEL_REGISTER = {"channel": "main_fuel_supply_kgh", "preset": "siemens_mass6000"}
DELTA = {"updates": [{"$source": "n2k.1", "values": [{"path": "navigation.speedThroughWater", "value": 1852 / 360}]}]}

# Settings, a good line, and what it says.
INSTRUMENTS = {
    "nmea": ({}, sentence("HEHDT,101.5,T"), {"heading_deg": 101.5}),
    "lines": ({"protocol": "lines", "pattern": r"^Q=(?P<main_torque_knm>\S+)$"}, b"Q=410", {"main_torque_knm": 410}),
    "gill": ({"preset": "gill"}, b"\x02A,045,012.30,M,00,\x030F", {"wind_rel_dir_deg": 45, "wind_rel_speed_ms": 12.3}),
    "wxt wind": (
        {"preset": "vaisala_wxt"},
        b"0R1,Dn=236D,Dm=283D,Dx=031D,Sn=0.0K,Sm=36.0K,Sx=99.9#",
        {"wind_rel_dir_deg": 283, "wind_rel_speed_ms": 10},
    ),
    "wxt air": ({"preset": "vaisala_wxt"}, b"0R2,Ta=21.0C,Ua=60.0P,Pa=1009.0#", {"air_temp_c": 21}),
    "wxt nmea": (
        {"preset": "vaisala_wxt_nmea"},
        sentence("WIXDR,C,23.3,C,0,C,24.0,C,1,P,1013.2,H,0,S,9,M,0,S,10,M,1"),
        {"air_temp_c": 23.3, "air_pressure_hpa": 1013.2, "wind_rel_speed_ms": 10},
    ),
    "ptu": (
        {"preset": "vaisala_ptu"},
        b"P= 1019.6 hPa T= -5.4 'C RH= 52.6 %RH",
        {"air_pressure_hpa": 1019.6, "air_temp_c": -5.4},
    ),
    "airmar": (
        {"preset": "airmar", "xdr": {"DF": "draught_fwd_m"}},
        sentence("YXXDR,A,-0.2,D,PTCH,P,1.007,B,STNP,D,9.5,M,DF"),
        {"pitch_deg": -0.2, "air_pressure_hpa": 1007, "draught_fwd_m": 9.5},
    ),
    "lambrecht": ({}, sentence("WIMWV,20.0,R,99.9,N,A"), {"wind_rel_dir_deg": 20}),
    "sbe45": (
        {"preset": "sbe45"},
        b" 9.3978,  3.41084,  31.4794, 1483.348",
        {"water_temp_c": 9.3978, "salinity_psu": 31.4794},
    ),
    "sbe45 as delivered": ({"preset": "sbe45"}, b"14.9964, 4.29140", {"water_temp_c": 14.9964, "salinity_psu": 35}),
    "sbe45 format 2": (
        {"preset": "sbe45", "outputs": ["temperature", "salinity", "conductivity"]},
        b"14.9964, 35.0000, 4.29140",
        {"water_temp_c": 14.9964, "salinity_psu": 35},
    ),
    "wamos": (
        {"preset": "wamos"},
        b"$PWAM,0002.4,0006.1,-009.0" + b",0009.0" * 10 + b",2024-03-01 10:20:00",
        {"wave_hs_m": 2.4, "wave_period_s": 6.1},
    ),
    "radac": (
        {"preset": "radac"},
        b"time=1709288400000;sensor=bow;Hm0=243.5cm;H1/3=2e2cm;Tm02=NaNs;Th0=210deg;",
        {"wave_hs_m": 2.435, "wave_dir_deg": 210},
    ),
    "seapath": (
        {},
        sentence("PSXN,23,0.35,-1.74,218.26,0.58"),
        {"roll_deg": 0.35, "pitch_deg": -1.74, "heave_m": -0.58},
    ),
    "own sentence": (
        {"sentence": SHAFT_SENTENCE},
        sentence("PSHM,1,104.5,410,A"),
        {"main_rpm": 104.5, "main_torque_knm": 410},
    ),
    "json": (
        {"protocol": "json", "fields": {"wave_hs_m": "sea.0.hs"}},
        b'buoy/7\t{"sea": [{"hs": 1.5}], "water_temp_c": "17", "salinity_psu": null}',
        {"wave_hs_m": 1.5, "water_temp_c": 17},
    ),
    "bare number": (
        {"protocol": "json", "fields": {"main_rpm": "engine/speed"}},
        b"engine/speed\t104.5",
        {"main_rpm": 104.5},
    ),
    "signalk": ({"protocol": "signalk"}, json.dumps(DELTA).encode(), {"stw_knots": 10}),
    "modbus": (
        {"protocol": "modbus", "registers": [FUEL_REGISTER]},
        b"1:holding:3000=3e800000",
        {"main_fuel_supply_kgh": 900},
    ),
}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_documented_layouts(name):
    settings, line, expected = INSTRUMENTS[name]
    assert values(intake(**settings), line) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("gill", b"\x02A,045,012.30,M,00,\x030E"),
        ("gill", b"\x02A,045,012.30,M,04,\x030B"),
        ("gill", b"\x02A,+001.00,-002.00,M,00,\x0335"),
        ("wxt wind", b"0R1,Dm=283D,Sm=3"),
        ("sbe45", b"14.9964, 35.0000, 4.29140"),
        ("sbe45", b"14.9964, 4.29140, 1506.000"),
        ("sbe45", b"14.9964, 4.2"),
        ("radac", b"time=1709288400000;Hm0=24"),
        ("radac", b"Hm0=-9999;"),
        ("own sentence", sentence("PSHM,2,104.5,410,A")),
        ("own sentence", sentence("PSHM,1,104.5,410,V")),
        ("json", b'{"water_temp_c": true}'),
        ("json", b'{"water_temp_c": NaN}'),
        ("signalk", json.dumps(DELTA | {"context": "vessels.urn:mrn:imo:mmsi:230000001"}).encode()),
        ("modbus", b"1:holding:3000=00003e80"),
        ("modbus", b"1:holding:3000=7fc00000"),
    ],
)
def test_what_gives_no_value(name, line):
    assert not values(intake(**INSTRUMENTS[name][0]), line)


def mutated(line):
    edits = st.lists(st.tuples(st.integers(0, len(line)), st.integers(0, 3), st.binary(max_size=3)), max_size=4)

    def apply(changes):
        text = line
        for at, length, new in changes:
            text = text[:at] + new + text[at + length :]
        return text

    return edits.map(apply)


@pytest.mark.parametrize("name", INSTRUMENTS)
@given(data=st.data())
def test_arbitrary_bytes_cut_anywhere_and_then_a_good_line(name, data):
    settings, good, expected = INSTRUMENTS[name]
    hard = st.sampled_from([b"U" * 9000, b"[" * 4000, b"9" * 5000, b"\\", b"\\c:1\\", b"\t", b"{}", b"[]", b"1e999"])
    noise = data.draw(st.lists(st.binary(max_size=60) | mutated(good) | hard, max_size=6))
    stream = b"\n".join([*noise, good.strip(b"\r\n"), b""])
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=8)))
    port, splitter, found = intake(**settings), LineSplitter(), []
    for start, stop in zip([0, *cuts], [*cuts, None], strict=True):
        found += [values(port, line) for line in splitter.feed(stream[start:stop])]
        assert len(splitter._rest) <= MAX_LINE_BYTES
    assert all(math.isfinite(value) for each in found if each for value in each.values())
    assert found[-1] == approx(expected, rel=1e-5)


def test_a_radac_spectrum_is_in_square_centimetres_and_has_to_add_up():
    bands = ",".join("10000" if 10 <= n < 35 else "0" for n in range(51)).encode()  # 0.25 m², so 2 m
    port = intake(preset="radac")
    found = values(port, b"Hm0=200cm;Czz10=" + bands + b";")
    assert (found["wave_spectrum_90mhz"], found["wave_spectrum_100mhz"]) == (0, 1)
    assert values(port, b"Hm0=400cm;Czz10=" + bands + b";") is None


def test_air_in_a_thermosalinograph_is_not_fresh_water():
    port = intake(preset="sbe45")
    lines = [*[b"14.9964, 4.29140"] * 2, *[b"14.9964, 0.02000"] * 400]
    salinities = [values(port, line).get("salinity_psu") for line in lines]
    assert (salinities[2], salinities[300], salinities[-1] < 1) == (None, None, True)


@pytest.mark.parametrize(
    ("keys", "data", "expected"),
    [
        ({}, struct.pack(">f", 812.5), 812.5),
        ({"word_order": "low_first"}, bytes.fromhex("2000444b"), 812.5),
        ({"word_order": "low_first", "byte_order": "low_first"}, struct.pack("<f", 812.5), 812.5),
        ({"type": "float64", "unit": "MW"}, struct.pack(">d", 4.5), 4500),
        ({"type": "int16", "scale": 0.1}, struct.pack(">h", -123), -12.3),
        ({"type": "uint32"}, struct.pack(">I", 70_000), 70_000),
    ],
)
def test_register_types_and_orders(keys, data, expected):
    port = intake(protocol="modbus", registers=[{"channel": "main_power_kw", "address": 7} | keys])
    assert values(port, b"1:holding:7=" + data.hex().encode()) == approx({"main_power_kw": expected})


def test_fuel_by_volume_takes_the_meters_density_or_the_configs():
    pattern = r"(?P<main_fuel_supply_kgh>\S+) (?P<main_fuel_return_kgh>\S+) ?(?P<main_fuel_supply_density>\S+)?"
    units = {"main_fuel_supply_kgh": "l/h", "main_fuel_return_kgh": "m3/h"}
    port = intake(
        protocol="lines", pattern=pattern, units=units, fuel={"density_kgm3": 950, "return_density_kgm3": 930}
    )
    assert values(port, b"2000 1.0") == approx({"main_fuel_supply_kgh": 1900, "main_fuel_return_kgh": 930})
    assert values(port, b"2000 1.0 900")["main_fuel_supply_kgh"] == approx(1800)
    with pytest.raises(ValueError, match=r"needs fuel\.density_kgm3"):
        intake(protocol="lines", pattern=pattern, units=units)


def test_a_coarse_totaliser_that_wraps_is_reset_and_stops():
    register = {"channel": "main_fuel_supply_total", "address": 0, "type": "uint16", "unit": "l"}
    port = intake(protocol="modbus", registers=[register], fuel={"density_kgm3": 900})
    time = np.arange(1200)
    litres = 65_500 + np.minimum(time, 900) * 0.23
    counter = np.where(time < 500, litres, litres - litres[500]).astype(int) % 65_536
    rates = [
        values(port, b"1:holding:0=%04x" % n, t).get("main_fuel_supply_kgh") for t, n in zip(time, counter, strict=True)
    ]
    assert rates[70:500] + rates[570:900] == approx([0.23 * 0.9 * 3600] * 760, rel=0.02)
    assert (rates[0], rates[500], rates[-1]) == (None, None, 0)


def test_strain_gauges():
    """410 kNm in a solid 0.5 m shaft is 16.70 MPa of shear, and 575 kN is 2.928 MPa of compression."""
    gauge = {"outer_diameter_m": 0.5, "shear_modulus_gpa": 80, "youngs_modulus_gpa": 200}
    gauge |= {"torque_zero": 100, "torque_gain": 0.1, "thrust_zero": -5, "thrust_gain": 0.01, "cross_talk": 0.05}
    port = intake(protocol="lines", pattern=r"(?P<main_torque_signal>\S+) (?P<main_thrust_signal>\S+)", strain=gauge)
    line = b"%f %f" % (100 + 16.705 / 0.160 / 0.1, -5 + 2.9285 / 0.2 / 0.01)
    assert values(port, line) == approx({"main_torque_knm": 410, "main_thrust_kn": 575 - 0.05 * 410}, rel=1e-4)
