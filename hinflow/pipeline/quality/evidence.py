"""What a gate is given to look at."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hinflow.base.io.location import Location
    from hinflow.graph.network import Network
    from hinflow.graph.store.database.server import Server
    from hinflow.graph.store.ledger.ledger_file import Ledger


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Each gate's docstring says which fields it needs."""

    output: Location | None = None
    """The folder that the stage wrote."""
    network: Network | None = None
    """What the stage read: the rows that a load should leave in Neo4j, the snapshot during analysis."""
    triples: Location | None = None
    """In place of `network`, the staged triples that rules were mined from."""
    server: Server | None = None
    previous: Location | None = None
    """The same stage's output in the last good run."""
    renamed: Location | None = None
    """A file with the `type` and the `old` id of each vertex that is renamed, joined or split."""
    stage_settings: Any = None
    accept_changes: bool = False
    """Whether the user declared a large change against `previous` deliberate."""
    ledger: Ledger | None = None
    """It may know what `server` holds, so that a part can be read back in place of the whole."""
