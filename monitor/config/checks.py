"""Checks and field types that several sections share."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field


def same_lengths(section: Any, *keys: str) -> None:
    """Raise ValueError unless the section's lists under these keys are equally long."""
    lengths = [len(getattr(section, key)) for key in keys]
    if len(set(lengths)) > 1:
        listed = ", ".join(f"{key} has {length}" for key, length in zip(keys, lengths, strict=True))
        raise ValueError(f"needs lists of one length, but {listed}.")


def rising(values: Sequence[float]) -> Sequence[float]:
    """The values, unchanged. Raises ValueError unless each is greater than the one before."""
    for before, after in pairwise(values):
        if after <= before:
            raise ValueError(f"must rise from each value to the next, but {after:g} follows {before:g}.")
    return values


def _fraction(value: float) -> float:
    if value > 10:
        raise ValueError(f"looks like a percentage ({value:g}). Divide it by 100.")
    return value


def _as_datetime(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("must be a date, such as 2025-03-01.")
    return datetime.combine(value, time()) if type(value) is date else value


def at_most(limit: float) -> AfterValidator:
    """A field validator that refuses values above `limit`."""

    def check(value: float) -> float:
        if value > limit:
            raise ValueError(f"must be at most {limit:g}, but is {value:g}.")
        return value

    return AfterValidator(check)


Rising = Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2), AfterValidator(rising)]
RisingPositive = Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=2), AfterValidator(rising)]
Fraction = Annotated[float, Field(ge=0), AfterValidator(_fraction)]
Moment = Annotated[
    datetime,
    BeforeValidator(_as_datetime),
    AfterValidator(lambda value: value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)),
]
