"""A [[source]]: one port, and how to read it."""

import ipaddress
import re
from collections.abc import Collection, Sequence
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from drivers.raw_signals import is_volume, require_input, unit_after_conversion
from drivers.settings.maps import FuelLine, RangeRadar, Register, SentenceMap, StrainGauge
from drivers.settings.presets import SOURCES, preset_named
from drivers.settings.section import LocalPath, Positive, Section
from drivers.settings.signalk_paths import path_unit

_NEEDS_A_PORT_NUMBER = {"tcp": True, "udp": True, "ws": False, "wss": False, "mqtt": False, "mqtts": False}
_KEYS_OF = {
    "lines": ("pattern",),
    "nmea": ("xdr", "rpm", "sentence"),
    "modbus": ("registers", "poll_s", "timeout_s", "rtu_over_tcp"),
    "signalk": ("context",),
    "sbe45": ("outputs",),
    "gill": ("node",),
}


class Source(Section):
    """The settings of one port or set of log files: its protocol, mappings and calibration."""

    name: str = Field(min_length=1, max_length=100)
    preset: str | None = None
    protocol: Literal["nmea", "lines", "modbus", "signalk", "json", "gill", "wxt", "sbe45", "radac"] = "nmea"
    files: str | None = None

    port: str | None = Field(None, min_length=1)
    baud: int = Field(4800, ge=50, le=4_000_000)
    framing: str = Field("8N1", pattern=r"^[78][NEO][12]$")
    topic: str | None = Field(None, pattern=r"^(#|(\+|[^/#+\x00]*)(/(\+|[^/#+\x00]*))*(/#)?)$", min_length=1)
    interface: str | None = Field(None, min_length=1, max_length=100)
    user: str | None = None
    password_file: LocalPath | None = None
    token_file: LocalPath | None = None
    ca_file: LocalPath | None = None
    quiet_s: Positive | None = None

    checksum: Literal["auto", "required", "optional", "ignore"] = "auto"
    pattern: str | None = None
    xdr: dict[str, str] = Field(default_factory=dict)
    rpm: dict[str, str] = Field(default_factory=dict)
    sentence: list[SentenceMap] = Field(default_factory=list)
    registers: list[Register] = Field(default_factory=list)
    poll_s: float = Field(1, ge=0.05, le=3600)
    timeout_s: float | None = Field(None, ge=0.05, le=30)
    rtu_over_tcp: bool = False
    fields: dict[str, str] = Field(default_factory=dict)
    context: str | None = Field(None, min_length=1)
    outputs: list[Literal["temperature", "conductivity", "salinity", "sound_speed"]] | None = None
    node: str | None = None

    units: dict[str, str] = Field(default_factory=dict)
    scale: dict[str, float] = Field(default_factory=dict)
    offset: dict[str, float] = Field(default_factory=dict)
    missing: list[float] = Field(default_factory=list)
    ignore: list[str] = Field(default_factory=list)
    fuel: FuelLine = Field(default_factory=FuelLine)
    strain: list[StrainGauge] = Field(default_factory=list)
    radar: RangeRadar = Field(default_factory=RangeRadar)
    priority: int = 0
    stale_s: Positive | None = None

    @property
    def scheme(self) -> str:
        """The scheme of the port's URL, such as "tcp", or "serial" if it is not a URL."""
        return urlsplit(self.port).scheme if self.port and "://" in self.port else "serial"

    @property
    def multicast(self) -> bool:
        try:
            return self.scheme == "udp" and ipaddress.ip_address(urlsplit(self.port or "").hostname or "").is_multicast
        except ValueError:
            return False

    @property
    def patience_s(self) -> float:
        """How long [s] the source may be silent before its connection counts as lost."""
        seldom = self.scheme.startswith("mqtt") or self.preset == "wamos" or self.protocol == "radac"
        return self.quiet_s or max(7200 if seldom else 60, 3 * self.poll_s, self.stale_s or 0)

    @property
    def all_units(self) -> dict[str, str]:
        """The configured unit of each channel, from `units` or else from its register."""
        return {each.channel: each.unit for each in self.registers if each.unit} | self.units

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        preset = preset_named(given["preset"], SOURCES) if "preset" in given else {}
        if str(given.get("port")).startswith(("ws://", "wss://")):
            preset = {"protocol": "signalk"} | preset
        both = {
            key: value | given[key] for key, value in preset.items() if {type(value), type(given.get(key))} == {dict}
        }
        return preset | given | both

    @field_validator("sentence", "strain", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, dict) else given

    @field_validator("port")
    @classmethod
    def _address(cls, port: str | None) -> str | None:
        if port and "://" in port:
            url = urlsplit(port)
            if "@" in url.netloc or "token=" in url.query:
                raise ValueError("must hold no password or token. Use password_file or token_file.")
            if (
                url.scheme not in _NEEDS_A_PORT_NUMBER
                or not url.hostname
                or (not url.port and _NEEDS_A_PORT_NUMBER[url.scheme])
            ):
                raise ValueError(f'"{port}" is not a serial port, or tcp://, udp://, ws:// or mqtt:// with host:port.')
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

    @field_validator("rpm")
    @classmethod
    def _numbered(cls, rpm: dict[str, str]) -> dict[str, str]:
        for key in rpm:
            if not re.fullmatch(r"[A-Z]?(0|[1-9][0-9]*)?", key):
                raise ValueError(f'"{key}" is not S for a shaft or E for an engine, and its number, such as S1.')
        return rpm

    @field_validator("registers")
    @classmethod
    def _one_for_each_channel(cls, registers: list[Register]) -> list[Register]:
        channels = [each.channel for each in registers]
        if twice := [name for name in channels if channels.count(name) > 1]:
            raise ValueError(f"{twice[0]} has two registers, and only one would be used. Remove the other.")
        return registers

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.port or self.files):
            raise ValueError("needs a port, or files if it is only for analyse.")
        for protocol, keys in _KEYS_OF.items():
            if self.protocol != protocol and (stray := self.model_fields_set.intersection(keys)):
                raise ValueError(f'{min(stray)} needs protocol = "{protocol}".')
        for protocol, key in (("lines", "pattern"), ("modbus", "registers")):
            if self.protocol == protocol and not getattr(self, key):
                raise ValueError(f'protocol = "{protocol}" and {key} go together.')
        if self.fields and self.protocol not in ("json", "signalk", "radac"):
            raise ValueError('fields needs protocol = "json", "signalk" or "radac".')
        if self.protocol == "modbus" and self.scheme not in ("serial", "tcp"):
            raise ValueError("Modbus needs a serial port or tcp://host:port.")
        if self.scheme.startswith("mqtt") != bool(self.topic):
            raise ValueError("an mqtt:// port and topic go together.")
        if self.interface:
            self._check_interface(self.interface)
        return self

    def _check_interface(self, interface: str) -> None:
        if not self.multicast:
            raise ValueError("interface needs a multicast address as the port, such as udp://239.192.0.4:60004.")
        if "[" in (self.port or "") and re.fullmatch(r"[\d.]+|.*:.*:.*", interface):
            raise ValueError("interface must be a name, such as eth1, for an IPv6 group.")

    def _names(self) -> dict[str, Collection[str]]:
        """For each mapping key, the channels and signals that it fills."""
        return {
            "pattern": re.compile(self.pattern or "").groupindex,
            "xdr": self.xdr.values(),
            "rpm": [f"{shaft}_rpm" for shaft in self.rpm.values()],
            "sentence": [name for each in self.sentence for name in each.fields],
            "registers": [each.channel for each in self.registers],
            "fields": self.fields,
        }

    def check_channels(self, shafts: Sequence[str]) -> None:
        """Raise ValueError, naming the key, if this source speaks of a channel that the ship cannot have."""
        named = self._names() | {key: getattr(self, key) for key in ("units", "scale", "offset", "ignore")}
        named["strain"] = [f"{gauge.shaft}_torque_knm" for gauge in self.strain]
        for key, names in named.items():
            try:
                for name in names:
                    require_input(name, shafts)
                    if name in self.all_units:
                        unit_after_conversion(name, self.all_units[name])
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        self._check_signals(self.filled)

    @property
    def filled(self) -> set[str]:
        """The channels and signals that its mappings name."""
        return {name for names in self._names().values() for name in names}

    def _check_signals(self, filled: set[str]) -> None:
        gauged = {f"{gauge.shaft}_torque_signal" for gauge in self.strain}
        gauged |= {f"{gauge.shaft}_thrust_signal" for gauge in self.strain if gauge.thrust_gain}
        for name in filled:
            if name.endswith("_signal") and name not in gauged:
                raise ValueError(f"{name} needs a [[source.strain]] for its shaft, with a gain.")
            unit = self.all_units.get(name)
            if self.protocol == "signalk" and not unit:
                try:
                    unit = path_unit(name, self.fields[name])
                except ValueError as error:
                    raise ValueError(f"fields: {error}") from None
            if unit and "_fuel_" in name and is_volume(name, unit) and not self.has_density(name, filled):
                raise ValueError(f"{name} is metered by volume, which needs fuel.density_kgm3.")

    def has_density(self, name: str, filled: Collection[str]) -> bool:
        """Whether this fuel's density is stated, or is among what the source fills."""
        line = name.rpartition("_")[0]
        return bool(self.fuel.density_of(line)) or f"{line}_density" in filled
