"""What every server output does: follow the store, and move on only when the server has accepted."""

import asyncio
import logging
import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from monitor.outputs.records import Record, records_of
from monitor.store import Store

log = logging.getLogger(__name__)

_LONGEST_WAIT_S = 15


class Unavailable(Exception):
    """The server cannot take data now. Everything is kept for later."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


def _honour_cancellation() -> None:
    """A client library may swallow a cancellation, or raise an error of its own while it cleans up."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


class Output(ABC):
    name: str
    batch: int
    mirrors = False
    """Whether the server keeps results, and so has to drop those that no longer hold."""

    def __init__(self, store: Store, *, samples: bool) -> None:
        self.error = ""
        self.connected = False
        self.refused = 0
        self.last_refusal = ""
        self._store, self._samples = store, samples
        self._news = asyncio.Event()
        self._status: Record | None = None
        self._failures = 0
        self._closing = False

    @abstractmethod
    async def _session(self) -> None:
        """Connect, and `_follow`. Raises Unavailable."""

    @abstractmethod
    async def _send(self, records: Sequence[tuple[str, Record]]) -> None: ...

    def wake(self, status: Record | None = None) -> None:
        """There is something new in the store. A status is sent only while it is the latest."""
        self._status = status or self._status
        self._news.set()

    def close(self) -> None:
        """Let `run` end once everything has been sent."""
        self._closing = True
        self.wake()

    def health(self) -> dict[str, Any]:
        return {
            "state": "ok" if self.connected else "down" if self.error else "connecting",
            "error": self.error,
            "waiting": self._store.outbox.waiting(self.name, samples=self._samples),
            "refused": self.refused,
            "last_refusal": self.last_refusal,
        }

    async def run(self) -> None:
        while not self._closing:
            try:
                await self._session()
            except Unavailable as failure:
                _honour_cancellation()
                if str(failure) != self.error:
                    log.warning("%s: %s; everything is kept until it is back", self.name, failure)
                self.connected, self.error = False, str(failure)
                self._failures += 1
                backoff = min(0.25 * 2 ** min(self._failures, 10), _LONGEST_WAIT_S) * random.uniform(0.5, 1)
                with suppress(TimeoutError):
                    async with asyncio.timeout(max(backoff, failure.retry_after)):
                        while not self._closing:
                            self._news.clear()
                            await self._news.wait()

    async def _follow(self) -> None:
        while True:
            _honour_cancellation()
            self._news.clear()
            if status := self._status:
                await self._send([("status", status)])
                self._status = None if self._status is status else self._status
                self._accepted()
            delivery = await asyncio.to_thread(
                self._store.outbox.next_for, self.name, self.batch, samples=self._samples, mirrors=self.mirrors
            )
            if delivery:
                await self._send(records_of(delivery))
                await asyncio.to_thread(delivery.confirm)
                self._accepted()
            elif self._closing and not self._news.is_set():
                return
            else:
                await self._news.wait()

    def _accepted(self) -> None:
        if not self.connected:
            log.info("%s: delivering", self.name)
        self.connected, self.error, self._failures = True, "", 0
