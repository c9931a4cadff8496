"""Figures that are typed wrong in ways that TOML or a range alone would not explain."""

import re

import pytest
from pytest import approx

from drivers.errors import InputError
from monitor.analysis.logbook import checked_entries
from monitor.config import load_config
from tests.support.build import concluded, config_file, samples, ship


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("design_power_kw = 7.200", "did you mean design_power_kw = 7200?"),
        ("displacement_t = 49.500", "did you mean displacement_t = 49500?"),
        ("displacement_t = 49500000", "did you mean displacement_t = 49500?"),
        ("displacement_t = 49,500", "without a separator, as 49500"),
        ("displacement_t = 49 500", "without a separator, as 49500"),
        ("beam_m = 32,2", "Write decimals with a point"),
        (f"beam_m = {'[' * 50_000}{']' * 50_000}", "hundreds deep"),
        (f"beam_m = {'{a=' * 50_000}1{'}' * 50_000}", "hundreds deep"),
        (f"beam_m{'.a' * 2000} = 1", "beam_m must be a valid number"),
        (f"beam_m = {'1' * 5000}", "thousands of digits"),
    ],
    ids=lambda text: text[:30],
)
def test_the_likely_slip_is_named(tmp_path, line, words):
    path, key = config_file(tmp_path), re.match(r"\w+", line)[0]
    path.write_text(re.sub(rf"(?m)^{key} = .*", line, path.read_text()))
    with pytest.raises(InputError, match=re.escape(words)):
        load_config(path)


@pytest.mark.parametrize(
    "values", [{"draught_mid_m": 19}, {"draught_fwd_m": 10.8, "draught_aft_m": 1.12}, {"displacement_t": 49.5}]
)
def test_a_load_that_the_ship_cannot_have_is_refused(values):
    with pytest.raises(InputError, match="does not suit a ship"):
        checked_entries(values, 0, ship().config.vessel)
    assert checked_entries({"draught_fwd_m": 2, "draught_aft_m": 12.5}, 0, ship().config.vessel)


def test_an_lng_carrier_is_rated_on_her_own_line():
    """MEPC.353(78): 14479e10 × 82,000^-2.673, less 11 % for 2026."""
    block = samples(5, 1_770_000_000, 86_400)
    summary, _ = concluded(block, 86_400, vessel={"type": "LNG carrier"}, cii={"deadweight_t": 82_000})
    assert summary["cii"]["required"] == approx(9.45, abs=0.005)
