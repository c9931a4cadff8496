"""hullwatch rename"""

from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath


def rename(
    old: Annotated[str, typer.Argument(help="The ship's old id or name.")],
    config: ConfigPath = DEFAULT_CONFIG,
    backup: Annotated[Path | None, typer.Option(help="A backup to rename, in place of the store.")] = None,
) -> None:
    """Give the store the ship's new name, after it has been changed in the config."""
    from monitor.config import load_config
    from monitor.store import Store
    from monitor.store.owner import give_to, owner_of

    settings = load_config(config)
    with Store(backup or settings.store.path) as store:
        if (owner := owner_of(store.database)) and old not in owner.values():
            raise InputError(f'{store.path}: belongs to "{owner["name"]}" ({owner["id"]}), and not to "{old}".')
        give_to(store.database, settings.vessel)
    print(f'{store.path} now belongs to "{settings.vessel.name}" ({settings.vessel.key}).')
    if settings.mqtt or settings.influxdb:
        print("What has been sent to MQTT and InfluxDB keeps the old id. To keep that id in use, set vessel.id to it.")
