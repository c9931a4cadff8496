"""Limits on the size of input files. All lie well above what real files need."""

from pathlib import Path

from drivers.errors import InputError

MAX_ROW_BYTES = 1 << 20
MAX_COLUMNS = 5000
MAX_WORKBOOK_BYTES = 1 << 30
MAX_EXPANSION = 250
LONGEST_CELL = 1000
"""Longer text is not looked into for a number, a time or a unit."""
_HARMLESS_BYTES = 8 << 20


def require_modest_expansion(path: Path, place: str, packed: int, unpacked: int) -> None:
    """Raise InputError if `packed` bytes decompress to implausibly many, as in a zip bomb."""
    if unpacked > max(_HARMLESS_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{path}: {place}: {packed:,} bytes unpack to {unpacked:,}, over {MAX_EXPANSION} times as many. "
            "Measurements do not pack so well. If the file is sound, give it as plain text."
        )


def require_few_columns(path: Path, place: str, count: int) -> None:
    """Raise InputError for more than `MAX_COLUMNS` columns."""
    if count > MAX_COLUMNS:
        raise InputError(f"{path}: {place}: has over {MAX_COLUMNS} columns. Leave out those that are not needed.")
