"""What every server output does: follow the store, and move on only when the server has accepted."""

import asyncio
import logging
import math
import random
import sqlite3
import threading
import time
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from drivers.cancelling import honour_cancellation
from monitor.outputs.records import Record, records_of
from monitor.store import Store
from monitor.store.delivery.outbox import Delivery
from monitor.store.delivery.undelivered import Gone, Refusal
from monitor.store.upkeep.disk_faults import UNREADABLE_ROW

log = logging.getLogger(__name__)

_LONGEST_WAIT_S = 15
_MOST_PASSING = 60
_MAKING_WAY_S = 0.1


class Unavailable(Exception):
    """The server cannot take data now. Everything is kept for later."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Denied(Exception):
    """The server is there, but is set not to take some kinds of record. Those are kept, and the others go on."""

    def __init__(self, causes: Mapping[str, str]) -> None:
        super().__init__(causes)
        self.causes = causes


class Mixed(Exception):
    """The server took none of several records, because of some that it will never take."""


class FreshSample(NamedTuple):
    """A sample that has just been stored, with the store's opening and the number that it has there."""

    opening: int
    number: int
    record: Record


def _backoff(failures: int) -> float:
    return min(0.25 * 2 ** min(failures, 10), _LONGEST_WAIT_S) * random.uniform(0.5, 1)


