"""What every table of the config has in common."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from drivers.errors import InputError


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path.expanduser()


LocalPath = Annotated[Path, AfterValidator(_beside_config)]
Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    """A table of the config file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_booleans_for_numbers(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name].annotation not in (bool, bool | None):
            raise ValueError("cannot be true or false.")
        return value


def read_secret(key: str, path: Path | None) -> str | None:
    """The password or token in a file, or None without a path. Raises InputError, naming the config's `key`."""
    if path is None:
        return None
    try:
        secret = path.read_text(encoding="utf-8-sig").strip("\r\n")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{key}: {path} cannot be read: {getattr(error, 'strerror', 'not UTF-8')}.") from None
    if not secret or not secret.isprintable():
        raise InputError(f"{key}: {path} must hold the secret alone, on one line.")
    return secret
