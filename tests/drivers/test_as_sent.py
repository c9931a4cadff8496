"""Units, error codes and modes are taken as the instrument sends them, or refused by name."""

import json
import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.port_scan import survey
from monitor.simulate.instrument_output import sentence
from tests.support.feeding import intake, values

FUEL, DENSITY = "main_fuel_supply_kgh", {"density_kgm3": 900}


def delta(paths, sender="n2k.5", **more):
    update = {"$source": sender, "values": [{"path": path, "value": value} for path, value in paths.items()]}
    return json.dumps({"updates": [update]} | more).encode()


def register(data, missing=(), channel="main_torque_knm", **keys):
    port = intake(protocol="modbus", missing=missing, registers=[{"channel": channel, "address": 0} | keys])
    return port, values(port, b"1:holding:0=" + data.hex().encode())


@pytest.mark.parametrize(
    ("data", "code", "keys"),
    [
        (b"\x7f\xff", 32767, {"type": "int16", "scale": 0.1}),
        (b"\x7f\xff", 3276.7, {"type": "int16", "scale": 0.1}),
        (b"\x80\x00", 0x8000, {"type": "int16", "scale": 0.1}),
        (b"\xff\xff", 65535, {"type": "int16", "unit": "Nm"}),
        (b"\xff\xff", -1, {"type": "uint16", "scale": 0.1}),
        (b"\x27\x0f\x00\x00", 9999, {"type": "int32", "scale": 0.01, "word_order": "low_first"}),
        (struct.pack(">f", -999.9), -999.9, {}),
    ],
)
def test_a_registers_error_code(data, code, keys):
    port, found = register(data, [code], **keys)
    assert (found, port.counts.bad, port.counts.impossible) == ({}, 0, {})
    assert register(bytes(len(data)), [code], **keys)[1] == {"main_torque_knm": 0}


def test_a_register_at_the_end_of_its_range_is_questioned_unless_it_counts():
    port, found = register(b"\x7f\xff", type="int16", scale=0.1)
    assert (found, "32767, the end of its range" in port.counts.last_bad) == (None, True)
    assert register(b"\xff\xff", channel="main_fuel_supply_total", type="uint16")[0].counts.bad == 0


@pytest.mark.parametrize(
    ("settings", "line", "expected"),
    [
        ({}, "WIMWV,20,R,88.8,N,A", {"wind_rel_dir_deg": 20}),
        ({}, "AGRSA,88.8,A,2,A", {"rudder_deg": 2}),
        ({}, "SDDPT,88.8,5.0", {}),
        ({}, "SDDBT,88.8,f,,M,,F", {}),
        ({}, "HCHDG,88.8,,,3,E", {}),
        ({}, "YXMTW,88.8,F", {}),
        ({"xdr": {"T": "air_temp_c"}}, "YXXDR,C,88.8,F,T", {}),
        ({"preset": "gill", "checksum": "ignore"}, b"\x02A,045,088.80,N,00,\x03", {"wind_rel_dir_deg": 45}),
        ({"preset": "vaisala_wxt"}, b"0R1,Sm=88.8K", {}),
        ({"preset": "radac"}, b"Hm0=88.8cm;", {}),
        ({"protocol": "signalk"}, delta({"environment.wind.angleApparent": 88.8}), {}),
    ],
)
def test_an_error_code_is_known_before_it_is_converted(settings, line, expected):
    port = intake(missing=[88.8], **settings)
    assert (values(port, line), port.counts.impossible) == (expected, {})


@pytest.mark.parametrize(
    ("name", "path", "sent", "expected"),
    [
        (FUEL, "propulsion.main.fuel.rate", 1 / 3600, 900),
        (FUEL, "propulsion.0.fuel.averageRate", 0.0005, 1620),
        ("salinity_psu", "environment.water.salinity", 0.035, 35),
        ("displacement_t", "design.displacement", 49_500_000, 49_500),
        ("main_pitch_pct", "propulsion.main.drive.pitch", 0.8, 80),
        ("hours_underway", "propulsion.main.runTime", 7200, 2),
        ("main_rpm", "propulsion.main.revolutions", 1.5, 90),
        ("main_torque_knm", "propulsion.main.shaftTorque", 410_000, 410),
        ("draught_mid_m", "design.draft.current", 9.5, 9.5),
        ("current_dir_deg", "environment.current.setTrue", math.pi, 180),
        ("lat_deg", "sensors.gps.lat", 51.5, 51.5),
    ],
)
def test_signal_k_units(name, path, sent, expected):
    port = intake(protocol="signalk", fields={name: path}, fuel=DENSITY)
    assert values(port, delta({path: sent})) == approx({name: expected})


