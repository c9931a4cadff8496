"""One Modbus device: whether it answers, and whether its responses can be matched to the requests."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import Sequence

from drivers.instruments.modbus import LATE
from drivers.settings.maps import Register
from drivers.transports.modbus_line import Line, refusal

NO_ANSWER = "!no_answer"
_UNASKED = "!answered_more_than_was_asked"
_REFUSALS = {1: "!function_not_supported", 2: "!no_such_address", 10: NO_ANSWER, 11: NO_ANSWER}
_MOST_OUTSTANDING = 3
_SET_ASIDE_S = 60


def _as_text(answer: bytes) -> str:
    if (code := refusal(answer)) is not None:
        return _REFUSALS.get(code, f"!exception_{code}")
    return answer[2:].hex()


class Device:
    """Reads one device's registers, and guards against late responses.

    An RTU response does not name its request, so a late one would be taken for the next register's. No value is
    therefore accepted while a response is outstanding: either it comes, or `probe` shows that it never will.
    """

    def __init__(self, line: Line, registers: Sequence[Register]) -> None:
        self.registers = registers
        self.silent_since: float | None = None
        self.answered_at = -math.inf
        self.turn_s = 0.0
        """How long its last reading took."""
        self._line = line
        self._ambiguous = not line.numbered and len(registers) > 1
        self._synchronised = not self._ambiguous  # a question from before this connection may still be open
        self._outstanding = 0
        self._late = False
        self._busy = asyncio.Lock()
        self._unanswered: Counter[str] = Counter()
        self._misses: Counter[str] = Counter()
        """By register, how often in a row it went unanswered when the device was taken for alive."""
        self._missed_at: dict[str, float] = {}

    @property
    def unread(self) -> dict[str, str]:
        """For each register, the marker that says why it has no value: late, or no answer."""
        return {register.key: LATE if self._late else NO_ANSWER for register in self.registers}

    @property
    def gave_up(self) -> bool:
        """Whether it is silent and has missed several requests. One miss may be bad timing or a wrong address."""
        return self.silent_since is not None and self._unanswered.total() > 1

    async def read(self) -> dict[str, str]:
        """By register, its contents in hexadecimal, or "!" and why there are none."""
        async with self._busy:
            began, answers = time.monotonic(), self.unread
            if self._ambiguous and (self._outstanding or not self._synchronised) and not await self._synchronise():
                return answers
            for register in self._registers_due():
                if (answer := await self._ask(register)) is None:
                    self._misses[register.key] += 1
                    self._missed_at[register.key] = time.monotonic()
                    break
                answers[register.key], self._misses[register.key] = answer, 0
            self._late = self._late and self.silent_since is not None
            self.turn_s = time.monotonic() - began
            return answers if self._synchronised else dict.fromkeys(answers, _UNASKED)

    async def probe(self) -> bool:
        """Whether it answers, and may be read again."""
        async with self._busy:
            return await self._synchronise()

    def hear_unexpected(self) -> None:
        """Take note of a response from this device that no request was waiting for."""
        self.answered_at = time.monotonic()
        if not self._outstanding:
            self._synchronised = not self._ambiguous
            return
        self._outstanding, self._late = self._outstanding - 1, True
        if not self._outstanding or not self._ambiguous:
            self.silent_since = None

    async def _synchronise(self) -> bool:
        """Match responses to requests again, and return whether that succeeded.

        Responses come in order, so after one more than are outstanding, the last belongs to a new request. Any that are
        left over follow at once, and are discarded.
        """
        register = min(self.registers, key=lambda each: self._unanswered[each.key])
        for _ in range(1 + self._ambiguous * max(self._outstanding, 1)):
            if await self._ask(register) is None:
                return False
        if self._ambiguous and not await self._falls_quiet():
            self._synchronised, self.silent_since = False, time.monotonic()
            return False
        self._outstanding, self._synchronised, self.silent_since = 0, True, None
        return True

    async def _falls_quiet(self) -> bool:
        for _ in range(_MOST_OUTSTANDING + 1):
            last = self.answered_at
            await asyncio.sleep(self._line.timeout_s)
            if self.answered_at == last:
                return True
        return False

    def _registers_due(self) -> list[Register]:
        """The registers to request now. One that goes unanswered, as a wrong address may, comes last and seldom."""
        registers = sorted(self.registers, key=lambda register: self._misses[register.key])
        since = time.monotonic() - _SET_ASIDE_S
        due = [each for each in registers if self._misses[each.key] < 2 or self._missed_at[each.key] < since]
        return due or registers

    async def _ask(self, register: Register) -> str | None:
        answer = await self._line.ask(register, probing=self.silent_since is not None)
        if answer is None:
            self._outstanding += 1
            if self._outstanding > _MOST_OUTSTANDING:  # too many to keep count of
                self._outstanding, self._synchronised, self._late = _MOST_OUTSTANDING, not self._ambiguous, False
        elif (text := _as_text(answer)) != NO_ANSWER:
            self.answered_at, self._unanswered[register.key] = time.monotonic(), 0
            return text
        self._unanswered[register.key] += 1
        self.silent_since = time.monotonic()
        return None
