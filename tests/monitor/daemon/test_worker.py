from pytest import approx

from monitor.config import Ship, load_config
from monitor.daemon.worker import Worker
from monitor.store import Store
from tests.support.build import config_file
from tests.support.command import analyse, hullwatch
from tests.support.servers import until
from tests.support.voyages import CLEANING, short_runs


def test_a_worker_process_finds_what_analyse_does(tmp_path):
    config = config_file(tmp_path, **short_runs(tmp_path))
    hullwatch("recompute", "--config", config)
    hullwatch("event", "confirm", CLEANING, "--config", config)
    with Store(tmp_path / "hullwatch.db") as store:
        worker = Worker(store, Ship(load_config(config)), store.periods.generation())
        until(lambda: worker.outcome() is not None)
        summary, kpi = store.database.get("summary"), store.outbox.latest("kpi")
    assert (worker.outcome(), [(each["date"], each["source"]) for each in summary["events"]]) == (
        0,
        [(CLEANING, "logged")],
    )
    assert summary["periods"] == (expected := analyse([], config, tmp_path / "out").summary)["periods"]
    assert kpi["p_k"] == approx(expected["latest"]["p_k"]["value"], abs=1e-5)
