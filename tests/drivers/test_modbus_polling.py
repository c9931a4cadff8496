"""Modbus devices that are late, silent or noisy. The frames are built here, from the protocol's specification."""

import asyncio
import os
import struct
from collections import Counter
from contextlib import asynccontextmanager, closing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.transports.modbus_line import take_rtu_answer
from tests.support.feeding import reading
from tests.support.servers import SerialPort, eventually

SHAFT = {"main_rpm": 90, "main_torque_knm": 600}
REGISTERS = [{"channel": "main_rpm", "address": 0}, {"channel": "main_torque_knm", "address": 2}]
QUICK = {"protocol": "modbus", "poll_s": 0.05, "timeout_s": 0.08}
OTHERS = ["stw_knots", "sog_knots", "depth_m", "air_temp_c", "water_temp_c"]


def with_crc(body):
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 * (crc & 1))
    return body + crc.to_bytes(2, "little")


def contents(address):
    return b"\x03\x04" + struct.pack(">f", 600 if address else 90)


def seen(heard):
    return {(name, value) for each in heard for name, value in each.items() if value == value}


@asynccontextmanager
async def gateway(serve):
    async def connected(reader, writer):
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            await serve(reader, writer.write)

    with closing(await asyncio.start_server(connected, "127.0.0.1", 0)) as server:
        yield f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"


@asynccontextmanager
async def rtu_line(kind, folder, serve):
    """Yields the source's keys."""
    if kind == "tcp":
        async with gateway(serve) as port:
            yield {"port": port, "rtu_over_tcp": True}
        return
    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
    with SerialPort(folder / "tty") as port:
        loop.add_reader(port.master, lambda: reader.feed_data(os.read(port.master, 999)))
        device = asyncio.create_task(serve(reader, port.write))
        try:
            yield {"port": port.path, "baud": 115200}
        finally:
            device.cancel()
            loop.remove_reader(port.master)


@pytest.mark.parametrize(
    ("kind", "mishap"),
    [
        ("tcp", "late"),
        ("tcp", "held until the next question"),
        ("serial", "held until the next question"),
        ("serial", "held, and deaf meanwhile"),
        ("serial", "lost"),
        ("tcp", "sent twice"),
    ],
)
def test_an_rtu_answer_is_never_taken_for_another_registers(tmp_path, kind, mishap):
    asked = Counter()

    async def device(reader, write):
        held = None
        while True:
            address = int.from_bytes((await reader.readexactly(8))[2:4])
            answer = with_crc(b"\x01" + contents(address))
            asked[address] += 1
            if address == 2 and asked[2] == 2:
                if mishap == "sent twice":
                    write(answer * 2)
                    continue
                if mishap != "late":
                    held = answer if "held" in mishap else None
                    continue
                await asyncio.sleep(0.25)
            if held:
                write(held)
                held = None
                if "deaf" in mishap:
                    continue
                await asyncio.sleep(0.02)
            write(answer)

    async def scenario():
        async with (
            rtu_line(kind, tmp_path, device) as keys,
            reading(**keys, **QUICK, registers=REGISTERS) as (link, heard),
        ):
            await eventually(lambda: asked[2] > 3 and heard.count(SHAFT) >= 4, 20)
        assert seen(heard) == set(SHAFT.items())
        assert link.intake.counts.bad

    asyncio.run(scenario())


def test_an_rtu_device_that_ignores_a_wrong_address_still_gives_the_rest(tmp_path):
    asked = Counter()

    async def device(reader, write):
        while True:
            address = int.from_bytes((await reader.readexactly(8))[2:4])
            asked[address] += 1
            if address != 9:
                write(with_crc(b"\x01" + contents(address)))

    async def scenario():
        registers = [{"channel": "stw_knots", "address": 9}, *REGISTERS]
        async with (
            rtu_line("tcp", tmp_path, device) as keys,
            reading(**keys, **QUICK | {"timeout_s": 0.05}, registers=registers) as (link, heard),
        ):
            await eventually(lambda: len(heard) > 6, 20)
        assert (seen(heard), link.intake.counts.last_bad) == (set(SHAFT.items()), "1:holding:9: no answer")
        assert asked[9] <= 3

    asyncio.run(scenario())


