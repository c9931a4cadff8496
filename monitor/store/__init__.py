"""The SQLite file that keeps every measurement, and is the queue for every output.

A `store` has a `database` in the format of `schema`, and an `owner`. `tables` hold the data, `delivery` what the
outputs have had, and `upkeep` keeps the file whole and small. `browsing` reads a bounded part
of any span, for the page.
"""

from monitor.store.store import Store

__all__ = ["Store"]
