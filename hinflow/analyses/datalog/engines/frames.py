"""The table operations that an engine must have. Rules are evaluated once, in terms of these."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol, TypeVar

import pyarrow as pa

from hinflow.analyses.datalog.planning.joins import Ends
from hinflow.base.io.location import Location

F = TypeVar("F")


class NegativeFactorError(ArithmeticError):
    """An expression met a negative number where it must not. Its SQL raises this class's name."""


class Frames(Protocol[F]):
    """`F` is a lazy table. Expressions are SQL that both engines read alike.

    An operation that computes raises OverflowError past 64 bits, and MemoryError when it has no room.
    """

    whole_division: str
    """The operator that divides integers."""
    raise_error: str
    """The function that raises an error with a given text."""

    def text(self, value: str) -> str:
        """A text constant, spelled so that no character of it can be read as SQL."""

    def stored(self, folder: Location, columns: Sequence[str]) -> F:
        """These columns of a Parquet table, named a0, a1 and so on."""

    def given(self, rows: pa.RecordBatchReader) -> F: ...

    def values(self, rows: str) -> F:
        """The table that `FROM rows` reads, where `rows` is a VALUES list with its alias."""

    def select(self, frame: F, columns: Mapping[str, str]) -> F: ...

    def where(self, frame: F, condition: str) -> F: ...

    def group(self, frame: F, keys: Sequence[str], aggregates: Mapping[str, str]) -> F: ...

    def union(self, frames: Sequence[F]) -> F: ...

    def match(self, operands: Sequence[tuple[F, Sequence[str]]], motif: Sequence[Ends]) -> F:
        """The natural join of frames with these columns."""

    def without(self, frame: F, other: F, condition: str, few: bool = False) -> F:
        """The rows of `frame` that meet the condition with no row of `other`. They share no column name.

        `few` promises that `frame` is held, and small enough to be sent to where `other` lies.
        """

    def hold(self, frame: F) -> tuple[F, int]:
        """Compute the frame now, with no lineage, and count it."""

    def load(self, frame: F) -> F:
        """Hold stored rows, as `for_lookup` does."""

    def for_lookup(self, held: F) -> F:
        """The same rows, arranged to be joined in round after round. It takes the place of `held`."""

    def extend(self, held: F, rows: F) -> F:
        """`held` with `rows` added. It takes the place of `held`; `rows` is still to be released."""

    def release(self, frame: F) -> None: ...

    def batches(self, frame: F, limit: int | None = None) -> Iterator[pa.RecordBatch]: ...
