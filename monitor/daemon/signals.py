"""Ending the daemon in good order, and reloading it, when asked."""

import asyncio
import signal
from collections.abc import Callable, Coroutine
from typing import Any


def stop_on_signals(stopping: asyncio.Event) -> None:
    """Set `stopping` on SIGINT or SIGTERM."""
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stopping.set)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopping.set))


def reload_on_hangup(reload: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """Run `reload` on each SIGHUP, where the system has that signal."""
    waiting: set[asyncio.Task[None]] = set()

    def start() -> None:
        waiting.add(task := asyncio.create_task(reload(), name="reload"))
        task.add_done_callback(waiting.discard)

    if hasattr(signal, "SIGHUP"):
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, start)


def ignore_hangup() -> None:
    """Let SIGHUP pass until there is something to reload."""
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
