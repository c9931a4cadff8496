"""The page's routes. docs/reference/page.md describes those that give and take JSON."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from drivers.errors import InputError
from drivers.live_source import cause_of
from drivers.units import DAY
from monitor.analysis.logbook import listed_events
from monitor.config.outputs import Web
from monitor.outputs.report.document import report_html
from monitor.web.access import HEADERS, AccessControl, refusal
from monitor.web.logbook_forms import CHANGES
from monitor.web.page_data import PageData
from monitor.web.render import render, static
from monitor.web.sections import history_parts, live_parts

log = logging.getLogger(__name__)

MOST_BODY_BYTES = 16_384
_RETRY_S = 10
_STATIC = {"style.css": "text/css", "page.js": "text/javascript"}
_NO_VERDICT = "There is no verdict yet. Try again in a moment."


def _days(request: web.Request) -> int | None:
    """The request's `days` parameter, or None if it is missing or not a whole number."""
    days = request.query.get("days", "")
    return int(days) if days.isascii() and days.isdecimal() and len(days) < 7 else None


class Server:
    """The page's HTTP server. `url` is set while it listens, and `error` while it cannot."""

    def __init__(self, settings: Web, board: PageData, setup_routes: Sequence[web.RouteDef] = ()) -> None:
        """`setup_routes` are those of the page at /setup, where the config can be changed."""
        self.url = self.error = ""
        self._setup_routes = setup_routes
        self._settings, self._page_data, self._access = settings, board, AccessControl(settings)
        self._version = version("hullwatch")

    async def run(self) -> None:
        """Serve until cancelled. A port that is taken is tried again, for ever."""
        runner = web.AppRunner(self._application(), access_log=None, shutdown_timeout=0.5, keepalive_timeout=30)
        logging.getLogger("aiohttp.server").addFilter(_without_requests)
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
        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            for name, value in HEADERS.items():
                response.headers.setdefault(name, value)

        page_data = self._page_data
        app = web.Application(middlewares=[self._access.middleware], client_max_size=MOST_BODY_BYTES)
        app.on_response_prepare.append(add_headers)
        get_routes: dict[str, Handler] = {
            "/": self._page,
            "/report.html": self._report,
            "/parts/live": self._live,
            "/parts/history": self._history,
            "/api/status": _json(page_data.status),
            "/api/now": _json(page_data.now),
            "/api/summary": _json(lambda: page_data.verdict().summary),
            "/api/plots": _json(lambda: page_data.verdict().picture),
            "/api/power": _json(lambda: page_data.verdict().power or {}),
            "/api/events": _json(self._events),
            **dict.fromkeys((f"/{name}" for name in _STATIC), self._static),
        }
        app.add_routes([web.get(path, handler) for path, handler in get_routes.items()])
        app.add_routes([web.post(path, self._change) for path in CHANGES])
        app.add_routes(self._setup_routes)
        return app

    def _events(self) -> list[dict[str, Any]]:
        verdict = self._page_data.verdict()
        return listed_events(verdict.notes, verdict.summary["events"] if verdict.summary else [])

    def _edition(self) -> str:
        """A key that changes whenever the history would be drawn differently."""
        page_data = self._page_data
        return f"{page_data.verdict().edition} {page_data.time() // DAY:.0f} {len(page_data.now()['values'])}"

    def _layout_key(self) -> str:
        """A key that changes whenever the page around the sections would."""
        return f"{self._version} {self._access.changes} {self._page_data.ship().config.vessel.name}"

    async def _page(self, request: web.Request) -> web.Response:
        edition, page_data = self._edition(), self._page_data
        parts = await asyncio.to_thread(history_parts, page_data, _days(request)) | live_parts(page_data)
        name = page_data.ship().config.vessel.name
        text = render(
            "page", parts=parts, name=name, changes=self._access.changes, edition=edition, build=self._layout_key()
        )
        return web.Response(text=text, content_type="text/html")

    async def _live(self, _: web.Request) -> web.Response:
        return web.json_response(
            {"edition": self._edition(), "build": self._layout_key(), "parts": live_parts(self._page_data)}
        )

    async def _history(self, request: web.Request) -> web.Response:
        edition = self._edition()
        parts = await asyncio.to_thread(history_parts, self._page_data, _days(request))
        return web.json_response({"edition": edition, "parts": parts})

    async def _report(self, _: web.Request) -> web.Response:
        verdict = self._page_data.verdict()
        if not (verdict.summary and verdict.picture):
            return refusal(503, _NO_VERDICT)
        text = await asyncio.to_thread(report_html, verdict.summary, verdict.picture)
        policy = {"Content-Security-Policy": "frame-ancestors 'none'"}  # the rest of its policy is in the file
        return web.Response(text=text, content_type="text/html", headers=policy)

    async def _static(self, request: web.Request) -> web.Response:
        return web.Response(text=static(request.path[1:]), content_type=_STATIC[request.path[1:]])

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
        found = content()
        return refusal(503, _NO_VERDICT) if found is None else web.json_response(found)

    return handler


def _without_requests(record: logging.LogRecord) -> bool:
    """A log filter that drops aiohttp's reports of malformed requests, which may quote the token."""
    return not (record.exc_info and type(record.exc_info[1]).__module__ == "aiohttp.http_exceptions")
