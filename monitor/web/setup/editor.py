"""Carries out the page's actions. Each takes the whole form, and gives it back drawn anew with what was typed."""

import asyncio
import time
import tomllib
from typing import Any

from drivers.errors import InputError
from drivers.instruments.line_layouts import layouts_of
from drivers.port_scan import survey
from drivers.transports.ports import name_for, port_identity, share_datagrams
from monitor.config import Ship, parse_config
from monitor.config.editing.broken_lines import BrokenLine, plain_cause, salvage, toml_fault, with_lines
from monitor.config.editing.comments import as_toml, with_settings
from monitor.config.editing.config_file import (
    ChangedMeanwhile,
    ConfigText,
    read_config,
    save_config,
)
from monitor.config.editing.private import Document, private_part, without_secrets
from monitor.config.first_config import HEADING, ending, usual_shaft_names
from monitor.config.vessel import slug
from monitor.web.setup import field_naming
from monitor.web.setup.faults import faults_of, port_fault
from monitor.web.setup.form import PRIVATE, Draft, Faults, Form, form_of, rows_of
from monitor.web.setup.listening import MOST_LINES, PortLines, listen_to, source_of
from monitor.web.setup.routes import Recorder
from monitor.web.setup.view import form_html, mending_html

Reply = dict[str, Any]
"""`html` is the form, and `focus` the id of what to show. A save adds its `message`, and the first one `next`."""

_MOST_PORTS_KEPT, _MOST_ROWS = 32, 64
_RESTART_S = 2
"""Long enough for a source that a save has restarted to hear each of its instruments once."""


def _mended(text: str, form: Form) -> tuple[str, list[BrokenLine], str]:
    """The text with the form's mended lines in it, the lines that needed that, and what is still wrong."""
    readable, broken = salvage(text)
    typed = {line.number: form[name] for line in broken if (name := f"line.{line.number}") in form}
    if not broken:
        return text, broken, ""
    if len(typed) < len(broken) or any(line.text is None for line in broken):
        return text, broken, "These lines of the file cannot be read."
    try:
        mended = with_lines(text, typed)
    except ValueError as error:
        return text, broken, str(error)
    if fault := toml_fault(mended):
        return text, broken, f"It still cannot be read. {plain_cause(fault)}"
    return mended, broken, PRIVATE if private_part(tomllib.loads(mended)) != private_part(readable) else ""


def _is_good(text: str, recorder: Recorder) -> bool:
    try:
        return not toml_fault(text) and bool(Ship(parse_config(tomllib.loads(text), recorder.config_path)))
    except InputError:
        return False


