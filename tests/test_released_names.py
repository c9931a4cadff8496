import inspect
from functools import reduce
from importlib import import_module

from pydantic import BaseModel

from tests.support.data import shared


def fault_of(module, name, *parameters):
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


def test_every_released_name_imports_from_its_old_path_and_takes_its_old_arguments():
    lines = (shared("..") / "released-names.txt").read_text(encoding="utf-8").splitlines()
    assert {line: fault for line in lines if (fault := fault_of(*line.split()))} == {}
