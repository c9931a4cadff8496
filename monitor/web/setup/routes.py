"""The set-up page's routes. A GET gives only the empty page, so seeing the config takes the right to change it."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler

from drivers.errors import InputError
from monitor.config import Config
from monitor.web.access import refusal

if TYPE_CHECKING:
    from monitor.web.setup.editor import Editor

_MOST_BODY_BYTES = 512 << 10
_STATIC = {
    "/setup": ("setup.html", "text/html"),
    "/setup/setup.js": ("setup.js", "text/javascript"),
    "/setup/setup.css": ("setup.css", "text/css"),
}


class Recorder(NamedTuple):
    """What the set-up page needs from the process that records, or is about to."""

    config_path: Path
    is_recording: bool
    check: Callable[[Config], None]
    """Raises InputError if it could not record with this config."""
    take_over: Callable[[], Awaitable[str | None]]
    """Starts using the saved file, or raises InputError. Gives the live page's address, or None if there is none."""
    latest_lines: Callable[[], Mapping[str, Sequence[bytes]]] = dict
    """By port, the latest lines of each source that it reads, however old."""
    quiet_s: Callable[[], Mapping[str, float]] = dict
    """By port, how long ago [s] the last of those lines came."""


def _static(name: str, content_type: str) -> Handler:
    async def handler(_: web.Request) -> web.Response:
        text = (files("monitor.web.setup") / "static" / name).read_text(encoding="utf-8")
        return web.Response(text=text, content_type=content_type)

    return handler


def setup_routes(recorder: Recorder) -> list[web.RouteDef]:
    """The routes of /setup, to be served behind `AccessControl`."""

    @cache
    def editor() -> "Editor":
        from monitor.web.setup.editor import Editor

        return Editor(recorder)

    async def act(request: web.Request) -> web.Response:
        from monitor.config.editing.config_file import ChangedMeanwhile

        action = form = None
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            body = await request.clone(client_max_size=_MOST_BODY_BYTES).json()
            "".join([body["action"], *body["form"], *body["form"].values()]).encode()  # all of it must be text
            action, form = body["action"], body["form"]
        if action is None or form is None:
            return refusal(400, "Send an action, and the form as an object of texts.")
        try:
            return web.json_response(await editor().act(action, form))
        except InputError as error:
            return refusal(409 if isinstance(error, ChangedMeanwhile) else 400, str(error))

    return [*(web.get(path, _static(*file)) for path, file in _STATIC.items()), web.post("/setup", act)]
