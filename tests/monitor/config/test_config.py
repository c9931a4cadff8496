import pytest
from pytest import approx

from drivers.errors import InputError
from monitor.config import load_config
from tests.support.build import TANKER, config_file, ship

SHAFT = TANKER["shaft"][0]
CURVES = SHAFT["open_water"]


def curves(**changes):
    return {"shaft": [SHAFT | {"open_water": CURVES | changes}]}


def source(**keys):
    return {"source": [{"name": "meter", "port": "/dev/x"} | keys]}


SLIPS = [
    (
        curves(kq=[10 * kq for kq in CURVES["kq"]]),
        'shaft "main": open_water.kq looks like 10·K_Q (0.266 at J = 0.2). Divide it by 10.',
    ),
    (curves(kq=CURVES["kt"], kt=CURVES["kq"]), "swapped"),
    (curves(kq=[kq / 10 for kq in CURVES["kq"]]), "efficiency would be over 1"),
    (curves(kt=CURVES["kt"][:4]), "j has 5, kt has 4"),
    (curves(kt=[0.25, 0.26, 0.18, 0.14, 0.1]), "kt must fall"),
    ({"vessel": {"form_factor": 1.22}}, "vessel.form_factor looks like 1 + k (1.22). Give k alone: 0.22."),
    ({"vessel": {"thrust_deduction": 0.81}}, "vessel.thrust_deduction looks like 1 - t"),
    ({"vessel": {"shaft_efficiency": 98}}, "vessel.shaft_efficiency looks like a percentage"),
    ({"vessel": {"displacement_t": 49_500_000}}, "displacement_t (4.95e+07) does not suit"),
    ({"vessel": {"beam_m": None}}, "vessel.beam_m is missing."),
    ({"vessel": {"beam_m": -3}}, "vessel.beam_m must be greater than or equal to 1, but is -3."),
    ({"vessel": {"beam_m": "wide"}}, "vessel.beam_m must be a valid number, but is wide."),
    ({"vessel": {"beam_m": True}}, "vessel.beam_m cannot be true or false."),
    ({"vessel": {"displacement_t": float("nan")}}, "vessel.displacement_t must be a finite number"),
    ({"vessel": {"lenght_pp_m": 1}}, 'vessel.lenght_pp_m is not a key. Did you mean "length_pp_m"?'),
    ({"vessel": {"type": "tankr"}}, 'Did you mean "tanker"?'),
    ({"vessel": {"id": "a/#"}}, "vessel.id may hold only"),
    ({"vessel": {"bin_s": 60}}, "It belongs under [steady]."),
    ({"wnid": {}}, 'wnid is not a key. Did you mean "wind"?'),
    ({"wind": {"cx": [-cx for cx in TANKER["wind"]["cx"]]}}, "wind.cx has its sign flipped"),
    ({"wind": {"cx": [abs(cx) for cx in TANKER["wind"]["cx"]]}}, "from astern"),
    ({"wind": {"angles_deg": [0, 0.5, 1, 1.6, 2.1, 2.6, 3.14]}}, "wind.angles_deg must run from 0 (ahead) to 180"),
    ({"waves": {"method": "transfer"}}, "needs a [waves.transfer] table"),
    ({"shaft": [SHAFT, SHAFT]}, 'shaft.name "main" is given twice'),
    ({"shaft": [SHAFT | {"diametre_m": 5}]}, 'shaft "main": diametre_m is not a key. Did you mean "diameter_m"?'),
    ({"shaft": [{"diameter_m": 5.8, "pitch_ratio": 1.7}]}, "outside the B-series"),
    ({"reference": {"start": "2025-04-01T00:00:00Z", "end": "2025-03-01T00:00:00Z"}}, "must be after start"),
    ({"event": [{"date": "2025-03-01", "kind": "drydock"}]}, "event 1: kind must be 'dry_dock'"),
    (source(port="tcp://gateway"), 'source "meter": port "tcp://gateway" is not a serial port'),
    (source(protocol="lines"), "and pattern go together"),
    (source(protocol="lines", pattern="(?P<main_rpm>"), "pattern is not a regular expression"),
    (
        source(protocol="lines", pattern="(?P<mian_rpm>.*)"),
        'pattern: "mian_rpm" is not a channel. Did you mean "main_rpm"?',
    ),
    (source(units={"main_torque_knm": "kW"}), '"kW" cannot be converted to kNm'),
    ({"columns": {"stw": "Speed"}}, 'columns.stw: "stw" is not a channel'),
    (
        {"columns": {"stw_knots": {"column": "V", "units": "kn"}}},
        'columns.stw_knots.units is not a key. Did you mean "unit"?',
    ),
    ({"mqtt": {"user": "a", "password": "hunter2"}}, "password_file"),
    ({"influxdb": {"url": "http://a:hunter2@127.0.0.1", "database": "x"}}, "influxdb.url must hold no password"),
    ({"influxdb": {"url": "http://127.0.0.1"}}, "needs either database"),
]


@pytest.mark.parametrize(("changes", "message"), SLIPS, ids=[message[:40] for _, message in SLIPS])
def test_bad_config_is_refused_with_the_key_and_the_cause(tmp_path, changes, message):
    path = config_file(tmp_path, **changes)
    with pytest.raises(InputError) as refusal:
        load_config(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert message in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[vessel]\nname = “Ørn”", "line 2.*straight quotes"),
        ("[vessel]\nbeam_m = 32,2", "decimals with a point"),
        ("", "vessel is missing"),
    ],
)
def test_broken_toml(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "c.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_config_saved_by_notepad(tmp_path, encoding):
    path = config_file(tmp_path, vessel={"name": "Håkon"})
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    config = load_config(path)
    assert (config.vessel.name, config.vessel.key) == ("Håkon", "hakon")
    assert config.store.path == tmp_path / "hullwatch.db"


def test_any_name_gives_an_id_that_suits_a_topic():
    assert ship(vessel={"name": "M/V <b>#1+</b>"}).config.vessel.key == "m-v-b-1-b"
    assert ship(vessel={"name": "海洋"}).config.vessel.key != ship(vessel={"name": "大海"}).config.vessel.key


def test_estimates_follow_their_formulas_and_are_listed():
    bare = ship(vessel=dict.fromkeys(["wetted_surface_m2", "form_factor", "thrust_deduction"]), steady=None, waves=None)
    volume = 49_500 / 1.025
    block = volume / (174 * 32.2 * 11)
    assert bare.hull.wetted_surface == approx(1.7 * 174 * 11 + volume / 11)
    assert bare.hull.form_factor == approx(-0.095 + 25.6 * block / ((174 / 32.2) ** 2 * (32.2 / 11) ** 0.5))
    assert (bare.thrust_deduction, bare.bow_length, bare.bin_length) == approx((0.18, 34.8, 1615))
    assert {"vessel.form_factor", "waves.bow_length_m"} <= bare.estimates.keys()
    assert "vessel.form_factor" not in ship().estimates


def test_the_fingerprint_follows_only_what_shapes_results():
    usual = ship().config.fingerprint
    assert ship(vessel={"name": "Other"}, mqtt={}).config.fingerprint == usual
    assert ship(limits={"rudder_deg": 4}).config.fingerprint != usual


def test_a_code_page_that_cannot_be_told_is_refused(tmp_path):
    path = config_file(tmp_path, vessel={"name": "Надежда"})
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2 is not UTF-8.*Save it as UTF-8"):
        load_config(path)
