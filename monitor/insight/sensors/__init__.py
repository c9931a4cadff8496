"""What is wrong with the sensors, in words and dates."""

from typing import NamedTuple


class Finding(NamedTuple):
    code: str
    subject: str
    message: str
    present: bool
    """Whether it still holds at the end of the data."""
