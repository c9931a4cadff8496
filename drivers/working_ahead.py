"""Stages of a long job that each work a little ahead in a thread, so that reading overlaps with computing."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

_FIRST_ITEMS = 2
"""So many are made without a thread, since a short job, or a look at a file's start, would gain nothing."""
_ITEMS_AHEAD = 2
_threads: ContextVar[list[ThreadPoolExecutor] | None] = ContextVar("threads", default=None)


@contextmanager
def threads_allowed() -> Iterator[None]:
    """Within this, `ahead` uses threads if there is more than one core. All have ended when it is left."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads: list[ThreadPoolExecutor] = []
    token = _threads.set(threads if cores > 1 else None)
    try:
        yield
    finally:
        _threads.reset(token)
        while threads:
            threads.pop().shutdown(cancel_futures=True)


def ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, and any error in its turn. Where `threads_allowed`, the next are made while one is in use."""
    rest = iter(items)
    yield from islice(rest, _FIRST_ITEMS)
    if (threads := _threads.get()) is None:
        yield from rest
        return
    threads.append(thread := ThreadPoolExecutor(1, "hullwatch-ahead"))
    context = copy_context()

    def make_next() -> list[Item]:
        return context.run(lambda: list(islice(rest, 1)))

    try:
        coming = deque(thread.submit(make_next) for _ in range(_ITEMS_AHEAD - 1))
        while True:
            coming.append(thread.submit(make_next))
            if not (made := coming.popleft().result()):
                return
            yield made.pop()
    finally:
        thread.shutdown(wait=False, cancel_futures=True)
