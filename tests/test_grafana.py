"""The dashboards' queries, against a real InfluxDB that hullwatch itself has filled."""

import asyncio
import re
from contextlib import ExitStack

import pytest
from pytest import approx

from drivers.units import DAY
from grafana.source.files import FOLDER, texts
from monitor.analysis.stored.recompute import recompute
from monitor.config import Ship, parse_config
from monitor.config.method import Event
from monitor.config.outputs import InfluxDb
from monitor.outputs.servers.influx import InfluxOutput
from monitor.simulate.ships import TANKER
from tests.support.dashboards import DASHBOARDS, Viewer
from tests.support.fleet import DAYS, MIDNIGHT, NOW, Vessel, date, deliver, store_of
from tests.support.servers import Influx, eventually

# By name they are in neither order. The tanker is the least fouled, and burns so much that it costs the most.
SAILING = [
    Vessel("auk", 2.4e-3, cleaned=30),
    Vessel("brant", 3e-4, TANKER),
    Vessel("coot", 2.6e-3, more={"prices": {"currency": "EUR"}}),
]
JUST_CLEANED = Vessel("dunlin", 2e-3, cleaned=2)
LAID_UP = Vessel("eider", 2e-3, idle=35)
SWITCHED_OFF = Vessel("fulmar", 2e-3)
GAUGE_FAILED = Vessel("gannet", 3e-4, without_thrust=20)
UNLOGGED = Vessel("heron", 5e-3, cleaned=25, more={"event": []})
EVERYONE = [vessel.name for vessel in (*SAILING, JUST_CLEANED, LAID_UP, SWITCHED_OFF, GAUGE_FAILED, UNLOGGED)]
FIGURES = ("Extra power", "Of which", "Each day at sea", "Advice")


async def fill(influx, folder):
    settings = {"url": influx.url, "database": "hullwatch"}

    async def send(vessel, store):
        await deliver(InfluxOutput(store, InfluxDb(**settings, samples=False), vessel.name))

    async def sail(vessel, store):
        async with vessel.under_way(store, influxdb=settings) as sail_on:
            for _ in range(2):  # a rate takes two reports
                now = await sail_on(40)
                heard = f"SELECT * FROM health WHERE vessel = '{vessel.name}' AND time >= {now:.0f}s"
                await eventually(lambda heard=heard: influx.query(heard))

    with ExitStack() as stack:
        for vessel, verdicts in (
            (JUST_CLEANED, (3, 1)),
            (LAID_UP, (36, 20, 1)),
            (SWITCHED_OFF, (11,)),
            (GAUGE_FAILED, (21, 1)),
            (UNLOGGED, (11,)),
        ):
            vessel.record(store := stack.enter_context(store_of(folder, vessel)), verdicts)
            await send(vessel, store)

        stores = [stack.enter_context(store_of(folder, vessel)) for vessel in SAILING]
        auk, _, coot = stores
        for vessel, store in zip(SAILING, stores, strict=True):
            analyst = vessel.record(store, (1,))  # the last is the coot's
        recompute(auk, Ship(parse_config(SAILING[0].settings())), now=NOW)
        coot.logbook.add_events([Event(date=date(ago), kind="inspection", note=f"{ago} days ago") for ago in (8, 9)])
        analyst.update()
        coot.logbook.remove_events(date(9).timestamp())
        await asyncio.gather(*map(sail, SAILING, stores))


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    with Influx(folder / "influx") as influx:
        asyncio.run(fill(influx, folder))
        yield influx


def names_in(rows):
    return {name for row in rows for name in row}


def names_used(shown):
    overrides = shown["fieldConfig"]["overrides"]
    settings = [setting for override in overrides for setting in override["properties"]]
    return {
        *(override["matcher"]["options"] for override in overrides if override["matcher"]["id"] == "byName"),
        *(setting["value"] for setting in settings if setting["id"] == "custom.fillBelowTo"),
        *(order["field"] for step in shown.get("transformations", []) for order in step["options"].get("sort", [])),
    }


def test_the_json_is_what_the_source_gives():
    assert {path.name: path.read_text(encoding="utf-8") for path in FOLDER.iterdir()} == texts()


def test_every_query_keeps_to_what_all_three_versions_have():
    in_version_3 = {"count", "last", "max", "mean", "median", "min", "non_negative_derivative", "now", "time", "fill"}
    queries = [t["query"] for board in DASHBOARDS.values() for shown in board["panels"] for t in shown["targets"]]
    assert set(re.findall(r"(\w+)\(", re.sub(r"/_.*?/", "", " ".join(queries)))) <= in_version_3
    assert not re.search("SLIMIT|SOFFSET|INTO", " ".join(queries))


def days_read(query, board):
    """By the query's own bound, or else the dashboard's time range. With neither it reads all there is."""
    days = {"m": 1 / 1440, "h": 1 / 24, "d": 1, "y": 365}
    found = re.search(r"now(?:\(\))? ?- ?(\d+)([mhdy])", query.replace("$timeFilter", board["time"]["from"]))
    return int(found[1]) * days[found[2]] if found else float("inf")


@pytest.mark.parametrize(("name", "opens"), [("live", True), ("performance", False), ("fleet", False)])
def test_a_dashboard_opens_on_influxdb_3_core_or_says_what_it_needs(name, opens):
    board, files_a_day = DASHBOARDS[name], 24 * 6
    targets = [target for shown in board["panels"] for target in shown["targets"]]
    targets += [each["target"] for each in board["annotations"]["list"]]
    targets += [each for each in board["templating"]["list"] if each["type"] == "query"]
    assert (max(days_read(target["query"], board) for target in targets) * files_a_day <= 432) == opens
    if not opens:
        top = min(board["panels"], key=lambda shown: shown["gridPos"]["y"])
        assert (top["type"], top["targets"]) == ("text", [])
        assert int(re.search(r"--query-file-limit (\d+)", top["options"]["content"])[1]) >= 366 * files_a_day


