"""The two ways in which input goes wrong, and help with wording them."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """A file or a setting that cannot be used. The message names the place, the cause and the cure."""


class BadLine(ValueError):
    """One unusable line or cell. It is counted and skipped."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    return f' Did you mean "{by_lower[near[0]]}"?' if near else ""
