"""Makes sure that a cancelled asyncio task really ends."""

import asyncio


def honour_cancellation() -> None:
    """Raise CancelledError if the current task has been cancelled.

    A client library may swallow a cancellation, or raise an error of its own while it cleans up.
    """
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError from None
