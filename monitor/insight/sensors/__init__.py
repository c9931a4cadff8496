"""What is wrong with the sensors: `frozen_values` are left out before the fit, and `faults` are what it finds."""

from typing import NamedTuple


class Finding(NamedTuple):
    """Something to warn of: a code for programs, the channel or date that it concerns, and a message for people."""

    code: str
    subject: str
    message: str
    present: bool
    """Whether it still holds at the end of the data."""
