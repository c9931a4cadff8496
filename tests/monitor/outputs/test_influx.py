import asyncio
import re

import numpy as np
import pytest
from aiohttp import web

from monitor.config.outputs import InfluxDb
from monitor.outputs.servers.influx import InfluxOutput
from tests.support.build import T0, config_file, samples
from tests.support.command import hullwatch
from tests.support.sailing import Sailing, sailing
from tests.support.servers import Forwarder, Influx, eventually, running

AWKWARD = 'a "b", c=d \\ e\nf\\'


async def drain(output):
    async with running(output.run()):
        await eventually(lambda: not any(output.health()["waiting"].values()))
    return output


def through_version_2(store, influx, interfere, folder):
    async def scenario():
        async with Forwarder(influx, interfere) as forwarder:
            settings = InfluxDb(url=forwarder.url, org="fleet", bucket="hullwatch", token_file=folder / "token")
            return await drain(InfluxOutput(store, settings, "ship")), forwarder

    (folder / "token").write_text("s3cret\n")
    influx.query("CREATE DATABASE hullwatch")
    return asyncio.run(scenario())


def stored(influx):
    return [point["stw_knots"] for point in influx.query("SELECT stw_knots FROM sample")]


def test_the_version_2_client_delivers_every_point(store, influx, tmp_path):
    speeds = np.arange(3000) / 1000
    store.samples.add(samples(3000, stw_knots=speeds))
    _, forwarder = through_version_2(store, influx, lambda body: None, tmp_path)
    assert stored(influx) == speeds.tolist()
    assert forwarder.requests[0] == ({"org": "fleet", "bucket": "hullwatch", "precision": "ns"}, "Token s3cret")
    assert {row["fieldType"] for row in influx.query("SHOW FIELD KEYS")} == {"float"}


@pytest.mark.parametrize("status", [400, 401, 404, 429, 500, 503])
def test_nothing_is_lost_to_a_reply_about_the_server(store, influx, tmp_path, status, caplog):
    replies = [
        web.json_response({"message": "no s3cret here"}, status=status, headers={"Retry-After": "1"}) for _ in range(2)
    ]
    store.samples.add(samples(5))
    output, _ = through_version_2(store, influx, lambda body: replies.pop() if replies else None, tmp_path)
    assert (len(stored(influx)), output.refused) == (5, 0)
    assert f"HTTP {status}" in caplog.text
    assert "s3cret" not in caplog.text


def test_the_cause_of_each_refusal_shows_in_status(influx, tmp_path):
    codes = [400, 401, 404, 413, 429, 500, 503]

    async def scenario():
        replies = {code: lambda _, code=code: web.json_response({"message": "a cause"}, status=code) for code in codes}

        async def shows(code):
            (folder := tmp_path / str(code)).mkdir()
            async with Forwarder(influx, replies[code]) as server:
                config = config_file(folder, influxdb={"url": server.url, "bucket": "b"}, web={"enabled": False})
                async with sailing(config, Sailing()) as daemon:
                    await eventually(lambda: daemon.board.status()["outputs"].get("influxdb", {}).get("error"))
                    return (await asyncio.to_thread(hullwatch, "status", "--config", config)).stdout

        return await asyncio.gather(*map(shows, codes))

    for code, text in zip(codes, asyncio.run(scenario()), strict=True):
        assert re.search(f"influxdb: down.*\n +cause: .*HTTP {code}: .*a cause", text)


def test_a_batch_that_is_too_large_is_split(store, influx, tmp_path):
    store.samples.add(samples(50))
    through_version_2(store, influx, lambda body: web.Response(status=413) if len(body) > 900 else None, tmp_path)
    assert len(stored(influx)) == 50


def test_one_refused_point_does_not_block_the_rest(store, influx, tmp_path):
    def refuse_whole_batch(body):
        return web.json_response({"message": "unable to parse"}, status=400) if b"stw_knots=7 " in body else None

    store.samples.add(samples(20, stw_knots=np.arange(20)))
    output, _ = through_version_2(store, influx, refuse_whole_batch, tmp_path)
    assert stored(influx) == [speed for speed in range(20) if speed != 7]
    assert (output.refused, "unable to parse" in output.health()["last_refusal"]) == (1, True)


def test_version_1_with_a_password_and_an_outage(store, tmp_path):
    influx = Influx(tmp_path / "influx")
    influx.auth = True
    (tmp_path / "password").write_text("pass word")
    settings = InfluxDb(url=influx.url, database='ship "one"', user="chief", password_file=tmp_path / "password")

    async def scenario():
        output = InfluxOutput(store, settings, "ship")
        store.samples.add(samples(100))
        async with running(output.run()):
            await eventually(lambda: output.error)
            with influx:
                influx.query("CREATE USER chief WITH PASSWORD 'pass word' WITH ALL PRIVILEGES")
                await eventually(lambda: not output.health()["waiting"]["samples"])
                return influx.query("SELECT * FROM sample", 'ship "one"', u="chief", p="pass word")

    assert len(asyncio.run(scenario())) == 100


def test_users_text_stays_text(store, influx):
    time = "2025-03-03T00:00:00Z"
    source = {"state": "ok", "last_bad": AWKWARD, "impossible": {}}
    store.samples.add(samples(1, start=T0))
    output = InfluxOutput(store, InfluxDb(url=influx.url, database="hullwatch"), "ship")
    output.wake({"time": time, "alerts": [], "sources": {AWKWARD: source}, "outputs": {}})
    asyncio.run(drain(output))
    (point,) = influx.query("SELECT * FROM health WHERE part = 'source'")
    assert (point["name"], point["last_bad"]) == ('a "b", c=d / e f/', AWKWARD.replace("\n", " "))
