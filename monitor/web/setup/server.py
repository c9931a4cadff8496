"""Serves the set-up page alone, on loopback, while there is no daemon."""

import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from aiohttp import web

from drivers.errors import InputError
from drivers.live_source import cause_of
from monitor.config.outputs import Web
from monitor.web.access import AccessControl, add_headers, without_requests
from monitor.web.render import static

_SHARED = {"/style.css": "text/css", "/page.js": "text/javascript"}


async def _to_setup(_: web.Request) -> web.Response:
    raise web.HTTPFound("setup")


async def _shared(request: web.Request) -> web.Response:
    return web.Response(text=static(request.path[1:]), content_type=_SHARED[request.path])


@asynccontextmanager
async def serving_setup(settings: Web, routes: Sequence[web.RouteDef]) -> AsyncIterator[int]:
    """Serve the routes on 127.0.0.1 with these settings' port and token, and give the port in use.

    Raises InputError if the port is taken.
    """
    access = AccessControl(settings.model_copy(update={"host": "127.0.0.1"}))
    app = web.Application(middlewares=[access.middleware])
    app.on_response_prepare.append(add_headers)
    app.add_routes([web.get("/", _to_setup), *(web.get(path, _shared) for path in _SHARED), *routes])
    logging.getLogger("aiohttp.server").addFilter(without_requests)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, "127.0.0.1", settings.port).start()
        except OSError as error:
            raise InputError(
                f"The set-up page cannot listen on port {settings.port}: {cause_of(error)}. "
                "Choose another with `hullwatch setup --port`."
            ) from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
