"""Which ship a store belongs to. A store without an owner goes to the first ship that writes to it."""

import json
import sqlite3
from pathlib import Path

from drivers.errors import InputError
from monitor.config.vessel import Vessel
from monitor.store.database import Database


class OtherShip(InputError):
    """The store belongs to another ship than the config's."""

    def __init__(self, path: Path, owner: dict[str, str], vessel: Vessel) -> None:
        self.whose = f'{path}: belongs to "{owner["name"]}" ({owner["id"]}), and not to "{vessel.name}" ({vessel.key})'
        super().__init__(
            f"{self.whose}. Give each ship a store.path of its own. If it is the same ship under a new name, "
            f"say `hullwatch rename {owner['id']}`."
        )


def owner_of(database: Database) -> dict[str, str] | None:
    """The `id` and `name` of the vessel that owns the store, or None if none does yet."""
    return database.get("vessel")


def require_owner(database: Database, path: Path, vessel: Vessel) -> None:
    """Raises OtherShip if the store belongs to another vessel."""
    if (owner := owner_of(database)) and owner["id"] != vessel.key:
        raise OtherShip(path, owner, vessel)


def require_owner_before_migration(path: Path, vessel: Vessel, connection: sqlite3.Connection) -> None:
    """`require_owner` for a connection to a store of any format."""
    for (value,) in connection.execute("SELECT value FROM meta WHERE key = 'vessel'").fetchall():
        if (owner := json.loads(value)) and owner["id"] != vessel.key:
            raise OtherShip(path, owner, vessel)


def give_to(database: Database, vessel: Vessel) -> None:
    """Make this vessel the store's owner, whoever owned it before."""
    with database.transaction():
        database.put("vessel", {"id": vessel.key, "name": vessel.name})


def adopt(database: Database, path: Path, vessel: Vessel) -> None:
    """Record this vessel as the store's owner. Raises OtherShip if it belongs to another."""
    if owner_of(database) != {"id": vessel.key, "name": vessel.name}:
        with database.transaction():
            require_owner(database, path, vessel)
            give_to(database, vessel)
