"""The process that `hullwatch run` and `hullwatch setup` are."""

import asyncio
import gc
import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack

from monitor.config import Config
from monitor.daemon.daemon import Daemon
from monitor.daemon.memory import share_one_heap
from monitor.daemon.signals import reload_on_hangup, stop_on_signals
from monitor.daemon.starting.config_checks import ConfigFile
from monitor.store import Store

_LONGEST_TURN_S = 0.0005
"""How long a busy thread may keep the others waiting. A sample waits dozens of times on its way to the servers."""


def _prepare_process() -> None:
    share_one_heap()
    sys.setswitchinterval(_LONGEST_TURN_S)
    logging.Formatter.converter = time.gmtime
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(level=logging.INFO, format=stamp + "%(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ")


async def _record(file: ConfigFile, config: Config, store: Store, stopping: asyncio.Event) -> None:
    daemon = Daemon(config, store, file=file)
    daemon.stopping = stopping
    reload_on_hangup(lambda: daemon.reload(file.load))
    logging.info("recording %s to %s", config.vessel.key, store.path)
    gc.collect()
    gc.freeze()  # or each full collection would stop every thread to look through all that was imported
    await daemon.run()


def record(file: ConfigFile) -> None:
    """Run the daemon until it is stopped. Raises InputError if the config or the store cannot be used."""

    async def serve(store: Store) -> None:
        stop_on_signals(stopping := asyncio.Event())
        await _record(file, config, store, stopping)

    config = file.load()
    _prepare_process()
    with Store.of(config, recording=True) as store:
        asyncio.run(serve(store))


def set_up_and_record(file: ConfigFile, announce: Callable[[str], None]) -> None:
    """Offer the set-up page, whose address `announce` is told, and run the daemon once it has saved a config."""
    from monitor.daemon.starting.first_setup import first_setup

    async def serve(stack: ExitStack) -> None:
        stop_on_signals(stopping := asyncio.Event())
        if ready := await first_setup(file, stopping, stack, announce):
            await _record(*ready, stopping)

    _prepare_process()
    with ExitStack() as stack:
        asyncio.run(serve(stack))
