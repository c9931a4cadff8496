"""The computer's clock and the GPS go wrong, while the samples carry their true time as a value."""

import asyncio

import numpy as np
import pytest

from drivers.units import DAY
from tests.support.build import T0, config_file
from tests.support.sailing import Sailing, alerts_of, sailing, stored
from tests.support.servers import eventually

ROLLOVER = 1024 * 7 * DAY


def seconds(start, count, gps=None):
    """`gps` is the error of its time, if there is one."""
    for second in range(start, start + count):
        yield T0 + second, {"displacement_t": 1 + second} | ({} if gps is None else {"time": T0 + second + gps})


def run(folder, *stages, start=0, alert=None):
    """Each stage is the clock's error and the seconds. Returns the alert, which must come after the last."""

    async def scenario():
        clock = Sailing(T0 + start, wrong_by=stages[0][0])
        async with sailing(config_file(folder, web={"enabled": False}), clock) as daemon:
            for clock.wrong_by, plan in stages:
                await clock.sail(plan)
            return alert and (await eventually(lambda: alerts_of(daemon).get(("clock", alert))))

    return asyncio.run(scenario())


def errors(folder):
    """For each stored sample, its date less its true time."""
    block = stored(folder)
    assert len(np.unique(block.time)) == len(block)
    return (block.time - T0 - (block.columns.get("displacement_t", 0) - 1)).tolist()


@pytest.mark.parametrize("gps", [0, -ROLLOVER, None])
@pytest.mark.parametrize(("step", "words"), [(3600, "3600 s ahead of"), (-400 * DAY, "400 days behind")])
def test_a_step_that_nothing_bears_out_is_not_followed(tmp_path, step, words, gps):
    assert words in run(tmp_path, (0, seconds(0, 20, gps)), (step, seconds(20, 20, gps)), alert="computer")
    assert errors(tmp_path) == [0] * 40


def test_a_clock_that_is_put_right_is_followed_when_the_gps_agrees(tmp_path):
    assert "500 s ahead" in run(tmp_path, (-500, seconds(0, 20, 0)), (0, seconds(20, 20, 0)), alert="set")
    assert (errors(tmp_path)[:20], set(errors(tmp_path)[21:])) == ([-500] * 20, {0})


def test_a_clock_that_is_put_back_records_no_second_twice(tmp_path):
    assert "resumes" in run(tmp_path, (100, seconds(0, 20, 0)), (0, seconds(20, 30, 0)), alert="overlap")
    run(tmp_path, (0, seconds(100, 50, 0)), start=100)
    assert errors(tmp_path) in ([100] * 20 + [0] * 30, [100] * 21 + [0] * 29)  # as the step falls in its second


@pytest.mark.parametrize("gps", [0, -ROLLOVER])
def test_a_start_in_1970_takes_its_date_from_the_gps(tmp_path, gps):
    message = run(tmp_path, (-T0, seconds(0, 700)), (-T0, seconds(700, 20, gps)), alert="computer")
    assert "reads 1970-01-01" in message
    assert errors(tmp_path) == [0] * 720


def test_a_start_in_1970_without_a_gps_waits_for_the_clock_to_be_set(tmp_path):
    assert "cannot be right" in run(tmp_path, (-T0, seconds(0, 20)), alert="unknown")
    assert errors(tmp_path) == []
    run(tmp_path, (-T0, seconds(20, 700)), (0, seconds(720, 20)), start=20)
    assert errors(tmp_path) == [0] * 720


@pytest.mark.parametrize("error", [-DAY / 2, -300 * DAY, 3000 * DAY])
def test_a_restart_with_a_wrong_clock_misdates_nothing(tmp_path, error):
    run(tmp_path, (0, seconds(0, 20, 0)))
    run(tmp_path, (error, seconds(100, 20, 0)), start=100, alert="computer")
    assert errors(tmp_path) == [0] * 40


def test_a_restart_after_months_in_lay_up_is_no_fault(tmp_path):
    run(tmp_path, (0, seconds(0, 20)))
    run(tmp_path, (0, seconds(8 * DAY, 20)), start=8 * DAY)
    assert errors(tmp_path) == [0] * 40


@pytest.mark.parametrize(("gps", "words"), [(-ROLLOVER, "That is 1,024 weeks"), (7200, "7200 s ahead")])
def test_a_gps_that_goes_wrong_is_reported_and_not_used(tmp_path, monkeypatch, gps, words):
    monkeypatch.setattr("monitor.daemon.health.checks._PATIENCE_S", 0)
    assert words in run(tmp_path, (0, seconds(0, 20, 0)), (0, seconds(20, 20, gps)), alert="played")
    assert errors(tmp_path) == [0] * 40
