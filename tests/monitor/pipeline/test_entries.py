import numpy as np
from pytest import approx

from monitor.pipeline.normalise.entered_values import Entry
from monitor.pipeline.whole_record import results_of
from tests.support.build import T0, only, samples, ship

HOUR = 3600
TABLE = {"hydrostatics": {"draught_m": [6, 11], "displacement_t": [25_000, 49_500]}}


def loads(blocks, entries=(), **changes):
    results = results_of(
        blocks, ship(**TABLE, **changes), entries=[Entry(T0 + h * HOUR, *rest) for h, *rest in entries]
    )
    return list(zip(results["status"], np.round(results["displacement_t"]), strict=True))


def test_an_entry_holds_from_its_time_until_the_next_stay_in_port():
    blocks = [samples(start=T0 + hours * HOUR) for hours in (0, 2, 4, 30, 34)]
    found = loads(blocks, [(1, "draught_mid_m", 6), (32, "displacement_t", 40_000)])
    assert found == [
        ("valid", 49_500),
        ("valid", 25_000),
        ("valid", 25_000),
        ("draught_outdated", 25_000),
        ("valid", 40_000),
    ]


def test_a_live_gauge_comes_before_an_entry():
    assert loads([samples(draught_mid_m=11)], [(-1, "draught_mid_m", 6)]) == [("valid", 49_500)]


def test_draught_gauges_can_be_read_only_at_rest():
    blocks = [samples(stw_knots=0, draught_mid_m=6), samples(start=T0 + 600, draught_mid_m=6.8)]
    assert loads(blocks, sensors={"draught_below_knots": 3})[1] == ("valid", 25_000)


def test_fuel_per_kwh_and_per_mile():
    period = only(
        main_torque_knm=None, main_power_kw=4500, sog_knots=12.5, main_fuel_supply_kgh=2000, main_fuel_return_kgh=1190
    )
    assert (period["fuel_kgh"], period["sfoc_g_kwh"], period["fuel_kg_nm"]) == approx((810, 180, 64.8))
