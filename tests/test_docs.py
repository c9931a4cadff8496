import re
import tomllib
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.main import get_command

import hullwatch
from drivers.channels import channel_names
from drivers.instruments.nmea.sentences import SENTENCES
from drivers.settings.presets import REGISTERS, SOURCES
from monitor.cli import app
from monitor.config import Config, parse_config
from monitor.outputs.records import PERIOD_COLUMNS
from monitor.pipeline.reasons import REASONS
from tests.support.build import TANKER
from tests.support.data import ROOT

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {key for name, field in annotation.model_fields.items() for key in (name, *keys_of(field.annotation))}
    return {key for inner in get_args(annotation) for key in keys_of(inner)}


def test_every_public_name_is_in_the_manual():
    names = {*keys_of(Config), *channel_names(["main"]), *PERIOD_COLUMNS, *REASONS, *SENTENCES, *SOURCES, *REGISTERS}
    assert names - set(re.findall(r"\w+", " ".join(PAGES.values()))) == set()


@pytest.mark.parametrize(
    "example",
    [text for page in PAGES.values() for text in re.findall(r"```toml\n(.*?)```", page, re.S)],
    ids=lambda text: text.split()[0],
)
def test_the_examples_are_sound_config(example):
    config = parse_config(TANKER | tomllib.loads(example))
    assert config != parse_config(TANKER)


def prose(page):
    return re.sub(r"```.*?```", "", page, flags=re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in re.findall(r"(?m)^#+ (.*)", prose(page))}


def test_every_link_and_anchor_resolves_and_every_page_is_linked_from_the_readme():
    broken, from_readme = [], {ROOT / "README.md"}
    for path, page in PAGES.items():
        for link in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page)):
            name, _, anchor = link.partition("#")
            target = (path.parent / name).resolve() if name else path
            if not target.exists() or (anchor and anchor not in anchors(PAGES[target])):
                broken.append(f"{path.name}: {link}")
            if path.name == "README.md":
                from_readme.add(target)
    assert broken == []
    assert set(PAGES) <= from_readme


def test_the_python_reference_covers_all_that_is_exported():
    names = {*hullwatch.__all__, *hullwatch.physics.__all__}
    for name in set(hullwatch.__all__) - {"Config", "Ship"}:
        if isinstance(exported := getattr(hullwatch, name), type) and not issubclass(exported, dict):
            names |= {member for member in vars(exported) if not member.startswith("_") and member != "of"}
    code = " ".join(re.findall(r"`(.*?)`", PAGES[ROOT / "docs/reference/python.md"]))
    assert names - set(re.findall(r"\w+", code)) == set()


def test_every_command_is_in_the_reference():
    listed = re.findall(r"`(\w+)", PAGES[ROOT / "docs/reference/commands.md"])
    assert set(get_command(app).commands) - set(listed) == set()
