"""The routes that only read a ship's verdict and history. The page has them on board and ashore."""

import asyncio
import json
import sqlite3
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from markupsafe import Markup

from drivers.errors import InputError
from drivers.units import DAY
from monitor.analysis.logbook import parse_time
from monitor.insight.plot_data import LEADING_KPI, PlotData
from monitor.insight.summary import Summary
from monitor.outputs.records import Record
from monitor.outputs.report.document import report_html
from monitor.store.upkeep.disk_faults import UNREADABLE_ROW
from monitor.web.access import refusal
from monitor.web.charts.channels import MOST_CHANNELS, channel_chart, channel_choices
from monitor.web.charts.day import day_of_periods
from monitor.web.charts.speed_power import recent_span, speed_power_chart
from monitor.web.charts.trend import trend_chart
from monitor.web.history.reading import CSV_HEADER, History, Span
from monitor.web.render import render

Answer = TypeVar("Answer")

OWN_POLICY = {"Content-Security-Policy": "frame-ancestors 'none'"}
"""For a document that has the rest of its policy within it."""
_ALL_TIME = Span(0, 7_258_118_400)  # 1970 to 2200
_USUAL_SPAN_S = 3600


class NoVerdictError(Exception):
    """What was asked for needs a verdict, and the first is still being worked out."""


class ShipView(NamedTuple):
    """All that the charts show of one ship."""

    summary: Summary | None
    picture: PlotData | None
    events: list[Record]
    history: History

    def verdict(self) -> tuple[Summary, PlotData]:
        """The summary and the plot data. Raises NoVerdictError before there are any."""
        if not (self.summary and self.picture):
            raise NoVerdictError
        return self.summary, self.picture


def _time(request: web.Request, name: str) -> float | None:
    if not (text := request.query.get(name)):
        return None
    if not _ALL_TIME.start <= (time := parse_time(name, text)) <= _ALL_TIME.end:
        raise InputError(f"{name}: {text} is not between 1970 and 2200.")
    return time


def _span(request: web.Request, usual: Span) -> Span:
    """The request's `start` and `end`, with the usual ones for any that is left out."""
    start, end = _time(request, "start"), _time(request, "end")
    if start is not None and end is not None and end <= start:
        raise InputError("end: must be after start.")
    return Span(usual.start if start is None else start, usual.end if end is None else end)


def _trend(request: web.Request, ship: ShipView) -> Record:
    return trend_chart(*ship.verdict(), ship.events, request.query.get("kpi") or LEADING_KPI)


def _speed_power(request: web.Request, ship: ShipView) -> Record:
    summary, picture = ship.verdict()
    return speed_power_chart(summary, picture, ship.events, ship.history, _span(request, recent_span(picture)))


def _samples(request: web.Request, ship: ShipView) -> Record:
    names = list(dict.fromkeys(filter(None, map(str.strip, request.query.get("channels", "").split(",")))))
    if not 0 < len(names) <= MOST_CHANNELS:
        raise InputError(f"channels: give from 1 to {MOST_CHANNELS}, as in channels=stw_knots,sog_knots.")
    for name in names:
        ship.history.require(name)
    end = _time(request, "end") or (ship.history.extent() or Span(0, DAY)).end
    return channel_chart(ship.history, names, _span(request, Span(end - _USUAL_SPAN_S, end)))


def day_part(request: web.Request, ship: ShipView) -> Markup:
    """The HTML of the periods on the request's `day`, which is empty if it names none."""
    if (time := _time(request, "day")) is None:
        return Markup()
    return Markup(render("day", **day_of_periods(ship.picture, ship.history, time)))


def _plots(_: web.Request, ship: ShipView) -> Record:
    return {name: content for name, content in ship.verdict()[1].items() if name != "kpis"}


_JSON: dict[str, Callable[[web.Request, ShipView], Any]] = {
    "api/summary": lambda _, ship: ship.verdict()[0],
    "api/plots": _plots,
    "api/events": lambda _, ship: ship.events,
    "api/trend": _trend,
    "api/speed-power": _speed_power,
    "api/channels": lambda _, ship: channel_choices(ship.history),
    "api/samples": _samples,
    "parts/day": lambda request, ship: {"parts": {"day": day_part(request, ship)}},
}


def explained(handler: Handler) -> Handler:
    """The handler, with a refusal that gives the cause for bad input, a missing verdict or an unreadable store."""

    async def answer(request: web.Request) -> web.StreamResponse:
        try:
            return await handler(request)
        except NoVerdictError:
            return refusal(503, "There is no verdict yet. Try again in a moment.")
        except InputError as error:
            return refusal(400, str(error))
        except (sqlite3.Error, OSError, *UNREADABLE_ROW) as error:
            if request.writer.output_size:  # a download is under way, and must be seen to break off
                raise
            return refusal(503, f"The history cannot be read: {error}.")

    return answer


class ChartRoutes:
    """`ship_for` gives the ship that a request is about."""

    def __init__(self, ship_for: Callable[[web.Request], Awaitable[ShipView]]) -> None:
        self._ship_for, self._turn = ship_for, asyncio.Lock()

    async def in_turn(self, work: Callable[[], Answer]) -> Answer:
        """Does the work in a thread, one piece at a time, so that many browsers take no more memory than one."""
        async with self._turn:
            return await asyncio.to_thread(work)

    def under(self, prefix: str) -> list[web.RouteDef]:
        """The routes, under a prefix that ends in a slash."""
        handlers = {path: self._json(content) for path, content in _JSON.items()}
        handlers |= {"report.html": self._report, "periods.csv": self._periods_csv}
        return [web.get(prefix + path, explained(handler)) for path, handler in handlers.items()]

    def _json(self, content: Callable[[web.Request, ShipView], Any]) -> Handler:
        async def handler(request: web.Request) -> web.Response:
            ship = await self._ship_for(request)
            return web.json_response(text=await self.in_turn(lambda: json.dumps(content(request, ship))))

        return handler

    async def _report(self, request: web.Request) -> web.Response:
        verdict = (await self._ship_for(request)).verdict()
        text = await self.in_turn(lambda: report_html(*verdict))
        return web.Response(body=text.encode(errors="replace"), content_type="text/html", headers=OWN_POLICY)

    async def _periods_csv(self, request: web.Request) -> web.StreamResponse:
        batches = (await self._ship_for(request)).history.periods_csv(_span(request, _ALL_TIME))
        rows = CSV_HEADER + await self.in_turn(lambda: next(batches, b""))
        response = web.StreamResponse(headers={"Content-Disposition": 'attachment; filename="periods.csv"'})
        response.content_type = "text/csv"
        with suppress(ConnectionError):  # the download was cancelled
            await response.prepare(request)
            while rows and request.method == "GET":
                await response.write(rows)
                rows = await self.in_turn(lambda: next(batches, b""))
        return response
