"""A store's verdict, worked out and published: by the daemon, by its worker, and by `recompute`."""

import time

from monitor.analysis.stored.imported_samples import finest_interval
from monitor.analysis.stored.publishing import publish
from monitor.analysis.stored.results import StoredResults
from monitor.config import Ship
from monitor.insight.plot_data import PlotData, plot_data_of
from monitor.insight.summary import Summary, conclusions_of
from monitor.store import Store


def update_verdict(
    store: Store, results: StoredResults, versions: tuple[int, int], *, exactly: bool
) -> tuple[Summary, PlotData]:
    """Fits the ship, brings every period up to date, and returns what it published.

    `versions` are the generation of the periods and the edition of the logbook that `results` were made with.
    With `exactly`, a young store takes the new reference however little it has moved.
    """
    raised = [alert["code"] for alert in store.database.get("alerts", [])]
    assessment = results.assess(raised, exactly=exactly)
    results.update()
    blocks, table = results.iso_blocks(), results.table
    conclusions = conclusions_of(assessment, table, blocks, results.ship, finest_interval(store), now=time.time())
    plot_data = plot_data_of(table, conclusions)
    publish(store, conclusions, plot_data, versions)
    return conclusions.summary, plot_data


def fresh_verdict(store: Store, ship: Ship) -> Summary:
    """Work out, publish and return the verdict, in a process that has not been following the store."""
    versions = store.periods.generation(), store.logbook.edition()
    results = StoredResults(store, ship, store.logbook.notes(ship.config.event))
    return update_verdict(store, results, versions, exactly=True)[0]
