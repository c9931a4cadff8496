"""Keeps the store's results in line with its measurements, the logbook and the config."""

import zlib
from collections.abc import Collection, Iterator
from typing import Any

from monitor.analysis.stored.imported_periods import imported_blocks
from monitor.config import Ship
from monitor.insight.assess_history import assess_history
from monitor.insight.assessment import Assessment
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.summary import columns_needed
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.assess import assess
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.store import Store

_MOST_NEW = 1000
_PERIODS_AT_ONCE = 500
_FEW_PERIODS = 2000
_TOLERANCE = {True: 0.002, False: 0.01}
"""How far the reference may move before every period is redone and sent again, by whether there are few."""


def _checksum(*things: Any) -> str:
    return f"{zlib.crc32(repr(things).encode()):08x}"


def _runs(days: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """The first and last day of each run of consecutive days, cut so that no run has too many periods."""
    first, total = 0, 0
    for place, (day, count) in enumerate(days):
        total += count
        if total >= _PERIODS_AT_ONCE or place == len(days) - 1 or days[place + 1][0] > day + 1:
            yield days[first][0], day
            first, total = place + 1, 0


class StoredResults:
    """Each result is stamped with the settings and the reference that made it, and is redone when they change.

    The reference is refitted all the time, but the store takes a new one only when it has moved enough to matter.
    All of this survives being cut off at any point.
    """

    def __init__(self, store: Store, ship: Ship, notes: LogbookNotes) -> None:
        self._store, self.ship, self.notes = store, ship, notes
        self._stamp, self._done = "", 0
        self.reference = Reference()
        """What the last `update` compared the results with."""
        store.periods.keep_settings(ship.config.fingerprint, ship.config.method_settings())

    @property
    def table(self) -> Frame:
        """Every period, with the columns that a summary needs. It is read anew, so that it takes no room in between."""
        return self._store.periods.results(columns_needed(self.ship))

    def _settings(self) -> str:
        return f"{self.ship.config.fingerprint} {self._store.periods.generation()}"

    def _kept_reference(self) -> Reference | None:
        kept = self._store.database.get("reference", {})
        return Reference.from_data(kept["reference"]) if kept.get("settings") == self._settings() else None

    def daily_sums(self) -> Frame:
        """The daily sums, up to the newest period. Only days that have new periods are worked out again."""
        periods, kept, ship = self._store.periods, self._store.sums, self.ship
        stamp = f"{self._settings()} {_checksum(self.notes.entries)}"
        done, last = kept.last_period(stamp), periods.last_id()

        def sums_after(id_: int) -> Iterator[Frame]:
            for days in _runs(periods.days_after(id_)):
                yield daily_sums(assess(periods.measured_on(*days), ship, self.notes.entries), ship)

        for sums in sums_after(done):
            kept.put(sums, stamp, done)
        kept.put(Frame(), stamp, last)
        sums = kept.all()
        return sums if kept.has_stamp(stamp) else Frame.join(sums_after(0))  # another process has dropped them

    def assess(self, alerts: Collection[str] = (), *, exactly: bool = False) -> Assessment:
        """The assessment from a new fit, whose reference is stored if it has moved enough.

        With `exactly`, a young store takes the new reference however little it has moved.
        """
        settings, sums = self._settings(), self.daily_sums()
        assessment = assess_history(sums, self.ship, self.notes, alerts)
        old, new, few = self._kept_reference(), assessment.reference, self._store.periods.count() <= _FEW_PERIODS
        if old is None or (few and exactly) or new.distance_from(old, sums, self.ship) > _TOLERANCE[few]:
            self._store.database.put("reference", {"settings": settings, "reference": new.as_data()})
        return assessment

    def update(self, *, only_new: bool = False) -> Reference:
        """Work out the missing and outdated results, and return the reference that they are compared with.

        With `only_new`, results that exist are left for another process to redo, and so is a first fit.
        """
        periods, ship, reference = self._store.periods, self.ship, self._kept_reference()
        if reference is None:
            reference = Reference() if only_new else self.assess().reference
        stamp = f"{ship.config.fingerprint} {_checksum(self.notes.entries, reference.as_data())}"
        if stamp != self._stamp:
            self._stamp, self._done = stamp, periods.last_with_result() if only_new else 0
        last = periods.last_id()
        if only_new:
            self._done = max(self._done, last - _MOST_NEW)
        for ids, measured in periods.measured(self._done, unless=stamp):
            periods.set_results(ids, reference.compare(assess(measured, ship, self.notes.entries), ship), stamp)
            last = max(last, ids[-1])
        self._done, self.reference = last, reference
        return reference

    def iso_blocks(self) -> Frame:
        """ISO 19030's blocks, imported and live, brought up to the newest samples."""
        kept, fingerprint = self._store.iso_blocks, self.ship.config.fingerprint
        mark = kept.mark(fingerprint)
        blocks, number = IsoBlocks(self.ship, memory=dict(mark["memory"])), mark["number"]
        while number < self._store.samples.last_number():
            samples, number = self._store.samples.after(number, 60_000)
            found = blocks.push(samples)
            reached = mark | {"number": number - blocks.waiting, "memory": dict(blocks.memory)}
            if len(found):
                if not kept.add(found, mark, reached):
                    break  # another process is at it
                mark = reached
        imported = imported_blocks(self._store, self.ship)
        return Frame.join([imported, kept.all()]).by_start() if len(imported) else kept.all()
