"""The drivers' part of the config: sources, and how to read tables."""

import codecs
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from drivers.channels import channel, require_channel
from drivers.errors import did_you_mean
from drivers.units import converter

Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    """A table of the config file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_booleans_for_numbers(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name].annotation is not bool:
            raise ValueError("cannot be true or false.")
        return value


def _known_zone(name: str) -> str:
    if name != "UTC" and not re.fullmatch(r"[-+](0\d|1[0-4]):[0-5]\d", name):
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            hint = did_you_mean(name, available_timezones())
            raise ValueError(f'"{name}" is no time zone, such as "Europe/Oslo" or "+08:00".{hint}') from None
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]


class Source(Section):
    name: str = Field(min_length=1)
    port: str | None = Field(None, min_length=1)
    baud: int = Field(4800, ge=50, le=4_000_000)
    framing: str = Field("8N1", pattern=r"^[78][NEO][12]$")
    protocol: Literal["nmea", "lines"] = "nmea"
    pattern: str | None = None
    files: str | None = None
    checksum: Literal["auto", "required", "optional", "ignore"] = "auto"
    priority: int = 0
    stale_s: Positive | None = None
    quiet_s: Positive = 60
    xdr: dict[str, str] = Field(default_factory=dict)
    rpm: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    scale: dict[str, float] = Field(default_factory=dict)
    offset: dict[str, float] = Field(default_factory=dict)
    missing: list[float] = Field(default_factory=list)
    ignore: list[str] = Field(default_factory=list)

    @field_validator("port")
    @classmethod
    def _address(cls, port: str | None) -> str | None:
        if port and "://" in port:
            url = urlsplit(port)
            if url.scheme not in ("tcp", "udp") or not url.hostname or not url.port:
                raise ValueError(f'"{port}" is not a serial port, tcp://host:port or udp://address:port.')
        return port

    @field_validator("pattern")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        try:
            if pattern is not None and not re.compile(pattern).groupindex:
                raise ValueError(r"has no named group, such as (?P<main_rpm>[-\d.]+).")
        except re.error as error:
            raise ValueError(f"is not a regular expression: {error}.") from None
        return pattern

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.port or self.files):
            raise ValueError("needs a port, or files if it is only for analyse.")
        if (self.protocol == "lines") != (self.pattern is not None):
            raise ValueError('protocol = "lines" and pattern go together: give both, or neither.')
        return self

    def check_channels(self, shafts: Sequence[str]) -> None:
        """Raise ValueError, naming the key, if this source speaks of a channel that the ship cannot have."""
        named = {
            "pattern": re.compile(self.pattern or "").groupindex,
            "xdr": self.xdr.values(),
            "rpm": [f"{shaft}_rpm" for shaft in self.rpm.values()],
            **{key: getattr(self, key) for key in ("units", "scale", "offset", "ignore")},
        }
        for key, names in named.items():
            try:
                for name in names:
                    require_channel(name, shafts)
                    if key == "units":
                        converter(self.units[name], channel(name).unit)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None


class Column(Section):
    """Where a table keeps one channel. Several columns are added up, or joined if they hold the time."""

    column: list[str] = Field(min_length=1)
    unit: str | None = None
    scale: float = 1
    offset: float = 0
    missing: list[float] = Field(default_factory=list)
    format: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        given = given if isinstance(given, dict) else {"column": given}
        return given | {"column": [given["column"]]} if isinstance(given.get("column"), str) else given


class TableFormat(Section):
    """What cannot always be told from a table itself."""

    encoding: str | None = None
    delimiter: str | None = Field(None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: Zone | None = None
    sheet: str | None = None
    interval_s: Positive | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f'"{name}" is not an encoding, such as "utf-8" or "cp1252".') from None
