import numpy as np
import pytest
import tomli_w

from drivers.block import Block
from drivers.errors import InputError
from monitor.analysis.inputs.input_files import InputFiles
from monitor.cli.scan import examine
from monitor.config import parse_config
from tests.support.build import T0, config_file, settings
from tests.support.command import analyse, hullwatch
from tests.support.data import shared
from tests.support.real_ships import BULK_CARRIER, GAS_CARRIER

POSITION, TRACK, SOUNDER = "lat_deg lon_deg", "sog_knots cog_deg", "depth_m depth_below_hull bottom_lost"
WIND, TRUE_WIND = "wind_rel_speed_ms wind_rel_dir_deg", "wind_true_speed_ms wind_true_dir_deg"
MOTION, YACHT = "roll_deg pitch_deg heave_m", f"{POSITION} {TRACK} {SOUNDER} stw_knots"

# The day of each log, and every channel that its instruments have.
LOGS = {
    "engine_gateway": (None, f"{POSITION} {TRACK} rudder_deg air_pressure_hpa"),
    "hakefjord": ("2015-07-20", f"{YACHT} heading_deg water_temp_c"),
    "merrimac": ("2014-04-16", f"{YACHT} heading_deg water_temp_c {WIND} {TRUE_WIND} wind_true_angle_deg"),
    "nbp1406_depth_dpt": ("2014-08-01", SOUNDER),
    "nbp1406_gps_nochecksum": ("2014-08-01", f"{POSITION} {TRACK}"),
    "nbp1406_gps_pcode": ("2014-08-01", f"{POSITION} {TRACK}"),
    "nbp1406_gyro": ("2014-08-01", "heading_deg"),
    "nbp1406_seapath330": ("2014-08-01", f"{POSITION} {TRACK} heading_deg {MOTION}"),
    "nbp1406_tsg": ("2014-08-01", "water_temp_c salinity_psu"),
    "nbp1406_weather": ("2014-08-01", WIND),
    "paccup": ("2008-07-14", f"{YACHT} water_temp_c {WIND}"),
    "plaka": (None, f"{YACHT} {WIND} wind_true_speed_ms wind_true_angle_deg"),
    "shipmodul": (
        "2025-11-20",
        f"{POSITION} sog_knots stw_knots heading_deg rudder_deg water_temp_c {WIND} roll_deg pitch_deg",
    ),
    "skq2018_adcp_speedlog": ("2018-12-06", "stw_knots"),
    "skq2018_echosounder": ("2018-12-06", SOUNDER),
    "skq2018_gyro": ("2018-12-06", "heading_deg"),
    "skq2018_seapath": ("2018-12-06", f"{POSITION} {TRACK} heading_deg {MOTION}"),
    "skq2018_speedlog": ("2018-12-06", "stw_knots sog_knots"),
    "skq2018_tsg_sbe45": ("2018-12-06", "water_temp_c salinity_psu"),
    "skq2018_weather_ptu307": ("2018-12-06", "air_temp_c air_pressure_hpa"),
    "skq2018_wind_gill": ("2018-12-06", WIND),
    "skq2018_wind_mwv": ("2018-12-06", WIND),
    "skq2018_wind_true": ("2018-12-06", TRUE_WIND),
    "zeus": ("2018-08-20", f"{YACHT} heading_deg {WIND} {TRUE_WIND} wind_true_angle_deg roll_deg rudder_deg"),
}
SIKULIAQ = {
    "lat_deg": (48.19, 48.21),
    "lon_deg": (-123.13, -123.1),
    "stw_knots": (4, 13),
    "salinity_psu": (30, 32),
    "depth_m": (20, 200),
}


def read_log(name, midnight=None, **source):
    path = shared(f"logs/{name}.log")
    config = parse_config(settings(source=[examine(str(path))[0].settings | source]))
    return Block.join(list(InputFiles([path], config, midnight).blocks()))


@pytest.mark.parametrize("name", LOGS)
def test_each_log_gives_its_channels_on_its_day_with_the_block_that_scan_prints(name):
    day, channels = LOGS[name]
    if day is None:
        with pytest.raises(InputError, match="--date"):
            read_log(name)
    block = read_log(name, None if day else T0)
    assert sorted(block.columns) == sorted(channels.split())
    assert set(block.time.astype("datetime64[s]").astype("datetime64[D]").astype(str)) == {day or "2025-03-03"}
    assert (np.diff(block.time) > 0).all()
    for channel, (low, high) in SIKULIAQ.items() if name.startswith("skq") else ():
        assert not ((block.column(channel) < low) | (block.column(channel) > high)).any()


def test_the_logs_that_are_left(tmp_path):
    assert {path.stem for path in shared("logs").glob("*.log")} - LOGS.keys() == {
        "nbp1406_adcp",
        "nbp1406_depth_knudsen",
        "stupan",
    }
    knudsen = read_log("nbp1406_depth_knudsen", pattern=r"kHz,(?P<depth_m>[\d.]+),")
    assert 2000 < np.nanmin(knudsen.columns["depth_m"]) < np.nanmax(knudsen.columns["depth_m"]) < 6000
    printed = analyse(
        [shared("logs/stupan.log"), shared("logs/nbp1406_adcp.log")], config_file(tmp_path), tmp_path
    ).printed
    assert "nbp1406_adcp.log: holds no reading that hullwatch uses" in printed


@pytest.mark.parametrize("name", ["S1", "S3", "S11", "S21"])
def test_the_other_container_ships(tmp_path, name):
    summary = analyse([shared(f"ships/container_{name}.csv")], shared("ships/container.toml"), tmp_path).summary
    assert summary["periods"]["with_kpi"] > 300


@pytest.mark.parametrize(
    ("file", "document", "least"),
    [("gas_carrier_2017_2019.csv.gz", GAS_CARRIER, 1000), ("braverus_noon_2015_2018.csv", BULK_CARRIER, 100)],
)
def test_ships_with_only_fuel_flow(tmp_path, file, document, least):
    (tmp_path / "c.toml").write_text(tomli_w.dumps(document))
    found = analyse([shared(f"ships/{file}")], tmp_path / "c.toml", tmp_path)
    with_kpi = [period for period in found.periods if "p_k" in period]
    assert len(with_kpi) >= least
    assert all(period["method"].startswith("fuel_flow") for period in with_kpi)


def test_the_scrambled_table_is_refused_with_its_causes(tmp_path):
    refusal = hullwatch(
        "analyse", shared("ships/chalmers_ship_power.csv.gz"), "--config", config_file(tmp_path), expect=2
    ).stderr
    assert "has no time column" in refusal
    assert 'column "V: Speed" runs from -2' in refusal
    assert 'column "T_fwd: Draft_forward" runs from -1' in refusal
