import pytest

from drivers.errors import InputError
from drivers.settings import TableFormat
from monitor.analysis.inputs.event_table import read_events

FLEET = "{},Date,Event\nAurora,2024-02-13,DD\nBorealis,2024-03-01,PP\nAURORA ,2024-09-20,UWC\n"


def kinds(folder, text, ship):
    (folder / "events.csv").write_text(text)
    return [event.kind for event in read_events(folder / "events.csv", ship, TableFormat())]


@pytest.mark.parametrize("header", ["Ship name", "SHIP_NAME", "Name of vessel", "Vessel ID", "IMO No.", "M/V"])
def test_only_the_chosen_ships_events_are_read(tmp_path, header):
    assert kinds(tmp_path, FLEET.format(header), "Aurora") == ["dry_dock", "hull_cleaning"]
    with pytest.raises(InputError, match=r"Borealis\. Choose one with --ship"):
        kinds(tmp_path, FLEET.format(header), None)


def test_a_ship_is_chosen_by_name_or_number(tmp_path):
    text = "IMO,Ship type,Ship name,date,kind\n9000001,tanker,A,2024-02-13,DD\n9000002,tanker,B,2024-03-01,PP\n"
    assert kinds(tmp_path, text, "B") == kinds(tmp_path, text, "9000002") == ["propeller_polish"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FLEET.format("Asset"), "has no column that names the ship"),
        (FLEET.format("Ship") + ",2024-10-01,PP\n", "line 5: names no ship"),
        ("Ship name,date,kind\nBorealis,2024-03-01,PP\n", 'none of "Aurora"'),
    ],
)
def test_a_choice_of_ship_that_cannot_be_made_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        kinds(tmp_path, text, "Aurora")
