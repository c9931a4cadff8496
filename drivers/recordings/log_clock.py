"""The time in a log as it is read: by its stamps, or else by its sentences."""

from bisect import bisect_left

import numpy as np

from drivers.channels import Floats
from drivers.instruments.nmea.usual_lines import UsualLines
from drivers.reading import Report
from drivers.recordings.stamps import EARLIEST, LATEST
from drivers.units import DAY

Dated = tuple[int, float, Report]
"""A report with the number of its line and its Unix time."""

JUMP_S = 60.0
_GPS_ROLLOVER = 1024 * 7 * DAY


class SentenceClock:
    """The time in a log without stamps, taken from the log's own sentences.

    It follows one talker, since two receivers never quite agree, and believes a jump only once the next
    sentence bears it out.
    """

    def __init__(self, midnight: float | None) -> None:
        self.now: float | None = None
        self._midnight = midnight
        self._talker = ""
        self._times_ignored = 0
        self._jumped_to: float | None = None

    def hear(self, talker: str, time: float | None, of_day: float) -> None:
        """Update `now` from a report's Unix time, or else its time of day [s], which is negative if it has none."""
        if time is not None and not EARLIEST <= time < LATEST:  # a gateway that was never told the date
            of_day, time = time % DAY, None
        if time is None:
            near = self.now or (self._midnight and self._midnight + DAY / 2)
            if of_day < 0 or not near:
                return
            time = of_day + DAY * round((near - of_day) / DAY)
        if self.now is not None and 0 <= time - self.now < JUMP_S and talker == self._talker:
            self.now, self._jumped_to, self._times_ignored = time, None, 0
            return
        self._times_ignored += 1
        if self.now is not None and talker != self._talker and self._times_ignored < 30:
            return
        self._talker, self._times_ignored = talker, 0
        if self.now is not None and abs(abs(time - self.now) - _GPS_ROLLOVER) < DAY:
            time += _GPS_ROLLOVER if time < self.now else -_GPS_ROLLOVER
        if any(t is not None and abs(time - t) < JUMP_S for t in (self.now, self._jumped_to)) or not self.now:
            self.now, self._jumped_to = time, None
        else:
            self._jumped_to = time


class LogTiming:
    """What the lines so far have told of the time."""

    def __init__(self, midnight: float | None) -> None:
        self.own = SentenceClock(midnight)
        self.stamp: float | None = None
        """The latest on a line with readings."""
        self.clock_error_s = 0.0
        self.before: float | None = None
        """The time of the latest report that was believed."""
        self.suspect: Dated | None = None
        """A report far from that time, which waits for the next to bear it out."""


class ByStamps:
    """Dates usual lines by their stamps, and keeps the timing as if they were read one by one."""

    def __init__(self, timing: LogTiming, lines: UsualLines, stamps: Floats) -> None:
        self._timing, self._stamps = timing, stamps
        places = np.flatnonzero(lines.reporting)
        lines.leave(places[1:][np.abs(np.diff(stamps[places])) > JUMP_S])
        self._places = np.flatnonzero(lines.reporting).tolist()
        errors = np.full(len(stamps), np.nan)
        for group in lines.groups:
            if "time" in group.values:
                errors[group.places] = group.values["time"] - stamps[group.places]
        self._errors, self._told = errors, np.flatnonzero(~np.isnan(errors)).tolist()

    def accept(self, start: int, stop: int) -> int:
        """Pass over these lines and return `stop`, or return `start` if they begin at a jump in time."""
        timing, places = self._timing, self._places
        first, after = bisect_left(places, start), bisect_left(places, stop)
        if first < after:
            if timing.suspect or timing.before is None or abs(self._stamps[places[first]] - timing.before) > JUMP_S:
                return start
            timing.stamp = timing.before = float(self._stamps[places[after - 1]])
            if (told := bisect_left(self._told, stop) - 1) >= 0 and self._told[told] >= start:
                timing.clock_error_s = float(self._errors[self._told[told]])
        return stop

    def times(self) -> Floats:
        """The Unix time of each usual line, by its place."""
        return self._stamps


class BySentences:
    """Likewise for lines without stamps, which go by the latest sentence that told the time."""

    def __init__(self, timing: LogTiming, lines: UsualLines, stamps: Floats) -> None:
        self._timing, self._count = timing, len(stamps)
        told: list[tuple[int, str, float | None, float]] = []
        for _, feed, _, places, values in lines.groups:
            talker = feed[:-3]
            if "time" in values:
                told += [(p, talker, t, -1) for p, t in zip(places.tolist(), values["time"].tolist(), strict=True)]
            elif "time_of_day" in values:
                pairs = zip(places.tolist(), values["time_of_day"].tolist(), strict=True)
                told += [(place, talker, None, of_day) for place, of_day in pairs]
        self._told = sorted(told)
        self._places = [each[0] for each in self._told]
        self._from_place: dict[int, float] = {-1: np.nan}

    def accept(self, start: int, stop: int) -> int:
        """Pass over these lines up to the first jump in time, and return its place, or else `stop`."""
        timing, own, now = self._timing, self._timing.own, self._timing.own.now
        if timing.suspect or timing.stamp is not None or now is None:
            return start
        self._from_place[start] = now
        for place, talker, time, of_day in self._told[
            bisect_left(self._places, start) : bisect_left(self._places, stop)
        ]:
            own.hear(talker, time, of_day)
            if own.now is None or abs(own.now - now) > JUMP_S:
                return place  # hearing that line again changes nothing
            timing.before = self._from_place[place] = now = own.now
        return stop

    def times(self) -> Floats:
        """The Unix time of each usual line, by its place, once all have been accepted."""
        return np.repeat([*self._from_place.values()], np.diff([*self._from_place, self._count]))[1:]
