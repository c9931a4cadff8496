"""Modbus requests and their responses on one connection, which several devices may share.

pymodbus's clients hide the answers that come late, and wait for one device at a time, so only its framing is used.
"""

import asyncio
import itertools
import time
from collections.abc import Callable

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from drivers.settings import Source
from drivers.settings.maps import Register

_REQUESTS = {"holding": ReadHoldingRegistersRequest, "input": ReadInputRegistersRequest}
_REFUSED = 0x80
_LONGEST_FRAME = 260
_RTU_TIMEOUT_S, _TCP_TIMEOUT_S = 0.7, 1.4
_TCP_TURN_S = 0.25
_PROBE_TURN_S = 0.03
"""How long a Modbus TCP question keeps the next one back, and how long if its device is known to be silent."""

Answer = tuple[int, int, bytes]
"""The device, the number of the question (0 in RTU), and the function code with its data."""


def take_rtu_answer(buffer: bytearray) -> Answer | None:
    """Remove and return the first whole RTU response, dropping any noise or echo before it. None if there is none."""
    for start in range(len(buffer) - 4):
        device, function, count = buffer[start : start + 3]
        refused = function & _REFUSED
        if function & ~_REFUSED not in (3, 4) or not (refused or (count and count % 2 == 0)):
            continue
        end = start + 3 + (0 if refused else count)
        frame, crc = bytes(buffer[start:end]), buffer[end : end + 2]
        if len(crc) == 2 and FramerRTU.check_CRC(frame, int.from_bytes(crc)):
            del buffer[: end + 2]
            return device, 0, frame[1:]
    del buffer[:-_LONGEST_FRAME]
    return None


def take_tcp_answer(buffer: bytearray) -> Answer | None:
    """Remove and return the first Modbus TCP response, or None until it is whole."""
    if len(buffer) < 6:
        return None
    end = 6 + int.from_bytes(buffer[4:6])
    if any(buffer[2:4]) or not 9 <= end <= _LONGEST_FRAME:
        raise ConnectionError("its answers are not Modbus TCP: a plain gateway needs rtu_over_tcp = true")
    if len(buffer) < end:
        return None
    answer = buffer[6], int.from_bytes(buffer[:2]), bytes(buffer[7:end])
    del buffer[:end]
    return answer


class Line:
    """One Modbus connection.

    RTU has one request open at a time. Modbus TCP numbers them, so the next need not wait for a silent device.
    """

    def __init__(self, source: Source, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.numbered = source.scheme == "tcp" and not source.rtu_over_tcp
        self.timeout_s = source.timeout_s or (_TCP_TIMEOUT_S if self.numbered else _RTU_TIMEOUT_S)
        self.slow_answers = 0
        """Answers that came late, or took over a third of the time allowed."""
        self._reader, self._writer = reader, writer
        self._framer = (FramerSocket if self.numbered else FramerRTU)(DecodePDU(False))
        self._gap_s = max(3.5 * 11 / source.baud, 0.002) if source.scheme == "serial" else 0
        self._numbers = itertools.cycle(range(1, 65536) if self.numbered else [0])
        self._turn = asyncio.Lock()
        self._open: dict[int, tuple[Register, asyncio.Future[bytes]]] = {}

    async def ask(self, register: Register, *, probing: bool = False) -> bytes | None:
        """The answer's function code and data, or None if none came in time."""
        answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        number = next(self._numbers)
        request = _REQUESTS[register.table](
            address=register.address, count=register.words, dev_id=register.device, transaction_id=number
        )
        held_s = min(_PROBE_TURN_S if probing else _TCP_TURN_S, self.timeout_s) if self.numbered else self.timeout_s
        async with self._turn:
            await asyncio.sleep(self._gap_s)  # silence is what marks the start of an RTU frame
            self._open[number] = register, answer
            self._writer.write(self._framer.buildFrame(request))
            asked_at = time.monotonic()
            await asyncio.wait([answer], timeout=held_s)
        if self.numbered and not answer.done():
            await asyncio.wait([answer], timeout=self.timeout_s - held_s)
        del self._open[number]
        self.slow_answers += answer.done() and time.monotonic() - asked_at > self.timeout_s / 3
        return answer.result() if answer.done() else None

    async def listen(self, unexpected: Callable[[int], None]) -> None:
        """Receive responses until the connection fails. `unexpected` gets the device of each that was not awaited."""
        buffer, take = bytearray(), take_tcp_answer if self.numbered else take_rtu_answer
        while data := await self._reader.read(_LONGEST_FRAME):
            buffer += data
            while answer := take(buffer):
                if self._accept(*answer):
                    continue
                self.slow_answers += 1
                # A gateway's late word that a device is silent is no sign of life.
                if not (self.numbered and refusal(answer[2])):
                    unexpected(answer[0])
            await asyncio.sleep(0)  # a port that floods must not starve the others
        raise ConnectionError("the connection was lost")

    def _accept(self, device: int, number: int, data: bytes) -> bool:
        if number not in self._open:
            return False
        register, answer = self._open[number]
        function = _REQUESTS[register.table].function_code
        if answer.done() or register.device not in (0, device) or data[0] & ~_REFUSED != function:
            return False
        answer.set_result(data)
        return True


def refusal(answer: bytes) -> int | None:
    """The Modbus exception code of a response, or None for a normal one."""
    return answer[1] if answer[0] & _REFUSED else None
