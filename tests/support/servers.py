"""Real servers on loopback, started for one test."""

import asyncio
import json
import os
import pty
import shutil
import socket
import subprocess
import time
import tty
import urllib.parse
import urllib.request
from contextlib import asynccontextmanager, contextmanager

import aiohttp
import paho.mqtt.client as paho
import pytest
from aiohttp import web


def program(name):
    found = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as sock:
        return sock.getsockname()[1]


def until(condition, patience=90):
    """The patience only keeps a broken test from hanging: nothing here is a test of speed."""
    deadline = time.monotonic() + patience
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


async def eventually(condition, patience=90):
    deadline = time.monotonic() + patience
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        await asyncio.sleep(0.02)
    return found


@asynccontextmanager
async def running(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
        if task.done():
            task.result()
    finally:
        task.cancel()
        await asyncio.wait([task])


class Server:
    def __init__(self, folder):
        folder.mkdir()
        self.folder, self.port = folder, free_port()

    def _listening(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with socket.socket() as sock:
            return sock.connect_ex(("127.0.0.1", self.port)) == 0

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(self.command(), cwd=self.folder, stdout=log, stderr=log)
        until(self._listening)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Mosquitto(Server):
    extra = "allow_anonymous true"

    def command(self):
        as_root = "user root\n" if os.geteuid() == 0 else ""
        text = f"{as_root}max_queued_messages 0\nlistener {self.port} 127.0.0.1\n{self.extra}\n"
        (self.folder / "conf").write_text(text)
        return [program("mosquitto"), "-c", "conf"]

    @contextmanager
    def subscriber(self, prepare=lambda client: None):
        """A list that fills with (topic, payload, QoS, retained)."""
        heard, ready = [], []
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("#", qos=1)
        client.on_subscribe = lambda *_: ready.append(True)
        client.on_message = lambda _, __, m: heard.append((m.topic, json.loads(m.payload), m.qos, m.retain))
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            until(lambda: ready)
            yield heard
        finally:
            client.disconnect()
            client.loop_stop()


def payloads(heard, kind):
    return [payload for topic, payload, *_ in list(heard) if topic.endswith(f"/{kind}")]


class Influx(Server):
    auth = False

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def command(self):
        (self.folder / "conf").write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
            '[meta]\ndir = "meta"\n[data]\ndir = "data"\nwal-dir = "wal"\n'
            "[monitor]\nstore-enabled = false\n[subscriber]\nenabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nauth-enabled = {str(self.auth).lower()}\n'
        )
        return [program("influxd"), "-config", "conf"]

    def query(self, text, database="hullwatch", **login):
        query = urllib.parse.urlencode({"q": text, "db": database, **login})
        with urllib.request.urlopen(f"{self.url}/query?{query}", b"") as reply:
            series = json.load(reply)["results"][0].get("series", [])
        return [dict(zip(each["columns"], row, strict=True)) for each in series for row in each.get("values", [])]


class Forwarder:
    """InfluxDB 2's write endpoint in front of a real 1.x. `interfere` may answer in its place."""

    def __init__(self, influx, interfere=lambda body: None, delete=None):
        self.delete = delete
        self.influx, self.interfere, self.requests = influx, interfere, []
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    async def _write(self, request):
        body = await request.read()
        self.requests.append((dict(request.query), request.headers.get("Authorization")))
        if (answer := self.interfere(body)) is not None:
            return answer
        assert request.query["precision"] == "ns"
        target = f"{self.influx.url}/write?db={request.query['bucket']}"
        async with aiohttp.ClientSession() as session, session.post(target, data=body) as reply:
            return web.Response(status=reply.status, body=await reply.read(), content_type="application/json")

    async def __aenter__(self):
        app = web.Application(client_max_size=1 << 26)
        app.router.add_post("/api/v2/write", self._write)
        if self.delete:
            app.router.add_post("/api/v2/delete", self.delete)
        self._runner = web.AppRunner(app)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()


class SerialPort:
    """A pseudo-terminal behind a name that survives unplugging, as a udev link does."""

    def __init__(self, path):
        self.path = path

    def plug(self):
        self.master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self.master, False)
        self.path.symlink_to(os.ttyname(self._slave))

    def unplug(self):
        self.path.unlink()
        os.close(self.master)
        os.close(self._slave)

    def write(self, data):
        os.write(self.master, data)

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        if self.path.is_symlink():
            self.unplug()
