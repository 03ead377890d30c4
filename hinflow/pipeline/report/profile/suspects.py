"""Records that look wrong, with samples. Nothing here changes the graph."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc
from scipy.sparse import csr_array

from hinflow.analyses.sparse.product import pieces
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.text.folding import fold_column
from hinflow.graph.network.parquet import read_batches
from hinflow.pipeline.report.profile.figures import Named, Suspect, Suspects
from hinflow.pipeline.report.profile.graph_shape import joined
from hinflow.pipeline.report.vertices import Vertices
from hinflow.sources.front_matter_titles import is_front_matter

_SAMPLES, _SHOWN_OF_A_GROUP = 6, 3
_LEAST_PAPERS, _LEAST_CIRCLES, _LEAST_BEARERS = 5, 5, 0.5
_AUTHORS_EXAMINED, _CROWD = 5_000, 30
_PAPERS_AT_ONCE = 1 << 17


def suspects(vertices: Vertices) -> list[Suspects]:
    kinds = [
        kind for kind in vertices.schema.vertex_types if kind.named_by and vertices.network.size(kind.name)
    ]
    if "Paper" not in (kind.name for kind in kinds):
        return [_namesakes(vertices, kind.name) for kind in kinds]
    keys, front_matter = _name_keys(vertices, "Paper")
    dated = vertices.has_years("Paper")
    years = vertices.years("Paper") if dated else np.zeros(len(keys), np.int32)
    found = [_front_matter(vertices, np.flatnonzero(front_matter))]
    if dated and vertices.has_link("Cite", "Paper", "Paper"):
        found.append(_future_citations(vertices, years))
    if vertices.has_link("AP", "Author", "Paper") and vertices.network.link_count("AP"):
        wrote = vertices.network.shared_matrix("AP")
        authors = wrote.T.tocsr()
        found.insert(0, _duplicates(vertices, np.where(front_matter, 0, keys), years, authors))
        found.append(_several_people(vertices, wrote, authors))
    return found


def _name_keys(vertices: Vertices, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """A hash of each name but for case, accents and punctuation, or 0; and whether it is front matter's."""
    described, keys, front_matter = vertices.schema.vertex_type(kind), [], []
    for batch in read_batches(vertices.network.location / described.table.name, [described.named_by or "id"]):
        letters = pc.replace_substring(fold_column(batch.column(0).cast("string").fill_null("")), " ", "")
        keys.append(np.fromiter(map(hash, letters.to_pylist()), np.int64, len(batch)))
        front_matter.append(
            is_front_matter(batch.column(0)) if kind == "Paper" else np.zeros(len(batch), bool)
        )
    return np.concatenate(keys), np.concatenate(front_matter)


def _repeated(keys: np.ndarray) -> np.ndarray:
    _, members, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return np.flatnonzero((sizes[members] > 1) & (keys != 0))


def _samples(vertices: Vertices, kind: str, found: list[tuple[list[int], str]]) -> list[Suspect]:
    found = [(group[:_SHOWN_OF_A_GROUP], evidence) for group, evidence in found[:_SAMPLES]]
    names = iter(vertices.named(kind, [index for group, _ in found for index in group]))
    return [Suspect([Named(kind, *next(names)) for _ in group], evidence) for group, evidence in found]


