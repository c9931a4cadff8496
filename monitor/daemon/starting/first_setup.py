"""Offers the set-up page until it has saved a config with which recording can start."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import ExitStack, suppress

from drivers.errors import InputError, StoreError
from monitor.config import Config
from monitor.config.editing.broken_lines import salvage
from monitor.config.editing.config_file import read_config
from monitor.config.outputs import Web
from monitor.daemon import systemd
from monitor.daemon.signals import reload_on_hangup
from monitor.daemon.starting.config_checks import ConfigFile
from monitor.store import Store
from monitor.store.store import refuse_another_ships
from monitor.web.setup.routes import Recorder, setup_routes
from monitor.web.setup.server import serving_setup

log = logging.getLogger(__name__)

_WATCHDOG_EVERY_S = 2


def _page_settings(file: ConfigFile) -> Web:
    """The file's [web], whatever is wrong with the rest of it. Raises InputError if that is wrong itself."""
    given = salvage(read_config(file.path).text)[0].get("web", {})
    try:
        settings = Web.model_validate(given, context={"folder": file.path.absolute().parent})
    except ValueError:
        raise InputError(
            f"{file.path}: [web] is wrong, and only the file itself can change it. `hullwatch check` says why."
        ) from None
    return settings if file.page_port is None else settings.model_copy(update={"port": file.page_port})


def _live_address(config: Config) -> str | None:
    """Where the browser finds the daemon's page from the set-up page, or None if there is none."""
    if not (web := config.web or Web()).enabled:
        return None
    if web.host in ("127.0.0.1", "localhost", "0.0.0.0", ""):
        return "./"
    host = "::1" if web.host == "::" else web.host
    return f"http://{f'[{host}]' if ':' in host else host}:{web.port}/"


async def first_setup(
    file: ConfigFile, stopping: asyncio.Event, stack: ExitStack, announce: Callable[[str], None]
) -> tuple[ConfigFile, Config, Store] | None:
    """The file with the page's port, its config, and the open store, which `stack` closes. None after a stop.

    `announce` is told the page's address. SIGHUP starts recording too, for a config that was written by hand.
    """
    started: list[tuple[ConfigFile, Config, Store]] = []
    starting = asyncio.Lock()

    def check(config: Config) -> None:
        file.check(config)
        refuse_another_ships(config.store.path, config.vessel)

    def start() -> None:
        config = file.load()
        try:
            started.append((file, config, stack.enter_context(Store.of(config, recording=True))))
        except (OSError, StoreError) as error:
            raise InputError(str(error)) from None

    async def take_over() -> str | None:
        async with starting:
            if not started:
                await asyncio.to_thread(start)
        return _live_address(started[0][1])

    async def reload() -> None:
        try:
            await take_over()
        except InputError as error:
            log.error("recording cannot start: %s", error)

    settings = _page_settings(file)
    async with serving_setup(settings, setup_routes(Recorder(file.path, False, check, take_over))) as port:
        if file.page_port is not None or not settings.port:
            file = file._replace(page_port=port)
        reload_on_hangup(reload)
        announce(address := f"http://127.0.0.1:{port}/setup")
        systemd.notify("READY=1")
        systemd.notify(f"STATUS=Not recording yet. Set the ship up at {address}")
        beats = 0
        while not (started or stopping.is_set()):
            if beats % (10 * _WATCHDOG_EVERY_S) == 0:
                systemd.notify("WATCHDOG=1")
            beats += 1
            with suppress(TimeoutError):
                await asyncio.wait_for(stopping.wait(), 0.1)
    if stopping.is_set():
        systemd.notify("STOPPING=1")
        return None
    return started[0]
