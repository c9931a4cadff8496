"""The time by which samples are dated: the computer's, unless elapsed time, a GPS or the store contradicts it.

Each source of time is held as an offset from the elapsed seconds, which no setting of the clock can move.
"""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime

from drivers.units import DAY
from monitor.daemon.timekeeping.clock import Clock
from monitor.pipeline.times import CLOCK_ERROR_S, describe_offset, iso

log = logging.getLogger(__name__)

GPS_ROLLOVER_S = 1024 * 7 * DAY
EARLIEST = datetime(2024, 1, 1, tzinfo=UTC).timestamp()
"""No hullwatch ran before this."""
_JITTER_S = 3
_GPS_STEADY_S, _GPS_STALE_S, _GPS_AWAITED_S = 2, 30, 4
_UNOPPOSED_S = 6 * 3600
"""A clock that is merely doubtful is believed once it has held this long, and nothing has contradicted it."""
_MISDATED_S = 5 * 365 * DAY
"""A GPS that is up to this far before the last sample has not rolled over: one of the two is simply wrong."""
_REPORTED_S = 600


def _gps_distance(gps: float, other: float) -> float:
    """The distance [s] between two times, ignoring whole GPS week rollovers, by which old receivers are out."""
    return abs(gps - other - GPS_ROLLOVER_S * round((gps - other) / GPS_ROLLOVER_S))


class Timekeeper:
    """Decides which time to trust. All times are Unix times [s]."""

    def __init__(self, clock: Clock, latest: float | None) -> None:
        """`latest` is the time of the store's last sample."""
        self._clock, self._latest = clock, latest
        self._began = self._steady_since = clock.elapsed()
        self._offset = self._computer_offset = clock.now() - self._began
        self._gps: dict[str, tuple[float, float, float]] = {}
        """By source: its offset, since when that has been steady, and when it last gave the time."""
        self._last_step = -float("inf"), 0.0
        self.sure = clock.is_set_on_purpose
        """Whether the time is known. Until then `now` only counts the seconds, and nothing may be dated by it."""
        self.check()

    def now(self) -> float:
        """The time by which samples are dated."""
        return self._clock.elapsed() + self._offset

    def started(self) -> float:
        """When the daemon started, by the time now in use."""
        return self._began + self._offset

    def hear(self, source: str, time: float) -> None:
        """Note the time that a source, such as a GPS, has just reported."""
        elapsed = self._clock.elapsed()
        offset, since, _ = self._gps.get(source, (0, elapsed, 0))
        self._gps[source] = time - elapsed, since if abs(time - elapsed - offset) < _JITTER_S else elapsed, elapsed

    def check(self, *, last_chance: bool = False) -> float:
        """Compare the clocks, once a second, and return by how much [s] `now` has jumped.

        With `last_chance`, as at a stop, it no longer waits for a GPS.
        """
        elapsed, before = self._clock.elapsed(), self._offset
        computer = self._clock.now() - elapsed
        if abs(computer - self._computer_offset) > _JITTER_S:
            self._steady_since = elapsed
        self._computer_offset = computer
        gps = [o for o, since, at in self._gps.values() if at - since >= _GPS_STEADY_S and elapsed - at < _GPS_STALE_S]
        if self.sure:
            self._offset = self._next_offset(elapsed, gps)
        elif (first := self._initial_offset(elapsed, gps, last_chance)) is not None:
            self._offset, self.sure = first, True
        return self._offset - before if abs(self._offset - before) > _JITTER_S else 0

    def _initial_offset(self, elapsed: float, gps: list[float], last_chance: bool) -> float | None:
        """The offset to start dating samples by, or None while no time can be trusted."""
        computer, earliest = self._computer_offset, max(EARLIEST, (self._latest or 0) - CLOCK_ERROR_S) - elapsed
        if self._can_be_right(elapsed) and any(_gps_distance(each, computer) < CLOCK_ERROR_S for each in gps):
            return computer
        if computer < earliest:
            unrolled = [earliest + (each - earliest) % GPS_ROLLOVER_S for each in gps]
            if likely := [each for each in unrolled if each - earliest < GPS_ROLLOVER_S - _MISDATED_S]:
                return min(likely)
            return computer if self._can_be_right(elapsed) and elapsed - self._steady_since >= _UNOPPOSED_S else None
        if self._latest is None or computer < earliest + DAY:
            return computer
        # Long after the last sample: either the daemon was off, or the clock has leapt ahead.
        if nearer := [each for each in gps if earliest <= each < computer - DAY]:
            return nearer[0]
        return computer if gps or last_chance or elapsed - self._began >= _GPS_AWAITED_S else None

    def _can_be_right(self, elapsed: float) -> bool:
        return elapsed + self._computer_offset >= EARLIEST

    def _next_offset(self, elapsed: float, gps: list[float]) -> float:
        """The offset to use from now on: the computer's if it is credible, else the present one or a GPS's."""
        computer, own = self._computer_offset, self._offset
        if abs(computer - own) <= _JITTER_S:
            return computer
        follow = abs(computer - own) <= CLOCK_ERROR_S or elapsed - self._steady_since >= _UNOPPOSED_S
        if agreeing := [
            each for each in gps if min(_gps_distance(each, computer), _gps_distance(each, own)) < CLOCK_ERROR_S
        ]:
            follow = _gps_distance(agreeing[0], computer) < _gps_distance(agreeing[0], own)
        if follow and self._can_be_right(elapsed):
            log.warning("the computer's clock was set %s what it was, and is followed", describe_offset(computer - own))
            self._last_step = elapsed, computer - own
            return computer
        if agreeing and _JITTER_S < abs(agreeing[0] - own) < CLOCK_ERROR_S:  # a count of its own drifts
            return agreeing[0]
        return own

    def troubles(self) -> Iterator[tuple[tuple[str, str], str]]:
        """The code and subject, and the message, of each present alert on the clock."""
        elapsed = self._clock.elapsed()
        reads = f"The computer's clock reads {iso((elapsed + self._computer_offset) // 1)}"
        if not self.sure and elapsed - self._began > _GPS_AWAITED_S + 1:
            cause = "is before the last stored sample" if self._can_be_right(elapsed) else "cannot be right"
            yield (
                ("clock", "unknown"),
                f"{reads}, which {cause}. Samples wait in memory until it is set or a GPS tells.",
            )
        elif self.sure and abs(off := self._computer_offset - self._offset) > _JITTER_S:
            yield ("clock", "computer"), f"{reads}, {describe_offset(off)} the time by which samples are still dated."
        if elapsed - self._last_step[0] < _REPORTED_S:
            step = describe_offset(self._last_step[1])
            yield ("clock", "set"), f"The computer's clock was set {step} what it was, and samples are now dated by it."
