"""Keeps the store's results in line with its measurements, the logbook and the config."""

import zlib

from monitor.config import Ship
from monitor.insight.summary import columns_needed
from monitor.pipeline.assess import assess
from monitor.pipeline.entries import Notes
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.iso_blocks import IsoBlocks
from monitor.pipeline.kpis import with_kpis
from monitor.pipeline.reference import Reference, Window, fit_reference, in_force, reference_windows
from monitor.store import Store

_MOST_NEW = 1000


class _Gathering:
    """One window's periods, read from the store only until its reference is complete."""

    def __init__(self, ship: Ship, window: Window) -> None:
        self._ship, self._window = ship, window
        self._rows, self._last_id = Frame(), 0
        self._reference = fit_reference(Frame(), ship, window, -1)

    def reference(self, store: Store, notes: Notes) -> Reference:
        batches = store.periods.measured(self._last_id, since=self._window.start)
        while self._reference.state == "gathering" and (batch := next(batches, None)):
            results = assess(batch.periods, self._ship, notes.entries)
            rows = Frame.join([self._rows, results.take(known(results["power_norm_kw"]))])
            self._reference = fit_reference(rows, self._ship, self._window, results["end"][-1])
            self._rows, self._last_id = rows if self._reference.state == "gathering" else Frame(), batch.ids[-1]
        return self._reference


class Results:
    """Each result is stamped with the settings and the reference that made it, and is redone when they change.

    That fills in the reference's own KPIs, and survives being cut off at any point.
    """

    def __init__(self, store: Store, ship: Ship, notes: Notes) -> None:
        self._store, self.ship, self.notes = store, ship, notes
        self._gatherings: dict[Window, _Gathering] = {}
        self._stamp, self._done = "", 0
        store.periods.keep_settings(ship.config.fingerprint, ship.config.method_settings())

    @property
    def table(self) -> Frame:
        """Every period, with the columns that a summary needs. It is read anew, so that it takes no room in between."""
        return self._store.periods.results(columns_needed(self.ship))

    def update(self, *, only_new: bool = False) -> Reference:
        """With `only_new`, results that exist are left for another process to redo."""
        periods, ship = self._store.periods, self.ship
        latest = periods.latest()
        windows = reference_windows(ship, self.notes.events, float(latest["end"][0]) if len(latest) else 0)
        self._gatherings = {w: self._gatherings.get(w) or _Gathering(ship, w) for w in windows}
        reference = in_force(each.reference(self._store, self.notes) for each in self._gatherings.values())
        spans = [
            (each.start, each.end) for each in (reference, reference.previous) if each and each.state != "gathering"
        ]
        stamp = f"{ship.config.fingerprint} {zlib.crc32(repr((self.notes.entries, spans)).encode()):08x}"
        if stamp != self._stamp:
            self._stamp, self._done = stamp, periods.last_with_result() if only_new else 0
        last = periods.last_id()
        if only_new:
            self._done = max(self._done, last - _MOST_NEW)
        for ids, measured in periods.measured(self._done, unless=stamp):
            periods.set_results(ids, with_kpis(assess(measured, ship, self.notes.entries), reference, ship), stamp)
            last = max(last, ids[-1])
        self._done = last
        return reference

    def iso_blocks(self) -> Frame:
        """ISO 19030's blocks, brought up to the newest samples."""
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
        return kept.all()
