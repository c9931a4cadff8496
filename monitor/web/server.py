"""The page's routes. docs/reference/page.md describes those that give and take JSON."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler
from markupsafe import Markup

from drivers.errors import InputError, did_you_mean
from drivers.live_source import cause_of
from drivers.units import DAY
from monitor.analysis.logbook import listed_events
from monitor.config.outputs import Web
from monitor.outputs.records import Record
from monitor.web.access import AccessControl, add_headers, refusal, without_requests
from monitor.web.charts.routes import ChartRoutes, ShipView, day_part, explained
from monitor.web.logbook_forms import CHANGES
from monitor.web.page_data import PageData
from monitor.web.render import render
from monitor.web.sections import days_asked, entered_values, history_parts, live_parts
from monitor.web.static_files import PAGE_POLICY, chart_library, static_routes

log = logging.getLogger(__name__)

MOST_BODY_BYTES = 16_384
_RETRY_S = 10


class Server:
    """The page's HTTP server. `url` is set while it listens, and `error` while it cannot."""

    def __init__(self, settings: Web, board: PageData, setup_routes: Sequence[web.RouteDef] = ()) -> None:
        """`setup_routes` are those of the page at /setup, where the config can be changed."""
        self.url = self.error = ""
        self._setup_routes = setup_routes
        self._settings, self._page_data, self._access = settings, board, AccessControl(settings)
        self._version, self._charts = version("hullwatch"), ChartRoutes(self._ship)
        self._drawn: tuple[tuple[str, int | None] | None, dict[str, Markup]] = None, {}

    async def run(self) -> None:
        """Serve until cancelled. A port that is taken is tried again, for ever."""
        runner = web.AppRunner(self._application(), access_log=None, shutdown_timeout=0.5, keepalive_timeout=30)
        logging.getLogger("aiohttp.server").addFilter(without_requests)
        await runner.setup()
        try:
            while not self.url:
                await self._listen(runner)
            await asyncio.Event().wait()
        finally:
            self.url = ""
            await runner.cleanup()

    async def _listen(self, runner: web.AppRunner) -> None:
        host, port = self._settings.host, self._settings.port
        site = web.TCPSite(runner, host, port)
        try:
            await site.start()
        except OSError as error:
            await site.stop()
            if not self.error:
                log.warning("the page cannot listen on %s:%s: %s; trying again", host, port, cause_of(error))
            self.error = f"{host}:{port}: {cause_of(error)}"
            await asyncio.sleep(_RETRY_S)
        else:
            self.url, self.error = f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}/", ""
            log.info("the page is at %s", self.url)

    def _application(self) -> web.Application:
        page_data = self._page_data
        app = web.Application(middlewares=[self._access.middleware], client_max_size=MOST_BODY_BYTES)
        app.on_response_prepare.append(add_headers)
        get_routes: dict[str, Handler] = {
            "/": explained(self._page),
            "/parts/live": self._live,
            "/parts/history": self._history,
            "/api/status": _json(page_data.status),
            "/api/now": _json(page_data.now),
            "/api/power": _json(lambda: page_data.verdict().power or {}),
            "/api/entries": _json(lambda: entered_values(page_data.verdict().notes.entries)),
            "/api/sources/{name:.+}/lines": self._source_lines,
        }
        app.add_routes([web.get(path, handler) for path, handler in get_routes.items()])
        app.add_routes([web.post(path, self._change) for path in CHANGES])
        app.add_routes([*self._charts.under("/"), *static_routes(), *self._setup_routes])
        return app

    async def _ship(self, _: web.Request) -> ShipView:
        summary, picture, notes = self._page_data.verdict()[1:4]
        events = listed_events(notes, summary["events"] if summary else [])
        return ShipView(summary, picture, events, self._page_data.history())

    def _edition(self, now: Record) -> str:
        """A key that changes whenever the history would be drawn differently."""
        page_data = self._page_data
        return f"{page_data.verdict().edition} {page_data.time() // DAY:.0f} {len(now['values'])}"

    def _layout_key(self) -> str:
        """A key that changes whenever the page around the sections would."""
        name, sources = self._page_data.ship().config.vessel.name, self._page_data.source_names()
        return f"{self._version} {self._access.changes} {name} {sources}"

    async def _history_parts(self, request: web.Request) -> tuple[str, dict[str, Markup]]:
        """The edition and its sections, which are drawn once for all who ask."""
        key = edition, days = self._edition(self._page_data.now()), days_asked(request)
        if key != self._drawn[0]:
            self._drawn = key, await self._charts.in_turn(lambda: history_parts(self._page_data, days))
        return edition, self._drawn[1]

    async def _page(self, request: web.Request) -> web.Response:
        page_data, ship = self._page_data, await self._ship(request)
        edition, parts = await self._history_parts(request)
        day, library = await self._charts.in_turn(lambda: (day_part(request, ship), chart_library()))
        html = partial(
            render,
            "page",
            live=True,
            parts=parts | live_parts(page_data) | {"day": day},
            name=page_data.ship().config.vessel.name,
            changes=self._access.changes,
            edition=edition,
            build=self._layout_key(),
            day=request.query.get("day", ""),
            sources=page_data.source_names(),
            has_setup=bool(self._setup_routes),
            library=library,
        )
        return web.Response(text=await self._charts.in_turn(html), content_type="text/html", headers=PAGE_POLICY)

    async def _live(self, _: web.Request) -> web.Response:
        now = self._page_data.now()
        return web.json_response(
            {"edition": self._edition(now), "build": self._layout_key(), "parts": live_parts(self._page_data, now)}
        )

    async def _history(self, request: web.Request) -> web.Response:
        edition, parts = await self._history_parts(request)
        return web.json_response({"edition": edition, "parts": parts})

    async def _source_lines(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in (names := self._page_data.source_names()):
            return refusal(404, f'There is no source "{name}".{did_you_mean(name, names)}')
        return web.json_response(self._page_data.source_lines(name))

    async def _change(self, request: web.Request) -> web.Response:
        body = None
        with suppress(ValueError, LookupError, RecursionError):
            body = await request.json()
        if not isinstance(body, dict):
            return refusal(400, "Send a JSON object.")
        try:
            message = await asyncio.to_thread(
                CHANGES[request.path], self._page_data.store, body, self._page_data.time()
            )
        except InputError as error:
            return refusal(400, str(error))
        except sqlite3.Error as error:
            return refusal(503, f"Nothing was saved, as the store cannot be written: {error}.")
        await self._page_data.logbook_changed()
        return web.json_response({"message": message})


def _json(content: Callable[[], Any]) -> Handler:
    async def handler(_: web.Request) -> web.Response:
        return web.json_response(content())

    return handler
