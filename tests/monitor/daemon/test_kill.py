import asyncio
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from monitor.pipeline.kpis import KPIS
from monitor.store import Store
from monitor.store.upkeep.backups import damage_in
from tests.support.build import T0, analysed, config_file
from tests.support.command import daemon
from tests.support.data import ROOT
from tests.support.instruments import instruments
from tests.support.killing import voyage
from tests.support.sailing import Sailing, sailing, stored
from tests.support.servers import eventually, payloads, program, until

METHOD = {"steady": {"bin_s": 20, "max_period_s": 100}, "reference": {"days": 99}}
BY_THE_REFERENCE = {*KPIS, "power_clean_kw", "speed_exponent"}


@pytest.mark.parametrize("kills", [20, pytest.param(200, marks=[pytest.mark.long, pytest.mark.timeout(1800)])])
def test_kill_9_at_any_moment_loses_no_period_and_doubles_none(tmp_path, kills):
    config = config_file(tmp_path, web={"enabled": False}, **METHOD)
    command = [sys.executable, "-m", "tests.support.killing", config, str(kills)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    lives = [json.loads(line) for line in done.stdout.splitlines()]
    assert (done.stderr, [life["status"] for life in lives]) == ("", [-9] * kills)
    lost = max(life["lost_s"] for life in lives)
    assert lost <= 5

    async def last_life():
        async with sailing(config, Sailing(found.time[-1] + 3600)) as running:
            await eventually(lambda: len(running.store.periods.results()) >= len(expected))

    found = stored(tmp_path)
    whole = voyage(T0, len(found))
    expected = analysed([whole], **METHOD)
    asyncio.run(last_life())
    assert found.samples() == whole.samples()
    assert len(expected) > kills / 2
    assert (damage_in(tmp_path / "hullwatch.db"), list(tmp_path.glob("*damaged*"))) == ("", [])
    with Store(tmp_path / "hullwatch.db") as store:
        kept = list(store.periods.results().rows())
    # The store keeps its reference until a new one would move the KPIs by 0.2 points.
    assert [{name: row[name] for name in row.keys() - BY_THE_REFERENCE} for row in kept] == [
        approx({name: row[name] for name in row.keys() - BY_THE_REFERENCE}) for row in expected
    ]
    assert [row.get("p_k") for row in kept] == approx([row.get("p_k") for row in expected], abs=0.01)
    print(f"{kills} kills: {len(found)} samples, {len(expected)} periods, at most {lost} s lost")


def test_the_installed_daemon_has_stored_all_that_it_sent_when_it_is_killed(tmp_path, broker):
    with instruments(tmp_path) as sources, broker.subscriber() as heard:
        config = config_file(tmp_path, source=sources, mqtt={"port": broker.port})
        for life in (1, 2, 3):
            with daemon(config) as process:
                until(lambda life=life: len({each["time"] for each in payloads(heard, "sample")}) >= 3 * life)
                process.kill()
                process.wait()
    times = np.datetime_as_string(stored(tmp_path).time.astype("datetime64[s]"), timezone="UTC").tolist()
    assert {sample["time"] for sample in payloads(heard, "sample")} <= set(times)
    assert times == sorted(set(times))


def test_each_seconds_sample_is_synced_before_the_next_is_taken(tmp_path):
    """What makes a power cut no worse than a kill."""
    script = (
        "import sys, os; from pathlib import Path; from monitor.store import Store\n"
        "from tests.support.build import samples\n"
        "store = Store(Path(sys.argv[1]), recording=True)\n"
        "for second in range(20):\n"
        "    store.database.put('unsynced', second); os.getppid(); store.samples.add(samples(1, second)); os.getpgrp()"
    )
    trace = [program("strace"), "-y", "-e", "trace=fsync,fdatasync,getppid,getpgrp", sys.executable, "-c", script]
    calls = subprocess.run([*trace, tmp_path / "s.db"], cwd=ROOT, capture_output=True, text=True, check=True).stderr
    adds = re.findall(r"getppid(.*?)getpgrp", calls, re.S)
    assert [bool(re.search(r"sync\(\d+<.*s\.db-wal>\) += 0", add)) for add in adds] == [True] * 20
