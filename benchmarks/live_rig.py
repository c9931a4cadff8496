"""A ship's worth of instruments and servers around the installed daemon, all on loopback."""

import json
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from subprocess import Popen
from typing import Any, NamedTuple

import paho.mqtt.client as paho
import psutil
import tomli_w

from monitor.simulate.instrument_output import sentence
from tests.support.browser import fetch, served
from tests.support.command import daemon
from tests.support.servers import Influx, Mosquitto, SerialPort, free_port, until

Write = Callable[[bytes], object]

SENTENCES_A_SECOND = 100
TALK: dict[str, list[str]] = {
    "gps": [
        "GPRMC,{clock},A,2001.{n:04d},N,04003.{n:04d},W,13.{d},91.{d},{date},3.1,W,A",
        "GPGGA,{clock},2001.{n:04d},N,04003.{n:04d},W,1,09,0.9,31.{d},M,2.0,M,,",
        "GPVTG,91.{d},T,,M,13.{d},N,24.1,K,A",
    ],
    "gyro": ["HEHDT,90.{d},T"] * 5,
    "log": ["VDVBW,13.0{d},0.0{d},A,,,V", "VDVHW,,T,,M,13.0{d},N,,K"],
    "wind": ["WIMWV,2{d}.0,R,8.{d},M,A"] * 2,
    "weather": ["WIMDA,,I,1.013{d},B,21.{d},C,20.{d},C,,,,C,,T,,M,,N,,M", "YXMTW,20.{d},C"],
    "sounder": ["SDDPT,90{d}.0,10.5"],
    "rudder": ["AGRSA,0.{d},A,,V"] * 2,
    "shaft": ["ERRPM,S,1,104.{d},,A", "ERXDR,G,41{d}.0,,TORQUE", "ERXDR,G,53{d}.0,,THRUST"],
}
"""Each source's share of 20 sentences."""
_SHAFT_MAP = {"xdr": {"TORQUE": "main_torque_knm", "THRUST": "main_thrust_kn"}}


class Rig(NamedTuple):
    process: Popen[bytes]
    page: str
    folder: Path
    influx: Influx
    mqtt_delays: list[float]
    """From the end of each second to its message."""
    start_s: float
    """From the daemon's start until its page had a verdict."""


@contextmanager
def tcp_feed() -> Iterator[tuple[int, Write]]:
    """What is written before anyone has called is lost, as on a real wire."""
    callers: list[socket.socket] = []

    def write(data: bytes) -> None:
        if not callers:
            callers.append(server.accept()[0])
            callers[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        callers[0].sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield server.getsockname()[1], write
    for caller in callers:
        caller.close()


@contextmanager
def talking(writers: dict[str, Write]) -> Iterator[None]:
    """The sentences are spread evenly, so that no two come together."""
    turns = [(name, body) for name, bodies in TALK.items() for body in bodies]
    turns = [turns[7 * place % len(turns)] for place in range(len(turns))]
    stop = threading.Event()

    def talk() -> None:
        began, count = time.monotonic(), 0
        while not stop.wait(began + count / SENTENCES_A_SECOND - time.monotonic()):
            (name, body), now = turns[count % len(turns)], time.time()
            clock, date = time.strftime("%H%M%S %d%m%y", time.gmtime(now)).split()
            line = sentence(body.format(clock=clock, date=date, n=count // 20 % 10_000, d=count * 7919 % 97 % 10))
            with suppress(OSError):
                writers[name](line)
            count += 1

    (thread := threading.Thread(target=talk)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def _sample_delays(port: int) -> Iterator[list[float]]:
    delays: list[float] = []

    def hear(_: object, __: object, message: paho.MQTTMessage) -> None:
        delays.append(time.time() - 1 - datetime.fromisoformat(json.loads(message.payload)["time"]).timestamp())

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_connect, client.on_message = lambda *_: client.subscribe("hullwatch/+/sample"), hear
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        yield delays
    finally:
        client.disconnect()
        client.loop_stop()


def write_config(folder: Path, settings: dict[str, Any]) -> Path:
    (folder / "config.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
    return folder / "config.toml"


@contextmanager
def on_board(folder: Path, ship: dict[str, Any]) -> Iterator[Rig]:
    """Six serial ports and two TCP feeds, both servers, and the page."""
    with ExitStack() as stack:
        broker, influx = stack.enter_context(Mosquitto(folder / "mq")), stack.enter_context(Influx(folder / "db"))
        ports, writers, web = {}, {}, free_port()
        for name in TALK:
            if name in ("gps", "weather"):
                port, writers[name] = stack.enter_context(tcp_feed())
                ports[name] = f"tcp://127.0.0.1:{port}"
            else:
                serial = stack.enter_context(SerialPort(folder / name))
                ports[name], writers[name] = str(serial.path), serial.write
        sources = [
            {"name": name, "port": port} | (_SHAFT_MAP if name == "shaft" else {}) for name, port in ports.items()
        ]
        servers = {"mqtt": {"port": broker.port}, "influxdb": {"url": influx.url, "database": "hullwatch"}}
        config = write_config(folder, ship | servers | {"source": sources, "web": {"port": web}})
        delays = stack.enter_context(_sample_delays(broker.port))
        began = time.monotonic()
        process = stack.enter_context(daemon(config))
        with talking(writers):
            until(lambda: time.sleep(0.2) or (fetch(f"http://127.0.0.1:{web}/api/summary") or [0])[0] == 200, 600)
            yield Rig(process, served(web), folder, influx, delays, time.monotonic() - began)


def settled(rig: Rig) -> dict[str, Any]:
    """The status, once all is being read and delivered, and the work of the start is over."""

    def status() -> dict[str, Any] | None:
        is_idle, found = load_of(rig.process.pid, 2).core_pct < 10, fetch(rig.page + "api/status")[1]
        parts = [*found["sources"].values(), *found["outputs"].values()]
        fine = len(parts) == len(TALK) + 2 and all(part["state"] == "ok" for part in parts)
        behind = any(output["waiting"]["results"] for output in found["outputs"].values())
        return found if is_idle and fine and not behind else None

    return until(status, 1800)


def peak_mib(pid: int) -> float:
    """The most memory that a process has ever had. Raises RuntimeError if it has had children, whose would count."""
    process = psutil.Process(pid)
    if process.children() or process.cpu_times().children_user > 0.1:
        raise RuntimeError("the daemon has started another process")
    lines = Path(f"/proc/{pid}/status").read_text(encoding="utf-8").splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


class Load(NamedTuple):
    core_pct: float
    peak_mib: float

    def __str__(self) -> str:
        return f"{self.core_pct:.2f} % of a core, {self.peak_mib:.0f} MiB"


def load_of(pid: int, seconds: int, each_second: Callable[[int], object] = lambda _: None) -> Load:
    """Its children count too."""
    process, peak = psutil.Process(pid), 0

    def family() -> list[psutil.Process]:
        return [process, *process.children()]

    def used() -> float:
        return sum(sum(each.cpu_times()[:4]) for each in family())

    before, began = used(), time.monotonic()
    for second in range(seconds):
        each_second(second)
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_info().rss for each in family()))
        time.sleep(max(began + second + 1 - time.monotonic(), 0))
    return Load(100 * (used() - before) / (time.monotonic() - began), peak / 2**20)
