"""The templates. Whatever is put into one is escaped, so users' text stays text."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup, escape

from drivers.units import DAY
from monitor.insight.assessment import FARTHEST_DAYS
from monitor.outputs import outlook_words, verdict
from monitor.physics.roughness import CLASSES_UM
from monitor.pipeline.reasons import REASONS
from monitor.pipeline.times import iso, unix
from monitor.web import words


def _prose(text: str) -> Markup:
    """hullwatch's own messages put commands between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))).replace(" %", "\xa0%"))


def _sentence(text: str, end: str = ".") -> str:
    return text and text[0].upper() + text[1:].removesuffix(".") + end


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("monitor.web"),
        autoescape=True,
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
        "ago": words.ago,
        "unix": unix,
    }
    environment.globals |= {
        "words": words,
        "verdict": verdict,
        "outlook": outlook_words,
        "reasons": REASONS,
        "findings": CLASSES_UM,
        "stale_s": FARTHEST_DAYS * DAY,
    }
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(f"{template}.html").render(values)


@cache
def static(name: str) -> str:
    return (files("monitor.web") / "static" / name).read_text(encoding="utf-8")
