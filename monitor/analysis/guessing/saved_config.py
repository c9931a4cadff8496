"""A config.toml that hullwatch supplied, as a guess or as its example. It is the user's once it has been changed."""

import zlib
from pathlib import Path

from monitor.analysis.guessing.guess import Guess
from monitor.outputs.files import writing

NAME = "config.toml"
_GUESS = "Each run writes this file anew until you change it. From then on it is used as it is."
EXAMPLE = "Until you change this example, `analyse` and `forecast` use it for files only if --config names it."


def first_line(remark: str, text: str) -> str:
    """The comment that stands before this text, by which it is known to be unchanged."""
    return f"# {remark} ({zlib.crc32(text.encode(errors='replace')):08x})"


def is_the_users(path: Path, remark: str = _GUESS) -> bool:
    """Whether the file exists and is anything but an unchanged guess, or with that `remark` the unchanged example."""
    try:
        first, _, rest = path.read_text(encoding="utf-8-sig", errors="replace").partition("\n")
    except OSError:
        return path.is_file()
    return first != first_line(remark, rest)


def save(guess: Guess, path: Path) -> bool:
    """Write the guess unless the file is the user's, and say whether it was written.

    One with the user's answers counts as theirs from the start, so that they are not asked again.
    """
    if is_the_users(path):
        return False
    text = guess.toml()
    with writing(path) as file:
        file.write((text if guess.answered else f"{first_line(_GUESS, text)}\n{text}").encode(errors="replace"))
    return True
