"""What venues and institutions share: the spellings that go in, and the groups that come out."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Generic, NamedTuple, TypeVar

_Item = TypeVar("_Item", bound=Hashable)


class Spelling(NamedTuple):
    id: str
    """Its vertex, were nothing resolved: the source's own id, or else the name."""
    name: str = ""
    uses: int = 1
    identifiers: tuple[str, ...] = ()
    """The ISSNs or the ROR id that records give with it."""

    @property
    def own_id(self) -> str | None:
        return None if self.id == self.name else self.id


class Member(NamedTuple):
    """Where a spelling belongs."""

    group: int
    evidence: str
    name: str | None = None
    """What the group is called, unless a source's id settles that."""
    own_name: str | None = None
    """What this spelling calls it."""


class Groups(Generic[_Item]):
    """Disjoint sets, none of which gets two ids from one issuer. That has told them apart already."""

    def __init__(self, ids: Mapping[_Item, Iterable[str]]) -> None:
        self._parent = {item: item for item in ids}
        self._ids = {item: {_issuer(key): key for key in own} for item, own in ids.items()}
        self.evidence: dict[_Item, str] = {}
        """The first reason for which each item was joined to another."""

    def find(self, item: _Item) -> _Item:
        while (parent := self._parent[item]) != item:
            self._parent[item], item = self._parent[parent], parent
        return item

    def has_id(self, item: _Item) -> bool:
        return bool(self._ids[self.find(item)])

    def join(self, items: Iterable[_Item], evidence: str) -> None:
        """If two of them cannot be one, nothing shows which the others are, so only those with no id join."""
        by_root = {self.find(item): item for item in items}
        given = {pair for root in by_root for pair in self._ids[root].items()}
        if len(dict(given)) < len(given):
            by_root, given = {root: item for root, item in by_root.items() if not self._ids[root]}, set()
        if len(by_root) > 1:
            first = next(iter(by_root))
            self._ids[first] = dict(given)
            for root, item in by_root.items():
                self._parent[root] = first
                self.evidence.setdefault(item, evidence)


def _issuer(key: str) -> str:
    return re.sub(r"[^/:]*$", "", key)