def tcp_devices(answering, log):
    async def serve(reader, write):
        while True:
            question = await reader.readexactly(12)
            log.append(question[6])
            if question[6] in answering:
                write(question[:4] + b"\x00\x07" + question[6:7] + contents(int.from_bytes(question[8:10])))

    return serve


def test_live_tcp_devices_are_read_while_silent_ones_are_still_awaited():
    """No question times out in this test, so any reading shows that the silent ones were not waited for."""
    silent = [{"channel": name, "address": 0, "device": n} for n, name in enumerate(OTHERS, 2)]

    async def scenario():
        async with (
            gateway(tcp_devices({1}, log := [])) as port,
            reading(port, **QUICK | {"timeout_s": 30}, registers=[*silent, *REGISTERS]) as (link, heard),
        ):
            await eventually(lambda: heard.count(SHAFT) >= 5, 20)
        assert ([device for device in log if device != 1], link.outages) == ([2, 3, 4, 5, 6], 0)

    asyncio.run(scenario())


def test_silent_tcp_devices_are_named_and_read_again_when_they_come_back():
    silent = [{"channel": name, "address": 0, "device": n} for n, name in enumerate(["depth_m", "heading_deg"], 2)]

    async def scenario():
        async with (
            gateway(tcp_devices(answering := {1}, [])) as port,
            reading(port, **QUICK, registers=[*silent, *REGISTERS]) as (link, heard),
        ):
            await eventually(
                lambda: link.intake.counts.last_bad == "2:holding:0: no answer; 3:holding:0: no answer", 20
            )
            answering |= {2, 3}
            await eventually(lambda: SHAFT | {"depth_m": 90, "heading_deg": 90} in heard, 20)

    asyncio.run(scenario())


def test_a_gateway_that_keeps_all_waiting_for_a_silent_device_is_seldom_asked_for_it():
    async def one_at_a_time(reader, write):
        while True:
            question = await reader.readexactly(12)
            if question[6] == 1:
                write(question[:4] + b"\x00\x07\x01" + contents(question[9]))
            else:
                await asyncio.sleep(0.25)
                write(question[:4] + b"\x00\x03" + question[6:7] + b"\x83\x0b")

    async def scenario():
        silent = [{"channel": name, "address": 0, "device": n} for n, name in enumerate(OTHERS[:3], 2)]
        async with (
            gateway(one_at_a_time) as port,
            reading(port, **QUICK, registers=[*silent, *REGISTERS]) as (_, heard),
        ):
            await eventually(lambda: sum(seen([each]) == set(SHAFT.items()) for each in heard) >= 5, 20)

    asyncio.run(scenario())


def test_a_device_that_is_always_late_says_so_and_a_dead_line_is_down():
    async def slow(reader, write):
        while True:
            question = await reader.readexactly(12)
            await asyncio.sleep(0.15)
            write(question[:4] + b"\x00\x07\x01" + contents(0))

    async def scenario():
        async with gateway(slow) as port, reading(port, **QUICK, registers=REGISTERS) as (link, _):
            await eventually(lambda: "raise timeout_s" in link.intake.counts.last_bad, 20)
        async with gateway(tcp_devices((), [])) as port, reading(port, **QUICK, registers=REGISTERS) as (link, _):
            await eventually(lambda: "no device answers" in link.error, 20)

    asyncio.run(scenario())


@given(st.binary(max_size=20), st.integers(0, 40))
def test_an_rtu_answer_is_found_behind_noise_and_the_questions_echo(noise, cut):
    stream = noise + with_crc(b"\x01\x03\x03\x00\x00\x02") + with_crc(b"\x01" + contents(0))
    buffer, found = bytearray(), []
    for part in (stream[:cut], stream[cut:]):
        buffer += part
        while answer := take_rtu_answer(buffer):
            found.append(answer)
    assert found[-1] == (1, 0, b"\x03\x04\x42\xb4\x00\x00")
