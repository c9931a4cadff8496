"""`[fleet]`: which ships there are, where their events are listed, and which of them are sisters."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from drivers.settings import Section
from drivers.settings.section import LocalPath

FLEET_UNUSED = "The config's [fleet] section, with any events that it names, is used only by `hullwatch fleet`."


class FleetShip(Section):
    """A `[[fleet.ship]]`: one ship's own config and files."""

    name: str | None = Field(None, min_length=1, max_length=200)
    config: LocalPath | None = None
    files: list[LocalPath] = Field(default_factory=list)

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.config or self.files):
            raise ValueError("needs a config, or files, or both.")
        return self


class FleetSettings(BaseModel):
    """`[fleet]`. It is no `Section`, since those refuse `true` for a key that may also be a list."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True)

    ship_column: str | None = Field(None, min_length=1)
    events: LocalPath | None = None
    sisters: bool | list[list[str]] = False
    ship: list[FleetShip] = Field(default_factory=list)

    @field_validator("ship", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, dict) else given

    @field_validator("sisters", mode="before")
    @classmethod
    def _groups(cls, given: Any) -> Any:
        def are_names(names: Any) -> bool:
            return isinstance(names, list) and all(type(name) in (str, int) for name in names)

        if are_names(given):
            return [given] if given else False
        if not (isinstance(given, bool) or (isinstance(given, list) and all(map(are_names, given)))):
            raise ValueError('must be true, false, or lists of names, such as [["Auk", "Tern"], ["Orca", "Minke"]].')
        return given
