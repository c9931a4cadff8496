"""The page's templates and static files. Its templates may include the report's."""

from functools import cache
from importlib.resources import files
from typing import Any

from monitor.outputs.report.render import environment_with, style_sheet


def render(template: str, **values: Any) -> str:
    """The HTML that this template makes of these values, all of which are escaped."""
    return environment_with("monitor.web").get_template(f"{template}.html").render(values)


@cache
def static(name: str) -> str:
    """The text of a style sheet or script."""
    if name == "style.css":
        return style_sheet()
    return (files("monitor.web") / "static" / name).read_text(encoding="utf-8")
