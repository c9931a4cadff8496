"""What the readers find has to reach the verdict."""

from pytest import approx

from monitor.cli.analysis import analyse_files
from monitor.simulate.wire import sentence
from tests.support.build import ship


def noon_reports(folder):
    rows = (f"2025-03-{day:02},13.{day},24,24,{3 + day % 4}\n" for day in range(1, 29))
    (path := folder / "noon.csv").write_text("time,stw_knots,hours_underway,Fuel,wind_true_speed_ms\n" + "".join(rows))
    return analyse_files([path], ship(columns={"main_fuel_supply_kgh": {"column": "Fuel", "unit": "t/report"}}))


def test_tonnes_a_report_go_with_hours_that_bear_their_channels_name(tmp_path):
    assert noon_reports(tmp_path)[0]["fuel_kgh"] == approx(1000)


def test_a_wind_that_looks_like_beaufort_is_questioned_beside_the_verdict(tmp_path):
    warnings = noon_reports(tmp_path)[1].summary["warnings"]
    (message,) = [each["message"] for each in warnings if each["code"] == "input_questioned"]
    assert "beaufort" in message


def test_a_transducer_that_no_channel_takes_is_named(tmp_path):
    (path := tmp_path / "bridge.log").write_bytes(
        b"1740960000.0 " + sentence("IIXDR,P,1.2,B,BALLAST,C,12,C,SEA") + b"1740960000.5 " + sentence("HEHDT,90,T")
    )
    assert "BALLAST" in str(analyse_files([path], ship())[1].summary["warnings"])
