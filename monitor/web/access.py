"""Who may read the page, and who may change the logbook or the config."""

import hmac
import ipaddress
import logging
import socket
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from drivers.errors import InputError
from drivers.settings import read_secret
from monitor.config.outputs import Web

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    """Give a response each of `HEADERS` that it does not set itself."""
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)


def without_requests(record: logging.LogRecord) -> bool:
    """A log filter that drops aiohttp's reports of malformed requests, which may quote the token."""
    return not (record.exc_info and type(record.exc_info[1]).__module__ == "aiohttp.http_exceptions")


def token_of(settings: Web) -> str | None:
    """The token that changes need, or None if none is set. Raises InputError if its file cannot be used."""
    token = read_secret("web.token_file", settings.token_file)
    if token and not (token.isascii() and token == token.strip()):
        raise InputError(f"web.token_file: {settings.token_file} must be ASCII, with no space at either end.")
    return token


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def refusal(status: int, message: str) -> web.Response:
    """A JSON error response with this HTTP status."""
    return web.json_response({"error": message}, status=status)


def _host_name(request: web.Request) -> str:
    try:
        return urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        return ""


def _is_address(host: str) -> bool:
    try:
        return bool(ipaddress.ip_address(host))
    except ValueError:
        return False


class AccessControl:
    """Checks each request. `changes` says who may make changes: "open", "token" or "closed"."""

    def __init__(self, settings: Web) -> None:
        self._token = token_of(settings)
        self.changes = "token" if self._token else "open" if is_loopback(settings.host) else "closed"
        self._on_loopback, self._allowed_hosts = is_loopback(settings.host), settings.allowed_hosts
        own = socket.gethostname().lower()
        self._own_names = (settings.host.lower(), own, own.partition(".")[0])

    def _host_allowed(self, request: web.Request) -> bool:
        """Whether the request's host name is allowed.

        Another site can point a name of its own at this computer, and would then pass for this page.
        """
        name = _host_name(request).rstrip(".")
        if is_loopback(name) or name in self._allowed_hosts:
            return True
        if self._on_loopback:
            return False
        return _is_address(name) or name in self._own_names or not self._allowed_hosts

    @web.middleware
    async def middleware(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """The handler's response if the request is allowed, and otherwise a refusal."""
        refused = self._refusal(request)
        return await handler(request) if refused is None else refused

    def _refusal(self, request: web.Request) -> web.Response | None:
        if not self._host_allowed(request):
            return refusal(
                403, "Open this page as localhost. To reach it by another name, list it in web.allowed_hosts."
            )
        if request.method in ("GET", "HEAD"):
            return None
        own = (None, f"http://{request.host}", f"https://{request.host}")
        if request.headers.get("Origin") not in own or request.headers.get("Sec-Fetch-Site") == "cross-site":
            return refusal(403, "Changes cannot be made from another site's page.")
        if self.changes == "closed":
            return refusal(403, "The page listens on the network, so changes need a token. Set web.token_file.")
        if self.changes == "open" and not is_loopback(_host_name(request)):
            return refusal(403, "Changes through a proxy need a token. Set web.token_file.")
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if self._token and not hmac.compare_digest(given, f"Bearer {self._token}".encode()):
            return refusal(401, "The token is missing or wrong.")
        if request.content_type != "application/json":  # no browser sends this across sites unasked
            return refusal(415, "Send JSON, as application/json.")
        return None
