"""Unix times, and differences between them, as text."""

from datetime import UTC, date, datetime

from drivers.units import DAY

CLOCK_ERROR_S = 60
"""Two clocks that differ by more than this disagree."""
_FIRST_DAY = date(1970, 1, 1).toordinal()


def iso(time: float) -> str:
    """A Unix time as ISO 8601 in UTC, with milliseconds only if it has any."""
    moment = datetime.fromtimestamp(round(time, 3), UTC)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")


def iso_date(time: float) -> str:
    """The UTC date of a Unix time, as YYYY-MM-DD."""
    return date.fromordinal(_FIRST_DAY + int(round(float(time), 3) // DAY)).isoformat()


def unix(text: str) -> float:
    """The Unix time of ISO 8601 text, which is taken as UTC if it has no time zone."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def describe_offset(seconds: float) -> str:
    """A clock's offset in words, such as "90 s ahead of" or "3 days behind"."""
    size = f"{abs(seconds):.0f} s" if abs(seconds) < 2 * DAY else f"{abs(seconds) / DAY:.0f} days"
    return f"{size} {'ahead of' if seconds > 0 else 'behind'}"
