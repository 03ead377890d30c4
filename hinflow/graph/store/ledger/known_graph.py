"""A graph that is known without asking Neo4j: a snapshot, and the steps that were made since."""

from dataclasses import dataclass
from functools import cached_property

from hinflow.graph.network import Network, NetworkSchema
from hinflow.graph.store.database.transactions import Position
from hinflow.graph.store.journal.steps import Step


@dataclass(frozen=True)
class KnownGraph:
    position: Position
    base: Network
    """The published snapshot, or the batch that was imported into an empty graph."""
    declared: NetworkSchema
    """The catalog's schema at that time."""
    is_imported: bool
    checked: tuple[str, ...]
    """The sources that were held against Neo4j whole, and from which nobody has deleted since."""
    steps: tuple[Step, ...] = ()

    def steps_of(self, table: str) -> list[Step]:
        return [step for step in self.steps if step.header.table == table]

    @cached_property
    def growth(self) -> dict[str, int]:
        """By table, the rows that the steps created, less those that they deleted."""
        sign = {"create": 1, "update": 0, "rename": 0, "move": 0, "delete": -1}
        return {
            spec.name: sum(sign[step.header.action] * step.rows for step in self.steps_of(spec.name))
            for spec in self.declared.tables
        }
