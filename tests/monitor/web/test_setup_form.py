"""What the set-up page shows, refuses and saves."""

import asyncio
import socket
import threading
import tomllib
from typing import get_args

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer
from pydantic import BaseModel

from drivers.channels import channel_names
from monitor.config import Config, load_config
from monitor.config.editing.config_file import ChangedMeanwhile
from monitor.config.editing.private import is_secret
from monitor.config.outputs import Web
from monitor.simulate.instrument_output import sentence
from monitor.web.access import AccessControl
from monitor.web.setup import editor, listening
from monitor.web.setup.routes import Recorder, setup_routes
from tests.support.data import ROOT
from tests.support.servers import SerialPort
from tests.support.setting_up import TANKER, FormPage

EXAMPLE = (ROOT / "config.toml").read_text(encoding="utf-8")
WITH_SECRETS = f"""{EXAMPLE}
# the old one was hunter1, at http://me:hunter2@127.0.0.1
[web]
token_file = "hunter3"
[influxdb]
url = "http://127.0.0.1:8086/hunter4"
bucket = "b"
token_file = "hunter3"
[[source]]
name = "signal k"
port = "ws://127.0.0.1:3000/?apikey=hunter5"
[[source]]
name = "buoy"
port = "ws://127.0.0.1:3001"
token_file = "hunter3"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "config.toml").write_text(EXAMPLE, encoding="utf-8")
    return tmp_path / "config.toml"


def test_a_change_keeps_the_comments_and_the_last_good_config(path):
    page = FormPage.of(path)
    assert page.act("save").saved
    assert [each.name for each in path.parent.iterdir()] == ["config.toml"]
    assert page.act("save", {"vessel.draught_m": "11,5", "shaft.0.pitch_m": "4.64"}).saved
    assert path.read_text() == EXAMPLE.replace("= 11  ", "= 11.5  ").replace("ratio = 0.72", "ratio = 0.8")
    assert path.with_name("config.toml.last-good").read_text() == EXAMPLE


@pytest.mark.parametrize(
    ("field", "typed", "words"),
    [
        ("vessel.name", "", "needed"),
        ("vessel.beam_m", "wide", "Give a number"),
        ("vessel.displacement_t", "48,000", "Type 48000 or 48,"),
        ("vessel.length_pp_m", "180 m", "without its unit"),
        ("vessel.length_pp_m", "1740", "at most 500"),
        ("vessel.displacement_t", "49.5", "does not suit"),
        ("vessel.more", "form_factor = 1.2", "looks like 1 + k"),
        ("shaft.0.diameter_m", "", "without the diameter"),
        ("shaft.0.blades", "4.5", "integer"),
        ("source.0.port", "/dev/ttyUSB1", "Another source"),
        ("source.0.port", "tcp://127.0.0.1", "host:port"),
        ("source.1.name", "bridge", "given twice"),
        ("source.0.more", "buad = 9600", 'Did you mean "baud"'),
        ("source.0.more", "xdr = {", "not TOML"),
        ("more", "[limits]\ntrue_wind_ms = -1", "true_wind_ms"),
    ],
)
def test_a_fault_stands_beside_its_field_and_nothing_typed_is_lost(path, field, typed, words):
    page = FormPage.of(path)
    form = page.form | {field: typed, "vessel.design_power_kw": "7 300"}
    assert words in page.act("save", form).faults[field]
    assert (page.form, page.saved, path.read_text()) == (form, False, EXAMPLE)


def test_no_key_of_the_config_passes_for_a_secret_but_those_for_files_and_logins():
    def keys_of(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return {key for name, each in annotation.model_fields.items() for key in (name, *keys_of(each.annotation))}
        return {key for inner in get_args(annotation) for key in keys_of(inner)}

    keys = keys_of(Config) | set(channel_names(["main"]))
    assert {key for key in keys if is_secret({key: 1})} == {"user", *(key for key in keys if key.endswith("_file"))}


def test_a_file_that_was_edited_meanwhile_is_not_overwritten(path):
    page = FormPage.of(path)
    path.write_text(edited := EXAMPLE + "# by hand\n")
    with pytest.raises(ChangedMeanwhile):
        page.act("save", {"vessel.draught_m": "12"})
    assert path.read_text() == edited


def test_a_renamed_ship_keeps_the_id_of_her_store(path):
    path.with_name("hullwatch.db").touch()
    FormPage.of(path).act("save", {"vessel.name": "Tern"})
    assert (load_config(path).vessel.name, load_config(path).vessel.key) == ("Tern", "example")


@pytest.mark.parametrize(
    "mistake",
    ["", '[mqtt]\npassword = "hunter6"', "[mqtt]\npassword = hunter6", "hunter6", '[mqtt]\npasword = "hunter6"',
     '[mqtt]\nhost = "me:hunter6@b"',
     '[[source]]\nname = "c"\nport = "tcp://me:hunter6@127.0.0.1:1"', '[[source]]\nname = "c"\nport = "x://b?k=hunter6"'],
)  # fmt: skip
def test_no_secret_reaches_the_browser_even_from_a_broken_config(path, mistake):
    path.write_text(WITH_SECRETS + mistake)
    page = FormPage.of(path).act("save", {"vessel.beam_m": "32"})
    assert page.saved == (not mistake)
    assert "hunter" not in page.seen
    expected = WITH_SECRETS.replace("32.2", "32.2" if mistake else "32") + mistake
    assert sorted(path.read_text().split()) == sorted(expected.split())


@pytest.mark.parametrize(
    "typed",
    [
        {"more": '[web]\nhost = "0.0.0.0"'},
        {"more": '[store]\npath = "other.db"'},
        {"more": '[influxdb]\nurl = "http://127.0.0.1:1"\nbucket = "b"'},
        {"more": '[mqtt]\nuser = "a"\npassword_file = "hunter3"'},
        {"source.0.port": "ws://127.0.0.1:1", "source.0.more": 'token_file = "hunter3"'},
    ],
)
def test_access_rules_files_and_logins_cannot_be_set(path, typed):
    path.write_text(WITH_SECRETS)
    page = FormPage.of(path).act("save", typed)
    assert "only in the file itself" in page.faults[[*typed][-1]]
    assert path.read_text() == WITH_SECRETS


def test_a_source_with_a_login_is_neither_moved_nor_removed_nor_opened(path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        path.write_text(text := WITH_SECRETS.replace("3001", str(port := server.getsockname()[1])))
        page, moved = FormPage.of(path), {"source.3.port": f"ws://127.0.0.1:{port}/elsewhere"}
        page.act("listen source.3", moved)
        del page.form["source.2.name"]
        assert page.act("save", moved).saved
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert path.read_text() == text


def test_only_a_serial_port_can_be_scanned_or_saved(path):
    (notes := path.with_name("notes.txt")).write_text("hunter,1\n" * 9)
    (link := path.with_name("ttyUSB7")).symlink_to(notes)
    page = FormPage.of(path)
    for port in (notes, link, f"/dev/serial/../..{notes}", path.parent, path.with_name("absent"), "notes.txt"):
        assert "not a serial port" in page.act("add-source", {"new_port": str(port)}).faults["new_port"]
        for action in ("listen source.0", "save"):
            assert "not a serial port" in page.act(action, {"source.0.port": str(port)}).faults["source.0.port"]
    assert "hunter" not in page.seen


def test_a_port_that_is_being_recorded_is_shown_without_opening_it(path, monkeypatch):
    monkeypatch.setattr(listening, "hear", None)
    page = FormPage.of(path, {"/dev/ttyUSB1": [b"104.0,410000"] * 5}).act("listen source.1")
    assert (page.form["source.1.field.0.0.channel"], page.faults) == ("main_rpm", {})
    assert "104.0,410000" in page.text
    assert "Main torque 410.0 kNm" in page.act("name-fields source.1", {"source.1.field.0.1.unit": "Nm"}).text
    assert page.act("save").saved
    assert load_config(path).source[1].units == {"main_torque_knm": "Nm"}
    twice = {"source.1.field.0.1.channel": "main_rpm"}
    assert [*page.act("name-fields source.1", twice).act("save").faults] == [*twice]


def heard(meter=b"104.0,410"):
    return {"/dev/ttyUSB0": [sentence("VWVHW,0.0,T,,M,13.5,N,,K").strip()] * 5, "/dev/ttyUSB1": [meter] * 5}


def test_a_source_that_a_save_restarts_is_still_counted_on(path, monkeypatch):
    monkeypatch.setattr(editor, "_RESTART_S", 0)
    page = FormPage.of(path, heard(), restarts=True).act("save", {"source.1.name": "meter"})
    assert (page.saved, page.form["source.1.field.0.0.channel"]) == (True, "main_rpm")
    assert "hullwatch can measure fouling" in page.text


def test_the_lines_of_a_silent_source_have_their_age_and_keep_their_fields(path):
    page = FormPage.of(path, heard(), quiet := {"/dev/ttyUSB1": 1})
    assert "Nothing has come" not in page.text
    for seconds, words in ((45, "45 s"), (600, "10 min")):
        quiet["/dev/ttyUSB1"] = seconds
        assert f"Nothing has come from it for {words}" in page.act("listen source.1").text
        assert page.form["source.1.field.0.0.channel"] == "main_rpm"


@pytest.mark.parametrize(("unit", "power"), [("", "4,465 kW"), ("Nm", "4.47 kW"), ("tfm", "43,789 kW")])
def test_a_torque_in_the_wrong_unit_gives_a_power_that_is_doubted(path, unit, power):
    text = FormPage.of(path, heard()).act("name-fields source.1", {"source.1.field.0.1.unit": unit}).text
    assert f"Main power by torque {power}" in text  # 2π × 104/60 × 410
    assert ("can measure fouling" in text, "check the unit" in text) == (not unit, bool(unit))


def test_what_is_lacking_is_asked_for_in_the_pages_words(path):
    text = FormPage.of(path, heard()).act("check", {"shaft.0.pitch_m": "", "shaft.0.more": ""}).text
    assert "Rise in wake and drag needs the propeller's pitch ✗" in text
    assert "hullwatch enter" not in text


def test_a_udp_port_that_is_being_recorded_is_not_opened_under_another_address(path, monkeypatch):
    monkeypatch.setattr(listening, "hear", None)
    page = FormPage.of(path, {"udp://0.0.0.0:10110": []}).act("add-source udp://127.0.0.1:10110")
    assert "being recorded" in page.faults["source.2.port"]


def test_a_tcp_port_is_recognised_with_its_further_settings(path):
    def send():
        with server.accept()[0] as connection:
            connection.sendall(sentence("YXXDR,P,1.012,B,Baro") * 3)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=send, daemon=True).start()
        page = FormPage.of(path).act(f"add-source tcp://127.0.0.1:{server.getsockname()[1]}")
    assert "Air pressure 1,012 hPa" in page.text
    assert page.act("remove source.0").act("save").saved
    assert [source.xdr for source in load_config(path).source] == [{}, {"Baro": "air_pressure_hpa"}]


def test_a_silent_port_says_so_and_can_be_saved_with_a_preset(tmp_path, monkeypatch):
    monkeypatch.setattr(listening, "LISTEN_S", 0.02)
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    page = FormPage.of(path := tmp_path / "config.toml")
    assert page.faults == {}
    assert "at least one port" in page.act("save", TANKER).act("add-shaft").faults["new_port"]
    with SerialPort(tmp_path / "a") as wind, SerialPort(tmp_path / "b") as fuel:
        assert "Nothing came" in page.act(f"add-source {wind.path}").faults["source.0.port"]
        page.act(f"add-source {fuel.path}").act("format source.1", {"source.1.format": "meter:promass"})
        assert page.act("save", {"source.0.format": "preset:gill"}).saved
    config = load_config(path)
    assert (config.source[0].protocol, config.source[1].registers[0].channel) == ("gill", "port_fuel_supply_kgh")
    assert (config.shaft_names, config.store.path) == (["port", "starboard"], tmp_path / "state/hullwatch.db")


def test_a_broken_config_says_why_and_can_be_mended(path):
    path.write_text(EXAMPLE.replace("= 49500", "= 49,500").replace("baud = 4800", "buad = 4800"))
    page = FormPage.of(path)
    assert page.form["line.12"] == "displacement_t = 49,500"
    assert "still cannot be read" in page.act("mend").text
    assert "only in the file itself" in page.act("mend", {"line.12": "[web]"}).text
    assert "one line" in page.act("mend", {"line.12": 'id = """'}).text
    assert 'Did you mean "baud"' in page.act("mend", {"line.12": "displacement_t = 49500"}).faults["source.0.more"]
    assert page.act("save", {"source.0.more": "", "source.0.baud": "4800"}).saved
    assert tomllib.loads(path.read_text()) == tomllib.loads(EXAMPLE)
    assert "# at that draught; not the deadweight" in path.read_text()
    assert not path.with_name("config.toml.last-good").exists()


