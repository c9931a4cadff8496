"""Keeps the store's results and daily sums in line with its measurements, the logbook and the config."""

import zlib
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from drivers.units import DAY
from monitor.analysis.stored.imported_periods import renew_imported_blocks
from monitor.analysis.stored.latest_fit import LatestFit
from monitor.config import Ship
from monitor.insight import iso19030
from monitor.insight.assess_history import assess_history
from monitor.insight.assessment import Assessment
from monitor.insight.iso19030 import SpeedPower
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.summary import columns_needed
from monitor.insight.sums.readings import first_day_shown
from monitor.insight.sums.record_sums import BY_DAY, RecordSums, record_sums
from monitor.pipeline.frame import Frame, middle
from monitor.pipeline.normalise.assess import assess
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.periods.iso_blocks import IsoBlocks
from monitor.store import Store
from monitor.store.tables.daily_sums import Mark, SummedDays

_MOST_NEW = 1000
_PERIODS_AT_ONCE, _RESULTS_AT_ONCE, _SAMPLES_AT_ONCE = 500, 50, 10_000
_FEW_PERIODS = 2000
_TOLERANCE = {True: 0.002, False: 0.01}
"""How far the reference may move before every period is redone and sent again, by whether there are few."""


class Overtaken(Exception):
    """The periods, the settings or the logbook have changed, so the work has to go on with new `StoredResults`."""


def _checksum(*things: Any) -> str:
    return f"{zlib.crc32(repr(things).encode()):08x}"


