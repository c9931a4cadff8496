"""hullwatch resend"""

from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, parse_time

Since = Annotated[str, typer.Option("--since", "--from", metavar="DATE", help="A date or time in UTC, as 2025-03-01.")]
To = Annotated[str | None, typer.Option("--to", metavar="OUTPUT", help="mqtt or influxdb. Without it, both.")]


def resend(since: Since, to: To = None, config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Have the daemon send samples and results again, from a date on. It may keep running."""
    from monitor.config import load_config
    from monitor.pipeline.times import iso
    from monitor.store import Store
    from monitor.store.delivery.cursors import destination
    from monitor.store.store import is_recorded

    start, settings = parse_time("--since", since), load_config(config)
    servers = {"mqtt": settings.mqtt, "influxdb": settings.influxdb}
    if to is not None and to.lower() not in servers:
        raise InputError(f'--to: "{to}" is not mqtt or influxdb.')
    names = [to.lower()] if to else list(servers)
    if not (chosen := {name: server for name in names if (server := servers[name])}):
        raise InputError(f"{config}: has no {' or '.join(f'[{name}]' for name in names)} to send to.")
    with Store.of(settings) as store:
        one, running = store.database.one, is_recorded(store.path)
        samples = store.samples.last_number() - store.samples.last_before(start)
        periods = one("SELECT count(*) FROM periods WHERE end > ?", start)
        if not (samples or periods) and (last := store.samples.last_time()):
            raise InputError(f"--since: {store.path} has nothing from {iso(start)} on. It ends at {iso(last)}.")
        for name, server in chosen.items():
            where = destination(name, server.place, settings.vessel.key)
            store.outbox.resending.ask(where, start)
            what = "samples and results" if server.samples else f"results, but no samples as {name}.samples is false,"
            print(f"{name} ({server.place}): {what} from {iso(start)} on will be sent again.")
            if running and store.outbox.cursors.in_use().get(name) != where:
                print("  The daemon is not sending there yet. Have it reload the config.")
        whole = store.samples.first_time()
        if whole and start < whole and store.samples.count() < store.samples.last_number():
            print(f"Samples are whole from {iso(whole)}. Before that, at most one a minute is left to send.")
    print("The daemon does it" + ("; `hullwatch status` shows what waits." if running else " when it next runs."))
