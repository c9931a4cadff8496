"""What the analysis of a fleet gives."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from drivers.errors import UnknownNameError, did_you_mean
from monitor.insight.sisters.event_gains import PooledGain
from monitor.outputs.fleet.files import fleet_table
from monitor.outputs.fleet.ranking import FleetRow, Ranking
from monitor.outputs.fleet.text import fleet_text


@dataclass(frozen=True, eq=False, repr=False)
class FleetResult:
    """A fleet's ranking. Each ship's details are in her folder under `folder`. `str()` gives the command's text.

    `result["Aurora"]` is one ship's row, by her name or id. `ranking` is internal.
    """

    ranking: Ranking
    gains: list[PooledGain]
    """What each kind of event has gained, over the whole fleet."""
    notes: list[str]
    """What was chosen or left out in finding the ships."""
    folder: Path

    @property
    def ships(self) -> list[FleetRow]:
        """In the order of fleet.csv: the ranked ships of each currency, and then the others."""
        return self.ranking.rows

    @property
    def failed(self) -> list[FleetRow]:
        """The ships that could not be analysed. Each one's `message` says why."""
        return [row for row in self.ships if row.status == "failed"]

    @property
    def table(self) -> pa.Table:
        """A row for each ship, with the columns of fleet.csv. Missing values are null."""
        return fleet_table(self.ranking)

    def __getitem__(self, ship: str) -> FleetRow:
        by_name = {row.name: row for row in self.ships} | {row.id: row for row in self.ships}
        if ship not in by_name:
            raise UnknownNameError(f'There is no ship "{ship}".{did_you_mean(ship, by_name)}')
        return by_name[ship]

    def __str__(self) -> str:
        return fleet_text(self.ranking, self.gains, self.notes)

    def __repr__(self) -> str:
        return f"<FleetResult of {len(self.ships)} ships, {len(self.failed)} failed, in {self.folder}>"
