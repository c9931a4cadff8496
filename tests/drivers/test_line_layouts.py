"""Reading an unknown format by naming its fields."""

import pytest

from drivers.instruments.line_layouts import channels_in, layouts_of, settings_for
from drivers.settings import Source
from drivers.source_decoding import SourceDecoder
from monitor.simulate.instrument_output import sentence

RPM, TORQUE = "port_rpm", "port_torque_knm"


def nmea(*bodies):
    return [sentence(body).strip().decode() for body in bodies]


def read(heard, channels, later):
    layouts = layouts_of([line.encode("latin-1") for line in heard * 4])
    settings = settings_for(layouts, channels)
    source = Source(name="meter", files="*", protocol="lines" if "pattern" in settings else "nmea", **settings)
    assert channels_in(layouts, source.pattern, source.sentence) == channels
    reports = SourceDecoder(source, ["port", "stbd"]).read_all([line.encode("latin-1") for line in later])
    return {name: value for report in reports for name, value in report.values.items()}


@pytest.mark.parametrize(
    ("in_harbour", "at_sea", "rpm", "torque"),
    [
        (["0.0,0.0"], ["104.2,-410.5"], (0, 0), (0, 1)),
        (["2025-03-01 10:00:00;   0.0;STOP;0.0;"], ["2025-12-31 23:59:59; 104.2;RUN;-410.5;"], (0, 1), (0, 3)),
        (["N=  0.0 Q=  0.0kNm T= 5"], ["N=104.2 Q=-410.5kNm T=15"], (0, 0), (0, 1)),
        (["RPM 0 TRQ 0"], ["RPM   104.2 TRQ -410.5"], (0, 1), (0, 3)),
        (["\x02SPM\t0\t0.0e0*1F"], ["\x02SPM\t104.2\t-4.105e2*A0"], (0, 1), (0, 2)),
        (["RPM,0", "TRQ,0"], ["RPM,104.2", "TRQ,-410.5", "ERR,7"], (0, 1), (1, 1)),
        (["N=0", "Q=0"], ["N=104.2", "Q=-410.5", "T=7"], (0, 0), (1, 0)),
        (["1,0.0,0.0", "2,0.0,0.0"], ["1,104.2,-410.5", "2,99,99"], (0, 1), (0, 2)),
        (nmea("HEHDT,1.0,T", "PSHM,0.0,0.0,V"), nmea("PSHM,104.2,-410.5,A"), (0, 0), (0, 1)),
        (nmea("PSHM,1,0,0", "PSHM,2,0,0"), nmea("PSHM,1,104.2,-410.5", "PSHM,2,99,99"), (0, 1), (0, 2)),
    ],
)
def test_fields_that_are_named_in_harbour_are_read_at_sea(in_harbour, at_sea, rpm, torque):
    assert read(in_harbour, {rpm: RPM, torque: TORQUE}, at_sea) == {RPM: 104.2, TORQUE: -410.5}


def test_a_line_that_is_cut_or_garbled_gives_no_value():
    assert read(["104.2,410.5,4475"], {(0, 1): TORQUE}, ["0.5,4475", "104.2,41", "104.2,4x0.5,4475", "1,2,3,4"]) == {}


def test_numbers_with_a_decimal_comma_are_not_offered_as_they_would_be_misread():
    assert layouts_of([b"104,2;410,5"] * 5) == []
