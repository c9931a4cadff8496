"""`--serve`: opens the results of `analyse` or `fleet` in the page, until Ctrl-C."""

import asyncio
import socket
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.errors import InputError

if TYPE_CHECKING:
    from aiohttp import web

    from monitor.analysis.result import Result

_LOOPBACK = "127.0.0.1"


def serve_result(result: "Result", port: int | None, samples_csv: Path | None = None) -> None:
    """Serve one ship's page. Without a `port` it takes the usual one if that is free, and 0 stands for any."""
    from monitor.web.ashore import result_application

    _serve(result_application(result, samples_csv), port)


def serve_fleet(out_folder: Path, ships: Mapping[str, str], port: int | None) -> None:
    """Serve the fleet's page, and that of each of the `ships`, which are names by id. `port` is as for one ship."""
    from monitor.web.ashore import fleet_application

    _serve(fleet_application(out_folder, ships), port)


def _listening(port: int | None) -> socket.socket:
    from drivers.live_source import cause_of
    from monitor.config.outputs import Web

    try:
        return socket.create_server((_LOOPBACK, Web().port if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        raise InputError(f"--port: cannot listen on {port}: {cause_of(error)}. Give another, or 0 for any.") from None


def _serve(app: "web.Application", port: int | None) -> None:
    from aiohttp import web

    from monitor.web.browser import open_in_browser

    async def announce(_: web.Application) -> None:
        print(f"\nThe page is at {url}\nCtrl-C ends it.", flush=True)
        if sys.stdout.isatty():
            open_in_browser(url)

    with _listening(port) as listener, suppress(KeyboardInterrupt, asyncio.CancelledError):
        url = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        app.on_startup.append(announce)
        web.run_app(app, sock=listener, print=None, access_log=None, shutdown_timeout=0.5)
