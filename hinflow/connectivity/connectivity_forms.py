"""`connect` and `discover` as sections of the form of `hinflow_query`. Airflow imports this with its DAGs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, Struct

from hinflow.errors import InputError
from hinflow.text.tex import plain_text

if TYPE_CHECKING:
    from hinflow.connectivity.connections import Pair
    from hinflow.connectivity.example_pairs import Examples
    from hinflow.network import Network
    from hinflow.network.answers import Answer

_TYPE = "Needed only where vertices of several types bear the id or name."
_LENGTH = {"title": "Longest", "description": "The most links in a meta-path."}


class ConnectedPair(Struct, frozen=True):
    """What the gate needs to count the connections again."""

    source: int
    target: int
    damping: float


class ConnectForm(Struct, frozen=True, forbid_unknown_fields=True):
    source: Annotated[str | None, Meta(title="One vertex", description="An id or a name.")] = None
    target: Annotated[str | None, Meta(title="The other", description="An id or a name.")] = None
    source_type: Annotated[str | None, Meta(title="The one's type", description=_TYPE)] = None
    target_type: Annotated[str | None, Meta(title="The other's type", description=_TYPE)] = None
    max_length: Annotated[int, Meta(ge=1, le=8, **_LENGTH)] = 4
    shuffles: Annotated[
        int,
        Meta(
            ge=0,
            le=10_000,
            title="Shuffles",
            description="For p-values that the snapshot lacks. 0 goes without.",
        ),
    ] = 20

    def check(self, network: Network) -> Pair:
        from hinflow.connectivity.connections import Pair

        if self.source is None or self.target is None:
            raise InputError("A connection has two ends: fill in connect_source and connect_target.")
        keys = self.source.strip(), self.target.strip()
        return Pair.named(network, keys, (self.source_type, self.target_type), self.max_length)

    def answer(self, network: Network) -> Answer:
        from hinflow.connectivity.declared_rows import declared_table
        from hinflow.network.answers import Answer

        pair = self.check(network)
        rows, notes = pair.connections(shuffles=self.shuffles)
        source, target = (
            plain_text(network.names(kind)[at].as_py()) for kind, at in (pair.source, pair.target)
        )
        details = ConnectedPair(pair.source[1], pair.target[1], pair.links.damping)
        return Answer(
            f"From {source} to {target}",
            "connections",
            declared_table("connections", rows),
            tuple(notes),
            details,
        )


class DiscoverForm(Struct, frozen=True, forbid_unknown_fields=True):
    pairs: Annotated[
        str | None,
        Meta(
            title="Example pairs",
            description="A pair a line: two ids or names, parted by a comma or a tab.",
            extra_json_schema={"format": "multiline"},
        ),
    ] = None
    source_type: Annotated[str | None, Meta(title="The first ones' type", description=_TYPE)] = None
    target_type: Annotated[str | None, Meta(title="The second ones' type", description=_TYPE)] = None
    max_length: Annotated[int, Meta(ge=2, le=4, **_LENGTH)] = 4

    def check(self, network: Network) -> Examples:
        from hinflow.connectivity.example_pairs import examples_of, lines_of_text

        lines = lines_of_text(self.pairs or "", "discover_pairs")
        return examples_of(network, lines, (self.source_type, self.target_type))

    def answer(self, network: Network) -> Answer:
        from hinflow.connectivity.declared_rows import declared_table
        from hinflow.connectivity.discover_paths import discover_paths
        from hinflow.network.answers import Answer

        found = discover_paths(network, self.check(network), self.max_length)
        rows = declared_table("discovered_paths", found.rows)
        return Answer(
            "The meta-paths that explain the examples", "discovered_paths", rows, tuple(found.notes)
        )
