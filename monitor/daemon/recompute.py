"""Every result anew from the stored samples, beside a daemon that keeps recording."""

from collections.abc import Callable, Iterable

from drivers.block import Block
from monitor.config import Ship
from monitor.daemon.analyst import Analyst
from monitor.daemon.method import Method
from monitor.insight.summary import Summary
from monitor.store import Store
from monitor.store.recut import periods_anew

_UNSTORED_S = 10
"""A running daemon has stored every sample that is older than this."""


def recompute(
    store: Store, ship: Ship, watch: Callable[[Iterable[Block]], Iterable[Block]] = iter, *, now: float
) -> Summary:
    """The old periods stay in place until the new ones are all there, so being cut off loses nothing."""
    periods = periods_anew(store, watch(store.samples.blocks()), ship, now - _UNSTORED_S)
    store.periods.replace_all(periods, ship.config.method_settings())
    analyst = Analyst(store, Method(store, ship))
    analyst.update()
    assert analyst.summary
    return analyst.summary