def _spaced(found: list) -> list:
    return found[:: max(len(found) // _SAMPLES, 1)][:_SAMPLES]


def _namesakes(vertices: Vertices, kind: str) -> Suspects:
    keys, groups = _name_keys(vertices, kind)[0], defaultdict(list)
    for index in _repeated(keys).tolist():
        groups[keys[index]].append(index)
    samples = _samples(vertices, kind, [(own, f"{len(own):,} ids") for own in _spaced([*groups.values()])])
    rule = "They have the name of another, but for case, accents and punctuation."
    return Suspects(
        f"Likely duplicates of type {kind}", rule, sum(len(g) - 1 for g in groups.values()), samples
    )


def _duplicates(vertices: Vertices, keys: np.ndarray, years: np.ndarray, authors: csr_array) -> Suspects:
    first_by: dict[tuple[int, int, int], int] = {}
    copies: dict[int, list[int]] = defaultdict(list)
    for paper in _repeated(np.where(keys == 0, 0, keys ^ years)).tolist():
        own = authors.indices[authors.indptr[paper] : authors.indptr[paper + 1]].tolist()
        marks = [(keys[paper], years[paper], author) for author in own]
        first = min((first_by[mark] for mark in marks if mark in first_by), default=paper)
        first_by |= dict.fromkeys(marks, first)
        if first != paper:
            copies[first].append(paper)
    found = [
        ([first, *rest], f"{len(rest) + 1} records" + (f" of {years[first]}" if years[first] else ""))
        for first, rest in _spaced([*copies.items()])
    ]
    rule = "They have the title, the year and an author of another paper. A recurring column looks the same."
    return Suspects(
        "Likely duplicates", rule, sum(map(len, copies.values())), _samples(vertices, "Paper", found)
    )


def _front_matter(vertices: Vertices, papers: np.ndarray) -> Suspects:
    samples = _samples(vertices, "Paper", [([paper], "") for paper in _spaced(papers.tolist())])
    rule = "Editorials, errata, reviews and the like, by title. Topics and recommendations skip them."
    return Suspects("Front matter", rule, len(papers), samples)


def _future_citations(vertices: Vertices, years: np.ndarray) -> Suspects:
    count, worst = 0, list[tuple[int, int, int]]()
    for sources, targets in vertices.link_columns("Cite", "source_index", "target_index"):
        gaps = np.where((years[sources] != 0) & (years[targets] != 0), years[targets] - years[sources], 0)
        ahead = np.flatnonzero(gaps > 0)
        count += len(ahead)
        widest = ahead[top_k(gaps[ahead], _SAMPLES)]
        worst += zip(
            (-gaps[widest]).tolist(), sources[widest].tolist(), targets[widest].tolist(), strict=True
        )
    found = [
        ([source, target], f"{years[source]} cites {years[target]}") for _, source, target in sorted(worst)
    ]
    rule = "The first cites the second, which is of a later year. It was in press, or a year is wrong."
    return Suspects("Citations of the future", rule, count, _samples(vertices, "Paper", found))


def _several_people(vertices: Vertices, wrote: csr_array, authors: csr_array) -> Suspects:
    """A *circle* is a set of one author's papers that shared co-authors hold together.

    Circles alone would name every professor who writes with one student at a time.
    """
    output, team = np.diff(wrote.indptr), np.diff(authors.indptr)
    common = np.flatnonzero((output >= _LEAST_PAPERS) & (_expected_bearers(vertices) >= _LEAST_BEARERS))
    examined, found = common[top_k(output[common], _AUTHORS_EXAMINED)], []
    is_joint = (team > 1) & (team <= _CROWD)
    for own in (examined[piece] for piece in pieces(output[examined], _PAPERS_AT_ONCE)):
        theirs = wrote[own].tocoo()
        of, papers = (end[is_joint[theirs.col]] for end in theirs.coords)
        for author, sizes in zip(own.tolist(), _circles(own, of, authors[papers]), strict=True):
            joint = sizes.sum()
            if joint >= _LEAST_PAPERS and len(sizes) >= _LEAST_CIRCLES and sizes.max() <= joint / 2:
                found.append((-len(sizes), author, f"{joint:,} joint papers in {len(sizes):,} circles"))
    samples = _samples(vertices, "Author", [([author], evidence) for _, author, evidence in sorted(found)])
    rule = (
        f"Both parts of the name are common here, and its papers fall into {_LEAST_CIRCLES} or more circles "
        "that share no co-author."
    )
    if len(common) > _AUTHORS_EXAMINED:
        rule += f" Of {len(common):,} common names, the {_AUTHORS_EXAMINED:,} most prolific were examined."
    return Suspects("Names that look like several people", rule, len(found), samples)


def _circles(examined: np.ndarray, of: np.ndarray, bylines: csr_array) -> Iterator[np.ndarray]:
    """For each examined author, the papers in each circle. `of` rises, and says whose each byline is."""
    paper, other = bylines.tocoo().coords
    is_other = other != examined[of[paper]]
    paper, other = paper[is_other], other[is_other]
    pairs, numbers = np.unique(of[paper].astype(np.int64) << 32 | other, return_inverse=True)
    labels = joined(paper, numbers + len(of), len(of) + len(pairs))[1]
    _, first, sizes = np.unique(labels[: len(of)], return_index=True, return_counts=True)
    order = np.argsort(first)
    starts = np.searchsorted(of[first[order]], np.arange(len(examined) + 1))
    return (sizes[order[start:end]] for start, end in pairwise(starts))


def _expected_bearers(vertices: Vertices) -> np.ndarray:
    """How many authors would have each one's first and last word, were the two dealt out independently."""
    names = pc.ascii_trim_whitespace(fold_column(vertices.network.names("Author")))
    words = pc.ascii_split_whitespace(names)
    codes, starts = np.asarray(words.values.dictionary_encode().indices), np.asarray(words.offsets)
    first, last = codes[starts[:-1]], codes[starts[1:] - 1]
    return (np.bincount(first)[first] - 1) * (np.bincount(last)[last] - 1) / len(names)
