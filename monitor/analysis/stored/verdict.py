"""A store's verdict, worked out from its daily sums and published: by the daemon, by `recompute` and by `import`."""

import time
from contextlib import suppress

from monitor.analysis.stored.imported_samples import finest_interval
from monitor.analysis.stored.publishing import publish
from monitor.analysis.stored.results import Overtaken, StoredResults
from monitor.config import Ship, parse_config
from monitor.insight.plot_data import PlotData, plot_data_from
from monitor.insight.summary import Summary, conclusions_from
from monitor.store import Store

_BEING_RENEWED = {"value": None, "needs": "some minutes, while every block is compared with new reference curves"}


def update_verdict(
    store: Store,
    results: StoredResults,
    versions: tuple[int, int],
    *,
    exactly: bool,
    renews: bool = True,
    now: float | None = None,
) -> tuple[Summary, PlotData]:
    """Fits the ship, and returns what it published. Raises Overtaken if what it rests on changes meanwhile.

    `versions` are the generation of the periods and the edition of the logbook that `results` were made with.
    With `exactly`, a young store takes the new reference however little it has moved. Unless it `renews` the old
    periods' results first, that is left to the caller. `now` is the Unix time, if not the computer's.
    """
    raised = [alert["code"] for alert in store.database.get("alerts", [])]
    assessment = results.assess(raised, exactly=exactly)
    if renews:
        results.update()
    sums = results.record_sums()
    conclusions = conclusions_from(assessment, sums, results.ship, finest_interval(store), now=now or time.time())
    if not renews and results.has_outdated_blocks():
        standard = conclusions.summary["iso19030"]
        standard["indicators"] = dict.fromkeys(standard["indicators"], _BEING_RENEWED)
        standard.pop("maintenance_effects", None)
    plot_data = plot_data_from(sums.tally, sums.readings, sums.points, conclusions)
    publish(store, conclusions, plot_data, versions, may_purge=renews or not results.outdated())
    return conclusions.summary, plot_data


def fresh_verdict(store: Store, ship: Ship) -> Summary:
    """Bring every result up to date, and publish and return the verdict, in a process that is not the daemon."""
    generation = store.periods.generation()
    while True:
        versions = store.periods.generation(), store.logbook.edition()
        if versions[0] != generation:  # a later recompute or import has the last word
            generation, ship = versions[0], Ship(parse_config(store.periods.generation_settings()))
        with suppress(Overtaken):
            results = StoredResults(store, ship, store.logbook.notes(ship.config.event))
            return update_verdict(store, results, versions, exactly=True)[0]