@pytest.mark.parametrize(
    ("settings", "headers", "status"),
    [
        ({}, {}, 200),
        ({}, {"Origin": "http://other.example"}, 403),
        ({}, {"Host": "other.example"}, 403),
        ({"host": "0.0.0.0"}, {}, 403),
        ({"token_file": "token"}, {}, 401),
        ({"token_file": "token"}, {"Authorization": "Bearer t"}, 200),
    ],
)
def test_only_those_who_may_change_the_config_see_it(path, monkeypatch, settings, headers, status):
    monkeypatch.chdir(path.parent)
    path.with_name("token").write_text("t")

    async def ask():
        app = web.Application(middlewares=[AccessControl(Web(**settings)).middleware])
        app.add_routes(setup_routes(Recorder(path, True, None, None)))
        async with TestClient(TestServer(app), headers=headers) as client:
            assert "ttyUSB" not in await (await client.get("/setup?action=open")).text()
            for bad in ([], {"action": "open"}, {"action": "open", "form": {"a": 1}}, {"action": "x", "form": []}):
                assert (await client.post("/setup", json=bad)).status == (400 if status == 200 else status)
            reply = await client.post("/setup", json={"action": "open", "form": {}})
            return reply.status, "ttyUSB1" in await reply.text()

    assert asyncio.run(ask()) == (status, status == 200)
