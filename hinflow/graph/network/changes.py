"""What differs between two snapshots of one graph, and how far it has moved since a model was fitted."""

from functools import cached_property
from typing import NamedTuple, Self

import msgspec
import numpy as np

from hinflow.graph.network.absent_rows import ENDS, positions
from hinflow.graph.network.graph import Network, as_numpy
from hinflow.graph.network.id_columns import places_among


class LinkChanges(NamedTuple):
    added: np.ndarray
    """Rows of source and target, in the later numbering."""
    removed: np.ndarray
    """The same, with -1 for a vertex that is gone."""


class Changes:
    """The two networks have one schema. Vertices are numbered in the order of their ids in both."""

    def __init__(self, before: Network, after: Network) -> None:
        self.before, self.after = before, after

    @cached_property
    def numbers(self) -> dict[str, np.ndarray]:
        """By vertex type: each earlier vertex's later number, or -1."""
        return {
            kind.name: places_among(self.before.ids(kind.name), self.after.ids(kind.name))
            for kind in self.after.schema.vertex_types
        }

    @cached_property
    def links(self) -> dict[str, LinkChanges]:
        found = {}
        for link in self.after.schema.link_types:
            old, new = _ends(self.before, link.name), _ends(self.after, link.name)
            old = [self.numbers[kind][end] for kind, end in zip((link.source, link.target), old, strict=True)]
            old_keys, new_keys = positions(*old), positions(*new)
            places = np.searchsorted(new_keys, old_keys)
            stayed = np.append(new_keys, -2)[places] == old_keys
            is_new = np.ones(len(new_keys), bool)
            is_new[places[stayed & (old_keys >= 0)]] = False
            gone = ~stayed | (old_keys < 0)
            found[link.name] = LinkChanges(
                np.column_stack([end[is_new] for end in new]), np.column_stack([end[gone] for end in old])
            )
        return found


class Drift(msgspec.Struct, frozen=True):
    since: str
    """The name of the snapshot that the model was fitted to."""
    links: dict[str, int]
    """That snapshot's links, by type."""
    changed: dict[str, int] = {}
    """The links that each run since has added or removed, summed."""

    @classmethod
    def none(cls, network: Network) -> Self:
        return cls(
            network.location.name, {k.name: network.link_count(k.name) for k in network.schema.link_types}
        )

    def after(self, changes: Changes) -> Self:
        counts = {name: self.changed.get(name, 0) + sum(map(len, own)) for name, own in changes.links.items()}
        return msgspec.structs.replace(self, changed=counts)

    @property
    def share(self) -> float:
        """Of the link type that has changed most."""
        return max((count / max(self.links[name], 1) for name, count in self.changed.items()), default=0)


def within(drift: Drift | None, changes: Changes, most: float) -> Drift | None:
    """The drift with these changes too, or None if that is more than `most` and the model is due."""
    before, after = changes.before, changes.after
    if drift is None or not most or before.schema != after.schema:
        return None
    # The counts alone may settle it, with no table read.
    if any(abs(after.link_count(name) - count) > most * count for name, count in drift.links.items()):
        return None
    later = drift.after(changes)
    return later if later.share <= most else None


def _ends(network: Network, link_type: str) -> list[np.ndarray]:
    return [as_numpy(column) for column in network.links(link_type, ENDS).columns]