class StoredResults:
    """Each result and each day's sums are stamped with what made them, and are redone when that changes.

    The reference is refitted all the time, but the store takes a new one only when it has moved enough to matter.
    The work goes in small steps, and survives being cut off at any point. Any of it may raise Overtaken.
    """

    def __init__(
        self,
        store: Store,
        ship: Ship,
        notes: LogbookNotes,
        between_steps: Callable[[], None] = lambda: None,
        latest_fit: LatestFit | None = None,
    ) -> None:
        self._latest_fit = latest_fit or LatestFit()
        self._store, self.ship, self.notes, self._between_steps = store, ship, notes, between_steps
        self._versions = store.periods.generation(), store.logbook.edition()
        self._settings = f"{ship.config.fingerprint} {self._versions[0]}"
        self._newest: int | None = None
        self.reference = Reference()
        """What the last `update` compared the results with."""
        store.periods.keep_settings(ship.config.fingerprint, ship.config.method_settings())

    @property
    def table(self) -> Frame:
        """Every period's result, with the columns that a summary is made from. A verdict reads only their sums."""
        return self._store.periods.results(columns_needed(self.ship))

    def _kept(self, key: str) -> dict[str, Any]:
        """What is kept under this key, if it was made with these settings."""
        kept = self._store.database.get(key, {})
        return kept if kept.get("settings") == self._settings else {}

    def _kept_reference(self) -> Reference | None:
        return Reference.from_data(kept["reference"]) if (kept := self._kept("reference")) else None

    def _stamp(self, reference: Reference) -> str:
        return f"{self.ship.config.fingerprint} {_checksum(self.notes.entries, reference.as_data())}"

    def _curves_basis(self) -> str:
        return _checksum(self._kept("iso_curves").get("curves", []))

    def _basis(self) -> str:
        return f"{self._curves_basis()} {_checksum(self._kept('reference'))}"

    def _next_step(self) -> None:
        self._between_steps()
        if self._versions != (self._store.periods.generation(), self._store.logbook.edition()):
            raise Overtaken

    def _follow(self) -> Mark:
        self._next_step()
        return self._store.sums.follow(self._settings, self.notes.entries)

    def _runs(self, days: list[int]) -> Iterator[tuple[int, int]]:
        """These days as the first and last of runs, each of which is one step's work."""
        place = 0
        while place < len(days):
            end = max(bisect_right(days, self._store.periods.day_reached(days[place], _PERIODS_AT_ONCE) - 1), place + 1)
            yield days[place], days[end - 1]
            place = end

    def _read(self, first: int, last: int) -> tuple[list[int], Frame, Frame]:
        """These days' periods, as ids and assessed, and their ISO 19030 blocks with their displacements."""
        ids, measured = self._store.periods.measured_on(first, last)
        periods = assess(measured, self.ship, self.notes.entries)
        blocks = iso19030.with_displacements(self._store.iso_blocks.on_days(first, last), periods)
        own = (middle(periods) // DAY >= first) & (middle(periods) // DAY <= last)
        return np.array(ids, dtype=int)[own].tolist(), periods.take(own), blocks

    def _redo(self, first: int, last: int, *, with_results: bool) -> None:
        """Sum these days. Without their periods' results, they are left as having an outdated reference."""
        ship, mark, basis = self.ship, self._follow(), self._basis()
        reference = self._kept_reference() or Reference()
        curves = [SpeedPower.from_data(each) for each in self._kept("iso_curves").get("curves", [])]
        ids, periods, blocks = self._read(first, last)
        results = reference.compare(periods, ship)
        sums = record_sums(results, iso19030.compared_with(curves, blocks, ship), ship)
        if with_results:
            self._set_results(ids, results, self._stamp(reference))
        parts = {name: getattr(sums, name) for name in BY_DAY}
        days = SummedDays(first, last, daily_sums(periods, ship), parts, sums.points, sums.sample)
        if not self._store.sums.put(days, basis if with_results else basis.split()[0], mark):
            raise Overtaken

    def _set_results(self, ids: list[int], results: Frame, stamp: str) -> None:
        periods = self._store.periods
        rows = np.flatnonzero(~np.isin(ids, periods.made_with(ids, stamp)))
        for start in range(0, len(rows), _RESULTS_AT_ONCE):
            some = rows[start : start + _RESULTS_AT_ONCE]
            periods.set_results([ids[row] for row in some], results.take(some), stamp)

    def sum_waiting_days(self) -> Mark:
        """Sum the days that have new periods, blocks or entries, and return what the sums now take in."""
        self._renew_blocks()
        mark = self._follow()
        runs = list(self._runs(self._store.sums.days_without("")))
        for run in runs:
            self._redo(*run, with_results=len(runs) == 1 and bool(self._kept("reference")))
        return mark

    def daily_sums(self) -> Frame:
        """The daily sums, up to the newest period. Only days with new periods or entries are worked out again."""
        mark = self.sum_waiting_days()
        sums = self._store.sums.all()
        if not self._store.sums.still_hold(mark):
            raise Overtaken
        return sums

    def assess(self, alerts: Collection[str] = (), *, exactly: bool = False) -> Assessment:
        """The assessment from a new fit, whose reference is stored if it has moved enough.

        With `exactly`, a young store takes the new reference however little it has moved. A longer history
        keeps its latest fit for as long as that holds.
        """
        sums, store = self.daily_sums(), self._store
        few, end = not store.periods.are_more_than(_FEW_PERIODS), self.ship.config.reference.end
        has_ended = bool(end and end.timestamp() <= DAY * sums["until"].max(initial=0))
        other = self._settings, self.ship.config.method_settings(), self.notes, sorted(alerts), has_ended
        if few or not (assessment := self._latest_fit.still_holding(sums, other)):
            assessment = assess_history(sums, self.ship, self.notes, alerts, in_little_memory=True)
            self._latest_fit.keep(assessment, sums, other)
        old, new = self._kept_reference(), assessment.reference
        self._keep_curves(new, exactly=few)
        if old is None or (few and exactly) or new.distance_from(old, sums, self.ship) > _TOLERANCE[few]:
            with store.database.transaction(durable=False):
                store.database.put("reference", {"settings": self._settings, "reference": new.as_data()})
                if not (old and old.clean) and new.clean:  # the sums have no KPIs at all
                    store.sums.sum_all_again()
        return assessment

    def _keep_curves(self, reference: Reference, *, exactly: bool) -> None:
        """Store ISO 19030's curves. While their days are being sailed, that is done once a day unless `exactly`."""
        store, span, made_from = self._store, iso19030.service_span(reference, self.ship), None
        if span:
            today = store.periods.latest()["end"].max(initial=0) // DAY
            entries = [each for each in self.notes.entries if each.time < span[1]]
            grown = today if span[1] // DAY >= today > 0 and not exactly else None
            made_from = _checksum(span[0], entries, grown or (span[1], store.iso_blocks.count_between(*span)))
        if self._kept("iso_curves").get("made_from", "") != made_from:
            days = list(range(int(span[0] // DAY), int(span[1] // DAY) + 1)) if span else []
            blocks = Frame.join(self._read(*run)[2] for run in self._runs(days))
            curves = [each.as_data() for each in iso19030.reference_curves(blocks, reference, self.ship)]
            store.database.put("iso_curves", {"settings": self._settings, "made_from": made_from, "curves": curves})

    def record_sums(self) -> RecordSums:
        """What a verdict reads beside the assessment. Days that are `outdated` are as they were last compared."""
        kept, mark = self._store.sums, self.sum_waiting_days()
        parts = kept.parts(BY_DAY)
        first_day = -np.inf if self.ship.config.moving_window.enabled else first_day_shown(parts["tally"])
        sums = RecordSums(**parts, points=kept.points(first_day), sample=kept.sample())
        if not kept.still_hold(mark):
            raise Overtaken
        return sums

    def outdated(self) -> list[int]:
        """The days (counted from 1970) whose sums or results are still to be compared with what the store keeps."""
        return self._store.sums.days_without(self._basis())

    def has_outdated_blocks(self) -> bool:
        """Whether the sums of ISO 19030's performance values rest on different curves."""
        return bool(self._store.sums.days_without(self._curves_basis()))

    def renew_outdated(self, is_enough: Callable[[], bool] = lambda: False) -> bool:
        """Redo the `outdated` days, oldest first, until `is_enough`. Returns whether they are all done."""
        self._follow()
        for step, run in enumerate(self._runs(self.outdated())):
            if step and is_enough():
                return False
            self._redo(*run, with_results=True)
        return True

    def update(self, *, only_new: bool = False) -> Reference:
        """Work out the missing and outdated results, and return the reference that they are compared with.

        With `only_new`, results that exist are left for `renew_outdated`, and no first fit is made.
        """
        periods, reference = self._store.periods, self._kept_reference()
        if reference is None:
            reference = Reference() if only_new else self.assess().reference
        self.reference = reference
        if not only_new:
            self._renew_blocks()
            self.renew_outdated()
            return reference
        stamp, last = self._stamp(reference), periods.last_id()
        done = periods.last_with_result() if self._newest is None else self._newest
        for ids, measured in periods.measured(max(done, last - _MOST_NEW), unless=stamp):
            results = reference.compare(assess(measured, self.ship, self.notes.entries), self.ship)
            periods.set_results(ids, results, stamp)
        self._newest = last
        return reference

    def _renew_blocks(self) -> None:
        """Bring ISO 19030's blocks up to the newest samples."""
        kept, fingerprint = self._store.iso_blocks, self.ship.config.fingerprint
        mark = kept.mark(fingerprint)
        blocks, number = IsoBlocks(self.ship, memory=dict(mark["memory"])), mark["number"]
        while number < self._store.samples.last_number():
            self._next_step()
            samples, number = self._store.samples.after(number, _SAMPLES_AT_ONCE)
            found = blocks.push(samples)
            reached = mark | {"number": number - blocks.waiting, "memory": dict(blocks.memory)}
            if len(found):
                if not kept.add(found, mark, reached):
                    break  # another process is at it
                mark = reached
        renew_imported_blocks(self._store, self.ship)

    def iso_blocks(self) -> Frame:
        """All of ISO 19030's blocks, imported and live, brought up to the newest samples."""
        self._renew_blocks()
        return Frame.join([self._store.iso_blocks.imported(), self._store.iso_blocks.all()]).by_start()
