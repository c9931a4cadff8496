"""The SQLite file that keeps every measurement, and is the queue for every output."""

from monitor.store.store import Store

__all__ = ["Store"]
