"""The second half of the external sort: merges the runs into the bibliographic network.

Each range of paper ids is gathered from all runs and written as one Parquet part, several at a time.
"""

from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.runtime import machine
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.part_writer import PartWriter, distinct, paired, unpaired
from hinflow.sources.aminer.resolve_mentions import Vocabulary, identify, looked_up, renamed, resolve
from hinflow.sources.aminer.sorted_runs import Runs
from hinflow.sources.aminer.string_table import NONE

PART_BYTES = 16 << 20
PART_LINKS = 1 << 17
_LINK_BYTES = 600
"""What a typical paper's links take once their ids are spelled out."""
_MOST_THREADS = 8
_UNKNOWN = np.iinfo(np.int32).max
"""The position of an author who is not in the byline."""


def merge(runs: Runs, vocabularies: Mapping[str, Vocabulary], writer: PartWriter) -> Counter[str]:
    """Write the tables, and count the links that merging dropped."""
    with ThreadPoolExecutor(min(machine.cores(), _MOST_THREADS)) as pool:
        # NumPy cannot reuse what Arrow's allocator keeps, so that is returned between phases.
        pa.default_memory_pool().release_unused()
        merging = _Merge(runs, vocabularies, writer, pool)
        ranges = merging.ranges()
        parts = list(pool.map(merging.write_range, range(len(ranges)), ranges))
        dropped = sum((part.dropped for part in parts), Counter[str]())

        def joined(name: str, *shape: int) -> np.ndarray:
            return np.concatenate(
                [np.empty((*shape, 0), np.int32), *(getattr(p, name) for p in parts)], axis=-1
            )

        merging.write_venues(joined("venues"))
        authorships, affiliations = joined("authorships", 3), joined("affiliations", 3)
        parts.clear()
        merging.forget_ranks()
        pa.default_memory_pool().release_unused()
        return dropped + merging.write_authors(authorships, affiliations)


@dataclass(frozen=True)
class _Part:
    venues: np.ndarray
    """For each paper the code of its venue."""
    authorships: np.ndarray
    """Rows of the author's code, the paper's index, and the position."""
    affiliations: np.ndarray
    """Rows of the author's code, the institution's, and the paper's index. The first or last may be NONE."""
    dropped: Counter[str]