def test_every_column_has_data_and_every_name_in_a_panels_settings_is_a_column(filled):
    for name, board in DASHBOARDS.items():
        viewer = Viewer(filled, name, *(EVERYONE if name == "fleet" else ["auk"]))
        for shown in board["panels"]:
            for target in shown["targets"]:
                found = names_in(viewer.rows(target)) - {"Time"}
                asked = set(re.findall(r' AS "(.*?)"', target["query"]))
                assert found, (name, shown["title"])
                assert asked <= found or "$tag" in target.get("alias", ""), (name, shown["title"])
            assert names_used(shown) <= names_in(viewer.sees(shown["title"])), (name, shown["title"])


def test_the_vessel_variable_lists_the_vessels(filled):
    for name, board in DASHBOARDS.items():
        (query,) = (each["query"] for each in board["templating"]["list"] if each["name"] == "vessel")
        (series,) = Viewer(filled, name).series(query)
        assert [value for _, value in series["values"]] == EVERYONE[: 3 if name == "live" else None]


def test_the_fleet_is_ranked_by_the_planted_fouling(filled):
    planted = {vessel.name: vessel.planted() for vessel in (*SAILING, GAUGE_FAILED)}
    rows = Viewer(filled, "fleet", *EVERYONE).sees("Ranked by fouling")
    assert [row["vessel"] for row in rows] == sorted(planted, key=planted.get, reverse=True)
    assert {row["vessel"]: row["Extra power"] for row in rows} == approx(planted, rel=0.2, abs=0.02)


def test_the_fleet_is_ranked_by_cost(filled):
    rows = Viewer(filled, "fleet", *EVERYONE).sees("Ranked by cost")
    by_wasted_power = sorted((*SAILING, GAUGE_FAILED), key=lambda each: -each.planted() * each.ship.design_kw)
    assert [row["vessel"] for row in rows] == [vessel.name for vessel in by_wasted_power]
    assert [row["vessel"] for row in rows if row["Currency"] == "EUR"] == ["coot"]


def test_a_level_that_is_not_current_and_sure_is_not_shown_as_one(filled):
    for vessel, level, ago in ((JUST_CLEANED, "provisional", 1), (LAID_UP, "stale", 1), (SWITCHED_OFF, "measured", 11)):
        assert filled.query(f"SELECT p_k_corrected_high FROM kpi WHERE vessel = '{vessel.name}'")  # it once had one
        viewer = Viewer(filled, "performance", vessel.name)
        assert [viewer.sees(title) for title in FIGURES] == [[]] * len(FIGURES)
        (verdict,) = viewer.sees("Verdict")
        assert (verdict["Level"], verdict["Time"] // DAY) == (level, MIDNIGHT / DAY - ago)
    listed = Viewer(filled, "fleet", *EVERYONE).sees("Every vessel's latest verdict")
    assert [row["vessel"] for row in listed] == EVERYONE


def days_ago(rows, column):
    return [round((MIDNIGHT - row["Time"]) / DAY) for row in rows if column in row]


def test_the_line_ends_where_the_measurements_do(filled):
    for vessel, last_measured in ((JUST_CLEANED, 3), (LAID_UP, 36)):
        rows = Viewer(filled, "performance", vessel.name).sees("Extra power, measured and forecast")
        assert days_ago(rows, "Level")[-1] == last_measured


def test_a_recomputed_history_is_drawn_for_every_day(filled):
    rows = Viewer(filled, "performance", "auk").sees("Extra power, measured and forecast")
    assert days_ago(rows, "Level")[:DAYS] == list(range(DAYS, 0, -1))


def test_the_split_does_not_outlast_the_thrust_gauge(filled):
    viewer = Viewer(filled, "performance", GAUGE_FAILED.name)
    assert viewer.sees("Extra power")
    assert viewer.sees("Of which") == []
    assert days_ago(viewer.sees("Hull and propeller"), "Hull")[-1] == 21


def test_the_forecast_lies_ahead(filled):
    rows = Viewer(filled, "performance", SWITCHED_OFF.name).sees("Extra power, measured and forecast")
    times = [row["Time"] for row in rows if "Forecast" in row]
    assert (times[0] > MIDNIGHT, len(times)) == (True, 90)


def test_events_are_marked_unless_withdrawn(filled):
    def marks(vessel):
        viewer = Viewer(filled, "performance", vessel)
        return {
            each["name"]: [
                (row["Time"], row[each["target"]["tagsColumn"]], row[each["target"]["textColumn"]])
                for row in viewer.rows(each["target"])
            ]
            for each in DASHBOARDS["performance"]["annotations"]["list"]
        }

    assert DASHBOARDS["live"]["annotations"] == DASHBOARDS["performance"]["annotations"]
    assert filled.query("SELECT * FROM event WHERE vessel = 'coot' AND state = 'withdrawn'")
    assert marks("coot") == {
        "Logged events": [(MIDNIGHT - 8 * DAY, "inspection", "8 days ago")],
        "Suspected events": [],
    }
    assert [row["Note"] for row in Viewer(filled, "performance", "coot").sees("Events")] == ["8 days ago"]
    ((when, kind, _),) = marks(UNLOGGED.name)["Suspected events"]
    assert (when, kind) == (approx(MIDNIGHT - UNLOGGED.cleaned * DAY, abs=3 * DAY), "hull_cleaning")


def test_shafts_go_by_the_ships_own_names(filled):
    for vessel in SAILING:
        assert names_in(Viewer(filled, "live", vessel.name).sees("Shaft speed")) == {"Time", *vessel.ship.shafts}
