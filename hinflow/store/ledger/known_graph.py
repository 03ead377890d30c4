"""A graph that is known without asking Neo4j: a snapshot, and the steps that were made since."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hinflow.network import Network, NetworkSchema
from hinflow.store.journal.steps import Step
from hinflow.store.transactions import Position


@dataclass(frozen=True)
class KnownGraph:
    position: Position
    base: Network
    """The published snapshot, or the batch that was imported into an empty graph."""
    declared: NetworkSchema
    """The catalog's schema at that time."""
    records: Path | None
    """What hinflow keeps on the snapshot's nodes for itself. An imported batch implies that."""
    steps: tuple[Step, ...] = ()

    @property
    def is_imported(self) -> bool:
        return self.records is None

    def steps_of(self, table: str) -> list[Step]:
        return [step for step in self.steps if step.header.table == table]

    @cached_property
    def growth(self) -> dict[str, int]:
        """By table, the rows that the steps created, less those that they deleted."""
        sign = {"create": 1, "update": 0, "delete": -1}
        return {
            spec.name: sum(sign[step.header.action] * step.rows for step in self.steps_of(spec.name))
            for spec in self.declared.tables
        }
