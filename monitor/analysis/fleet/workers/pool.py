"""Hands out jobs a few at a time, so that memory does not grow with the fleet, and tries again when a worker dies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

Key = TypeVar("Key")

_MOST_BYTES_IN_FLIGHT = 256 << 20


class WorkerDied(Exception):
    """The worker died while it had this job, and perhaps others too."""


class Pool(ABC):
    """Runs jobs that are pickled, and gives their pickled answers."""

    shares_files = True
    """Whether the workers can open this machine's files."""
    tries = 3

    @abstractmethod
    def submit(self, job: bytes) -> Future[bytes]:
        """The coming answer, which raises WorkerDied if the job is to blame for that, or may be."""

    @abstractmethod
    def room(self) -> int:
        """How many jobs may be in flight now."""

    def close(self) -> None:  # noqa: B027 - not every pool has anything to end
        """Ends the workers, or the connection to them."""

    def answer_of(self, future: Future[bytes]) -> bytes:
        return future.result()

    def answers(self, keys: Iterable[Key], job_of: Callable[[Key], bytes]) -> Iterator[tuple[Key, bytes | None]]:
        """Each key with its answer, as they come. The answer is None for a job that kills its worker each time.

        A job whose worker died is tried again at the end, alone, so that no other can be blamed for it.
        """
        again = []
        for key, answer in self._once(keys, job_of):
            if answer is None:
                again.append(key)
            else:
                yield key, answer
        for key in again:
            answers = (answer for _ in range(self.tries - 1) for _, answer in self._once([key], job_of))
            yield key, next(filter(None, answers), None)

    def _once(self, keys: Iterable[Key], job_of: Callable[[Key], bytes]) -> Iterator[tuple[Key, bytes | None]]:
        flying: dict[Future[bytes], tuple[Key, int]] = {}
        waiting = list(keys)[::-1]
        while waiting or flying:
            room = self.room()
            while waiting and len(flying) < room and sum(size for _, size in flying.values()) < _MOST_BYTES_IN_FLIGHT:
                job = job_of(key := waiting.pop())
                flying[self.submit(job)] = key, len(job)
            for future in wait(flying, 1, FIRST_COMPLETED).done:
                try:
                    answer = self.answer_of(future)
                except WorkerDied:
                    answer = None
                yield flying.pop(future)[0], answer
