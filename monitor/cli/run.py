"""hullwatch run"""

import asyncio
import logging
import os
import signal
import time

from drivers.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath


def run(config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Read the instruments and publish results, until stopped. SIGHUP reloads the config."""
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is a daemon to reload
    from monitor.cli.check import check_files
    from monitor.config import Config, load_config
    from monitor.daemon.daemon import Daemon
    from monitor.daemon.memory import share_one_heap
    from monitor.daemon.signals import reload_on_hangup, stop_on_signals
    from monitor.store import Store

    def load() -> Config:
        found = load_config(config)
        if not any(source.port for source in found.source):
            raise InputError(f"{config}: has no [[source]] with a port, so there is nothing to read.")
        check_files(found, config)
        return found

    settings = load()
    share_one_heap()
    logging.Formatter.converter = time.gmtime
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(level=logging.INFO, format=stamp + "%(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ")

    async def serve(store: Store) -> None:
        daemon = Daemon(settings, store)
        stop_on_signals(daemon.stopping)
        reload_on_hangup(lambda: daemon.reload(load))
        logging.info("recording %s to %s", settings.vessel.key, store.path)
        await daemon.run()

    with Store.of(settings, recording=True) as store:
        asyncio.run(serve(store))
