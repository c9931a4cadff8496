"""What crews mean by their headers, and the notations that come with them."""

import pytest
from pytest import approx

from drivers.errors import DoubtError
from drivers.tables.headers.meanings import meaning_of
from drivers.tables.headers.suggestions import channels_of, columns_block, suggest
from tests.support.tables import csv, reading

MEANT = {
    "time": "Date; Report Date (UTC); DATED; Date/Time; Datum; Fecha; Noon date; Timestamp; Data; 日期",
    "hours_underway": "Steaming hrs; Stm Time (hh:mm); Hours underway; Hrs run; Time at sea; M/E Running Hours; STEAM; "
    "Hours since last report; Fahrzeit; Horas navegadas; Sea hrs; Steaming Time [h]; Hrs U/W; 航行时间; Prop. hours",
    "log_distance_nm": "Log dist; Distance by log (nm); Dist. thru water; Log miles; DTW; Distance (Log); Logged dist",
    "ground_distance_nm": "Obs dist; Distance made good; Dist. OG [NM]; GPS Distance; Miles; Day's run; Etmal; "
    "Distance sailed; Dist last 24 hrs; DMG; Observed Distance (N.M.)",
    "stw_knots": "STW; Log speed; Spd thru water (kts); speedWater; Fahrt durchs Wasser; "
    "Speed (Log); Avg. S.T.W.; 对水航速",
    "sog_knots": "SOG; Obs. Speed; Avg speed; Speed made good; Fart över grund; GPS spd; Velocidad media; Speed O/G",
    "main_rpm": "Avg RPM; M/E R.P.M.; Shaft speed; Revs/min; Drehzahl; Prop rpm; ME1_RPM_SHAFT; 主机转速",
    "main_power_kw": "Shaft power (kW); M/E BHP; ME Load (kW); Wellenleistung; Avg. M/E Output kW; SHP; Potencia",
    "main_torque_knm": "Torque (kNm); Shaft torque [kN·m]",
    "main_fuel_supply_kgh": "ME cons (mt); M/E HFO; FOC; M.E. F.O. Cons.; Main Engine VLSFO (MT); ME FOC t/day; "
    "Consumo MCP; Verbrauch HM; ME Fuel Consumtion; M/E D.O.; MECONS; ME IFO 380; 主机油耗; "
    "ME cons (mt/24h); ME LSFO 0.5%",
    "wind_true_speed_ms": "Wind Bft; Wind force; BF; Beaufort; TWS; Wind (B'fort); Windstärke; Wind Dir/Force; Wind F.",
    "wind_rel_speed_ms": "Rel. wind speed (kn); AWS; Apparent wind",
    "wind_true_dir_deg": "Wind dir; TWD; Vindriktning; Wind Direction (T); Wind from",
    "wind_rel_dir_deg": "WindDirRel; Rel wind dir; AWA; Wind direction (relative); Wind Dir (R)",
    "wave_hs_m": "Sea state; Wave ht (m); Hs; Sig. wave height; Douglas; Sea (DSS); Wellenhöhe",
    "wave_dir_deg": "Waves from (deg); Wave from",
    "swell_dir_deg": "Swell from",
    "swell_hs_m": "Swell; Swell height (m)",
    "draught_fwd_m": "Draft F; Fwd draught (m); DRAFT FOR; Tf; Draft (F); Tiefgang vorn; Calado proa; F. Draft; Fwd",
    "draught_aft_m": "Draft A; Aft Draught; T aft; Draft (A); Calado popa; dA",
    "draught_mid_m": "Mean draft; Draft (m); Draught mid; Draft M",
    "displacement_t": "Displ. (mt); Displacement",
    "water_temp_c": "SW temp; Sea water temperature (°C); SST; Sea Temp",
    "cog_deg": "Course; COG; Course made good; True Co.",
}
OF_NO_CHANNEL = (
    "Ordered speed; CP speed; C/P Cons; Instructed spd; Engine distance; Eng. miles; Slip %; Dist to go; DTG; "
    "Total voyage distance; Cum. dist; HFO ROB; R.O.B. MGO; Bunkered HFO; Bunkers received; "
    "A/E cons; D/G MGO; Aux cons; "
    "Boiler FO; Cyl oil cons; L.O. cons; FW cons; T/C RPM; Generator power (kW); ME load %; SFOC; Current speed; ETA; "
    "Air draft; Max draft; Exh temp; Hours in port; Stoppage hrs; Rev counter; Port cons; Speed loss; Gen. Avg Speed; "
    "Fuel temp; Cargo (mt); Scav air press; Next port; Remarks; Speed required; Wind gust; Shaft generator kW; Trim"
)


@pytest.mark.parametrize("name", MEANT)
def test_headers_as_crews_write_them(name):
    found = {header: channels_of(meaning_of(header), "main") for header in MEANT[name].split("; ")}
    assert {header: names for header, names in found.items() if names != [name] or not meaning_of(header).sure} == {}


def test_what_is_planned_or_belongs_to_other_machinery_is_no_channel():
    assert suggest(OF_NO_CHANNEL.split("; "), "main") == {}


def test_a_suggestion_names_the_scale():
    assert 'column = "Wind Bft", unit = "beaufort"' in columns_block(suggest(["Wind Bft"], "main"))


def test_distances_and_hours_give_the_speeds_that_a_row_lacks(tmp_path):
    rows = [("2025-01-01", 24, 300, 555.6, ""), ("2025-01-02", "12:30", 150, 0, 11), ("2025-01-03", 0, 20, "", "")]
    table = csv(("time", "hours_underway", "log_distance_nm", "Obs (km)", "sog_knots"), *rows)
    read = reading(tmp_path, table, {"ground_distance_nm": "Obs (km)"})
    assert read.stw_knots == [12.5, 12, None]
    assert read.sog_knots == [approx(12.5), 11, None]


def test_a_distance_without_hours_is_questioned(tmp_path):
    assert "no column of hours" in reading(tmp_path, csv(("time", "log_distance_nm"), ("2025-01-01", 300))).said


@pytest.mark.parametrize("cell", ["7.2/8.4", "F 7.2 A 8.4", "A: 8.4m / F: 7.2m", "7,2 - 8,4", "7.2F/8.4A"])
def test_both_draughts_in_one_cell(tmp_path, cell):
    read = reading(tmp_path, csv(("time", "T"), ("2025-01-01", cell)), {"draught_fwd_m": "T", "draught_aft_m": "T"})
    assert (read.draught_fwd_m, read.draught_aft_m) == ([7.2], [8.4])


def test_sea_states_and_angles_in_words(tmp_path):
    table = csv(("time", "Sea", "From"), ("2025-01-01", 4, "Port bow"), ("2025-01-02", "Rough", "Following"))
    read = reading(tmp_path, table, {"wave_hs_m": {"column": "Sea", "unit": "douglas"}, "wind_true_angle_deg": "From"})
    assert read.wave_hs_m == [(1.25 + 2.5) / 2, (2.5 + 4) / 2]  # WMO code 3700
    assert read.wind_true_angle_deg == [315, 180]


def test_a_doubt_says_which_setting_settles_it(tmp_path):
    with pytest.raises(DoubtError) as raised:
        reading(tmp_path, csv(("time", "stw_knots"), ("01/02/2025", 12), ("01/03/2025", 12)))
    assert (raised.value.setting, raised.value.choices) == ("date_order", ("dmy", "mdy"))
