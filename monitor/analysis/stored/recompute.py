"""Every result anew from the stored samples, beside a daemon that keeps recording."""

from collections.abc import Callable, Iterable

from drivers.block import Block
from monitor.analysis.stored.imported_periods import renew_imported
from monitor.analysis.stored.periods_from_samples import periods_from_samples
from monitor.analysis.stored.verdict import fresh_verdict
from monitor.config import Ship
from monitor.insight.summary import Summary
from monitor.store import Store

_UNSTORED_S = 10
"""A running daemon has stored every sample that is older than this."""


def recompute(
    store: Store, ship: Ship, watch: Callable[[Iterable[Block]], Iterable[Block]] = iter, *, now: float
) -> Summary:
    """Cut the periods anew, imported and live, and return the new verdict.

    `watch` wraps the samples, as to show progress. The old periods stay in place until the new ones are all there, so
    being cut off loses nothing.
    """
    with store.import_lock():
        if numbers := store.imports.numbers():
            renew_imported(store, ship, numbers, watch)
        periods = periods_from_samples(store, watch(store.samples.blocks()), ship, now - _UNSTORED_S)
        store.periods.replace_all(periods, ship.config.method_settings())
    return fresh_verdict(store, ship)
