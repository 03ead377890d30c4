"""Counts a connection's own commits, to tell from the database's count whether anyone else has written."""

import base64
import threading
from dataclasses import dataclass, field

import msgspec
from neo4j import SummaryCounters

_ONE_DATABASE, _END = b"\x91\xcc\x10", b"\x90"
_UUID_BYTES = 16


class Position(msgspec.Struct, frozen=True):
    """A database, and the number of its last transaction. Each commit that changes anything adds one."""

    database: str
    transaction: int
    mark: str | None = None
    """hinflow's own. A store that is put back from a copy has the same id, and counts the same again."""


def position_in(bookmark: str) -> Position | None:
    """None unless it has Neo4j 5's form: PackStream of one database's UUID and transaction, in Base64."""
    try:
        packed = base64.b64decode(bookmark.removeprefix("FB:"), validate=True)
    except ValueError:
        return None
    rest = packed.removeprefix(_ONE_DATABASE).removesuffix(_END)
    database, number = rest[:_UUID_BYTES], rest[_UUID_BYTES:]
    if len(packed) != len(rest) + len(_ONE_DATABASE + _END) or not number:
        return None
    if len(number) == 1 and number[0] < 0x80:
        return Position(database.hex(), number[0])
    if {0xC9: 3, 0xCA: 5, 0xCB: 9}.get(number[0]) == len(number):
        return Position(database.hex(), int.from_bytes(number[1:]))
    return None


@dataclass
class Commits:
    """`count` must never be too high, or a transaction of someone else's could pass for one of these."""

    count: int = 0
    as_planned: bool = True
    """Whether each row was found as its step expected. A write that finds it changed may commit nothing."""
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def add(self, transactions: int) -> None:
        with self._lock:
            self.count += transactions

    def note(self, counters: SummaryCounters) -> None:
        # A constraint's index is made in a transaction of its own.
        self.add(counters.contains_updates + counters.constraints_added)
