"""Input files as people save them: compressed or not, in any Unicode encoding."""

import bz2
import codecs
import gzip
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BufferedReader
from pathlib import Path

from drivers.errors import InputError
from drivers.recordings.size_limits import require_modest_expansion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _wide_encoding(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, text, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and text.count(0) < 0.1 * len(text):
            return name
    return None


def _unpacked(raw: BufferedReader) -> BufferedIOBase:
    start = raw.peek(10)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    if start.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(raw)
    return bz2.BZ2File(raw) if start.startswith(b"BZh") and start[4:10] == b"1AY&SY" else raw


class InputFile:
    """A file that is decompressed as it is read, if it is gzip, xz or bzip2. `magic` holds its first bytes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.position = 0
        """Bytes of the file read so far, to show progress."""
        self.cut_short = False
        """The compressed data ended early, as it does in a file that is still being written."""
        with self._open() as (_, stream):
            self.magic = stream.read1(400)
        self.size = path.stat().st_size

    @contextmanager
    def _open(self) -> Iterator[tuple[BufferedIOBase, BufferedIOBase]]:
        try:
            with self.path.open("rb") as raw:
                yield raw, _unpacked(raw)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None

    def chunks(self, size: int) -> Iterator[bytes]:
        """The decompressed bytes, `size` at a time. Raises InputError if they cannot be read or expand too much."""
        with self._open() as (raw, stream):
            parts: list[bytes] = []
            held = unpacked = 0
            try:
                while part := stream.read1(size - held):
                    parts.append(part)
                    held, unpacked = held + len(part), unpacked + len(part)
                    if stream is not raw:
                        require_modest_expansion(self.path, "from its start", raw.tell(), unpacked)
                    if held >= size:
                        self.position = raw.tell()
                        yield b"".join(parts)
                        parts, held = [], 0
            except EOFError:
                self.cut_short = True
            self.position = self.size
            if parts:
                yield b"".join(parts)

    def utf8_chunks(self, size: int) -> Iterator[bytes]:
        """The text without its byte-order mark. UTF-16 and UTF-32 become UTF-8; other bytes stay as they are."""
        wide = _wide_encoding(self.magic)
        decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
        for index, chunk in enumerate(self.chunks(size)):
            text = decoder.decode(chunk).encode() if decoder else chunk
            yield text if index else text.removeprefix(codecs.BOM_UTF8)

    def head(self, size: int = 1 << 16) -> bytes:
        """About the first `size` bytes, as `utf8_chunks` gives them."""
        return next(self.utf8_chunks(size), b"")