class _Merge:
    """An id has a code by first appearance, a rank among all ids, and an index if it is a paper's."""

    def __init__(
        self, runs: Runs, vocabularies: Mapping[str, Vocabulary], writer: PartWriter, pool: Executor
    ) -> None:
        self.runs, self.vocabularies, self.writer, self.pool = runs, vocabularies, writer, pool
        self.mentions = {
            kind: pool.submit(resolve, runs.strings[kind], own.merged) for kind, own in vocabularies.items()
        }
        self.ids = runs.strings["id"]
        self.code_by_rank = pc.sort_indices(self.ids).to_numpy().astype(np.int32)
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
        cuts = np.searchsorted(sizes, np.arange(PART_BYTES, sizes.max(initial=0), PART_BYTES))
        return list(pairwise(sorted({0, *cuts.tolist(), len(sizes)})))

    def write_range(self, part: int, span: tuple[int, int]) -> _Part:
        records, papers = self._gathered(span)
        starts = np.flatnonzero(np.diff(papers, prepend=-1))
        index = papers[starts]
        ids = self._paper_ids(index)

        def first(column: str) -> pa.Array:
            return _first_given(records[column], starts)

        attributes = self.writer.schemas["vertices/Paper"].names[2:]
        self.writer.write("vertices/Paper", part, [index, ids, *map(first, attributes)])
        files = _encoded(records["file"].take(starts), self.runs.strings["file"])
        self.writer.write("origins", part, [ids, files, records["line"].take(starts)])
        dropped = self._write_citations(part, ids, span[0], *_flattened(records["references"], papers))
        venue = records["venue"].to_numpy().astype(np.int32)
        venues = _first_given(pa.array(venue, mask=venue == NONE), starts).fill_null(NONE).to_numpy()
        authors, rows = _flattened(records["authors"], np.arange(len(papers)))
        positions = np.arange(1, len(rows) + 1) - np.searchsorted(rows, rows)
        positions[records["is_byline"].fill_null(0).to_numpy()[rows] == 0] = _UNKNOWN
        affiliated, places = (records[name].flatten().to_numpy() for name in ("affiliated", "institutions"))
        on_byline, owners = _flattened(records["on_byline"], papers)
        affiliations = np.stack([affiliated, places, np.where(on_byline, owners, NONE)], dtype=np.int32)
        is_linked = (places != NONE) & ((affiliated != NONE) | (on_byline > 0))
        authorships = np.stack([authors, papers[rows], positions], dtype=np.int32)
        return _Part(venues, authorships, affiliations[:, is_linked], dropped)

    def forget_ranks(self) -> None:
        del self.code_by_rank, self.rank_by_code, self.index_by_rank, self.indexes

    def write_venues(self, codes: np.ndarray) -> None:
        venues, index_by_code = self._write_vertices("Venue", codes)
        indexes = index_by_code[codes]
        placed = np.flatnonzero(indexes != NONE).astype(np.int32)

        def write(start: int) -> None:
            paper = placed[start : start + PART_LINKS]
            columns = [self._paper_ids(paper), _encoded(indexes[paper], venues), paper, indexes[paper]]
            self.writer.write("links/PV", start // PART_LINKS, columns)

        list(self.pool.map(write, range(0, len(placed), PART_LINKS)))

    def write_authors(self, authorships: np.ndarray, affiliations: np.ndarray) -> Counter[str]:
        codes, papers, positions = authorships
        authors, index_by_code = self._write_vertices("Author", codes)
        if "links/AI" in self.writer.schemas:
            places, place_by_code = self._write_vertices("Institution", affiliations[1])
            every = np.concatenate([affiliations[:2], self.runs.affiliations], axis=1)
            ends = index_by_code[every[0]], place_by_code[every[1]]
            author, place = unpaired(distinct(paired(*ends)[np.minimum(*ends) != NONE]))
            self.writer.write("links/AI", 0, [authors.take(author), places.take(place), author, place])
            if "links/PI" in self.writer.schemas:
                self._write_bylines(affiliations[2], place_by_code[affiliations[1]], places)
        pairs = paired(index_by_code[codes], papers)
        order = np.argsort(pairs)
        # NONE is negative, so the unnamed sort first.
        unnamed = int(np.count_nonzero(pairs < 0))
        pairs, positions = pairs[order[unnamed:]], positions[order[unnamed:]]
        del order
        starts = np.flatnonzero(np.diff(pairs, prepend=-1))
        pairs, positions = pairs[starts], np.minimum.reduceat(positions, starts)

        def write(start: int) -> None:
            author, paper = unpaired(pairs[start : start + PART_LINKS])
            own = positions[start : start + PART_LINKS]
            columns = [
                authors.take(author),
                self._paper_ids(paper),
                author,
                paper,
                pa.array(own, mask=own == _UNKNOWN),
            ]
            self.writer.write(
                "links/AP", start // PART_LINKS, columns[: len(self.writer.schemas["links/AP"])]
            )

        list(self.pool.map(write, range(0, len(pairs), PART_LINKS)))
        repeated = len(codes) - unnamed - len(pairs)
        return Counter({drop_reasons.UNNAMED_AUTHOR: unnamed, drop_reasons.REPEATED_LINK: repeated})

    def _write_bylines(self, papers: np.ndarray, indexes: np.ndarray, institutions: pa.Array) -> None:
        pairs = distinct(paired(papers, indexes)[np.minimum(papers, indexes) != NONE])
        for start in range(0, len(pairs), PART_LINKS):
            paper, place = unpaired(pairs[start : start + PART_LINKS])
            columns = [self._paper_ids(paper), institutions.take(place), paper, place]
            self.writer.write("links/PI", start // PART_LINKS, columns)

    def _write_vertices(self, kind: str, codes: np.ndarray) -> tuple[pa.Array, np.ndarray]:
        """Returns their ids, and the index for each code."""
        mentions, vocabulary = self.mentions[kind].result(), self.vocabularies[kind]
        uses = np.zeros(len(mentions) + 1, np.int32)
        np.add.at(uses, codes, np.int32(1))
        if vocabulary.others:
            uses[self.runs.others[kind]] += vocabulary.others["uses"].to_numpy().astype(np.int32)
        vertices, index_by_code = identify(renamed(mentions, vocabulary.names), uses)
        columns = [np.arange(len(vertices), dtype=np.int32), *vertices.columns]
        if "merged_ids" in self.writer.schemas[f"vertices/{kind}"].names:
            columns.append(looked_up(vertices["id"], vocabulary.described, "merged_ids"))
        self.writer.write(f"vertices/{kind}", 0, columns)
        return vertices["id"].combine_chunks(), index_by_code

    def _gathered(self, span: tuple[int, int]) -> tuple[pa.RecordBatch, np.ndarray]:
        """The records of a range of papers and their indexes: by index, then by turn."""
        ends = np.array(span, np.int32)
        ranges = [indexes.searchsorted(ends).tolist() for indexes in self.indexes]
        papers = np.concatenate(
            [own[first:end] for own, (first, end) in zip(self.indexes, ranges, strict=True)]
        )
        records = self.runs.file.read(ranges)
        order = np.lexsort((records["turn"].to_numpy(), papers))
        return records.take(order), papers[order]

    def _write_citations(
        self, part: int, ids: pa.Array, first: int, codes: np.ndarray, papers: np.ndarray
    ) -> Counter[str]:
        mentioned = paired(papers, self.rank_by_code[codes])[codes != NONE]
        sources, ranks = unpaired(distinct(mentioned))
        targets = self.index_by_rank[ranks]
        outside, own = targets == NONE, targets == sources
        pending = [
            _encoded(sources[outside] - first, ids),
            self.ids.take(self.code_by_rank[ranks[outside]]),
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
        return self.ids.take(self.code_by_index[indexes])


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
