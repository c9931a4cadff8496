"""Unix times as ISO 8601 text."""

from datetime import UTC, datetime


def iso(time: float) -> str:
    moment = datetime.fromtimestamp(round(time, 3), UTC)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")


def iso_date(time: float) -> str:
    return iso(time)[:10]


def unix(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
