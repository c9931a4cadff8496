"""The names that the page answers to."""

import asyncio

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from drivers.errors import InputError
from monitor.config.outputs import Web
from monitor.web.access import AccessControl
from tests.support.build import ship

PROXIED = {"allowed_hosts": ["Bridge.Example.com"]}


@pytest.mark.parametrize(
    ("settings", "token", "host", "reading", "changing"),
    [
        ({}, True, "rebound.example:8750", 403, 403),
        ({}, True, "localhost.rebound.example", 403, 403),
        ({}, True, "localhost:8750", 200, 200),
        ({}, True, "[::1]:8750", 200, 200),
        (PROXIED, True, "bridge.example.com", 200, 200),
        (PROXIED, True, "rebound.example", 403, 403),
        (PROXIED, False, "bridge.example.com:443", 200, 403),
        ({"host": "0.0.0.0"} | PROXIED, True, "rebound.example", 403, 403),
        ({"host": "0.0.0.0"} | PROXIED, True, "192.0.2.7:8750", 200, 200),
    ],
)
def test_a_foreign_name_is_refused_token_or_not(tmp_path, settings, token, host, reading, changing):
    (tmp_path / "token").write_text("t")
    guard = AccessControl(Web(**settings, token_file=tmp_path / "token" if token else None))

    async def answer(_):
        return web.Response()

    async def ask():
        app = web.Application(middlewares=[guard.middleware])
        app.router.add_route("*", "/", answer)
        async with TestClient(TestServer(app), headers={"Host": host, "Authorization": "Bearer t"}) as client:
            return (await client.get("/")).status, (await client.post("/", json={})).status

    assert asyncio.run(ask()) == (reading, changing)


@pytest.mark.parametrize("name", ["https://bridge", "bridge:8750", "*"])
def test_only_bare_names_can_be_listed(name):
    with pytest.raises(InputError, match="bare names"):
        ship(web={"allowed_hosts": [name]})
