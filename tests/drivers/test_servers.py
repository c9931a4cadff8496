"""Sources that talk to real servers: pymodbus, Mosquitto and Signal K."""

import asyncio
import os
import shutil
from contextlib import asynccontextmanager, closing, suppress

import aiomqtt
import pytest
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
from pytest import approx

from monitor.simulate.instrument_output import sentence
from tests.support.feeding import reading
from tests.support.servers import SerialPort, eventually, free_port
from tests.support.signalk import signalk_server

REGISTERS = [
    {"channel": "main_fuel_supply_kgh", "preset": "siemens_mass6000", "device": 1},
    {"channel": "main_fuel_return_kgh", "preset": "tactical_coriolis", "device": 2, "table": "input"},
]
FLOWS = {"main_fuel_supply_kgh": 1800, "main_fuel_return_kgh": 1012.5}
MODBUS = {"protocol": "modbus", "registers": REGISTERS, "poll_s": 0.1, "baud": 19200}


def meters():
    return [
        SimDevice(id=1, simdata=[SimData(3000, values=[0.5], datatype=DataType.FLOAT32)]),
        SimDevice(id=2, simdata=[SimData(1000, values=[1012.5], datatype=DataType.FLOAT32)]),
    ]


@asynccontextmanager
async def serving(server):
    await server.serve_forever(background=True)
    try:
        yield
    finally:
        await server.shutdown()


def test_modbus_rtu_over_a_port_that_is_unplugged_and_replugged(tmp_path):
    def copy(source, target):
        with suppress(OSError):
            data = os.read(source.master, 999)
            if target.path.is_symlink():
                target.write(data)

    async def scenario():
        loop = asyncio.get_running_loop()
        with SerialPort(tmp_path / "ours") as ours, SerialPort(tmp_path / "theirs") as theirs:
            loop.add_reader(ours.master, copy, ours, theirs)
            loop.add_reader(theirs.master, copy, theirs, ours)
            server = ModbusSerialServer(meters(), port=str(theirs.path), baudrate=19200)
            async with serving(server), reading(ours.path, **MODBUS) as (link, heard):
                await eventually(lambda: FLOWS in heard)
                loop.remove_reader(ours.master)
                ours.unplug()
                await eventually(lambda: "No such file" in link.error)
                heard.clear()
                ours.plug()
                loop.add_reader(ours.master, copy, ours, theirs)
                await eventually(lambda: len(heard) >= 3)
                assert (heard[-1], link.state) == (FLOWS, "ok")
            for port in (ours, theirs):
                loop.remove_reader(port.master)

    asyncio.run(scenario())


def test_modbus_tcp_with_one_wrong_address():
    async def scenario():
        port, wrong = free_port(), {"channel": "main_rpm", "address": 9}
        async with (
            serving(ModbusTcpServer(meters(), address=("127.0.0.1", port))),
            reading(f"tcp://127.0.0.1:{port}", **MODBUS | {"registers": [wrong, *REGISTERS]}) as (link, heard),
        ):
            await eventually(lambda: heard)
        assert heard[0] == approx(FLOWS | {"main_rpm": float("nan")}, nan_ok=True)
        assert link.intake.counts.last_bad == "1:holding:9: no such address"

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("protocol", "old", "new", "expected"),
    [
        ("json", '{"wave_hs_m": 9}', '{\n"wave_hs_m": 1.5\n}', {"wave_hs_m": 1.5}),
        ("nmea", sentence("HEHDT,9,T"), sentence("HEHDT,101.5,T").strip(), {"heading_deg": 101.5}),
    ],
)
def test_mqtt_as_a_source_passes_over_retained_messages(broker, protocol, old, new, expected):
    async def scenario():
        async with aiomqtt.Client("127.0.0.1", broker.port) as gateway:
            await gateway.publish("deck/a", old, qos=1, retain=True)
            async with reading(f"mqtt://127.0.0.1:{broker.port}", protocol=protocol, topic="deck/#") as (link, heard):
                await eventually(lambda: link.connected)
                await gateway.publish("deck/a", new, qos=1)
                await eventually(lambda: heard)
        assert heard == [expected]

    asyncio.run(scenario())


def test_a_real_signal_k_server(tmp_path):
    if not (program := shutil.which("signalk-server")):
        pytest.skip("needs signalk-server")
    bodies = ["VDVHW,,T,,M,12.5,N,,K", "HEHDT,101.5,T", "WIMWV,330,R,10.0,M,A", "SDDBT,,f,55.0,M,,F", "YXMTW,17.5,C"]
    expected = {
        "stw_knots": 12.5,
        "heading_deg": 101.5,
        "wind_rel_dir_deg": 330,
        "wind_rel_speed_ms": 10,
        "depth_m": 55,
    }
    expected |= {"depth_below_hull": 1, "bottom_lost": 0, "water_temp_c": 17.5}

    async def instruments(_, writer):
        while not writer.is_closing():
            writer.write(b"".join(map(sentence, bodies)))
            await asyncio.sleep(0.2)

    async def scenario():
        feed = await asyncio.start_server(instruments, "127.0.0.1", 0)
        with signalk_server(program, tmp_path, [feed.sockets[0].getsockname()[1]]) as server, closing(feed):
            async with reading(f"ws://127.0.0.1:{server.port}") as (link, heard):
                await eventually(lambda: expected.keys() <= {name for each in heard for name in each})
        assert {name: value for each in heard for name, value in each.items()} == approx(expected, rel=1e-4)
        assert link.intake.counts.bad == 0

    asyncio.run(scenario())
