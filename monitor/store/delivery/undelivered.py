"""What a destination did not get although its cursor has moved on. It is kept, so that a restart does not hide it."""

import time
from typing import NamedTuple

from monitor.store.database import Database


class Refusal(NamedTuple):
    """Points that a server would not take. `first` and `last` span their times, and `at` is when it last happened."""

    points: int
    first: float
    last: float
    cause: str
    at: float

    def after(self, earlier: "Refusal | None") -> "Refusal":
        """The two as one."""
        if not earlier:
            return self
        first, last = min(self.first, earlier.first), max(self.last, earlier.last)
        return self._replace(points=self.points + earlier.points, first=first, last=last)


class Gone(NamedTuple):
    """Samples that had left the store when their turn came."""

    samples: int = 0
    at: float = 0


class Losses:
    def __init__(self, database: Database) -> None:
        self._db = database

    def refusal(self, destination: str) -> Refusal | None:
        kept = self._db.get(f"refused {destination}")
        return Refusal(*kept) if kept else None

    def add_refusal(self, destination: str, refusal: Refusal) -> None:
        self._db.put(f"refused {destination}", refusal.after(self.refusal(destination)))

    def forget_refusal(self, destination: str) -> None:
        self._db.put(f"refused {destination}", None)

    def gone(self, destination: str) -> Gone:
        return Gone(*self._db.get(f"gone {destination}", ()))

    def add_gone(self, destination: str, samples: int) -> None:
        self._db.put(f"gone {destination}", Gone(self.gone(destination).samples + samples, time.time()))
