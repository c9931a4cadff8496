import pytest

import hullwatch
from monitor.analysis.fleet.finding.found_ship import FoundShip
from monitor.analysis.fleet.mistyped_names import mark_mistyped_names
from monitor.outputs.fleet.ranking import FleetRow
from tests.support.fleet_files import VESSEL, one_table, reports, write


def test_a_slip_is_named_and_neither_merged_nor_ranked(tmp_path):
    lines = reports(0.2, days=130)
    table = write(tmp_path / "all.csv", one_table({"Gull": lines[:70], "Gul": lines[70:], "Bull": lines}))
    result = hullwatch.fleet(table, {"vessel": VESSEL}, out=tmp_path / "out", workers=0)
    assert {row.name: row.status for row in result.ships} == {"Bull": "ok", "Gull": "ok", "Gul": "provisional"}
    (note,) = (each for each in result.notes if "slip" in each)
    for text in (note, result["Gul"].message, result["Gull"].message):
        assert text.startswith('"Gul" may be a slip for "Gull"')


@pytest.mark.parametrize(
    ("right", "other", "is_slip"),
    [
        ("Aurora", "Auorra", True),
        ("Aurora", "Aurara", True),
        ("Sea Star 1", "Seastar 1", True),
        ("Star 1", "Star 2", False),
        ("S11", "S1", False),
        ("Star II", "Star III", False),
        ("Star A", "Star B", False),
        ("Aurora", "Pandora", False),
    ],
)
def test_only_like_names_that_take_each_others_place_are_slips(right, other, is_slip):
    ships = [FoundShip(name, name, rows=[None]) for name in (right, other)]
    for days, expected in (((0b111011, 0b000100), is_slip), ((0b111111, 0b000111), False)):
        rows = {ship: FleetRow(ship.name, ship.id, "ok", "") for ship in ships}
        assert bool(mark_mistyped_names(rows, dict(zip(ships, days, strict=True)))) == expected