def test_fuel_totals_in_cubic_metres():
    total, path = "main_fuel_supply_total", "propulsion.main.fuel.used"
    signalk, xdr = (
        intake(protocol="signalk", fields={total: path}, fuel=DENSITY),
        intake(xdr={"F": total}, fuel=DENSITY),
    )
    for second in range(60):
        used = 50 + second / 3600
        found = [values(signalk, delta({path: used}), second), values(xdr, f"YXXDR,V,{used},M,F", second)]
    assert found == [approx({FUEL: 900})] * 2


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"protocol": "signalk", "fields": {FUEL: "propulsion.main.fuel.rate"}}, "needs fuel.density_kgm3"),
        ({"protocol": "signalk", "fields": {FUEL: "propulsion.main.flow"}}, "a mass or a volume"),
        ({"protocol": "signalk", "fields": {"main_torque_knm": "propulsion.a.engineTorque"}}, "engineTorque as ratio"),
        ({"protocol": "signalk", "fields": {"main_power_kw": "propulsion.a.engineLoad"}}, "engineLoad as ratio"),
        ({"protocol": "modbus", "registers": [{"channel": "main_rpm", "address": n} for n in (0, 2)]}, "two registers"),
        ({"rpm": {"E01": "main"}}, "such as S1"),
        ({"port": "udp://127.0.0.1:2000", "interface": "lo"}, "needs a multicast address"),
    ],
)
def test_settings_that_would_misread_or_do_nothing(settings, words):
    with pytest.raises(ValueError, match=words):
        intake(**settings)


def test_units_overrule_the_line():
    rate = "propulsion.main.fuel.rate"
    signalk = intake(protocol="signalk", fields={FUEL: rate}, units={FUEL: "kg/s"})
    assert values(signalk, delta({rate: 0.25})) == {FUEL: 900}
    assert values(intake(xdr={"F": FUEL}, units={FUEL: "kg/h"}), "YXXDR,R,900,l,F") == {FUEL: 900}
    assert values(intake(preset="radac", units={"wave_hs_m": "cm"}), b"Hm0=250cm;") == {"wave_hs_m": 2.5}


def test_signal_k_keeps_vessels_instruments_and_depths_apart():
    speed, ship = "navigation.speedThroughWater", "vessels.urn:mrn:imo:mmsi:230099999"
    unnamed, line = intake(protocol="signalk"), delta({speed: 1852 / 360}, context=ship)
    assert (values(unnamed, line), list(unnamed.counts.left_out)) == (
        None,
        [f"{ship}: set context if that is this ship"],
    )
    port = intake(protocol="signalk", context=ship, fields={"depth_m": "environment.depth.belowKeel"})
    assert values(port, line) == approx({"stw_knots": 10})
    logs = [
        {"source": {"label": "n2k", "src": n}, "values": [{"path": speed, "value": n * 1852 / 360}]} for n in (1, 2)
    ]
    report = port.read(json.dumps({"updates": logs}).encode())
    assert (report.feed, report.values) == ("n2k.1", approx({"stw_knots": 10}))
    depths = delta({"environment.depth.belowSurface": 60, "environment.depth.belowKeel": 50})
    assert values(port, depths) == {"depth_m": 50, "depth_below_hull": 1, "bottom_lost": 0}


@pytest.mark.parametrize(
    ("name", "group", "expected"),
    [
        (FUEL, "R,0.25,l", 810),
        (FUEL, "R,0.25,I", 810),
        ("air_pressure_hpa", "P,29.92,I", 1013.2),
        ("air_pressure_hpa", "P,760,M", 1013.25),
        ("main_rpm", "F,1.5,H", 90),
        ("salinity_psu", "L,35,S", 35),
    ],
)
def test_xdr_units(name, group, expected):
    assert values(intake(xdr={"X": name}, fuel=DENSITY), f"YXXDR,{group},X") == approx({name: expected}, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "group", "words"),
    [
        (FUEL, "R,0.25,l", "needs fuel.density_kgm3"),
        (FUEL, "R,0.25,", "no known unit"),
        ("draught_aft_m", "D,30,f", "no known unit 'f'"),
        ("main_torque_knm", "G,80,P", "'%' does not suit main_torque_knm"),
    ],
)
def test_an_xdr_unit_that_cannot_be_converted_costs_only_its_own_value(name, group, words):
    port = intake(xdr={"X": name, "AIR": "air_temp_c"})
    assert values(port, f"YXXDR,{group},X,C,20,C,AIR") == {"air_temp_c": 20}
    assert (port.counts.bad, words in port.counts.last_bad) == (1, True)


