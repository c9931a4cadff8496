import inspect
import pickle
import subprocess
import sys
from functools import reduce
from importlib import import_module

from pydantic import BaseModel

from tests.support.data import ROOT, shared


def fault_of(module, name="__name__", *parameters):
    try:
        found = reduce(getattr, name.split("."), import_module(module))
    except (ImportError, AttributeError) as error:
        return str(error)
    if not parameters or (isinstance(found, type) and issubclass(found, BaseModel)):  # these take keywords alone
        return ""
    taken = inspect.signature(found).parameters
    names = [each for each in taken if each != "self"]
    added = [taken[each] for each in names[len(parameters) :]]
    optional = all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in added)
    return "" if names[: len(parameters)] == list(parameters) and optional else f"takes {names}"


def frozen_names():
    for line in (ROOT / "tests/fixtures/released_names.txt").read_text(encoding="utf-8").splitlines()[1:]:
        if not line.startswith(" "):
            module = line
        yield (module, *(line.replace("(", " ").strip(")").replace(",", "").split() if line != module else []))


def test_every_released_name_imports_from_its_old_path_and_takes_its_old_arguments():
    names = list(frozen_names())
    assert len(names) > 1000
    assert {name[:2]: fault for name in names if (fault := fault_of(*name))} == {}


def test_so_does_every_name_in_the_owners_list():
    lines = (shared("..") / "released-names.txt").read_text(encoding="utf-8").splitlines()
    assert {line: fault for line in lines if (fault := fault_of(*line.split()))} == {}


def test_old_paths_work_in_every_form_of_import_and_give_the_same_objects():
    program = """
import sys
import drivers.logs
from drivers.tables import dates
from drivers.instruments.nmea import NmeaDecoder, decoder
assert "monitor" not in sys.modules
import drivers.recordings.instrument_log as new
assert drivers.logs is new and drivers.logs.Log is new.InstrumentLog and NmeaDecoder is decoder.NmeaDecoder
assert dates.moment is dates.parse_date
import monitor.insight.outlook.advice
from monitor.insight.outlook import record
from monitor.insight.planning import advice, operating_days
assert record is operating_days and monitor.insight.outlook.advice is advice
from monitor.physics import propeller
assert propeller.wake is propeller.open_water.wake
"""
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)


def test_a_pickle_that_names_an_old_path_loads():
    assert pickle.loads(b"cmonitor.pipeline.entries\nNotes\n)R.").events == ()
