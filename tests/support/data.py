"""Other people's recordings and tables, which lie beside the project and are never part of it."""

import csv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
_DATA = ROOT.parent / "shared" / "data"


def shared(name):
    if not _DATA.exists():
        pytest.skip("needs the real recordings and published tables in ../shared/data")
    return _DATA / name


def read_csv(path):
    """Rows with numbers as floats, and without their empty cells."""

    def value(text):
        try:
            return float(text)
        except ValueError:
            return text

    with path.open(encoding="utf-8") as file:
        return [{key: value(text) for key, text in row.items() if text} for row in csv.DictReader(file)]


def table(name):
    return read_csv(shared(f"tables/{name}.csv"))
