"""The records that have one id and different titles, as they were before they were merged."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.errors import legible
from hinflow.sources.aminer.string_table import NONE
from hinflow.sources.records import QuarantinedRecord

_COLUMNS = ["title", "year", "abstract", "doi", "authors", "venue", "file", "line"]
_ABSTRACT_CHARACTERS = 100
Row = dict[str, Any]


@dataclass(frozen=True)
class Disputed:
    """Of a range of papers. `earlier` and `later` pair up row by row, and hold codes for names."""

    shared: int
    earlier: pa.RecordBatch
    later: pa.RecordBatch


def find_disputed(records: pa.RecordBatch, starts: np.ndarray, ids: pa.Array) -> Disputed | None:
    """`records` are by paper and then by file. Each paper's begin at `starts`."""
    files = records["file"].to_numpy()
    crosses = np.diff(files, prepend=files[:1]) != 0
    crosses[starts] = False
    if not len(later := np.flatnonzero(crosses)):
        return None
    papers, earlier, kept = _against_first_title(records["title"], starts, later)

    def rows(positions: np.ndarray) -> pa.RecordBatch:
        taken = records.select(_COLUMNS).take(positions[kept])
        start = pc.utf8_slice_codeunits(taken["abstract"], 0, _ABSTRACT_CHARACTERS)
        return (
            taken.drop_columns("abstract")
            .append_column("abstract", start)
            .append_column("id", ids.take(papers[kept]))
        )

    return Disputed(len(later), rows(earlier), rows(later))


def other_papers(
    records: pa.RecordBatch, papers: np.ndarray, id_of: Callable[[np.ndarray], pa.Array]
) -> dict[int, QuarantinedRecord]:
    """By row, the records whose id an earlier record of the same file gave to another paper.

    `records` are by paper and then by file. Titles tell papers apart, unless one starts the other or the
    records share a DOI.
    """
    is_first = (np.diff(papers, prepend=-1) != 0) | (np.diff(records["file"].to_numpy(), prepend=-1) != 0)
    later = np.flatnonzero(~is_first)
    _, earlier, differs = _against_first_title(records["title"], np.flatnonzero(is_first), later)
    rows, found = later[differs], {}
    told = records.select(["title", "year", "doi", "line"])
    pairs = (told.take(positions).to_pylist() for positions in (earlier[differs], rows))
    for row, key, first, own in zip(rows.tolist(), id_of(papers[rows]).to_pylist(), *pairs, strict=True):
        short, long = sorted((re.sub(r"\W", "", one["title"].casefold()) for one in (first, own)), key=len)
        if not long.startswith(short) and not (own["doi"] and own["doi"] == first["doi"]):
            reason = f"line {first['line']} gives its id to another paper, {legible(first['title'], 80)!r}"
            line = own.pop("line")
            found[row] = QuarantinedRecord(line, reason, json.dumps({"id": key} | own, ensure_ascii=False))
    return found


def _against_first_title(
    titles: pa.Array, starts: np.ndarray, later: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row in `later` its group, the group's first row that has a title, and whether that differs."""
    groups = np.searchsorted(starts, later, side="right") - 1
    titled = np.where(
        titles.is_valid().to_numpy(zero_copy_only=False), np.arange(len(titles)), len(titles) - 1
    )
    earlier = np.minimum(np.minimum.reduceat(titled, starts)[groups], later)
    differs = pc.not_equal(titles.take(earlier), titles.take(later)).fill_null(False)
    return groups, earlier, differs.to_numpy(zero_copy_only=False)


@dataclass(frozen=True)
class Disputes:
    parts: Sequence[Disputed]
    files: Sequence[str]
    authors: pa.ChunkedArray
    venues: pa.ChunkedArray
    """Names, by code."""

    @property
    def shared(self) -> int:
        """How often a further file gives an id again, with the same title or not."""
        return sum(part.shared for part in self.parts)

    def pairs(self) -> Iterator[tuple[Row, Row]]:
        for part in self.parts:
            yield from zip(self._spelled(part.earlier), self._spelled(part.later), strict=True)

    def _spelled(self, rows: pa.RecordBatch) -> Iterator[Row]:
        for row in rows.to_pylist():
            names = (self.authors[code].as_py() for code in row["authors"] if code != NONE)
            venue = None if row["venue"] == NONE else self.venues[row["venue"]].as_py()
            yield row | {"authors": [*filter(None, names)], "venue": venue, "file": self.files[row["file"]]}
