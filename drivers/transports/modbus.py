"""Polls Modbus RTU and TCP devices."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from urllib.parse import urlsplit

from pymodbus import FramerType, ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient

from drivers.cancelling import honour_cancellation
from drivers.settings import Source
from drivers.settings.maps import Register
from drivers.transports import streams

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # its failures are counted, and logged once

_TIMEOUT_S = 0.7
_REFUSALS = {1: "function_not_supported", 2: "no_such_address", 11: "no_answer"}
_NO_ANSWER = "!no_answer"


def _client(source: Source) -> ModbusBaseClient:
    if source.scheme == "serial":
        bits, parity, stop = source.framing[0], source.framing[1], source.framing[2]
        return AsyncModbusSerialClient(
            source.port or "", baudrate=source.baud, bytesize=int(bits), parity=parity, stopbits=int(stop),
            timeout=_TIMEOUT_S, retries=0, reconnect_delay=0,
        )  # fmt: skip
    url, framer = urlsplit(source.port or ""), FramerType.RTU if source.rtu_over_tcp else FramerType.SOCKET
    return AsyncModbusTcpClient(
        url.hostname or "", port=url.port or 0, framer=framer, timeout=2 * _TIMEOUT_S, retries=0, reconnect_delay=0
    )


async def _ask(client: ModbusBaseClient, register: Register) -> str:
    read = client.read_holding_registers if register.table == "holding" else client.read_input_registers
    try:
        reply = await read(register.address, count=register.words, device_id=register.device)
    except ModbusException:
        honour_cancellation()
        if not client.connected:
            raise ConnectionError("the connection was lost") from None
        # An RTU answer does not say what it answers, so a late one must not meet the next question.
        await asyncio.sleep(_TIMEOUT_S / 2)
        return _NO_ANSWER
    if reply.isError():
        return "!" + _REFUSALS.get(reply.exception_code, f"exception_{reply.exception_code}")
    return "".join(f"{word:04x}" for word in reply.registers)


@asynccontextmanager
async def polling(source: Source) -> AsyncIterator[streams.Read]:
    if source.scheme == "serial":
        async with streams.serial(source):  # pymodbus would not say why a port cannot be opened
            pass
    with closing(_client(source)) as client:
        if not await client.connect():
            raise ConnectionError("cannot connect")
        due = time.monotonic()

        async def read() -> bytes:
            nonlocal due
            await asyncio.sleep(due - time.monotonic())
            due = max(due + source.poll_s, time.monotonic())
            answers: dict[str, str] = {}
            silent = set()
            for register in source.registers:
                answers[register.key] = _NO_ANSWER if register.device in silent else await _ask(client, register)
                if answers[register.key] == _NO_ANSWER:
                    silent.add(register.device)
            if set(answers.values()) == {_NO_ANSWER}:
                raise ConnectionError("no device answers: check baud, framing and device")
            return " ".join(f"{key}={answer}" for key, answer in answers.items()).encode() + b"\n"

        yield read
