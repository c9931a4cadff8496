"""The page's style sheets and scripts, and the chart library, which is read from the installed plotly package."""

import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from aiohttp import web

from monitor.web.access import refusal
from monitor.web.render import static

_EMPTY_STYLE = f"'sha256-{b64encode(sha256(b'').digest()).decode()}'"
PAGE_POLICY = {
    "Content-Security-Policy": f"default-src 'self'; style-src 'self' {_EMPTY_STYLE}; img-src 'self' data: blob:; "
    "object-src 'none'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
}
"""Plotly adds its rules to an empty <style>, and makes a picture by way of a blob. It needs no more than that."""

_MAP_STYLE = re.compile(rb'getElementById\("([0-9a-f]{64})"\)')
_CHUNK_BYTES = 1 << 16


class Library(NamedTuple):
    """Plotly's script on disk, and the address at which it is served, which changes with the file."""

    path: Path
    address: str
    map_styles: list[str]
    """The ids of style sheets for maps, which it would add in breach of the policy unless the page has those ids."""


@cache
def chart_library() -> Library | None:
    """The library, or None if plotly is not installed. The package is only found, and never imported."""
    spec = find_spec("plotly")
    if not (spec and spec.origin and (path := Path(spec.origin).parent / "package_data/plotly.min.js").is_file()):
        return None
    digest, ids, before = sha256(), set[bytes](), b""
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            digest.update(chunk)
            ids.update(_MAP_STYLE.findall(before[-100:] + chunk))
            before = chunk
    return Library(path, f"plotly-{digest.hexdigest()[:12]}.js", sorted(each.decode() for each in ids))


async def _library(request: web.Request) -> web.StreamResponse:
    if not (library := chart_library()) or request.path != f"/{library.address}":
        return refusal(404, "This version of the chart library is not installed.")
    kept = {"Cache-Control": "max-age=31536000, immutable", "Content-Type": "text/javascript; charset=utf-8"}
    return web.FileResponse(library.path, headers=kept)


async def _own_file(request: web.Request) -> web.Response:
    kind = "text/css" if request.path.endswith(".css") else "text/javascript"
    return web.Response(text=static(request.path[1:]), content_type=kind)


def static_routes() -> list[web.RouteDef]:
    """A route for each file."""
    folder = Path(__file__).with_name("static")
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.suffix in (".css", ".js")]
    own = [web.get(f"/{name}", _own_file) for name in ("style.css", *names)]
    return [*own, web.get("/plotly-{version}.js", _library)]
