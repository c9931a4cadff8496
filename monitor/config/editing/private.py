"""The settings that only the file itself can show or change: access rules, file names, and whatever has a login."""

import difflib
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

Document = dict[str, Any]

PRIVATE_SECTIONS = ("web", "store", "fleet")
_SECRET_KEY = re.compile(
    r"passw|passphrase|token|secret|credential|api.?key|(\b|_)(pass|pwd?|pin|key|auth|user(name)?|login)(\b|_)|_file\b",
    re.IGNORECASE,
).search
_URL_WITH_SECRET = re.compile(r"//.*[@?#]|:\S*@", re.DOTALL).search


@lru_cache(maxsize=1024)
def _names_a_secret(key: str) -> bool:
    """Whether the key is for a login or a file, even if it is misspelt."""
    near = difflib.get_close_matches(key.lower()[:40], ("password", "token", "secret"), cutoff=0.78)
    return bool(near or _SECRET_KEY(key) or _URL_WITH_SECRET(key))


def is_secret(value: Any) -> bool:
    """Whether a setting has, at any depth, a key for a login or a file, or an address with a login or a query."""
    if isinstance(value, Mapping):
        return any(_names_a_secret(key) or is_secret(item) for key, item in value.items())
    if isinstance(value, list):
        return any(map(is_secret, value))
    return isinstance(value, str) and bool(_URL_WITH_SECRET(value))


def may_be_secret(text: str) -> bool:
    """Whether lines that cannot be read as TOML look as if they held a secret."""
    return bool(_URL_WITH_SECRET(text)) or any(map(_names_a_secret, re.findall(r"\w+", text)))


def tables_in(document: Document, section: str) -> list[Document]:
    """The tables of a section that may be repeated, such as [[source]]."""
    found = document.get(section, [])
    return [each for each in (found if isinstance(found, list) else [found]) if isinstance(each, dict)]


def private_part(document: Document) -> Document:
    """The sections that are private as a whole, and under "source" the sources that are."""
    part = {
        name: value
        for name, value in document.items()
        if name != "source" and (name in PRIVATE_SECTIONS or is_secret({name: value}))
    }
    sources = [source for source in tables_in(document, "source") if is_secret(source)]
    return part | ({"source": sources} if sources else {})


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        value = [item for key, item in value.items() if key != "name"]
    if isinstance(value, list):
        for item in value:
            yield from _texts_in(item)
    elif isinstance(value, str) and len(value) > 3:
        yield value


def without_secrets(message: str, document: Document) -> str:
    """An error message, less any private value of this config that it quotes."""
    for text in sorted(_texts_in(private_part(document)), key=len, reverse=True):
        message = message.replace(f'"{text}"', "its value")
    return re.sub(r"\S*//\S*[@?]\S*", "its address", re.sub(r", but is .*", ".", message, flags=re.DOTALL))
