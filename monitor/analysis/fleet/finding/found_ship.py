"""All that the input holds of one ship."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from monitor.analysis.fleet.finding.ship_rows import SetAside
from monitor.analysis.fleet.finding.stores import FoundStore
from monitor.config.method import Event


@dataclass(eq=False)
class FoundShip:
    """Where one ship's measurements and settings are. `search` makes it, and `defaults` completes it."""

    name: str
    id: str = ""
    other_names: list[str] = field(default_factory=list)
    """What her files and folders call her, by which events and sisters may name her too."""
    config_path: Path | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """Her own config's tables, unchecked."""
    files: list[Path] = field(default_factory=list)
    rows: list[SetAside] = field(default_factory=list)
    store: FoundStore | None = None
    events: list[Event] = field(default_factory=list)
    """From tables of events."""
    sisters: int | None = None
    """The number of her group, if she has sisters."""
    notes: list[str] = field(default_factory=list)
    """What was chosen or left out for her."""
    error: str = ""
    """Why she cannot be analysed."""

    def section(self, name: str) -> dict[str, Any]:
        """A table of her own config, or an empty one."""
        found = self.settings.get(name)
        return found if isinstance(found, dict) else {}
