"""Settings for reading table files: their format, and which columns hold which channel."""

import codecs
import re
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, field_validator, model_validator

from drivers.errors import did_you_mean
from drivers.settings.section import Positive, Section


def _known_zone(name: str) -> str:
    if name != "UTC" and not re.fullmatch(r"[-+](0\d|1[0-4]):[0-5]\d", name):
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            hint = did_you_mean(name, available_timezones())
            raise ValueError(f'"{name}" is no time zone, such as "Europe/Oslo" or "+08:00".{hint}') from None
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]


class Column(Section):
    """Where a table keeps one channel. Several columns are added up, or joined if they hold the time."""

    column: list[str] = Field(min_length=1)
    unit: str | None = None
    scale: float = 1
    offset: float = 0
    missing: list[float] = Field(default_factory=list)
    format: str | None = None
    words: dict[str, float] = Field(default_factory=dict)
    """The number that each of some words in the cells stands for, whatever their case and spacing."""

    def number_for(self, cell: str) -> float | None:
        """The number that `words` gives for this cell, if any."""
        plain = cell.casefold().split()
        return next((number for word, number in self.words.items() if word.casefold().split() == plain), None)

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        given = given if isinstance(given, dict) else {"column": given}
        return given | {"column": [given["column"]]} if isinstance(given.get("column"), str) else given


class TableFormat(Section):
    """`[table]`: the details of a table's format that cannot always be detected."""

    encoding: str | None = None
    delimiter: str | None = Field(None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: Zone | None = None
    sheet: str | None = None
    interval_s: Positive | None = None
    hold_s: Positive | None = None
    """For values that are logged only when they change: the longest time for which one stands."""
    tag_column: str | None = None
    value_column: str | None = None
    """With `tag_column`, for a table that has one value in each row."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f'"{name}" is not an encoding, such as "utf-8" or "cp1252".') from None
