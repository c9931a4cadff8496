"""Ending a task that was told to end."""

import asyncio


def honour_cancellation() -> None:
    """A client library may swallow a cancellation, or raise an error of its own while it cleans up."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError from None
