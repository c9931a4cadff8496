"""Draws the form. Whatever is put into it is escaped."""

from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from drivers.port_scan import BAUD_RATES
from drivers.transports.ports import port_identity, serial_ports
from monitor.config import Ship
from monitor.config.editing.broken_lines import BrokenLine
from monitor.config.editing.config_file import (
    last_good_path,
    why_read_only,
)
from monitor.config.editing.private import private_part
from monitor.config.first_config import PARTICULARS
from monitor.config.ship_types import SHIP_TYPES
from monitor.insight.available_kpis import available_kpis, missing_instruments
from monitor.insight.power_check import power_doubts
from monitor.outputs.report.render import environment_with
from monitor.outputs.text.labels import ago
from monitor.web.setup import field_naming
from monitor.web.setup.faults import EMPTY, faults_of, label_of, ship_of
from monitor.web.setup.form import Draft, Faults, Form, rows_of
from monitor.web.setup.listening import FORMATS, PortLines, reading_of
from monitor.web.setup.routes import Recorder

_OLD_S = 5


def _render(template: str, **values: Any) -> str:
    return environment_with("monitor.web.setup").get_template(f"{template}.html").render(values)


def mending_html(form: Form, broken: list[BrokenLine], fault: str, path: Path) -> str:
    """What stands in place of the form while the file has lines that are not TOML."""
    return _render("mend", form=form, broken=broken, fault=fault, path=path)


def _what_follows(ship: Ship | None, channels: Mapping[str, float]) -> dict[str, Any]:
    """The results that these channels give, the instruments without which there is none, and doubts of the power."""
    if not (ship and channels):
        return {"has_ship": bool(ship), "prospects": []}
    used = channels.keys() - set(ship.config.sensors.ignore)
    return {
        "prospects": list(available_kpis(used, ship)),
        "lacking": missing_instruments(used, ship),
        "doubts": power_doubts(channels, ship),
    }


def form_html(
    draft: Draft,
    more_faults: Faults,
    recorder: Recorder,
    remembered: Mapping[str, PortLines],
    running: Collection[str],
) -> str:
    """The whole form. `remembered` is what was last heard on each port, and the daemon reads the `running` ports."""
    path = recorder.config_path
    form, shafts = draft.form, draft.shaft_names
    faults = faults_of(draft, path)[1] | more_faults
    if not form.get("tried"):  # an empty field is no fault while the form is being filled in
        faults = {name: fault for name, fault in faults.items() if fault != EMPTY}
    sources, channels = [], dict[str, float]()
    for row in rows_of(form, "source"):
        port, settings = draft.port_of(row), draft.tables[row]
        heard = remembered.get(port)
        reading = reading_of(heard.lines if heard else [], settings, shafts)
        channels |= reading.channels
        wants_sentences = {"protocol:lines": False, "protocol:nmea": True}.get(form.get(f"{row}.format", ""))
        layouts = heard.layouts if heard and heard.layouts and bool(heard.layouts[0].address) == wants_sentences else []
        age = ago(heard.age_s) if heard and heard.age_s > _OLD_S else ""
        sources.append({"row": row, "reading": reading, "layouts": layouts, "is_running": port in running, "age": age})
    used = [draft.port_of(each) for each in rows_of(form, "source")]
    return _render(
        "form",
        form=form,
        faults=faults,
        label_of=partial(label_of, form),
        path=path,
        last_good=last_good_path(path),
        read_only=why_read_only(path),
        is_recording=recorder.is_recording,
        particulars=PARTICULARS,
        types={"": "Not said"} | {name: name.replace("_", " ").capitalize() for name in SHIP_TYPES},
        shafts=rows_of(form, "shaft"),
        sources=sources,
        private_rows=draft.private_rows,
        private_sections=[name for name in private_part(draft.loaded) if name in ("mqtt", "influxdb")],
        ports={port: text for port, text in serial_ports().items() if port_identity(port) not in used},
        bauds={"": "Find out"} | {str(baud): str(baud) for baud in sorted(BAUD_RATES)},
        formats=FORMATS,
        channels=field_naming.channel_choices(shafts),
        units_of=field_naming.unit_choices,
        **_what_follows(ship_of(draft.document, path), channels),
    )
