"""The second half of the external sort: merges the runs into the bibliographic network.

Each range of paper ids is gathered from all runs and written as one Parquet part, several at a time.
"""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.runtime import machine
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.disputed_ids import Disputed, Disputes, find_disputed, other_papers
from hinflow.sources.aminer.parse_dumps import Parsed
from hinflow.sources.aminer.part_writer import PartWriter, distinct, paired, unpaired
from hinflow.sources.aminer.resolve_mentions import identify, resolve
from hinflow.sources.aminer.string_table import NONE
from hinflow.sources.quarantine import QuarantineWriter
from hinflow.sources.records import QuarantinedRecord

PART_BYTES = 16 << 20
PART_LINKS = 1 << 17
_LINK_BYTES = 600
"""What a typical paper's links take once their ids are spelled out."""
_MOST_THREADS = 8


def merge(
    parsed: Parsed,
    writer: PartWriter,
    set_aside: QuarantineWriter,
    judge: Callable[[Disputes], None] | None = None,
) -> Counter[str]:
    """Write the tables, and count what merging dropped.

    `judge` is shown the ids that several files have, if there are any.
    """
    with ThreadPoolExecutor(min(machine.cores(), _MOST_THREADS)) as pool:
        authors, venues = pool.submit(resolve, parsed.runs.authors), pool.submit(resolve, parsed.runs.venues)
        # NumPy cannot reuse what Arrow's allocator keeps, so that is returned between phases.
        pa.default_memory_pool().release_unused()
        merging = _Merge(parsed, writer)
        ranges = merging.ranges()
        parts = list(pool.map(merging.write_range, range(len(ranges)), ranges))
        if judge and (disputed := [part.disputed for part in parts if part.disputed]):
            judge(Disputes(disputed, parsed.names, authors.result()["name"], venues.result()["name"]))
        for file, record in sorted(own for part in parts for own in part.set_aside):
            set_aside.reject(parsed.names[file], [record])
        dropped = sum((part.dropped for part in parts), Counter[str]())
        merging.write_venues(pool, venues.result(), np.concatenate([part.venues for part in parts]))
        mentions = np.concatenate([part.authors for part in parts])
        papers = np.concatenate([part.authored for part in parts])
        affiliations = np.concatenate([part.affiliations for part in parts])
        parts.clear()
        merging.forget_ranks()
        pa.default_memory_pool().release_unused()
        return dropped + merging.write_authors(pool, authors.result(), mentions, papers, affiliations)


@dataclass(frozen=True)
class _Part:
    venues: np.ndarray
    """For each paper the code of its venue."""
    authors: np.ndarray
    authored: np.ndarray
    """For each code in `authors` the paper's index."""
    affiliations: np.ndarray
    """The codes of an author and an institution, paired."""
    dropped: Counter[str]
    set_aside: list[tuple[int, QuarantinedRecord]]
    """Each with the number of its file."""
    disputed: Disputed | None = None


