"""What two groups of authorships have in common, along the meta-paths from one author to another."""

from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array, vstack

from hinflow.analyses.sparse.product import keeping
from hinflow.analyses.sparse.rows import Rows, row_numbers, run_starts
from hinflow.base.runtime.jit import kernel
from hinflow.base.runtime.threads import in_threads
from hinflow.base.text.folding import fold_column
from hinflow.sources.resolution.people.arrays import heaviest, incidence, narrowed, stable_order, varies
from hinflow.sources.resolution.people.bylines import Bylines
from hinflow.sources.resolution.people.rarity import Names

TRAITS = ("coauthors", "initials", "circle", "venue", "words", "references", "affiliation")
"""`initials` are co-authors by family name and initial alone. `circle` is those with whom they write."""
FEATURES = (
    "constant",
    *TRAITS,
    "coauthor_count",
    "citations",
    "both_affiliated",
    "fewer_papers",
    "more_papers",
    "both_papers",
    "fewer_coauthors",
    "more_coauthors",
    "decades_apart",
    "team_size",
)
UNSEEN_PAPERS = 1000
"""With these added, a co-author who is on all of a few papers still counts as rare."""
_MOST = 24
"""Of one trait on one paper. A paper with 3,000 authors would otherwise cost nine million entries."""
_COLLEAGUES = 10
_SLICES = 8
"""Of the authors. Only a slice at a time has all its colleagues listed."""
_SAMPLE = 50_000
"""The papers in which words are counted."""
_STEM = 6


@dataclass(frozen=True)
class Evidence:
    """A row for each of some authorships. A trait's entry is the square of its rarity, which is at most 1."""

    traits: dict[str, csr_array]
    citations: csr_array
    """Between two of one block, whether the paper of either cites the other's."""
    year: np.ndarray
    team_size: np.ndarray
    lengths: dict[str, np.ndarray]
    """The sum of each trait's entries."""
    coauthors: np.ndarray
    """For each column of that trait, its value of `Traits.coauthor`."""

    def condensed(self, group: np.ndarray, block: np.ndarray) -> "Evidence":
        """The same, but quicker, for groups that are never parted again.

        A group's first authorship gets the sum of its traits, as far as another group of its block has them.
        """
        count, order = len(group), stable_order(block)
        rows = np.flatnonzero(varies(block, group))
        members, back = incidence(group[rows], rows, count, count)[order], stable_order(order)
        edges = np.append(run_starts(block[order]), count)
        traits = {trait: summed(members, matrix, edges)[back] for trait, matrix in self.traits.items()}
        return replace(self, traits=traits)

    def features(self, members: csr_array, small: np.ndarray, large: np.ndarray) -> np.ndarray:
        """A row of `FEATURES` for each pair of groups. `members` has a row for each group."""
        count = members.shape[0]
        is_asked = np.zeros(count, bool)
        is_asked[small] = is_asked[large] = True
        members = keeping(members, is_asked[row_numbers(members.indptr)])
        order = stable_order(large)
        small, large = small[order], large[order]
        found, common = {"constant": np.ones(len(small))}, {}
        lengths = {trait: members @ length for trait, length in self.lengths.items()}
        for trait, matrix in self.traits.items():
            common[trait] = np.zeros(len(small))
            if matrix.nnz:
                sums = summed(members, matrix)
                np.sqrt(sums.data, out=sums.data)
                common[trait] = _products(sums, sums, small, large)
            # The root of a cosine, in which a trait that all papers have counts for little.
            found[trait] = np.sqrt(
                common[trait] / np.sqrt((lengths[trait][small] + 1) * (lengths[trait][large] + 1))
            )
        found["coauthor_count"] = np.log1p(4 * (common["coauthors"] + common["initials"]))
        found["citations"] = np.log1p(_products(summed(members, self.citations), members, small, large))
        telling = lengths["affiliation"] / (lengths["affiliation"] + 1)
        found["both_affiliated"] = (telling[small] * telling[large]) ** 0.25

        sizes = np.maximum(np.diff(members.indptr), 1)
        papers, coauthors = np.log(sizes), np.log1p(lengths["coauthors"])
        found["fewer_papers"], found["more_papers"] = papers[small], papers[large]
        found["both_papers"] = papers[small] * papers[large]
        found["fewer_coauthors"] = np.minimum(coauthors[small], coauthors[large])
        found["more_coauthors"] = np.maximum(coauthors[small], coauthors[large])
        earliest, latest = np.full((2, count), np.nan, self.year.dtype)
        np.fmin.at(earliest, row_numbers(members.indptr), self.year[members.indices])
        np.fmax.at(latest, row_numbers(members.indptr), self.year[members.indices])
        between = np.maximum(earliest[small] - latest[large], earliest[large] - latest[small])
        found["decades_apart"] = np.clip(np.nan_to_num(between, nan=2), 0, 200) / 10
        teams = members @ np.log(self.team_size) / sizes
        found["team_size"] = np.abs(teams[small] - teams[large])
        features = np.empty((len(small), len(FEATURES)), np.float32)
        features[order] = np.array([found[name] for name in FEATURES], np.float32).T
        return features