def test_a_unit_beside_a_json_value():
    port = intake(protocol="json", fields={"wind_rel_speed_ms": "wind.value"})
    assert values(port, b'{"wind": {"value": 36, "unit": "km/h"}}') == approx({"wind_rel_speed_ms": 10})
    assert (values(port, b'{"wind": {"value": 36, "unit": "zz"}}'), "'zz'" in port.counts.last_bad) == (None, True)
    assert values(port, b'{"wave_hs_m": 2, "units": "metric"}') == {"wave_hs_m": 2}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("GPRMC,101500,A,3330.0,S,07145.0,W,12.3,87.5,010324,,,S", "simulator"),
        ("GPRMC,101500,V,3330.0,S,07145.0,W,12.3,87.5,010324,,,S,V", "simulator"),
        ("GPGGA,101500,3330.0,S,07145.0,W,8,08,1.1,5,M,0,M,,", "simulator"),
        ("GPGLL,3330.0,S,07145.0,W,101500,A,S", "simulator"),
        ("GPVTG,87.5,T,,M,12,N,,K,S", "simulator"),
        ("HETHS,77.5,S", "simulator"),
        ("GPGGA,101500,3330.0,S,07145.0,W,6,08,1.1,5,M,0,M,,", "dead reckoning"),
        ("GPVTG,87.5,T,,M,12,N,,K,M", "by hand"),
        ("GPGLL,3330.0,S,07145.0,W,101500,A,Q", "unknown mode 'Q'"),
        ("HEHDT,101.5,M", "marked 'M'"),
        ("VDVHW,,T,,M,6.2,M,,K", "marked 'M'"),
        ("WIVWR,30,R,10,M,,M,,K", "marked 'M'"),
        ("YXMTW,17,R", "not a unit"),
    ],
)
def test_what_is_not_a_measurement_is_refused_and_counted(body, words):
    port = intake()
    assert not values(port, body)
    assert (port.counts.bad, words in port.counts.last_bad) == (1, True)


def test_temperatures_go_by_their_letter():
    assert values(intake(), "WIMDA,,I,,B,50,F,283.15,K") == approx({"air_temp_c": 10, "water_temp_c": 10})


def test_a_simulating_receivers_other_sentences_are_refused_until_it_has_a_real_fix():
    port, fix, speed = intake(), "GPGGA,101500,3330.0,S,07145.0,W,{},08,1,5,M,0,M,,", "{}VTG,87.5,T,,M,12,N,,K"
    lines = [fix.format(8), speed.format("GP"), speed.format("GN"), fix.format(2), speed.format("GP")]
    assert [bool(values(port, line)) for line in lines] == [False, False, True, True, True]
    port, quality, speed = (
        intake(protocol="signalk"),
        "navigation.gnss.methodQuality",
        {"navigation.speedOverGround": 6},
    )
    lines = [delta({quality: "Simulator mode"}), delta(speed), delta(speed, "b"), delta({quality: "GNSS Fix"} | speed)]
    assert ([bool(values(port, line)) for line in lines], port.counts.bad) == ([False, False, True, True], 1)


@pytest.mark.parametrize(
    "numbers",
    [
        {"port_outer": 4, "port_inner": 2, "stbd_inner": 1, "stbd_outer": 3},
        {"starboard_wing": 3, "port_wing": 4, "port": 2, "starboard": 1, "centre": 0},
        {"ps2": 4, "ps1": 2, "sb2": 3, "sb1": 1},
        {"port_a": 2, "port_b": 4, "stbd_a": 1, "stbd_b": 3},
        {"port": 2, "main": 0, "starboard": 1},
        {"port": 2, "other": 1},
    ],
)
def test_odd_shafts_are_to_starboard_and_count_outwards(numbers):
    port = intake(tuple(numbers))
    assert [values(port, f"ERRPM,S,{n},90,,A") for n in numbers.values()] == [{f"{name}_rpm": 90} for name in numbers]


def test_scale_reaches_a_channel_that_is_made_from_a_total():
    port = intake(protocol="lines", pattern="(?P<main_fuel_supply_total>.+)", scale={FUEL: 1.02})
    assert [values(port, b"%d" % second, second) for second in range(60)][-1] == approx({FUEL: 3672})


def test_faults_that_instruments_report_are_counted():
    gill = intake(preset="gill")
    assert (values(gill, b"\x02A,045,012.30,M,04,\x030B"), gill.counts.last_bad[-10:]) == ({}, "fault '04'")
    meter = intake(protocol="lines", pattern="(?P<main_fuel_supply_density>.+)")
    values(meter, b"0.94")
    assert meter.counts.impossible == {"main_fuel_supply_density": 1}


def test_scan_names_what_it_leaves_out_and_takes_no_engine_for_the_sea():
    bodies = ["YXXDR,C,38,C,CoolingWater,C,18,C,SeaWater", "HCHDG,10,,,,", "ERRPM,E,2,750,,A"]
    found = survey([sentence(body).strip() for body in bodies], ["main"])
    assert found.settings["xdr"] == {"SeaWater": "water_temp_c"}
    assert all(words in " ".join(found.hints) for words in ("XDR C:CoolingWater", "HDG, which is magnetic", "RPM E2"))


KEYS = st.sampled_from(["updates", "values", "path", "value", "unit", "source", "$source", "context", "self", "wind"])
LEAVES = st.sampled_from([None, 1, 1e308, "kn", "", "navigation.gnss.methodQuality", "environment.depth.belowKeel"])
ANY = st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner), max_leaves=5)


@given(st.dictionaries(KEYS, ANY, max_size=2), ANY, ANY)
def test_any_shape_of_json_is_counted(more, path, value):
    line = json.dumps({"updates": [{"source": value, "values": [{"path": path, "value": value}]}]} | more).encode()
    for port in (intake(protocol="signalk"), intake(protocol="json", fields={"stw_knots": "wind.value"})):
        port.read(line)
        assert port.counts.lines == 1