class _Merge:
    """An id has a code by first appearance, a rank among all ids, and an index if it is a paper's."""

    def __init__(self, parsed: Parsed, writer: PartWriter) -> None:
        self.runs, self.names, self.writer = parsed.runs, pa.array(parsed.names), writer
        self.code_by_rank = pc.sort_indices(self.runs.ids).to_numpy().astype(np.int32)
        self.rank_by_code = np.empty_like(self.code_by_rank)
        self.rank_by_code[self.code_by_rank] = np.arange(len(self.code_by_rank), dtype=np.int32)
        is_paper = np.zeros(len(self.code_by_rank), bool)
        for codes in self.runs.papers:
            is_paper[self.rank_by_code[codes]] = True
        self.index_by_rank = np.where(is_paper, np.cumsum(is_paper, dtype=np.int32) - 1, NONE)
        self.code_by_index = self.code_by_rank[is_paper]
        self.indexes = [self.index_by_rank[self.rank_by_code[codes]] for codes in self.runs.papers]

    def ranges(self) -> list[tuple[int, int]]:
        sizes = np.zeros(len(self.code_by_index), np.int64)
        for indexes, own in zip(self.indexes, self.runs.sizes, strict=True):
            np.add.at(sizes, indexes, own.astype(np.int64) + _LINK_BYTES)
        np.cumsum(sizes, out=sizes)
        cuts = np.searchsorted(sizes, np.arange(PART_BYTES, sizes[-1], PART_BYTES))
        return list(pairwise(sorted({0, *cuts.tolist(), len(sizes)})))

    def write_range(self, part: int, span: tuple[int, int]) -> _Part:
        records, papers = self._gathered(span)
        read = len(papers)
        records, papers = _newest(records, papers)
        others = other_papers(records, papers, self._paper_ids)
        set_aside = [(records["file"][row].as_py(), record) for row, record in others.items()]
        if others:
            kept = np.delete(np.arange(len(papers)), [*others])
            records, papers = records.take(kept), papers[kept]
        starts = np.flatnonzero(np.diff(papers, prepend=-1))
        index = papers[starts]
        ids = self._paper_ids(index)

        def first(column: str) -> pa.Array:
            return _first_given(records[column], starts)

        attributes = self.writer.schemas["vertices/Paper"].names[2:]
        self.writer.write("vertices/Paper", part, [index, ids, *map(first, attributes)])
        self.writer.write("origins", part, [ids, _encoded(first("file"), self.names), first("line")])
        dropped = self._write_citations(part, ids, span[0], *_flattened(records["cited"], papers))
        dropped[drop_reasons.REPEATED_RECORD] = read - len(index) - len(others)
        dropped[drop_reasons.SET_ASIDE] = len(others)
        venue = records["venue"].to_numpy()
        venues = _first_given(pa.array(venue, mask=venue == NONE), starts).fill_null(NONE).to_numpy()
        author, place = (records[name].flatten().to_numpy() for name in ("affiliated", "institutions"))
        affiliations = distinct(paired(author, place)[(author != NONE) & (place != NONE)])
        disputed = find_disputed(records, starts, ids) if len(starts) < len(papers) else None
        return _Part(
            venues, *_flattened(records["authors"], papers), affiliations, dropped, set_aside, disputed
        )

    def forget_ranks(self) -> None:
        del self.code_by_rank, self.rank_by_code, self.index_by_rank, self.indexes

    def write_venues(self, pool: Executor, mentions: pa.Table, codes: np.ndarray) -> None:
        venues, indexes = identify(mentions, codes)
        self.writer.write("vertices/Venue", 0, [np.arange(len(venues), dtype=np.int32), *venues.columns])
        placed = np.flatnonzero(indexes != NONE).astype(np.int32)

        def write(start: int) -> None:
            paper = placed[start : start + PART_LINKS]
            columns = [
                self._paper_ids(paper),
                _encoded(indexes[paper], venues["id"].combine_chunks()),
                paper,
                indexes[paper],
            ]
            self.writer.write("links/PV", start // PART_LINKS, columns)

        list(pool.map(write, range(0, len(placed), PART_LINKS)))

    def write_authors(
        self,
        pool: Executor,
        mentions: pa.Table,
        codes: np.ndarray,
        papers: np.ndarray,
        affiliations: np.ndarray,
    ) -> Counter[str]:
        authors, indexes = identify(mentions, codes)
        if len(affiliations):
            index_by_code = np.full(len(mentions) + 1, NONE, np.int32)
            index_by_code[codes] = indexes
            self._write_institutions(authors["id"], index_by_code, *unpaired(affiliations))
        columns = [np.arange(len(authors), dtype=np.int32), *authors.columns]
        vertices = pool.submit(self.writer.write, "vertices/Author", 0, columns)
        unnamed = int(np.count_nonzero(indexes == NONE))
        pairs = distinct(paired(indexes, papers))
        del indexes
        # NONE is negative, so the unnamed sort first.
        pairs = pairs[np.searchsorted(pairs, 0) :]

        def write(start: int) -> None:
            author, paper = unpaired(pairs[start : start + PART_LINKS])
            columns = [authors["id"].take(author), self._paper_ids(paper), author, paper]
            self.writer.write("links/AP", start // PART_LINKS, columns)

        list(pool.map(write, range(0, len(pairs), PART_LINKS)))
        vertices.result()
        repeated = len(codes) - unnamed - len(pairs)
        return Counter({drop_reasons.UNNAMED_AUTHOR: unnamed, drop_reasons.REPEATED_LINK: repeated})

    def _write_institutions(
        self, author_ids: pa.ChunkedArray, index_by_code: np.ndarray, authors: np.ndarray, codes: np.ndarray
    ) -> None:
        named = index_by_code[authors] != NONE
        places, indexes = identify(resolve(self.runs.institutions), codes[named])
        self.writer.write(
            "vertices/Institution", 0, [np.arange(len(places), dtype=np.int32), *places.columns]
        )
        author, place = unpaired(distinct(paired(index_by_code[authors[named]], indexes)[indexes != NONE]))
        self.writer.write("links/AI", 0, [author_ids.take(author), places["id"].take(place), author, place])

    def _gathered(self, span: tuple[int, int]) -> tuple[pa.RecordBatch, np.ndarray]:
        """The records of a range of papers and their indexes: by index, then in the order of the dump."""
        ends = np.array(span, np.int32)
        ranges = [indexes.searchsorted(ends).tolist() for indexes in self.indexes]
        papers = np.concatenate(
            [own[first:end] for own, (first, end) in zip(self.indexes, ranges, strict=True)]
        )
        order = np.argsort(papers, kind="stable")
        return self.runs.file.read(ranges).take(order), papers[order]

    def _write_citations(
        self, part: int, ids: pa.Array, first: int, codes: np.ndarray, papers: np.ndarray
    ) -> Counter[str]:
        mentioned = paired(papers, self.rank_by_code[codes])[codes != NONE]
        sources, ranks = unpaired(distinct(mentioned))
        targets = self.index_by_rank[ranks]
        outside, own = targets == NONE, targets == sources
        pending = [
            _encoded(sources[outside] - first, ids),
            self.runs.ids.take(self.code_by_rank[ranks[outside]]),
        ]
        self.writer.write("pending", part, pending)
        source, target = sources[~outside & ~own], targets[~outside & ~own]
        self.writer.write(
            "links/Cite", part, [_encoded(source - first, ids), self._paper_ids(target), source, target]
        )
        return Counter(
            {
                drop_reasons.REPEATED_LINK: len(mentioned) - len(sources),
                drop_reasons.SELF_CITATION: int(own.sum()),
                drop_reasons.OUTSIDE_REFERENCE: int(outside.sum()),
            }
        )

    def _paper_ids(self, indexes: np.ndarray) -> pa.Array:
        return self.runs.ids.take(self.code_by_index[indexes])


def _newest(records: pa.RecordBatch, papers: np.ndarray) -> tuple[pa.RecordBatch, np.ndarray]:
    """Without the records that a later revision of their paper replaces."""
    revisions = records["revision"].to_numpy()
    if not revisions.any():
        return records, papers
    order = np.lexsort((revisions, papers))
    kept = revisions == 0
    kept[order[np.diff(papers[order], append=-1) != 0]] = True
    return (records, papers) if kept.all() else (records.filter(kept), papers[kept])


def _encoded(positions: np.ndarray | pa.Array, values: pa.Array) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(positions, values.cast(pa.string()), safe=False)


def _first_given(column: pa.Array, starts: np.ndarray) -> pa.Array:
    """For each paper, whose records begin at `starts`, the first value that is not null."""
    if len(starts) == len(column):
        return column
    rows = np.where(column.is_valid().to_numpy(zero_copy_only=False), np.arange(len(column)), len(column))
    first = np.minimum.reduceat(rows, starts)
    return column.take(pa.array(first, mask=first == len(column)))


def _flattened(lists: pa.ListArray, papers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every item, and the paper whose list holds it."""
    return lists.flatten().to_numpy().copy(), np.repeat(papers, np.diff(lists.offsets.to_numpy()))