def summed(members: csr_array, matrix: csr_array, edges: np.ndarray | None = None) -> csr_array:
    """For each row of `members`, the sum of those rows of `matrix`.

    `edges` cut the result into blocks of rows. Each then keeps only the columns that two of its rows have.
    """
    edges = np.empty(0, np.int64) if edges is None else edges
    starts, columns, values = _sums(Rows.of(members), Rows.of(matrix), edges, matrix.shape[1])
    return csr_array((values, columns, starts), (members.shape[0], matrix.shape[1]))


@kernel
def _sums(
    members: Rows, matrix: Rows, edges: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    most = 0
    for row in members.columns:
        most += len(matrix.columns[matrix.starts[row] : matrix.starts[row + 1]])
    starts, columns = np.zeros(len(members.starts), np.int32), np.empty(most, np.int32)
    values, latest, size = np.empty(most, np.float32), np.full(width, -1, np.int32), 0
    for group in range(len(starts) - 1):
        first = size
        for member in range(members.starts[group], members.starts[group + 1]):
            row = members.columns[member]
            for at in range(matrix.starts[row], matrix.starts[row + 1]):
                column = matrix.columns[at]
                if latest[column] >= first:
                    values[latest[column]] += matrix.values[at]
                else:
                    latest[column], columns[size], values[size] = size, column, matrix.values[at]
                    size += 1
        starts[group + 1] = size
    if len(edges):
        holders, ends, size = np.zeros(width, np.int32), starts.copy(), 0
        for block in range(len(edges) - 1):
            own = columns[ends[edges[block]] : ends[edges[block + 1]]]
            holders[own] = 0
            for column in own:
                holders[column] += 1
            for group in range(edges[block], edges[block + 1]):
                for at in range(ends[group], ends[group + 1]):
                    columns[size], values[size] = columns[at], values[at]
                    size += holders[columns[at]] > 1
                starts[group + 1] = size
    return starts, columns[:size], values[:size]


def _products(left: csr_array, right: csr_array, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of row `first[i]` of `left` with row `second[i]` of `right`. It is quick if `second` is sorted."""
    pairs = (own.astype(np.int64, copy=False) for own in (first, second))
    return _dots(Rows.of(left), Rows.of(right), *pairs, right.shape[1])


@kernel
def _dots(left: Rows, right: Rows, first: np.ndarray, second: np.ndarray, width: int) -> np.ndarray:
    products, dense, spread = np.zeros(len(first)), np.zeros(width, np.float32), 0
    for pair in range(len(first)):
        if not pair or second[pair] != spread:
            for at in range(right.starts[spread], right.starts[spread + 1]):
                dense[right.columns[at]] = 0
            spread = second[pair]
            for at in range(right.starts[spread], right.starts[spread + 1]):
                dense[right.columns[at]] = right.values[at]
        total = 0.0
        for at in range(left.starts[first[pair]], left.starts[first[pair] + 1]):
            total += left.values[at] * dense[left.columns[at]]
        products[pair] = total
    return products


class Traits:
    """Those of the papers. How rare a trait is, is counted in the whole bibliography."""

    def __init__(
        self, bylines: Bylines, names: Names, form: np.ndarray, wanted: np.ndarray, reach: int
    ) -> None:
        """`form` has each authorship's row of `names`. Evidence can be asked for the `wanted` authorships."""
        count, paper = len(bylines.papers), bylines.paper
        is_wanted = np.bincount(paper[wanted], minlength=count) > 0
        words = _title_words(bylines.papers, is_wanted)
        pa.default_memory_pool().release_unused()
        self._paper, self._team_size = paper, np.bincount(paper)
        self._block, is_crowded = names.block.astype(np.int32)[form], names.is_crowded[form]
        coauthor = np.where(names.is_crowded, len(names.block) + names.first, names.block)
        self.coauthor = coauthor.astype(np.int32)[form]
        """What each authorship is to its co-authors: its block, or its first name if that has several."""
        coauthors = _by_rarity(incidence(paper, self.coauthor, count), count + UNSEEN_PAPERS)
        people = np.ones(coauthors.shape[1], np.float32)
        people[self.coauthor] += names.by_first[form]
        coauthors = heaviest(coauthors, _MOST)
        self._colleagues = _colleagues(coauthors, people, is_wanted, min(_COLLEAGUES, reach + 1))
        initials = incidence(paper[is_crowded], self._block[is_crowded], count)
        venue = bylines.papers["venue"].to_numpy()
        placed = np.flatnonzero(~np.isnan(venue))
        citations = bylines.citations.result() if isinstance(bylines.citations, Future) else bylines.citations
        cites = (np.ones(citations.shape[1], np.float32), tuple(citations))
        self._of_papers = {
            "coauthors": coauthors,
            "initials": heaviest(_by_rarity(initials, count + UNSEEN_PAPERS), _MOST),
            "venue": _by_rarity(incidence(placed, venue[placed].astype(np.int64), count), count),
            "words": heaviest(words, _MOST),
            "references": _by_rarity(csr_array(cites, shape=(count, count)), count),
        }
        height = max(len(bylines.institutions), 1)
        self._places = incidence(bylines.affiliations[0], bylines.affiliations[1], len(form), height)
        uses = np.bincount(self._places.indices, minlength=height)
        addresses = _words(bylines.institutions, np.arange(height), height)
        self._addresses = heaviest(_by_rarity(addresses, max(self._places.nnz, 1), uses @ addresses), _MOST)

    def evidence(self, rows: np.ndarray, block: np.ndarray, year: np.ndarray) -> Evidence:
        """Of these authorships, each of which has a block and a year."""
        paper = self._paper[rows]
        found = {trait: matrix[paper] for trait, matrix in self._of_papers.items()}
        citations = _citations(found["references"], paper, block)
        found["references"] = heaviest(found["references"], _MOST)
        found["initials"] = _without(found["initials"], self._block[rows])
        found["affiliation"] = self._places[rows] @ self._addresses
        coauthors, met = narrowed(_without(found["coauthors"], self.coauthor[rows]))
        colleagues, known = narrowed(self._colleagues[met])
        found = {trait: narrowed(matrix)[0] for trait, matrix in found.items()} | {"coauthors": coauthors}
        circle = coauthors @ colleagues
        found["circle"] = keeping(
            circle, known[circle.indices] != self.coauthor[rows][row_numbers(circle.indptr)]
        )
        lengths = {trait: matrix.sum(axis=1) for trait, matrix in found.items()}
        return Evidence(found, citations, year, self._team_size[paper], lengths, met)


def _citations(cited: csr_array, paper: np.ndarray, block: np.ndarray) -> csr_array:
    order = stable_order(block)
    edges = np.append(run_starts(block[order]), len(order))
    ends = _cited_within(Rows.of(cited), paper.astype(np.int64), order, edges, cited.shape[1])
    return incidence(ends.ravel(), ends[::-1].ravel(), len(paper), len(paper))


@kernel
def _cited_within(
    cited: Rows, paper: np.ndarray, order: np.ndarray, edges: np.ndarray, papers: int
) -> np.ndarray:
    """2 × n: a row, and the first of its block whose paper it cites. `edges` cut `order` into blocks."""
    ends, size = np.empty((2, len(cited.columns)), np.int32), 0
    is_own, holder = np.zeros(papers, np.bool_), np.empty(papers, np.int32)
    for block in range(len(edges) - 1):
        rows = order[edges[block] : edges[block + 1]]
        for row in rows[::-1]:
            is_own[paper[row]], holder[paper[row]] = True, row
        for row in rows:
            for column in cited.columns[cited.starts[row] : cited.starts[row + 1]]:
                if is_own[column]:
                    ends[0, size], ends[1, size] = row, holder[column]
                    size += 1
        for row in rows:
            is_own[paper[row]] = False
    return ends[:, :size]


def _by_rarity(matrix: csr_array, papers: int, counts: np.ndarray | None = None) -> csr_array:
    """`counts` says on how many of `papers` each trait is."""
    counts = np.bincount(matrix.indices) if counts is None else counts
    rarity = np.log((papers + 1) / np.clip(counts, 1, papers)) / np.log(max(papers, UNSEEN_PAPERS) + 1)
    matrix.data = (rarity**2).astype(np.float32)[matrix.indices]
    return matrix


def _without(matrix: csr_array, own: np.ndarray) -> csr_array:
    return keeping(matrix, matrix.indices != own[row_numbers(matrix.indptr)])


def _colleagues(coauthors: csr_array, people: np.ndarray, is_wanted: np.ndarray, most: int) -> csr_array:
    """For each author of a wanted paper, the few with whom they write most. They are among those themselves.

    A name counts for less the more `people` it stands for.
    """
    width = coauthors.shape[1]
    is_met = np.bincount(coauthors.indices[is_wanted[row_numbers(coauthors.indptr)]], minlength=width) > 0
    papers, step = keeping(coauthors, is_met[coauthors.indices]).T.tocsr(), width // _SLICES + 1
    slices = in_threads(lambda at: heaviest(papers[at : at + step] @ coauthors, most), range(0, width, step))
    colleagues = csr_array(vstack(list(slices)))
    rarity = np.zeros(width, np.float32)
    rarity[coauthors.indices] = coauthors.data
    colleagues.data = (rarity / people)[colleagues.indices] / people[row_numbers(colleagues.indptr)]
    return colleagues


def _title_words(papers: pa.Table, is_wanted: np.ndarray) -> csr_array:
    is_counted = np.arange(len(papers)) % (len(papers) // _SAMPLE + 1) == 0
    rows = np.flatnonzero(is_wanted | is_counted)
    texts = [papers[name].take(rows).combine_chunks().cast(pa.string()) for name in ("title", "keywords")]
    words = _words(pa.concat_arrays(texts), np.tile(rows, 2), len(papers))
    counts = np.bincount(words.indices[is_counted[row_numbers(words.indptr)]], minlength=words.shape[1])
    return _by_rarity(words, int(is_counted.sum()), counts)


def _words(texts: pa.Array, rows: np.ndarray, height: int) -> csr_array:
    """The beginnings of the words of each text, in its row."""
    split = pc.ascii_split_whitespace(fold_column(texts))
    words = split.flatten()
    is_word = pc.binary_length(words).to_numpy() > 2
    stems = pc.utf8_slice_codeunits(words, 0, _STEM).dictionary_encode().indices.to_numpy()
    return incidence(rows[split.value_parent_indices().to_numpy()[is_word]], stems[is_word], height)
