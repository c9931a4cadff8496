import re
import tomllib
from typing import get_args

import pytest
from pydantic import BaseModel

from drivers.channels import channel_names
from drivers.instruments.nmea.sentences import SENTENCES
from drivers.settings.presets import REGISTERS, SOURCES
from monitor.config import Config, parse_config
from monitor.outputs.records import PERIOD_COLUMNS
from monitor.pipeline.reasons import REASONS
from tests.support.build import TANKER
from tests.support.data import ROOT

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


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
    assert config.source or config.columns or config.plan or config.calibration
