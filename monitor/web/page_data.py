"""What the page needs from the daemon."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple, Protocol

from monitor.config import Ship
from monitor.insight.plot_data import PlotData
from monitor.insight.summary import Summary
from monitor.outputs.records import Record
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.store import Store
from monitor.web.history.reading import History


class CurrentVerdict(NamedTuple):
    """What the page shows that changes only with a period or the logbook. `edition` differs with each update."""

    edition: str
    summary: Summary | None
    picture: PlotData | None
    notes: LogbookNotes
    power: Record | None
    """The latest valid period's `start`, `end`, `stw_knots` and `power_kw`, and that power as `parts`."""


class PageData(Protocol):
    """What the page reads from the daemon. Only `store` and the history wait for the disk."""

    store: Store
    time: Callable[[], float]
    status: Callable[[], Record]
    logbook_changed: Callable[[], Awaitable[None]]

    def ship(self) -> Ship: ...
    def now(self) -> Record: ...
    def verdict(self) -> CurrentVerdict: ...
    def history(self) -> History: ...
    def source_names(self) -> list[str]: ...
    def source_lines(self, name: str) -> Record: ...
