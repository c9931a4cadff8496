"""Changing a config's text, and saving it."""

import os
import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import settings as limits
from hypothesis import strategies as st

from drivers.errors import InputError
from monitor.config.editing.comments import as_toml, with_settings
from monitor.config.editing.config_file import ChangedMeanwhile, read_config, save_config
from tests.support.data import ROOT

EXAMPLE = (ROOT / "config.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_one_changed_value_changes_nothing_else(line_end):
    text, settings = EXAMPLE.replace("\n", line_end), tomllib.loads(EXAMPLE)
    settings["vessel"]["draught_m"] = 12
    assert with_settings(text, settings) == text.replace("draught_m = 11 ", "draught_m = 12 ")


def test_no_comment_is_lost_with_what_is_removed():
    settings = tomllib.loads(EXAMPLE)
    del settings["source"][0], settings["waves"], settings["vessel"]["form_factor"]
    settings["source"] = [settings["source"][0] | {"name": "meter"}]
    settings["mqtt"] = {"port": 1884}
    text = with_settings(EXAMPLE, settings)
    assert tomllib.loads(text) == settings
    assert 'protocol = "lines"            # named groups are channels' in text
    assert [line for line in EXAMPLE.splitlines() if "#" in line and line[line.index("#") :] not in text] == []


@limits(max_examples=25)
@given(
    st.text(),
    st.sampled_from([EXAMPLE, tomli_w.dumps(tomllib.loads(EXAMPLE)), 'source = {name = "a"}\nvessel.id = "b"']),
)
def test_any_text_is_written_as_text(typed, text):
    settings = tomllib.loads(text)
    settings["vessel"]["name"] = typed
    settings["source"] = [{"name": typed, "xdr": {typed: typed}}, {"name": "b"}, {"name": "c", "missing": [1]}]
    assert tomllib.loads(with_settings(text, settings)) == tomllib.loads(as_toml(settings)) == settings


def test_saving_keeps_the_permissions_a_link_and_the_last_good_copy(tmp_path):
    (real := tmp_path / "real.toml").write_text("a = 1")
    real.chmod(0o600)
    (link := tmp_path / "config.toml").symlink_to(real)
    save_config(link, "broken", read_config(link), loaded_is_good=True)
    save_config(link, "a = 3", read_config(link), loaded_is_good=False)
    kept = tmp_path / "real.toml.last-good"
    assert (link.is_symlink(), real.read_text(), kept.read_text()) == (True, "a = 3", "a = 1")
    assert {path.stat().st_mode & 0o777 for path in (real, kept)} == {0o600}


def test_a_file_that_changed_or_a_disk_that_fails_leaves_the_file_as_it_is(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    none_yet = read_config(path := tmp_path / "config.toml")
    path.write_text("a = 1")
    with pytest.raises(ChangedMeanwhile):
        save_config(path, "a = 2", none_yet, loaded_is_good=False)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        save_config(path, "a = 2", read_config(path), loaded_is_good=False)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("config.toml", "a = 1")]
