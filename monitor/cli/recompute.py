"""hullwatch recompute"""

import time

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath


def recompute(config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Rebuild every result in the store after a change of config. The daemon may keep running."""
    from monitor.analysis.stored import recompute as work
    from monitor.cli.progress import through_store
    from monitor.config import Ship, load_config
    from monitor.outputs.text.verdict import verdict
    from monitor.store import Store

    settings = load_config(config)
    with Store.of(settings) as store:
        summary = work.recompute(store, Ship(settings), lambda blocks: through_store(blocks, store), now=time.time())
    print(verdict(summary))
    print(f"\nRecomputed with settings {settings.fingerprint}, which a running daemon now uses too.")
    if settings.influxdb:
        print("The daemon replaces this vessel's results in InfluxDB as soon as it can reach it.")
