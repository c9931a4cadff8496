"""Starts the daemon's tasks again when they die or hang, and otherwise leaves systemd's watchdog to fire."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass

from monitor.daemon import systemd

log = logging.getLogger(__name__)

Work = Callable[[], Awaitable[None]]

_ALERT_LASTS_S = 600
_ENDING_S = 10


async def supervised(name: str, work: Work, failed: Callable[[str], None] = lambda cause: None) -> None:
    """Run the work until it returns, starting it again after each failure, of which `failed` is told."""
    failures = 0
    while True:
        began = time.monotonic()
        try:
            return await work()
        except (Exception, asyncio.CancelledError) as error:
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError from None
            failures = 1 if time.monotonic() - began > 60 else failures + 1
            if failures <= 3 or failures % 120 == 0:
                log.exception("%s failed, and will be started again", name)
            failed(f"failed with {type(error).__name__}, and was started again")
            await asyncio.sleep(min(2 ** min(failures - 1, 5), 30))


@dataclass
class Job:
    """A task to supervise. It counts as hung once it has been inactive for `patience_s`."""

    name: str
    work: Work
    active_at: Callable[[], float] = time.monotonic
    """Gives when it was last active, on the monotonic clock."""
    patience_s: float = 60
    restartable: bool = True
    """False for work in a thread: a hung thread cannot be ended, and a second would do its work twice."""


class Supervisor:
    def __init__(self) -> None:
        self._running: dict[str, tuple[Job, asyncio.Task[None], float]] = {}
        self._cancelled_at: dict[str, float] = {}
        self._faults: dict[str, tuple[float, str]] = {}

    def start(self, job: Job) -> None:
        work = supervised(job.name, job.work, lambda cause: self._fault(job.name, cause))
        self._running[job.name] = job, asyncio.create_task(work, name=job.name), time.monotonic()

    async def end(self, *names: str, grace_s: float = 0) -> None:
        """Cancel these jobs, after giving them `grace_s` to end by themselves."""
        tasks = [self._running.pop(name)[1] for name in names if name in self._running]
        try:
            if tasks and grace_s:
                await asyncio.wait(tasks, timeout=grace_s)
        finally:
            for task in tasks:
                task.cancel()
        if tasks:
            await asyncio.wait(tasks, timeout=3)

    async def end_all(self) -> None:
        await self.end(*self._running)

    def check(self) -> None:
        """Restart jobs that have ended or hang, and feed systemd's watchdog unless one hangs for good."""
        if all([self._check_job(*each) for each in list(self._running.values())]):  # noqa: C419 - every one is looked at
            systemd.notify("WATCHDOG=1")

    def _check_job(self, job: Job, task: asyncio.Task[None], started: float) -> bool:
        """Restart or cancel the job if need be. Returns False if it hangs and cannot be restarted."""
        now = time.monotonic()
        if task.done():
            self._cancelled_at.pop(job.name, None)
            self._fault(job.name, "hung or ended, and was started again")
            self.start(job)
        elif job.name in self._cancelled_at:
            return now - self._cancelled_at[job.name] < _ENDING_S
        elif now - max(job.active_at(), started) > job.patience_s:
            if self._faults.get(job.name, (0, ""))[1] != "hangs":
                log.error("%s has shown no life for %.0f s", job.name, job.patience_s)
            self._fault(job.name, "hangs")
            if job.restartable:
                self._cancelled_at[job.name] = now
                task.cancel()
            return job.restartable
        return True

    def _fault(self, name: str, cause: str) -> None:
        self._faults[name] = time.monotonic(), cause

    def troubles(self) -> Iterator[tuple[tuple[str, str], str]]:
        """The code and subject, and the message, of an alert for each job that has lately failed or hung."""
        for name, (when, cause) in list(self._faults.items()):
            if time.monotonic() - when < _ALERT_LASTS_S:
                yield ("task", name), f"A part of hullwatch ({name}) {cause}. The log has more."
