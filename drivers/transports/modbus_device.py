"""One Modbus device: whether it answers, and whether its answers are in step with the questions."""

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
_MOST_OWED = 3
_SET_ASIDE_S = 60


def _as_text(answer: bytes) -> str:
    if (code := refusal(answer)) is not None:
        return _REFUSALS.get(code, f"!exception_{code}")
    return answer[2:].hex()


class Device:
    """An RTU answer does not say what it answers, so a late one would pass for the next register's.

    No value is taken while an answer is owed. Either that answer comes, or `probe` shows that it never will.
    """

    def __init__(self, line: Line, registers: Sequence[Register]) -> None:
        self.registers = registers
        self.silent_since: float | None = None
        self.answered_at = -math.inf
        self.turn_s = 0.0
        """How long its last reading took."""
        self._line = line
        self._may_confuse = not line.numbered and len(registers) > 1
        self._in_step = not self._may_confuse  # a question from before this connection may still be open
        self._owed = 0
        self._late = False
        self._busy = asyncio.Lock()
        self._unanswered: Counter[str] = Counter()
        self._misses: Counter[str] = Counter()
        """By register, how often in a row it went unanswered when the device was taken for alive."""
        self._missed_at: dict[str, float] = {}

    @property
    def unread(self) -> dict[str, str]:
        """By register, why it has no value."""
        return {register.key: LATE if self._late else NO_ANSWER for register in self.registers}

    @property
    def gave_up(self) -> bool:
        """Whether it is silent, and not just to one question that came at a bad time or had a wrong address."""
        return self.silent_since is not None and self._unanswered.total() > 1

    async def read(self) -> dict[str, str]:
        """By register, its contents in hexadecimal, or "!" and why there are none."""
        async with self._busy:
            began, answers = time.monotonic(), self.unread
            if self._may_confuse and (self._owed or not self._in_step) and not await self._get_in_step():
                return answers
            for register in self._worth_asking():
                if (answer := await self._ask(register)) is None:
                    self._misses[register.key] += 1
                    self._missed_at[register.key] = time.monotonic()
                    break
                answers[register.key], self._misses[register.key] = answer, 0
            self._late = self._late and self.silent_since is not None
            self.turn_s = time.monotonic() - began
            return answers if self._in_step else dict.fromkeys(answers, _UNASKED)

    async def probe(self) -> bool:
        """Whether it answers, and may be read again."""
        async with self._busy:
            return await self._get_in_step()

    def hear_unexpected(self) -> None:
        self.answered_at = time.monotonic()
        if not self._owed:
            self._in_step = not self._may_confuse
            return
        self._owed, self._late = self._owed - 1, True
        if not self._owed or not self._may_confuse:
            self.silent_since = None

    async def _get_in_step(self) -> bool:
        """Answers come in order, so of one more than are owed, the last is to a new question.

        Any that are left over then follow at once, and are thrown away.
        """
        register = min(self.registers, key=lambda each: self._unanswered[each.key])
        for _ in range(1 + self._may_confuse * max(self._owed, 1)):
            if await self._ask(register) is None:
                return False
        if self._may_confuse and not await self._falls_quiet():
            self._in_step, self.silent_since = False, time.monotonic()
            return False
        self._owed, self._in_step, self.silent_since = 0, True, None
        return True

    async def _falls_quiet(self) -> bool:
        for _ in range(_MOST_OWED + 1):
            last = self.answered_at
            await asyncio.sleep(self._line.timeout_s)
            if self.answered_at == last:
                return True
        return False

    def _worth_asking(self) -> list[Register]:
        """Some devices meet a wrong address with silence. It is then asked for last, and seldom."""
        registers = sorted(self.registers, key=lambda register: self._misses[register.key])
        since = time.monotonic() - _SET_ASIDE_S
        due = [each for each in registers if self._misses[each.key] < 2 or self._missed_at[each.key] < since]
        return due or registers

    async def _ask(self, register: Register) -> str | None:
        answer = await self._line.ask(register, probing=self.silent_since is not None)
        if answer is None:
            self._owed += 1
            if self._owed > _MOST_OWED:  # too many to keep count of
                self._owed, self._in_step, self._late = _MOST_OWED, not self._may_confuse, False
        elif (text := _as_text(answer)) != NO_ANSWER:
            self.answered_at, self._unanswered[register.key] = time.monotonic(), 0
            return text
        self._unanswered[register.key] += 1
        self.silent_since = time.monotonic()
        return None
