"""What every server output does: follow the store, and move on only when the server has accepted."""

import asyncio
import logging
import random
import sqlite3
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from drivers.cancelling import honour_cancellation
from monitor.outputs.records import Record, records_of
from monitor.store import Store
from monitor.store.faults import UNREADABLE_ROW
from monitor.store.outbox import Delivery

log = logging.getLogger(__name__)

_LONGEST_WAIT_S = 15
_MOST_PASSING = 60


class Unavailable(Exception):
    """The server cannot take data now. Everything is kept for later."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Output(ABC):
    name: str
    batch: int
    mirrors = False
    """Whether the server keeps results, and so has to drop those that no longer hold."""
    pace_s = 1
    """Live samples are sent this many at a time."""

    def __init__(self, store: Store, *, samples: bool) -> None:
        self.error = ""
        self.connected = False
        self.refused = 0
        self.last_refusal = ""
        self._store, self._samples = store, samples
        self._news = asyncio.Event()
        self._status: Record | None = None
        self._passing: deque[tuple[str, Record]] = deque(maxlen=_MOST_PASSING)
        self._waiting = {"results": 0, "samples": 0}
        self._unconfirmed: Delivery | None = None
        self._opening = 0
        self._failures = 0
        self._closing = False
        self.active_at = time.monotonic()

    @abstractmethod
    async def _session(self) -> None:
        """Connect, and `_follow`. Raises Unavailable."""

    @abstractmethod
    async def _send(self, records: Sequence[tuple[str, Record]]) -> None: ...

    def wake(self, status: Record | None = None) -> None:
        """There is something new in the store. A status is sent only while it is the latest."""
        self._status = status or self._status
        self._news.set()

    def pass_on(self, records: Sequence[tuple[str, Record]]) -> None:
        """What the store cannot take now. It is sent if the server is there, and again once it has been stored."""
        self._passing.extend(each for each in records if self._samples or each[0] != "sample")
        self.wake()

    def close(self) -> None:
        """Let `run` end once everything has been sent."""
        self._closing = True
        self.wake()

    def health(self) -> dict[str, Any]:
        with suppress(sqlite3.Error):
            self._waiting = self._store.outbox.waiting(self.name, samples=self._samples)
        return {
            "state": "ok" if self.connected else "down" if self.error else "connecting",
            "error": self.error,
            "waiting": self._waiting,
            "refused": self.refused,
            "last_refusal": self.last_refusal,
        }

    async def run(self) -> None:
        while not self._closing:
            try:
                await self._session()
            except Unavailable as failure:
                honour_cancellation()
                if str(failure) != self.error:
                    log.warning("%s: %s; everything is kept until it is back", self.name, failure)
                self.connected, self.error = False, str(failure)
                self._failures += 1
                backoff = min(0.25 * 2 ** min(self._failures, 10), _LONGEST_WAIT_S) * random.uniform(0.5, 1)
                with suppress(TimeoutError):
                    async with asyncio.timeout(max(backoff, failure.retry_after)):
                        while not self._closing:
                            self.active_at = time.monotonic()
                            self._news.clear()
                            await self._news.wait()

    async def _follow(self) -> None:
        while True:
            honour_cancellation()
            self.active_at = time.monotonic()
            self._news.clear()
            status, passing = self._status, list(self._passing)
            if status or passing:
                self._passing.clear()
                await self._send([*passing, ("status", status)] if status else passing)
                self._status = None if self._status is status else self._status
                self._accepted()
            if delivery := await asyncio.to_thread(self._next):
                await self._send(records_of(delivery))
                self._unconfirmed = delivery
                self._accepted()
            elif self._closing and not self._news.is_set():
                return
            else:
                await self._news.wait()

    def _next(self) -> Delivery | None:
        """While a cursor cannot be written, all that waits in the store stays there, and is not sent over and over."""
        try:
            if self._unconfirmed and self._opening == self._store.database.openings:
                self._unconfirmed.confirm()
            self._unconfirmed, self._opening = None, self._store.database.openings
            return self._store.outbox.next_for(self.name, self.batch, samples=self._samples, mirrors=self.mirrors)
        except (sqlite3.Error, *UNREADABLE_ROW) as error:
            self._store.database.note(error)
            return None

    def _accepted(self) -> None:
        if not self.connected:
            log.info("%s: delivering", self.name)
        self.connected, self.error, self._failures = True, "", 0