class Editor:
    """Remembers only what the ports sent. All that is typed stays in the browser until it is saved."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._path = recorder, recorder.config_path
        self._heard: dict[str, PortLines] = {}
        self._one_at_a_time = asyncio.Lock()  # a scan must have closed its port before a save lets the daemon open it

    async def act(self, action: str, form: Form) -> Reply:
        """Carry out an action, such as "save" or "listen source.1". Raises InputError if it cannot be done."""
        async with self._one_at_a_time:
            return await self._act(*action.partition(" ")[::2], form)

    async def _act(self, verb: str, target: str, form: Form) -> Reply:
        file = await asyncio.to_thread(read_config, self._path)
        if verb == "open":
            form = {"version": file.version}
        if form.get("version") != file.version:
            raise ChangedMeanwhile(self._path)
        text, broken, fault = await asyncio.to_thread(_mended, file.text if file.version else HEADING + ending(), form)
        if fault:
            return {"html": mending_html(form, broken, fault, self._path), "focus": "faults"}
        loaded = tomllib.loads(text)
        if private := private_part(loaded).keys() & {"vessel", "shaft"}:
            raise InputError(
                f"[{min(private)}] in {self._path} seems to hold a secret. Take it out in the file itself."
            )
        if max(len(rows_of(form, "source")), len(rows_of(form, "shaft"))) > _MOST_ROWS:
            raise InputError(f"The page takes at most {_MOST_ROWS} sources and shafts.")
        faults: Faults = {}
        if verb in ("open", "mend"):
            form |= form_of(loaded) | {"tried": file.version and "yes"}
            draft = Draft(form, loaded)
            for row in rows_of(form, "source"):
                self._hear_running(draft, row)
                self._show_naming(draft, row)
            focus = "faults"
        elif verb == "save":
            form["tried"], focus = "yes", "faults"
            if reply := await self._save(Draft(form, loaded), text, file, faults):
                return reply
        else:
            focus = await self._change(verb, target, Draft(form, loaded), faults)
        draft, running = Draft(form, loaded), self._running()
        html = await asyncio.to_thread(form_html, draft, faults, self._recorder, self._heard | self._newest(), running)
        return {"html": html, "focus": focus}

    async def _change(self, verb: str, target: str, draft: Draft, faults: Faults) -> str:
        """Change the form as a button or a choice asks, and return the id of what is to have the focus."""
        form, is_source = draft.form, target in rows_of(draft.form, "source") and target not in draft.private_rows
        if verb == "add-shaft":
            return self._add_shaft(draft)
        if verb == "add-source":
            return await self._add_source(draft, (target or form.get("new_port", "")).strip(), faults)
        if verb == "remove" and (is_source or target in rows_of(form, "shaft")):
            for name in [name for name in form if name.startswith(f"{target}.")]:
                del form[name]
            return "new_port" if is_source else "add-shaft"
        if verb == "listen" and target in rows_of(form, "source"):
            await self._listen(draft, target, faults)
        elif verb in ("format", "name-fields") and is_source:
            self._rewrite_more(verb, draft, target, faults)
        elif verb == "settings" and is_source:
            self._show_naming(draft, target)
        elif verb != "check":
            raise InputError("The page has no such action.")
        return ""

    def _add_shaft(self, draft: Draft) -> str:
        """A new shaft is like the last. In a new config, the usual names follow the number of shafts."""
        form, rows, row = draft.form, rows_of(draft.form, "shaft"), draft.next_row("shaft")
        names = usual_shaft_names(len(rows) + 1)
        for key in ("kind", "diameter_m", "pitch_m", "blades", "more"):
            form[f"{row}.{key}"] = form.get(f"{rows[-1]}.{key}", "") if rows else ""
        if not form["version"] and draft.shaft_names == usual_shaft_names(len(rows)):
            form |= {f"{each}.name": name for each, name in zip(rows, names, strict=False)}
        form[f"{row}.name"] = names[-1]
        return f"{row}.name"

    async def _add_source(self, draft: Draft, port: str, faults: Faults) -> str:
        form, row = draft.form, draft.next_row("source")
        taken = [form[f"{each}.name"] for each in rows_of(form, "source")]
        name = name_for(port) if name_for(port) not in taken else f"source {len(taken) + 1}"
        added = {f"{row}.name": name, f"{row}.port": port, f"{row}.baud": "", f"{row}.format": "", f"{row}.more": ""}
        trial = Draft(form | added, draft.loaded)
        if fault := trial.faults.get(f"{row}.port") or port_fault(trial, row) or ("" if port else "Give a port."):
            faults["new_port"] = fault
            return "new_port"
        form |= added | {"new_port": ""}
        await self._listen(Draft(form, draft.loaded), row, faults)
        return f"{row}.name"

    def _running(self) -> dict[str, list[bytes]]:
        return {port_identity(port): list(lines)[-MOST_LINES:] for port, lines in self._recorder.latest_lines().items()}

    def _newest(self) -> dict[str, PortLines]:
        """What each recorded port has last sent. The kinds of line stay those that the form's choices are for."""
        quiet = {port_identity(port): seconds for port, seconds in self._recorder.quiet_s().items()}
        layouts, now = {port: heard.layouts for port, heard in self._heard.items()}, time.monotonic()
        return {
            port: PortLines(lines, layouts.get(port, []), now - quiet.get(port, 0))
            for port, lines in self._running().items()
            if lines
        }

    def _remember(self, port: str, lines: list[bytes], heard_at: float) -> None:
        self._heard.pop(port, None)
        self._heard[port] = PortLines(lines, layouts_of(lines), heard_at)
        if len(self._heard) > _MOST_PORTS_KEPT:
            del self._heard[next(iter(self._heard))]

    def _hear_running(self, draft: Draft, row: str) -> bool:
        """Take any lines of this source's port from the daemon, and return whether it reads that port."""
        if newest := self._newest().get(port := draft.port_of(row)):
            self._remember(port, newest.lines, newest.heard_at)
        return port in self._running()

    async def _listen(self, draft: Draft, row: str, faults: Faults) -> None:
        form, settings = draft.form, draft.tables[row]
        if not self._hear_running(draft, row):
            self._heard.pop(draft.port_of(row), None)
            try:
                if row in draft.private_rows or "port" not in settings:
                    raise InputError(draft.faults.get(f"{row}.port", "There is no port to listen to."))
                if fault := port_fault(draft, row):
                    raise InputError(fault)
                if any(share_datagrams(draft.port_of(row), each) for each in self._running()):
                    raise InputError("This UDP port is being recorded under another address, so it was not opened.")
                heard = await listen_to(settings, draft.shaft_names)
            except InputError as error:
                faults[f"{row}.port"] = str(error).removeprefix(f"{settings.get('port')}: ")
                return
            self._remember(draft.port_of(row), heard.lines, time.monotonic())
            form |= {f"{row}.baud": str(heard.baud)} if heard.baud else {}
        lines = self._heard[port].lines if (port := draft.port_of(row)) in self._heard else []
        if lines and form.get(f"{row}.format") == "" and f"{row}.more" not in draft.faults:
            found = (await asyncio.to_thread(survey, lines, draft.shaft_names)).settings
            key = "preset" if "preset" in found else "protocol"
            form[f"{row}.format"] = f"{key}:{found[key]}"
            extras = {name: value for name, value in found.items() if name not in ("preset", "protocol", "pattern")}
            form[f"{row}.more"] = as_toml(extras | tomllib.loads(form.get(f"{row}.more", "")), sections=False)
        self._show_naming(Draft(form, draft.loaded), row)

    def _show_naming(self, draft: Draft, row: str) -> None:
        """Set the choices for an unknown line's fields to what the source's settings say."""
        heard, source = self._heard.get(draft.port_of(row)), source_of(draft.tables[row], draft.shaft_names)
        if heard and source and row not in draft.private_rows:
            for name in [name for name in draft.form if name.startswith(f"{row}.field.")]:
                del draft.form[name]
            draft.form |= field_naming.naming_of(source, row, heard.layouts)

    def _rewrite_more(self, verb: str, draft: Draft, row: str, faults: Faults) -> None:
        """Put the choice of a fuel meter, or of the fields' channels, into the source's further settings."""
        form, heard = draft.form, self._heard.get(draft.port_of(row))
        if f"{row}.more" in draft.faults or field_naming.naming_faults(form, row):
            return
        more = tomllib.loads(form.get(f"{row}.more", ""))
        kind, _, meter = form.get(f"{row}.format", "").partition(":")
        if verb == "format" and kind == "meter":
            form[f"{row}.format"] = "protocol:modbus"
            more["registers"] = [{"channel": f"{draft.shaft_names[0]}_fuel_supply_kgh", "device": 1, "preset": meter}]
        elif verb == "format":
            return
        elif heard:
            more = field_naming.with_naming(more, form, row, heard.layouts)
        else:
            faults[f"{row}.format"] = "Listen to the port again, and then say which field is which."
        form[f"{row}.more"] = as_toml(more, sections=False)

    def _write(self, draft: Draft, text: str, file: ConfigText) -> bool:
        """Save the draft and return True, or return False if its fields have faults."""
        config, faults = faults_of(draft, self._path)
        if faults or not config:
            return False
        document = _with_lasting_id(draft) if config.store.path.exists() else draft.document
        self._recorder.check(parse_config(document, self._path))
        if not file.version:  # the ship comes before the store
            text = HEADING + "\n" + as_toml({key: value for key, value in document.items() if key != "store"})
            text += "\n" + ending()
        if (text := with_settings(text, document)) != file.text:
            save_config(self._path, text, file, loaded_is_good=_is_good(file.text, self._recorder))
        return True

    async def _save(self, draft: Draft, text: str, file: ConfigText, faults: Faults) -> Reply | None:
        try:
            if not await asyncio.to_thread(self._write, draft, text, file):
                return None
        except ChangedMeanwhile:
            raise
        except InputError as error:
            faults[""] = without_secrets(str(error), draft.loaded)
            return None
        self._heard |= self._newest()  # a source that is restarted forgets its lines
        try:
            address = await self._recorder.take_over()
        except InputError as error:
            said = {"message": f"✗ Saved, but not in use: {without_secrets(str(error), draft.loaded)}"}
        else:
            said = {"message": "✓ Saved. Recording goes on with these settings."}
            if not self._recorder.is_recording:
                no_page = "" if address else " The config turns the page off, so this one ends here."
                return {"message": f"✓ Saved. Recording starts.{no_page}", "next": address}
            if any(not lines and port in self._heard for port, lines in self._running().items()):
                await asyncio.sleep(_RESTART_S)
        return await self._act("open", "", {}) | said


def _with_lasting_id(draft: Draft) -> Document:
    """The draft's settings, where a renamed ship keeps the id by which her store and the servers know her."""
    vessel, before = draft.document["vessel"], draft.loaded.get("vessel")
    name = before.get("name") if isinstance(before, dict) and "id" not in before else None
    if "id" in vessel or not isinstance(name, str) or slug(name) == slug(vessel["name"]):
        return draft.document
    return draft.document | {"vessel": vessel | {"id": slug(name)}}
