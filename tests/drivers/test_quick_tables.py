"""The quick ways through a long table give what the plain ones give."""

import random
import threading
import time
from datetime import UTC

import numpy as np
import pyarrow as pa
import pytest

from drivers.tables.values import time_columns
from drivers.tables.values.time_columns import TimeReader
from drivers.working_ahead import ahead, threads_allowed

START = 1_735_689_000
FORMS = {
    "day first": (["%d/%m/%Y %H:%M:%S"], None),
    "named month": (["%d-%b-%y %H:%M:%S"], None),
    "stated": (["%d%b%y %H:%M:%S"], "%d%b%y %H:%M:%S"),
    "two columns": (["%d.%m.%Y", "%H:%M:%S"], None),
    "unix": (["{}"], None),
    "unix with a fraction": (["{}.25"], None),
}


@pytest.mark.parametrize("form", FORMS)
def test_times_read_as_arrays(form, monkeypatch):
    layouts, stated = FORMS[form]
    dice, times = random.Random(form), range(START, START + 40 * 7777, 7777)
    sound = [[time.strftime(layout.format(each), time.gmtime(each)) for each in times] for layout in layouts]

    def read(columns, fewest):
        monkeypatch.setattr(time_columns, "_MANY_CELLS", fewest)
        return TimeReader("dmy", stated, UTC)([pa.array(cells) for cells in columns])

    for _ in range(40):
        columns = [list(cells) for cells in sound]
        cells, row = dice.choice(columns), dice.randrange(len(times))
        place = dice.randrange(len(cells[row]) + 1)
        cells[row] = cells[row][:place] + dice.choice(["", *"0369 :.Z\né"]) + cells[row][place + 1 :]
        assert np.array_equal(read(columns, 1), read(columns, 1000), equal_nan=True), cells[row]
    monkeypatch.setattr(time_columns, "time_of_day", None)
    monkeypatch.setattr(time_columns, "parse_date", None if "unix" in form else time_columns.parse_date)
    assert np.floor(read(sound, 1)).tolist() == list(times)


def numbers(count, makers, error=None):
    for number in range(count):
        makers.add(threading.current_thread())
        yield number
    if error:
        raise error


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)


def test_an_error_in_a_thread_comes_in_its_turn(two_cores):
    makers, found, error = set(), [], ValueError("line 10")
    with pytest.raises(ValueError, match="line 10") as raised, threads_allowed():
        found.extend(ahead(ahead(numbers(10, makers, error))))
    assert (found, raised.value) == (list(range(10)), error)
    assert makers - {threading.current_thread()}


def test_no_thread_outlives_a_job_that_is_given_up(two_cores):
    before, makers = set(threading.enumerate()), set()
    with threads_allowed():
        items = ahead(ahead(numbers(10**9, makers)))
        assert [next(items) for _ in range(9)] == list(range(9))
    assert set(threading.enumerate()) <= before


def test_there_is_no_thread_unless_it_is_allowed(two_cores):
    makers = set()
    assert list(ahead(numbers(10, makers))) == list(range(10))
    assert makers == {threading.current_thread()}
