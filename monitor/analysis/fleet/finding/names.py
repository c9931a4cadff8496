"""Ships' names: when two of them mean one ship, and the ids that name the ships' folders."""

import re
import unicodedata
import zlib
from collections.abc import Sequence
from functools import lru_cache

from monitor.config.vessel import slug

_NO_PART_OF_A_NAME = re.compile(r"^(m[/.]?[vts]\.?|imo) +|(?<=\d)\.0$| v(\. ?|oy(age)?\W*)\d+\w?$")
_NO_NAME = {"", "-", "0", "n/a", "na", "nan", "null", "none", "unknown"}
_MONTH = (
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?"
)
_OF_A_PART = re.compile(
    rf"((19|20)\d\d(\d\d){{0,2}}|\d\d?|{_MONTH}|q[1-4]|sheet\d*|tabelle\d*|voy(age)?\d*|week\d*|part\d*|data|logs?|noon"
    r"|reports?|backups?|raw|laden|ballast|engine|bridge|deck|weather|summary|export)"
).fullmatch
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|fleet.*\.(csv|html)(\.part)?|.*\.").fullmatch
"""Windows's devices, the fleet's own files, and names whose last dot Windows would drop."""


@lru_cache(maxsize=1 << 15)
def name_key(name: str) -> str:
    """The same text for "M/V Aurora", "AURORA" and "Aurora V.12", and "" for a cell that names no ship.

    Punctuation counts, so that "S1-1" and "S11" stay two ships.
    """
    key = _NO_PART_OF_A_NAME.sub("", " ".join(unicodedata.normalize("NFKC", name).casefold().split()))
    return "" if key in _NO_NAME else key


def names_a_part(name: str) -> bool:
    """Whether a sheet, file or folder is named for a part of a record, as "2024" is, and not for a ship."""
    return all(map(_OF_A_PART, re.findall(r"[^\W_]+", name.casefold())))


def distinguishing_parts(stems: Sequence[str]) -> list[str]:
    """Each file's stem without the words that all begin or end with: "S1" of "container_S1_noon"."""
    words = [re.split(r"[\s_-]+", stem) for stem in stems]
    for end in (0, -1):
        while len(words) > 1 and all(len(each) > 1 and each[end] == words[0][end] for each in words):
            for each in words:
                each.pop(end)
    return [" ".join(each) for each in words]


def unique_ids(ships: Sequence[tuple[str, str | None]]) -> list[str]:
    """An id for each name and wanted id, which is safe as a folder's name and differs from the others in any case.

    One that is taken or unsafe gains a checksum of the name. Ids that were asked for are served first.
    """
    ids, taken = [""] * len(ships), set[str]()
    for place in sorted(range(len(ships)), key=lambda place: (not ships[place][1], ships[place][0])):
        name, wanted = ships[place]
        first = wanted if wanted and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", wanted) else slug(name)
        id_, checksum = first, 0
        while id_.lower() in taken or _RESERVED(id_.lower()):
            checksum = zlib.crc32(name.encode(errors="replace"), checksum)
            id_ = f"{slug(first)[:56]}-{checksum % 0x1000000:06x}"
        ids[place] = id_
        taken.add(id_.lower())
    return ids
