"""Text files inside a zip file."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from typing import cast

from drivers.errors import InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.size_limits import require_modest_expansion

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_OF_WORKBOOKS = {"[Content_Types].xml", "mimetype", "content.xml", "xl/workbook.xml", "xl/workbook.bin"}


class Member(InputFile):
    """One file of a zip file, read without unpacking it to disk."""

    def __init__(self, archive: InputFile, entry: zipfile.ZipInfo) -> None:
        self._archive, self._entry, self.name = archive, entry, entry.filename
        if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{archive.path}: {self.name}: has a password or a rare compression. Unpack it first.")
        super().__init__(archive.path)

    @contextmanager
    def _open(self) -> Iterator[tuple[BufferedIOBase, BufferedIOBase]]:
        try:
            with self.path.open("rb") as raw, zipfile.ZipFile(raw) as archive, archive.open(self._entry) as stream:
                yield raw, cast(BufferedIOBase, stream)
        except _DAMAGE as error:
            raise InputError(f"{self.path}: {self.name}: cannot be unpacked: {error}.") from None

    def chunks(self, size: int) -> Iterator[bytes]:
        for chunk in super().chunks(size):
            self._archive.position = self.position
            self._archive.cut_short |= self.cut_short
            yield chunk


def _entries(file: InputFile) -> list[zipfile.ZipInfo]:
    with zipfile.ZipFile(file.path) as archive:
        return archive.infolist()


def is_archive(file: InputFile) -> bool:
    """Whether this is a sound zip file that is not a workbook."""
    try:
        return file.magic.startswith(b"PK\3\4") and not any(e.filename in _OF_WORKBOOKS for e in _entries(file))
    except _DAMAGE:
        return False


def members(file: InputFile) -> list[Member]:
    """The files in a zip file, except those that macOS adds."""
    entries = [
        e for e in _entries(file) if not e.filename.endswith(("/", ".DS_Store")) and "__MACOSX/" not in e.filename
    ]
    require_modest_expansion(file.path, "its files", file.size, sum(entry.file_size for entry in entries))
    return [Member(file, entry) for entry in entries]
