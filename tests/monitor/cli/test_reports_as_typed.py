"""What the readers find has to reach the verdict."""

import pytest
from pytest import approx

from drivers.errors import InputError
from hullwatch import analyse
from monitor.simulate.instrument_output import sentence
from tests.support.build import ship


def noon_reports(folder):
    rows = (f"2025-03-{day:02},13.{day},24,24,{3 + day % 4}\n" for day in range(1, 29))
    (path := folder / "noon.csv").write_text("time,stw_knots,hours_underway,Fuel,wind_true_speed_ms\n" + "".join(rows))
    return analyse([path], ship(columns={"main_fuel_supply_kgh": {"column": "Fuel", "unit": "t/report"}}))


def test_tonnes_a_report_go_with_hours_that_bear_their_channels_name(tmp_path):
    assert noon_reports(tmp_path).frame["fuel_kgh"] == approx(1000)


def test_a_wind_that_looks_like_beaufort_is_questioned_beside_the_verdict(tmp_path):
    warnings = noon_reports(tmp_path).summary["warnings"]
    (message,) = [each["message"] for each in warnings if each["code"] == "input_questioned"]
    assert "beaufort" in message


def test_a_transducer_that_no_channel_takes_is_named(tmp_path):
    (path := tmp_path / "bridge.log").write_bytes(
        b"1740960000.0 " + sentence("IIXDR,P,1.2,B,BALLAST,C,12,C,SEA") + b"1740960000.5 " + sentence("HEHDT,90,T")
    )
    assert "BALLAST" in str(analyse([path], ship()).summary["warnings"])


def written(folder, name, head, first, extra="", power=5000):
    rows = "".join(f"2025-03-{day:02},13.{day},{power + day}{extra}\n" for day in range(first, first + 5))
    (folder / name).write_text(head + rows)
    return folder / name


HEADER = "time,stw_knots,main_power_kw"


@pytest.mark.parametrize(("head", "extra"), [(HEADER + ",Vessel\n", ",{}"), ("Vessel: {}\n" + HEADER + "\n", "")])
def test_files_that_name_different_ships_stop_though_they_follow_one_another(tmp_path, head, extra):
    def analysed(*names):
        files = [
            written(tmp_path, f"{n}.csv", head.format(name), 13 + 5 * n, extra.format(name))
            for n, name in enumerate(names)
        ]
        return {each["code"] for each in analyse(files, ship()).summary["warnings"]}

    with pytest.raises(InputError, match=r'0.csv is of "Example", and .*1.csv is of "Tern"'):
        analysed("Example", "Tern")
    assert ("other_ship_named" in analysed("M/V Example", "EXAMPLE V.12"), "other_ship_named" in analysed("Tern")) == (
        False,
        True,
    )


def test_a_second_ships_title_further_down_stops_the_run(tmp_path):
    parts = [
        written(tmp_path, "a.csv", f"Vessel: {name},,\n{HEADER}\n", day).read_text()
        for name, day in (("Auk", 13), ("Tern", 20))
    ]
    (tmp_path / "a.csv").write_text("".join(parts))
    with pytest.raises(InputError, match="names several ships"):
        analyse([tmp_path / "a.csv"], ship())


def test_a_report_that_was_corrected_in_a_later_export_is_named(tmp_path):
    one, other = (written(tmp_path, name, HEADER + "\n", 13) for name in ("a.csv", "b.csv"))
    other.write_text(other.read_text().replace("5015", "6015"))
    assert "disagree on main_power_kw on 2025-03-15" in str(analyse([one, other], ship()).summary["warnings"])


@pytest.mark.parametrize(
    ("lat", "lon", "sign"),
    [
        ("Lat (S)", "Lon W", -1),
        ("Latitude (°S)", "Longitude (W)", -1),
        ("Lat (N)", "Lon (E)", 1),
        ("Lat N/S", "Lon E/W", 1),
    ],
)
def test_a_hemisphere_in_the_header_gives_the_sign(tmp_path, lat, lon, sign):
    path = written(tmp_path, "a.csv", f"{HEADER},{lat},{lon}\n", 13, ",12.5,45.25")
    results = analyse([path], ship(columns={"lat_deg": lat, "lon_deg": lon})).frame
    assert (results["lat_deg"][0], results["lon_deg"][0]) == approx((12.5 * sign, 45.25 * sign))
