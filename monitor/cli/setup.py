"""hullwatch setup"""

import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError, StoreError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath
from monitor.cli.status import daemon_status


def _running_page(path: Path) -> str | None:
    """The address of the page of a daemon that runs with this config, "" if it has none, or None if none runs."""
    from monitor.config import load_config
    from monitor.store import Store

    with suppress(InputError, StoreError, sqlite3.Error), Store.of(load_config(path), read_only=True) as store:
        if (status := daemon_status(store)) and status["state"] != "offline":
            return (status.get("page") or "").replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
    return None


def setup(
    config: ConfigPath = DEFAULT_CONFIG,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="The page's port, in place of web.port.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Set the ship up in a browser, or change her config there, and start recording."""
    from monitor.daemon.signals import ignore_hangup

    ignore_hangup()
    from monitor.daemon.starting.config_checks import ConfigFile
    from monitor.daemon.starting.service import set_up_and_record
    from monitor.web.browser import open_in_browser

    def announce(url: str) -> None:
        print(f"Set-up is at {url}")
        if browser:
            open_in_browser(url)

    if (page := _running_page(config)) is None:
        set_up_and_record(ConfigFile(config, port), announce)
    elif page:
        print("hullwatch is already recording with this config.")
        announce(f"{page}setup")
    else:
        raise InputError(
            f"{config}: hullwatch is already recording with it, and has no page. Stop it, or edit the file."
        )
