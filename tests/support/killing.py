"""Runs a daemon and kills it, again and again: `python -m tests.support.killing CONFIG KILLS`.

Each life is a fork, which starts at once. It sails on from the last stored second, so that all lives together
should leave what a single one would have. A line of JSON for each says how far it had been played, and stored.
"""

import asyncio
import json
import mmap
import os
import random
import signal
import struct
import sys
import time
from pathlib import Path

import numpy as np

from monitor.store import Store
from tests.support.build import T0, samples
from tests.support.sailing import Sailing, sailing


def voyage(start, count):
    """The throttle moves every 170 s, so that periods end at their full length and before it."""
    second = start - T0 + np.arange(count)
    rpm = 100 + 3 * (second // 170 % 4)
    noise = np.round(np.sin(second * 12.9898) / 2, 2)
    return samples(count, start, stw_knots=rpm / 8, main_rpm=rpm, main_torque_knm=np.round(0.038 * rpm**2 + noise, 2))


def _last_stored(path):
    if not path.exists():
        return T0 - 1
    with Store(path) as store:
        return store.samples.last_time() or T0 - 1


async def _live(config, played):
    def plan(start):
        for second, values in voyage(start, 20_000).samples():
            played[:] = struct.pack("d", second)
            yield second, values

    async with sailing(config, clock := Sailing()) as daemon:
        await clock.sail(plan((daemon.store.samples.last_time() or T0 - 1) + 1))


def main(config, kills):
    rng, played, path = random.Random(9), mmap.mmap(-1, 8), config.with_name("hullwatch.db")

    def reached():
        return max(struct.unpack("d", played)[0], T0 - 1)

    for life in range(kills):
        goal = reached() + rng.uniform(1, 200)
        if not (child := os.fork()):
            asyncio.run(_live(config, played))
            os._exit(1)
        deadline = time.monotonic() + 60
        while life % 5 and reached() < goal and time.monotonic() < deadline:  # every fifth dies while starting
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.06))
        os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        # Looking would tidy the store up, which is the next life's job, so it is a copy that is opened.
        look = path.with_name("look.db")
        for ending in ("", "-wal", "-journal"):
            Path(f"{look}{ending}").unlink(missing_ok=True)
            if Path(f"{path}{ending}").exists():
                Path(f"{look}{ending}").write_bytes(Path(f"{path}{ending}").read_bytes())
        lost = max(reached() - _last_stored(look), 0)
        print(json.dumps({"status": status, "lost_s": lost}), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
