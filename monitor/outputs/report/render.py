"""Fills the templates. Whatever is put into one is escaped, so users' text stays text."""

import re
import sys
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.util import cache_from_source
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from markupsafe import Markup, escape

from monitor.insight.available_kpis import missing_in_record
from monitor.insight.standing import standing_of
from monitor.outputs.text import labels, planning, verdict
from monitor.physics.roughness import CLASSES_UM
from monitor.pipeline.reasons import REASONS
from monitor.pipeline.times import iso, unix

_INSTALLED = Path(__file__).stat().st_mtime


def _prose(text: str) -> Markup:
    """The text as escaped HTML, with commands between backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))).replace(" %", "\xa0%"))


def _sentence(text: str, end: str = ".") -> str:
    return text and text[0].upper() + text[1:].removesuffix(".") + end


class _CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """Keeps them beside this module's own bytecode, where that may be written. Compiling takes a tenth of a second."""

    def __init__(self) -> None:
        super().__init__(str(Path(cache_from_source(__file__)).parent))

    def get_source_checksum(self, source: str) -> str:
        """Another Jinja, or other filters, make other code of the same source."""
        return super().get_source_checksum(f"{jinja2.__version__} {_INSTALLED} {source}")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if not sys.dont_write_bytecode:
            with suppress(OSError):
                super().dump_bytecode(bucket)


@cache
def environment_with(*packages: str) -> jinja2.Environment:
    """The Jinja environment for the report's templates and those of these packages."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (*packages, "monitor.outputs.report")]),
        autoescape=True,
        bytecode_cache=_CompiledTemplates(),
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "prose": _prose,
        "sentence": _sentence,
        "iso": iso,
        "points": verdict.points,
        "number": lambda value, decimals=0: f"{value:z,.{decimals}f}",
        "plain": lambda name: name.replace("_", " "),
        "minute": lambda time: f"{time[:10]} {time[11:16]} UTC",
        "ago": labels.ago,
        "unix": unix,
    }
    environment.globals |= {
        "words": labels,
        "verdict": verdict,
        "outlook": planning,
        "reasons": REASONS,
        "findings": CLASSES_UM,
        "missing_in_record": missing_in_record,
        "standing_of": standing_of,
    }
    return environment


def render(template: str, **values: Any) -> str:
    """The HTML that this template of the report makes of these values."""
    return environment_with().get_template(f"{template}.html").render(values)


@cache
def style_sheet() -> str:
    """The CSS of the report and the page."""
    return (files("monitor.outputs.report") / "static/style.css").read_text(encoding="utf-8")
