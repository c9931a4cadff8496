import asyncio

import psutil
from pytest import approx

from monitor.daemon import verdict_updater as analyst
from tests.support.build import T0, config_file
from tests.support.command import analyse, hullwatch
from tests.support.sailing import Sailing, alerts_of, sailing
from tests.support.servers import eventually
from tests.support.voyages import CLEANING, DAY, short_runs


def test_a_long_history_is_left_to_a_worker_which_finds_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(analyst, "MOST_PERIODS_IN_PROCESS", -1)
    monkeypatch.setattr(analyst, "update_verdict", None)  # so that it cannot be done here
    config = config_file(tmp_path, **short_runs(tmp_path), web={"enabled": False})
    hullwatch("recompute", "--config", config)

    def workers():
        return [each for each in psutil.Process().children() if "monitor.daemon.worker" in each.cmdline()]

    async def scenario():
        async with sailing(config, Sailing(T0 + 80 * DAY)) as daemon:
            (await eventually(workers))[0].kill()
            await eventually(lambda: ("task", "trends") in alerts_of(daemon))
            await asyncio.to_thread(hullwatch, "event", "confirm", CLEANING, "--config", config)
            await eventually(lambda: ("task", "trends") not in alerts_of(daemon))
            return daemon.analyst.summary, daemon.store.outbox.latest("kpi")

    summary, kpi = asyncio.run(scenario())
    assert ([(event["date"], event["source"]) for event in summary["events"]], workers()) == (
        [(CLEANING, "logged")],
        [],
    )
    assert summary["periods"] == (expected := analyse([], config, tmp_path / "out").summary)["periods"]
    assert kpi["p_k"] == approx(expected["latest"]["p_k"]["value"], abs=1e-5)
