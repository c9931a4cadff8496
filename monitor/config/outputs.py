"""Settings of the store, MQTT, InfluxDB and the web page."""

from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from drivers.settings import LocalPath, Section


class StoreSettings(Section):
    path: LocalPath = Field(Path("hullwatch.db"), validate_default=True)
    raw_days: int = Field(30, ge=0)
    max_gb: float | None = Field(None, ge=0.001)

    @property
    def raw_folder(self) -> Path:
        """The folder beside the database that holds the recordings of raw lines."""
        return self.path.with_name(f"{self.path.stem}-raw")


class Mqtt(Section):
    """`[mqtt]`: the broker to publish to."""

    host: str = Field("127.0.0.1", pattern=r"^[\w.:-]+$")
    port: int | None = Field(None, ge=1, le=65535)
    user: str | None = None
    password_file: LocalPath | None = None
    tls: bool = False
    ca_file: LocalPath | None = None
    cert_file: LocalPath | None = None
    key_file: LocalPath | None = None
    samples: bool = True
    version: Literal["5", "3.1.1"] | None = None

    @field_validator("version", mode="before")
    @classmethod
    def _as_text(cls, version: object) -> object:
        return "5" if version == 5 else version

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.encrypted else 1883)

    @property
    def place(self) -> str:
        """The broker's identity, as "host:port". It does not depend on the login."""
        return "{}:{}".format(*self.address).lower()

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if self.password_file and not self.user:
            raise ValueError("password_file needs user.")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file.")
        return self


class InfluxDb(Section):
    """`[influxdb]`: the server to write to, with `database` for version 1.x or `bucket` for 2.x and 3."""

    url: str = "http://127.0.0.1:8086"
    database: str | None = Field(None, min_length=1)
    user: str | None = None
    password_file: LocalPath | None = None
    org: str | None = None
    bucket: str | None = Field(None, min_length=1)
    token_file: LocalPath | None = None
    ca_file: LocalPath | None = None
    samples: bool = True

    @property
    def place(self) -> str:
        """The database's identity, made of its address, organisation and name. It does not depend on the login."""
        url = urlsplit(self.url)
        port = url.port or (443 if url.scheme == "https" else 80)
        return "/".join(filter(None, (f"{url.hostname}:{port}{url.path}", self.org, self.database or self.bucket)))

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        parts = urlsplit(url)
        if "@" in url or parts.query:
            raise ValueError("must hold no password or query. Use password_file or token_file.")
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError(f'"{url}" is not an address such as "http://127.0.0.1:8086".')
        return url.rstrip("/")

    @model_validator(mode="after")
    def _one_version(self) -> Self:
        if bool(self.database) == bool(self.bucket):
            raise ValueError("needs either database (InfluxDB 1.x) or bucket (2.x and 3).")
        if self.database and (self.token_file or self.org):
            raise ValueError("token_file and org go with bucket, not database. On InfluxDB 3, a database is a bucket.")
        if self.bucket and (self.user or self.password_file):
            raise ValueError("user and password_file go with database. With bucket, use token_file.")
        if bool(self.user) != bool(self.password_file):
            raise ValueError("user and password_file go together.")
        return self


class Web(Section):
    """`[web]`: where the web page is served, and who may open it."""

    enabled: bool = True
    host: str = "127.0.0.1"
    port: int = Field(8750, ge=0, le=65535)
    token_file: LocalPath | None = None
    allowed_hosts: list[str] = Field(default_factory=list)
    """Further names by which the page is opened, as behind a proxy."""

    @field_validator("allowed_hosts")
    @classmethod
    def _bare_names(cls, names: list[str]) -> list[str]:
        for name in names:
            if not name or set(name) & set("/*@ ") or name.count(":") == 1:
                raise ValueError(f'takes bare names such as "bridge.example.com", and "{name}" is not one.')
        return [name.lower().strip("[]").rstrip(".") for name in names]
