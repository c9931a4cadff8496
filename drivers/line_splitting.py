"""A stream of bytes, cut anywhere, to whole lines."""

MAX_LINE_BYTES = 8192


class LineSplitter:
    """Ends lines at CR or LF. Half a line waits for its other half, and memory stays bounded.

    A line that grows too long comes out once, still too long so that it is counted as bad, and the rest of
    it is dropped.
    """

    def __init__(self, *, mid_line: bool = False) -> None:
        self._rest = b""
        self._dropping = mid_line

    def feed(self, data: bytes) -> list[bytes]:
        """The lines that these bytes complete, without line ends. Empty lines are dropped."""
        lines = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = lines.pop()
        if self._dropping and lines:
            self._dropping = False
            del lines[0]
        if len(self._rest) > MAX_LINE_BYTES:
            if not self._dropping:
                lines.append(self._rest)
            self._rest, self._dropping = b"", True
        return [*filter(None, lines)]
