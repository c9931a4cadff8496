import asyncio
import re
import signal
import socket

import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request
from pytest import approx

from monitor.config.outputs import Web
from monitor.web.access import AccessControl
from tests.support.browser import fetch, served
from tests.support.build import config_file
from tests.support.command import daemon, hullwatch
from tests.support.data import ROOT
from tests.support.instruments import instruments
from tests.support.servers import free_port, payloads, until
from tests.support.voyages import CLEANING, short_runs


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("routes"), free_port()
    with daemon(config_file(folder, **short_runs(folder), web={"port": port})):
        address = served(port)
        until(lambda: fetch(address + "api/events")[1])  # the stored samples have been cut into periods
        yield address


def test_every_documented_route_answers(url):
    documented = re.findall(r"\| `(GET|POST) /(\S*)`", (ROOT / "docs/reference/page.md").read_text(encoding="utf-8"))
    assert len(documented) == 20
    for method, path in documented:
        path = path.replace("<name>", "none").replace("a,b&start=…&end=…", "stw_knots")
        assert fetch(url + path, {} if method == "POST" else None)[0] == {"GET": 200, "POST": 400}[method]


def test_the_plots_show_what_was_planted(url):
    plots, power = fetch(url + "api/plots")[1], fetch(url + "api/power")[1]
    assert [plots["trend"]["p_k"][day] for day in (31, 49, 60)] == approx([0.06, 0.117, 0], abs=0.012)
    assert plots["speed_power"]["start"] == CLEANING
    clean = np.interp(13, plots["speed_power"]["clean_knots"], plots["speed_power"]["clean_kw"])
    assert clean == approx(4376, rel=0.01)
    assert plots["coverage"]["recorded"] == approx([days * 120 / 86400 for days in (29, 30, 21)], abs=0.001)
    assert sum(filter(None, power["parts"].values())) == approx(power["power_kw"])


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("events", b"{", "JSON object"),
        ("events", [], "JSON object"),
        ("events", b"[" * 9000, "JSON object"),
        ("events", {"kind": "party"}, "kind:"),
        ("events", {"kind": "damage", "date": "soon"}, "is not a date"),
        ("events", {"kind": "damage", "date": "2999-01-01"}, "in the future"),
        ("events", {"kind": "damage", "date": "0001-01-01"}, "too long ago"),
        ("events", {"kind": "damage", "finding": "kelp"}, "heavy_slime"),
        ("events", {"kind": "damage", "note": "x" * 501}, "note:"),
        ("events", b'{"kind": "damage", "note": "\\ud800"}', "note:"),
        ("events", {"kind": "damage", "nite": ""}, "nite:"),
        ("events/confirm", {"date": "2025-03-05"}, f"Suspected: {CLEANING}"),
        ("events/remove", {"date": "2025-03-05"}, "Nothing was logged"),
        ("entries", {"draught_fwd_m": 10}, "together"),
        ("entries", {"draught_mid_m": 99}, "from 0.1 to 35 m"),
        ("entries", {"draught_mid_m": "10"}, "must be a number"),
        ("entries", b'{"draught_mid_m": NaN}', "from 0.1 to 35 m"),
        ("entries", {"main_rpm": 10}, "is not one of"),
        ("entries/withdraw", {"time": "2025-03-05"}, "Nothing was entered"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_bad_change_is_refused_with_its_cause(url, path, body, words):
    status, reply = fetch(f"{url}api/{path}", body)
    assert (status, words in reply["error"]) == (400, True)
    assert [event["source"] for event in fetch(url + "api/events")[1]] == ["detected"]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("api/samples", 400, "give from 1 to 6"),
        ("api/samples?channels=stw_knot", 400, 'Did you mean "stw_knots"?'),
        ("api/samples?channels=stw_knots&start=soon", 400, 'start: "soon" is not a date'),
        ("api/samples?channels=stw_knots&start=2025-03-05&end=2025-03-04", 400, "must be after start"),
        ("api/speed-power?end=9999-12-31", 400, "not between 1970 and 2200"),
        ("api/trend?kpi=delta_cf", 400, "is not one of this ship's"),
        ("periods.csv?start=1", 400, "is not a date"),
        ("?day=today", 400, "day:"),
        ("api/sources/non/lines", 404, 'Did you mean "none"?'),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(url, path, status, words):
    answer = fetch(url + path)
    assert (answer[0], words in answer[1]["error"]) == (status, True)


def test_what_is_too_large_or_comes_by_another_name_is_refused(url):
    assert fetch(url + "api/events", {"kind": "damage", "note": "x" * 20_000})[0] == 413
    assert fetch(url + "api/events", {"kind": "damage"}, Content_Type="text/plain")[0] == 415
    assert fetch(url + "api/events", {"kind": "damage"}, Origin="null")[0] == 403
    assert fetch(url + "api/status", Host="rebound.example")[0] == 403
    assert fetch(url + "api/status", Host="localhost:8750")[0] == 200


@pytest.mark.parametrize(
    ("token", "given", "status"),
    [(None, "", 403), (None, "None", 403), ("t", "", 401), ("t", "é", 401), ("t", "t", 200)],
)
def test_on_the_network_anyone_reads_and_only_the_token_changes(tmp_path, token, given, status):
    (tmp_path / "token").write_text(token or "")
    guard = AccessControl(Web(host="0.0.0.0", token_file=token and tmp_path / "token"))
    headers = {"Host": "bridge-pc:8750", "Authorization": f"Bearer {given}", "Content-Type": "application/json"}

    async def answer(_):
        return web.Response()

    async def ask(method):
        return (await guard.middleware(make_mocked_request(method, "/api/events", headers), answer)).status

    assert (asyncio.run(ask("GET")), asyncio.run(ask("POST"))) == (200, status)


def test_a_port_that_is_taken_is_an_alert_and_is_tried_again(tmp_path, broker):
    with socket.create_server(("127.0.0.1", 0)) as taken, broker.subscriber() as heard:
        port, source = taken.getsockname()[1], [{"name": "a", "port": str(tmp_path / "a")}]
        with daemon(config_file(tmp_path, source=source, web={"port": port}, mqtt={"port": broker.port})):
            assert "already in use" in until(lambda: payloads(heard, "alert"))[0]["message"]
            taken.close()
            served(port)


def test_no_secret_reaches_a_log_a_page_a_message_or_a_file(tmp_path, broker, influx):
    secret, port = "s3cr3t-w0rd", free_port()
    (tmp_path / "secret").write_text(secret)
    login = {"user": "ship", "password_file": "secret"}
    with instruments(tmp_path) as sources, broker.subscriber() as heard:
        settings = {
            "source": [*sources, {"name": "k", "port": f"ws://127.0.0.1:{influx.port}", "token_file": "secret"}],
            "mqtt": {"port": broker.port, **login},
            "influxdb": {"url": influx.url, "bucket": "none", "token_file": "secret"},
            "web": {"port": port, "token_file": "secret"},
        }
        config = config_file(tmp_path, **settings)
        with daemon(config) as process:
            url = served(port)
            until(lambda: "HTTP 404" in hullwatch("status", "--config", config).stdout)
            with socket.create_connection(("127.0.0.1", port)) as garbled:
                garbled.sendall(f"GET / HTTP/1.1\r\nAuthorization: Bearer {secret}\0\r\n\r\n".encode())
                garbled.recv(999)
            for mistake in ({"mqtt": {"password": secret}}, {"influxdb": {"url": f"http://a:{secret}@127.0.0.1"}}):
                refusals = process.log.read_text().count("ERROR The config was not reloaded")
                config_file(tmp_path, **settings | mistake)
                process.send_signal(signal.SIGHUP)
                until(lambda n=refusals: process.log.read_text().count("ERROR The config was not reloaded") > n)
            config_file(tmp_path, **settings)
            said = [fetch(url + path) for path in ("", "report.html", "api/status", "api/summary", "parts/live")]
    for words in (["status", "--json"], ["check"], ["export", "--out", tmp_path], ["analyse", "--out", tmp_path]):
        said.append(hullwatch(*words, "--config", config).stdout)
    files = [path for path in tmp_path.iterdir() if path.is_file() and path.name != "secret"]
    assert {"daemon.log", "hullwatch.db", "settings.json", "report.html"} <= {path.name for path in files}
    assert secret not in repr([said, heard, [path.read_bytes() for path in files]])
