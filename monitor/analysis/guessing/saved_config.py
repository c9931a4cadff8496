"""The config.toml in an output folder. hullwatch replaces it only while nobody has changed it."""

import zlib
from pathlib import Path

from monitor.analysis.guessing.guess import Guess
from monitor.outputs.files import writing

NAME = "config.toml"


def _first_line(text: str) -> str:
    checksum = zlib.crc32(text.encode(errors="replace"))
    return f"# Each run writes this file anew until you change it. From then on it is used as it is. ({checksum:08x})"


def is_the_users(path: Path) -> bool:
    """Whether the file exists and is anything but an unchanged guess."""
    try:
        first, _, rest = path.read_text(encoding="utf-8-sig", errors="replace").partition("\n")
    except OSError:
        return path.is_file()
    return first != _first_line(rest)


def save(guess: Guess, path: Path) -> bool:
    """Write the guess unless the file is the user's, and say whether it was written.

    One with the user's answers counts as theirs from the start, so that they are not asked again.
    """
    if is_the_users(path):
        return False
    text = guess.toml()
    with writing(path) as file:
        file.write((text if guess.answered else f"{_first_line(text)}\n{text}").encode(errors="replace"))
    return True
