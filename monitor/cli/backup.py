"""hullwatch backup, and hullwatch restore"""

import time
from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath

_DAEMON_AWAITED_S = 120


def backup(
    to: Annotated[Path, typer.Argument(help="A file, or a folder to put a dated one in.")],
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Copy the store, whole and checked, into one file. The daemon may keep running."""
    from monitor.config import load_config
    from monitor.store.store import refuse_another_ships
    from monitor.store.upkeep.backups import copy_store, is_store

    settings = load_config(config)
    store = settings.store.path
    if to.is_dir():
        to /= f"{settings.vessel.key}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.db"
    if not store.exists():
        raise InputError(f"{store}: there is no store yet. `hullwatch run` makes it.")
    if not to.parent.is_dir():
        raise InputError(f"{to.parent}: there is no such folder.")
    if to.exists() and (to.samefile(store) or not is_store(to)):
        raise InputError(f"{to}: is {'the store itself' if is_store(to) else 'not a backup'}. Choose another name.")
    for path in (store, to):
        refuse_another_ships(path, settings.vessel)
    copy_store(store, to)
    print(f"Backed up {store} to {to} ({to.stat().st_size / 1e6:,.1f} MB). Keep a copy of {config} with it.")


def restore(
    file: Annotated[Path, typer.Argument(help="What `hullwatch backup` wrote.")], config: ConfigPath = DEFAULT_CONFIG
) -> None:
    """Put a backup in the store's place. The old store is set aside, and a running daemon goes on with the new."""
    from monitor.config import load_config
    from monitor.store import Store
    from monitor.store.store import is_recorded, refuse_another_ships, staged_for
    from monitor.store.upkeep.backups import copy_store

    settings = load_config(config)
    for path in (store := settings.store.path, file):
        refuse_another_ships(path, settings.vessel)
    store.parent.mkdir(parents=True, exist_ok=True)
    copy_store(file, staged := staged_for(store))
    deadline = time.monotonic() + _DAEMON_AWAITED_S
    while staged.exists() and time.monotonic() < deadline:
        if not is_recorded(store):
            Store.of(settings, recording=True).close()
            break
        time.sleep(0.5)
    if staged.exists():
        staged.unlink()
        raise SystemExit(f"{store}: was not replaced, as it cannot be written or its daemon is busy. Try again.")
    print(f"Restored {store} from {file}. Any store that was there now lies beside it, as {store.name}.replaced-….")
