"""The set-up page, as a process and as a form that can be filled in without a browser."""

import asyncio
import re
import signal
import subprocess
from contextlib import contextmanager
from html import unescape
from html.parser import HTMLParser

from monitor.web.setup.editor import Editor
from monitor.web.setup.routes import Recorder
from tests.support.command import HULLWATCH
from tests.support.servers import until

TANKER = {
    "vessel.name": "Aurora",
    "vessel.length_pp_m": "174",
    "vessel.beam_m": "32,2",
    "vessel.draught_m": "11",
    "vessel.displacement_t": "49 500",
    "vessel.design_speed_knots": "14.5",
    "vessel.design_power_kw": "7200",
}


@contextmanager
def setting_up(folder, *words, before=(), **options):
    """Runs `hullwatch` with these words, until its `url` is known. It must end cleanly on SIGTERM."""
    log = folder / "setup.log"
    with log.open("w") as file:
        process = subprocess.Popen([*before, HULLWATCH, *map(str, words)], stdout=file, stderr=file, **options)
    try:
        until(lambda: "/setup\n" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        process.log, process.url = log, re.search(r"http://\S+/setup", log.read_text())[0]
        yield process
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0, log.read_text()
    finally:
        process.kill()
    assert "Traceback" not in log.read_text(), log.read_text()


class _Fields(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.values, self._name, self._in_box = {}, None, False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given, self._in_box = dict(attributes), tag == "textarea"
        if tag in ("input", "select", "textarea"):
            self._name = given["name"]
            self.values[self._name] = given.get("value", "")
        elif tag == "option" and "selected" in given:
            self.values[self._name] = given["value"]

    def handle_data(self, data):
        if self._in_box:
            self.values[self._name], self._in_box = data.removeprefix("\n"), False


class FormPage:
    """Does what the page's script does. `send` takes an action and a form, and gives the reply."""

    def __init__(self, send):
        self._send, self.form, self.seen = send, {}, ""
        self.act("open")

    @classmethod
    def of(cls, path, running=None, quiet_s=None, restarts=False):
        """A page straight on the editor, beside a recorder that takes any config, and `restarts` its sources."""

        async def take_over():
            for lines in (running or {}).values() if restarts else ():
                lines.clear()
            return "./"

        editor = Editor(
            Recorder(path, True, lambda config: None, take_over, lambda: running or {}, lambda: quiet_s or {})
        )
        return cls(lambda action, form: asyncio.run(editor.act(action, form)))

    def act(self, action, typed=None):
        self.reply = self._send(action, self.form | (typed or {}))
        self.seen += repr(self.reply)
        if html := self.reply.get("html"):
            self.form, self.text = _Fields(html).values, " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())
            self.faults = {name: unescape(text) for name, text in re.findall(r'id="(\S+):fault"[^>]*>✗ ([^<]*)', html)}
        return self

    @property
    def saved(self):
        return self.reply.get("message", "").startswith("✓ Saved")