class Output(ABC):
    """Sends what is in the store to one server, and keeps its place. A subclass gives `_session` and `_send`."""

    name: str
    title = "The server"
    batch: int
    mirrors = False
    """Whether the server keeps results, and so has to drop those that no longer hold."""
    pace_s = 1
    """Live samples are sent this many at a time."""

    def __init__(self, store: Store, *, samples: bool, destination: str = "") -> None:
        self.destination = destination
        self.error = ""
        self.connected = False
        self.refused = 0
        self.last_refusal = ""
        self.note = ""
        """What to know about a server that is taking data."""
        self._store, self._samples = store, samples
        self._news = asyncio.Event()
        self._must_look = True
        """Whether the store may hold anything to send beside the `_fresh` samples."""
        self._fresh: deque[FreshSample] = deque(maxlen=_MOST_PASSING)
        self._next_fresh_at = -math.inf
        self._status: Record | None = None
        self._passing: deque[tuple[str, Record]] = deque(maxlen=_MOST_PASSING)
        self._waiting = {"results": 0, "samples": 0}
        self._unconfirmed: Delivery | None = None
        self._opening = 0
        self._failures = 0
        self._denials: Counter[str] = Counter()
        self._denied: dict[str, tuple[str, float]] = {}
        """For each kind of record that is denied, the cause and when to try again."""
        self._limits: dict[str, int] = {}
        self._unsaved_refusals: deque[Refusal] = deque()
        self._stepping = threading.Lock()
        self._losses: tuple[Refusal | None, Gone] = None, Gone()
        self._closing = False
        self.active_at = time.monotonic()

    @abstractmethod
    async def _session(self) -> None:
        """Connect, and `_follow`. Raises Unavailable."""

    @abstractmethod
    async def _send(self, records: Sequence[tuple[str, Record]]) -> None: ...

    def wake(self, status: Record | None = None) -> None:
        """Signals that there is something new in the store. A status is sent only while it is the latest."""
        self._status, self._must_look = status or self._status, True
        self._news.set()

    def add_fresh(self, sample: FreshSample) -> None:
        """Signals that this sample is new in the store. While the output keeps up, it need not read it back."""
        if self._samples:
            self._fresh.append(sample)
            self._next_fresh_at = time.monotonic() + 1
            if len(self._fresh) >= self.pace_s:
                self._news.set()

    def pass_on(self, records: Sequence[tuple[str, Record]]) -> None:
        """Queues records that the store cannot take now.

        They are sent if the server is there, and again once stored.
        """
        self._passing.extend(each for each in records if self._samples or each[0] != "sample")
        self.wake()

    def close(self) -> None:
        """Let `run` end once everything has been sent."""
        self._closing = True
        self.wake()

    @property
    def is_denied(self) -> bool:
        """Whether its `error` is a refusal by the server, and not a failure to reach it."""
        return bool(self._denied)

    def claim_cursors(self) -> str:
        """Ties the store's cursors to this destination, and returns the name that they have there."""
        if self.destination:
            self._store.outbox.cursors.use(self.name, self.destination)
        return self.destination or self.name

    def losses(self) -> tuple[Refusal | None, Gone]:
        """What the server refused and what left the store before it was sent, in this run or an earlier one."""
        losses, destination = self._store.outbox.losses, self.destination or self.name
        with self._stepping:
            with suppress(sqlite3.Error):
                self._losses = losses.refusal(destination), losses.gone(destination)
            refusal, gone = self._losses
            for each in list(self._unsaved_refusals):
                refusal = each.after(refusal)
        return refusal, gone

    def health(self) -> dict[str, Any]:
        """The connection's state and the counts of what is waiting, refused and gone, for the status."""
        with suppress(sqlite3.Error):
            self._waiting = self._store.outbox.waiting(self.claim_cursors(), samples=self._samples)
        refusal, gone = self.losses()
        return {
            "state": "ok" if self.connected else "down" if self.error else "connecting",
            "error": self.error,
            "waiting": self._waiting,
            "refused": refusal.points if refusal else 0,
            "last_refusal": refusal.cause if refusal else "",
            "gone": gone.samples,
            "note": self.note,
        }

    async def run(self) -> None:
        """Delivers until `close` is called, and reconnects after a growing wait whenever the server is unavailable."""
        while not self._closing:
            try:
                await self._session()
            except Unavailable as failure:
                honour_cancellation()
                if str(failure) != self.error:
                    log.warning("%s: %s; everything is kept until it is back", self.name, failure)
                self.connected, self.error, self._denied = False, str(failure), {}
                self._failures += 1
                with suppress(TimeoutError):
                    async with asyncio.timeout(max(_backoff(self._failures), failure.retry_after)):
                        while not self._closing:
                            self.active_at = time.monotonic()
                            self._news.clear()
                            await self._news.wait()

    async def _follow(self) -> None:
        self._must_look = True
        while True:
            honour_cancellation()
            self.active_at = time.monotonic()
            self._news.clear()
            if await self._send_fresh() and not self._must_look:
                await self._news.wait()
                continue
            self._must_look = False
            limits = self._limits | dict.fromkeys(self._held_back(), 0)
            await self._send_unstored(limits)
            if delivery := await asyncio.to_thread(self._next, limits):
                self._must_look = True
                await self._deliver(delivery)
                await self._make_way()
            elif self._closing and not self._news.is_set():
                return
            else:
                await self._wait_for_news(limits)

    async def _send_fresh(self) -> bool:
        """Sends the fresh samples if they follow on from the last sent and nothing is amiss. Returns whether it did.

        Otherwise they are left to be read from the store.
        """
        fresh, database, cursors = list(self._fresh), self._store.database, self._store.outbox.cursors
        self._fresh.clear()
        if self._denied or self._limits or (self._unconfirmed and self._unconfirmed.stream == "sample"):
            return False
        position, opening = cursors.live_position(self.destination) or -1, database.openings
        if not fresh or any(each[:2] != (opening, number) for number, each in enumerate(fresh, position + 1)):
            return False
        with suppress(Mixed):
            if await self._offer([("sample", each.record) for each in fresh]) and opening == database.openings:
                cursors.move_live(self.destination, fresh[-1].number)
                return not self._unsaved_refusals
        return False

    async def _make_way(self) -> None:
        """Waits for a live sample that is about to come, which would otherwise wait behind the next delivery."""
        if self.pace_s == 1 and abs(due_in := self._next_fresh_at - time.monotonic()) < _MAKING_WAY_S:
            with suppress(TimeoutError):
                async with asyncio.timeout(due_in + _MAKING_WAY_S):
                    await self._news.wait()

    async def _wait_for_news(self, limits: Mapping[str, int]) -> None:
        """Waits for new records, or until denied ones are due again. A denial ends once none of its kind is left."""
        now = time.monotonic()
        if over := [kind for kind, (_, retry) in self._denied.items() if retry <= now and limits.get(kind) != 0]:
            self._accepted(over)
        with suppress(TimeoutError):
            async with asyncio.timeout(min((retry - now for _, retry in self._denied.values()), default=None)):
                await self._news.wait()

    async def _send_unstored(self, limits: Mapping[str, int]) -> None:
        status = self._status if limits.get("status") != 0 else None
        passing = [each for each in self._passing if limits.get(each[0]) != 0]
        self._passing.clear()
        await self._offer_whole_or_singly(passing)
        if status and await self._offer([("status", status)]) and self._status is status:
            self._status = None

    async def _deliver(self, delivery: Delivery) -> None:
        """Deliveries shrink until the records that are refused stand alone, and grow again once they are past.

        So the cursor moves with each request, and whatever else is waiting gets its turn in between.
        """
        records, stream, refused = records_of(delivery), delivery.stream, self.refused
        offer = self._offer_whole_or_singly if self._limits.get(stream) == 1 else self._offer
        try:
            if not await offer(records):
                return
        except Mixed:
            self._limits[stream] = min(len(records), self._limits.get(stream, self.batch)) // 2 or 1
            return
        self._unconfirmed = delivery
        if stream in self._limits and self.refused == refused and 2 * (limit := self._limits.pop(stream)) < self.batch:
            self._limits[stream] = 2 * limit

    async def _offer_whole_or_singly(self, records: Sequence[tuple[str, Record]]) -> bool:
        """Like `_offer`, but one by one after a mixed refusal. It is for records that cannot be fetched in fewer."""
        try:
            return await self._offer(records)
        except Mixed:
            return all([await self._offer([each]) for each in records])

    async def _offer(self, records: Sequence[tuple[str, Record]]) -> bool:
        """Sends the records, and returns whether the server has dealt with them all."""
        try:
            if records:
                await self._send(records)
                self._accepted({kind for kind, _ in records})
        except Denied as denial:
            self._deny(denial.causes)
            return False
        return True

    def _deny(self, causes: Mapping[str, str]) -> None:
        if not self._denied:
            log.warning("%s: %s; it is kept until it is accepted", self.name, next(iter(causes.values())))
        self._denials.update(causes.keys())
        retry = time.monotonic() + _backoff(min(self._denials[kind] for kind in causes))
        self._denied = self._denied | {kind: (cause, retry) for kind, cause in causes.items()}
        self._accepted()

    def _held_back(self) -> set[str]:
        """The kinds that were denied, and are not yet to be tried again."""
        return {kind for kind, (_, retry) in self._denied.items() if retry > time.monotonic()}

    def _next(self, limits: Mapping[str, int] | None = None) -> Delivery | None:
        """Confirms the last delivery, and returns the next if there is one.

        While a cursor cannot be written it returns None, so that nothing is sent over and over.
        """
        outbox = self._store.outbox
        try:
            with self._stepping:  # the thread of a session that was cut off may still be here
                destination = self.claim_cursors()
                while self._unsaved_refusals:
                    outbox.losses.add_refusal(destination, self._unsaved_refusals[0])
                    self._unsaved_refusals.popleft()
                if self._unconfirmed and self._opening == self._store.database.openings:
                    self._unconfirmed.confirm()
                self._unconfirmed, self._opening = None, self._store.database.openings
                return outbox.next_for(
                    destination, self.batch, samples=self._samples, mirrors=self.mirrors, limits=limits
                )
        except (sqlite3.Error, *UNREADABLE_ROW) as error:
            self._store.database.note(error)
            return None

    def _refuse(self, points: int, first: float, last: float, cause: str) -> None:
        """Records that this many points, between these Unix times, were refused and skipped."""
        if not self.refused:
            log.warning("%s: refused %d points, which stay in the store: %s", self.name, points, cause)
        self.refused, self.last_refusal = self.refused + points, cause
        self._unsaved_refusals.append(Refusal(points, first, last, cause, time.time()))

    def _accepted(self, kinds: Collection[str] = ()) -> None:
        """The server has answered, and these kinds are no longer denied."""
        self._denied = {kind: denial for kind, denial in self._denied.items() if kind not in kinds}
        if not (self.connected or self._denied):
            log.info("%s: delivering", self.name)
            self._denials.clear()
        self.connected, self.error, self._failures = not self._denied, self._denial(), 0

    def _denial(self) -> str:
        kinds_by_cause: dict[str, list[str]] = {}
        for kind, (cause, _) in sorted(self._denied.items()):
            kinds_by_cause.setdefault(cause, []).append(kind)
        return "; ".join(f"{', '.join(kinds)}: {cause}" for cause, kinds in kinds_by_cause.items())
