"""The page for results that were worked out ashore: one ship's, or a fleet's. It only reads, and only on loopback."""

import json
from collections.abc import Awaitable, Callable, Mapping
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote

from aiohttp import web

from drivers.errors import InputError
from monitor.analysis.result import Result
from monitor.config.outputs import Web
from monitor.insight.plot_data import plot_data_of
from monitor.insight.summary import Conclusions
from monitor.outputs.records import PERIOD_COLUMNS, TREND_COLUMNS
from monitor.pipeline.frame import Frame
from monitor.web.access import AccessControl, add_headers, refusal
from monitor.web.charts.routes import OWN_POLICY, ChartRoutes, ShipView, day_part, explained
from monitor.web.history.from_files import FileHistory, read_frame
from monitor.web.render import render
from monitor.web.sections import days_asked, result_parts
from monitor.web.static_files import PAGE_POLICY, chart_library, static_routes

_SHIPS_KEPT_OPEN = 4


def _view(periods: Frame, conclusions: Conclusions, samples_csv: Path | None) -> ShipView:
    summary = conclusions.summary
    return ShipView(summary, plot_data_of(periods, conclusions), summary["events"], FileHistory(periods, samples_csv))


def _view_of_folder(folder: Path) -> ShipView:
    """A ship from the files that were written for her. Raises InputError if they cannot be read."""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{folder / 'summary.json'}: cannot be read, so this ship has no page: {error}") from None
    periods, trend = read_frame(folder / "periods.csv", PERIOD_COLUMNS), read_frame(folder / "trend.csv", TREND_COLUMNS)
    return _view(periods, Conclusions(summary, trend), None)


def _application(ship_for: Callable[[web.Request], Awaitable[ShipView]], prefix: str) -> web.Application:
    """An application with a ship's page and its routes under this prefix."""
    charts, root = ChartRoutes(ship_for), "../" * (prefix.count("/") - 1)

    async def page(request: web.Request) -> web.Response:
        ship = await ship_for(request)
        summary, picture = ship.verdict()

        def html() -> str:
            parts = result_parts(summary, picture, days_asked(request)) | {"day": day_part(request, ship)}
            name, day = summary["vessel"]["name"], request.query.get("day", "")
            return render("page", parts=parts, name=name, day=day, root=root, library=chart_library())

        body = (await charts.in_turn(html)).encode(errors="replace")
        return web.Response(body=body, content_type="text/html", headers=PAGE_POLICY)

    app = web.Application(middlewares=[AccessControl(Web()).middleware])
    app.on_response_prepare.append(add_headers)
    app.add_routes([web.get(prefix, explained(page)), *charts.under(prefix), *static_routes()])
    return app


def result_application(result: Result, samples_csv: Path | None = None) -> web.Application:
    """One ship's page. With the `samples_csv` that was written for her, it shows every sample too."""
    view = _view(result.frame, result.conclusions, samples_csv)

    async def ship_for(_: web.Request) -> ShipView:
        return view

    return _application(ship_for, "/")


def fleet_application(folder: Path, ships: Mapping[str, str]) -> web.Application:
    """fleet.html, whose links lead to the page of each of the `ships`, which are names by id.

    A ship is read from her folder when she is first opened.
    """
    opened = lru_cache(_SHIPS_KEPT_OPEN)(_view_of_folder)

    def id_in(request: web.Request) -> str:
        if (id_ := request.match_info["id"]) not in ships:
            raise web.HTTPNotFound(text="The fleet has no such ship.")
        return id_

    async def ship_for(request: web.Request) -> ShipView:
        return opened(folder / id_in(request))

    async def to_ship(request: web.Request) -> web.Response:
        raise web.HTTPFound(f"/ships/{quote(id_in(request), safe='')}/")

    async def fleet_file(request: web.Request) -> web.StreamResponse:
        path = folder / (request.path[1:] or "fleet.html")
        if not path.is_file():
            return refusal(404, f"{path}: there is no such file.")
        return web.FileResponse(path, headers=OWN_POLICY)

    app = _application(ship_for, "/ships/{id}/")
    app.add_routes([web.get(path, fleet_file) for path in ("/", "/fleet.html", "/fleet.csv", "/fleet_gains.csv")])
    app.add_routes([web.get(path, to_ship) for path in ("/{id}/report.html", "/{id}/")])
    return app
