"""Notes on what was skipped, changed or questioned while a table was read."""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_NAMED = 60


@dataclass
class Skipped:
    """One kind of note: how often it applied, where first, and what was done."""

    count: int
    first: str
    """The place and the cause of the first one."""
    done: str = "skipped"
    """What became of them."""


class ReadingNotes(dict[str, Skipped]):
    """What was skipped, changed or questioned in a table, by the description of each kind."""

    def add(self, kind: str, count: int, first: str, done: str = "skipped") -> None:
        """Count `count` more cases of a kind. Only the first call's `first` and `done` are kept."""
        if count:
            self.setdefault(kind, Skipped(0, first, done)).count += count

    def add_named(self, kind: str, place: str) -> None:
        """Count one more skipped case of a kind of which each is named, up to a limit."""
        self.add(kind, 1, place)
        if 1 < self[kind].count <= _MOST_NAMED:
            self[kind].first += f", {place}"

    def add_all(self, other: "ReadingNotes") -> None:
        for kind, each in other.items():
            self.add(kind, each.count, each.first, each.done)


def listed(items: Iterable[str]) -> str:
    """The items joined by commas, with "and N more" in place of the end of a long list."""
    every = list(items)
    more = len(every) - _MOST_NAMED
    return ", ".join(every[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
