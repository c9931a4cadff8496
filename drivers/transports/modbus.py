"""Polls Modbus RTU and TCP devices. One that stops answering is left out of the polls, and probed separately."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

from drivers.instruments.modbus import PENDING
from drivers.settings import Source
from drivers.transports import streams
from drivers.transports.modbus_device import Device
from drivers.transports.modbus_line import Line

_RTU_REST = 7
_TCP_REST = 1.5
"""The time between probes, in timeouts. On RTU a probe holds the whole line, and a late answer needs time to come."""
_QUEUE_REST = 10
"""Timeouts added after a slow Modbus TCP answer: a gateway may keep all waiting while it tries a silent device."""
_DEAD_AFTER = 20
"""Timeouts without an answer from any device, after which the connection is made anew."""
_LEAST_WAIT_S = 0.5


class _Poller:
    def __init__(self, source: Source, line: Line) -> None:
        self._source, self._line = source, line
        self._devices = {
            number: Device(line, [each for each in source.registers if each.device == number])
            for number in dict.fromkeys(each.device for each in source.registers)
        }
        self._reads: dict[Device, asyncio.Task[dict[str, str]]] = {}
        self._due = time.monotonic()
        self._listening = asyncio.create_task(line.listen(self._hear_unexpected))
        self._probing = asyncio.create_task(self._probe_silent_devices())

    async def read(self) -> bytes:
        """The next round, as a line for `ModbusDecoder`."""
        await asyncio.wait([self._listening], timeout=self._due - time.monotonic())
        self._require_connection()
        self._due = max(self._due + self._source.poll_s, time.monotonic())
        for device in self._devices.values():
            if device.silent_since is None and device not in self._reads:
                self._reads[device] = asyncio.create_task(device.read())
        await self._wait_for_reads()
        self._require_connection()
        answers = {key: text for device in self._devices.values() for key, text in self._answers(device).items()}
        if all(text == PENDING for text in answers.values()):
            return b""
        return " ".join(f"{each.key}={answers[each.key]}" for each in self._source.registers).encode() + b"\n"

    async def close(self) -> None:
        tasks = [self._listening, self._probing, *self._reads.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _wait_for_reads(self) -> None:
        """On Modbus TCP, a device that takes longer than a round is left to finish, and goes into a later one."""
        patience = max(self._source.poll_s, _LEAST_WAIT_S) if self._line.numbered else math.inf
        if prompt := [reading for device, reading in self._reads.items() if device.turn_s <= patience]:
            await asyncio.wait(prompt, timeout=patience if self._line.numbered else None)
        for device, reading in self._reads.items():
            if not reading.done():
                device.turn_s = math.inf

    def _answers(self, device: Device) -> dict[str, str]:
        if device not in self._reads:
            return device.unread
        return self._reads.pop(device).result() if self._reads[device].done() else dict.fromkeys(device.unread, PENDING)

    def _require_connection(self) -> None:
        for task in (self._listening, self._probing):
            if task.done():
                task.result()
        since = time.monotonic() - _DEAD_AFTER * self._line.timeout_s
        if all(each.gave_up and each.answered_at < since for each in self._devices.values()):
            raise ConnectionError("no device answers: check baud, framing, device and timeout_s")

    def _hear_unexpected(self, number: int) -> None:
        if device := self._devices.get(number):
            device.hear_unexpected()

    async def _probe_silent_devices(self) -> None:
        """Keep probing the silent devices, one at a time, since a gateway's other devices have to wait meanwhile."""
        rest_s = self._line.timeout_s * (_TCP_REST if self._line.numbered else _RTU_REST)
        slow_answers = 0
        while True:
            silent = {each: each.silent_since for each in self._devices.values() if each.silent_since is not None}
            longest = min(silent, key=silent.__getitem__, default=None)
            wait_s = rest_s if longest is None else silent[longest] + rest_s - time.monotonic()
            if longest is None or wait_s > 0:
                await asyncio.sleep(wait_s)
                continue
            if self._line.numbered and self._line.slow_answers > slow_answers:
                await asyncio.sleep(_QUEUE_REST * self._line.timeout_s)
            slow_answers = self._line.slow_answers
            if longest.silent_since is not None and not await longest.probe():
                await asyncio.sleep(rest_s)


@asynccontextmanager
async def polling(source: Source) -> AsyncIterator[streams.Read]:
    """Connect to the source's Modbus devices, and give a function that returns each poll as a line."""
    url = urlsplit(source.port or "")
    serial = source.scheme == "serial"
    async with streams.open_serial(source) if serial else streams.open_tcp(url.hostname or "", url.port or 0) as ends:
        poller = _Poller(source, Line(source, *ends))
        try:
            yield poller.read
        finally:
            await poller.close()
