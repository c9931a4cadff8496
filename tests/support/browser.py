"""Chromium, driven by Playwright."""

import json
import urllib.error
import urllib.request
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.servers import program, until

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def browser_page(**options):
    """Its `faults` are the errors of its scripts, and its `asked` the addresses that it has fetched."""
    expect.set_options(timeout=60_000)
    path = program("chromium")
    with sync_playwright() as driver, driver.chromium.launch(executable_path=path, args=_QUIET) as chromium:
        page = chromium.new_page(**options)
        page.faults, page.asked = [], []
        page.on("pageerror", lambda error: page.faults.append(error))
        page.on("console", lambda m: "Content Security Policy" in m.text and page.faults.append(m.text))
        page.on("request", lambda request: page.asked.append(request.url))
        yield page
        assert page.faults == []


def drawn(page, *sections):
    """Waits until these sections have shown what was last asked of them, without a failure."""
    for name in sections:
        expect(page.locator(f"#{name}")).to_have_attribute("aria-busy", "false")
        assert page.locator(f"#{name} .failure").text_content() == ""


def fetch(url, body=None, **headers):
    """The status, and the reply as JSON or text. None while nothing listens."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): text for name, text in headers.items()}
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            urllib.request.Request(url, data, headers), timeout=60
        )
    except urllib.error.HTTPError as refusal:
        reply = refusal
    except OSError:
        return None
    with reply:
        text = reply.read().decode()
        return reply.status, json.loads(text) if reply.headers.get_content_type() == "application/json" else text


def served(port):
    """The page's address, once it has a verdict."""
    until(lambda: (fetch(f"http://127.0.0.1:{port}/api/summary") or [0])[0] == 200)
    return f"http://127.0.0.1:{port}/"
