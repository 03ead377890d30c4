"""What the vertices of a map can have in common: words, and neighbours along meta-paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array, vstack

from hinflow.analyses.metapath.conditions import selected
from hinflow.analyses.metapath.links import as_symmetric, step_matrix, steps_from
from hinflow.analyses.metapath.lookup import warn_of_unmatched
from hinflow.analyses.metapath.notation import format_path, parse_path
from hinflow.analyses.metapath.path import MetaPath, Position, Step
from hinflow.analyses.sparse.product import row_work, scaled
from hinflow.analyses.topics.vocabulary import Vocabulary, learn_vocabulary
from hinflow.analyses.topics.words import BATCH_PAPERS
from hinflow.errors import InputError, LimitError
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import open_part, parts
from hinflow.graph.network.renown import degrees
from hinflow.sources.front_matter_titles import is_front_matter

_NO_SUBJECTS = ("Venue", "Institution", "Topic", "Keyword")
"""Where a paper appeared and was written is not what it is about, and the other two repeat its words."""
_MOST_FACETS = 12
_MOST_ENTRIES = 100_000_000
_WEIGHT_OF_WORDS = 4
"""A shared word says less than a shared neighbour, and the words would otherwise have no say."""
_SAMPLE_PAPERS, _SAMPLE_NAMES = 50_000, 8_192
_PROSE_WORDS = 4


@dataclass(frozen=True)
class Facet:
    path: MetaPath
    vocabulary: Vocabulary | None = None
    """With one, the features are the words of the vertices at the path's end, and not those vertices."""
    is_link: bool = False
    """Whether the path itself ties its two ends. Each then has the other, and itself, for features."""
    links: dict[Step, csr_array] = field(default_factory=dict, compare=False)
    """By step, so that a matrix is turned once for all blocks of rows."""

    @property
    def weight(self) -> float:
        return _WEIGHT_OF_WORDS if self.vocabulary else 1

    def described(self, network: Network) -> str:
        if self.vocabulary:
            return "words"
        return format_path(self.path if self.is_link else self.path.then(self.path.reverse()), network.schema)

    def features(self, network: Network, rows: np.ndarray) -> csr_array:
        """A row for each of these vertices, which are in order."""
        reached = _reached(network, self.path, rows, self.links)
        if self.vocabulary:
            used = np.unique(reached.indices)
            return reached[:, used] @ _terms(network, self.path.target_type, used, self.vocabulary)
        if self.is_link:
            itself = _reached(network, self.path.between(0, 0), rows, self.links)
            return reached + _reached(network, self.path.reverse(), rows, self.links) + itself
        return reached


def facets_of(network: Network, kind: str, paths: Sequence[str] = ()) -> list[Facet]:
    """Those of the user's meta-paths, or else the type's words and its paths of one link or two."""
    if paths:
        return [_own_facet(network, kind, text) for text in paths]
    routes = one_step_paths(network, kind)
    if has_prose(network, kind):
        routes = [path for path in routes if path.target_type not in _NO_SUBJECTS]
    else:
        further = (path for first in routes for path in _onward(network, first))
        routes += [path for path in further if _instances(network, path) <= _MOST_ENTRIES / _MOST_FACETS]
    routes = [path for path in routes if path.steps[0].forward or len(path) > 1 or path.target_type != kind]
    routes.sort(key=lambda path: (len(path), -min(network.link_count(step.link) for step in path.steps)))
    facets = [Facet(path, is_link=path.target_type == kind) for path in routes[:_MOST_FACETS]]
    if (prose := path_to_prose(network, kind)) is not None:
        size = network.size(prose.target_type)
        sample = np.sort(np.random.default_rng(0).permutation(size)[:_SAMPLE_PAPERS])
        vocabulary = learn_vocabulary(_as_running_text(texts(network, prose.target_type, sample)))[0]
        facets += [Facet(prose, vocabulary)] if len(vocabulary) else []
    return facets


def has_prose(network: Network, kind: str) -> bool:
    """Whether its vertices have abstracts, or names that are as long as titles."""
    if "abstract" in _text_columns(network, kind).values():
        return network.size(kind) > 0
    if kind in _NO_SUBJECTS or not network.size(kind) or not network.schema.vertex_type(kind).named_by:
        return False
    sample = np.arange(min(network.size(kind), _SAMPLE_NAMES))
    spaces = pc.count_substring(texts(network, kind, sample)["title"].fill_null(""), " ")
    return bool(np.median(spaces) + 1 >= _PROSE_WORDS)


def path_to_prose(network: Network, kind: str) -> MetaPath | None:
    """To the texts that say what a vertex is about: its own, or those of its papers."""
    papers = (path for path in one_step_paths(network, kind) if path.target_type == "Paper")
    return next((p for p in (_start(kind), *papers) if has_prose(network, p.target_type)), None)


def one_step_paths(network: Network, kind: str) -> list[MetaPath]:
    return [*_onward(network, _start(kind))]


def texts(network: Network, kind: str, rows: np.ndarray) -> pa.Table:
    """`title`, and any `abstract` and `keywords`, of these vertices, which are in order."""
    return pa.concat_tables(_text_batches(network, kind, rows))


def research(network: Network, kind: str) -> np.ndarray:
    """The vertices that are not front matter."""
    if kind != "Paper" or not has_prose(network, kind):
        return np.arange(network.size(kind))
    return np.flatnonzero(~is_front_matter(network.names(kind)))


def _text_columns(network: Network, kind: str) -> dict[str, str]:
    own = network.schema.vertex_type(kind)
    further = {c.name for c in own.attributes if c.type == "string"} & {"abstract", "keywords"}
    return {**{name: name for name in sorted(further)}, own.named_by or "id": "title"}


def _text_batches(network: Network, kind: str, rows: np.ndarray) -> Iterator[pa.Table]:
    columns, first = _text_columns(network, kind), 0
    for part in map(open_part, parts(network.location / network.schema.vertex_type(kind).table.name)):
        own = rows[slice(*np.searchsorted(rows, [first, first + part.metadata.num_rows]))] - first
        if len(own) or not first:
            table = part.read(list(columns)).rename_columns(columns)
            starts = range(0, len(own) or 1, BATCH_PAPERS)
            yield from (table.take(own[at : at + BATCH_PAPERS]) for at in starts)
        first += part.metadata.num_rows


def _as_running_text(papers: pa.Table) -> pa.Table:
    """Beside an abstract, the title and the keywords count twice."""
    own = {name: papers[name].fill_null("") for name in papers.column_names}
    head = pc.binary_join_element_wise(*(own[name] for name in ("title", "keywords") if name in own), " . ")
    abstract = own.get("abstract", pc.utf8_slice_codeunits(head, 0, 0))
    rest = pc.if_else(pc.equal(abstract, ""), "", pc.binary_join_element_wise(head, abstract, " . "))
    return pa.table({"title": head, "abstract": rest})


def _terms(network: Network, kind: str, rows: np.ndarray, vocabulary: Vocabulary) -> csr_array:
    """The words of a phrase count beside the phrase itself."""
    words = [[at] for at in range(len(vocabulary))]
    for at, term in enumerate(vocabulary.terms):
        words[at] += [word for part in term.parts for word in words[part]]
    ends = np.concatenate(words).astype(np.int32), np.cumsum([0, *map(len, words)], dtype=np.int32)
    within = csr_array((np.ones(len(ends[0]), np.float32), *ends), shape=(len(words),) * 2)

    def counted(papers: pa.Table) -> csr_array:
        found = vocabulary.encode(_as_running_text(papers))
        entries = np.ones(len(found.tokens), np.float32), found.tokens, found.starts.astype(np.int32)
        return (csr_array(entries, shape=(len(found), len(words))) @ within).sqrt()

    return vstack([*map(counted, _text_batches(network, kind, rows))], format="csr")


def _reached(network: Network, path: MetaPath, rows: np.ndarray, known: dict[Step, csr_array]) -> csr_array:
    entries = np.ones(len(rows), np.float32), rows.astype(np.int32), np.arange(len(rows) + 1, dtype=np.int32)
    reached = csr_array(entries, shape=(len(rows), network.size(path.source_type)))
    for step, position in zip((None, *path.steps), path.positions, strict=True):
        if step:
            if step not in known:
                known[step] = step_matrix(network, step, weighted=True)
            links = known[step]
            if row_work(reached, links).sum() > 4 * _MOST_ENTRIES:
                raise LimitError(f"{format_path(path, network.schema)} has too many instances to map by.")
            reached = abs(reached @ links).astype(np.float32)
        if (mask := selected(network, position)) is not None:
            reached = scaled(reached, columns=mask).copy()
            reached.eliminate_zeros()
    return reached


def _start(kind: str) -> MetaPath:
    return MetaPath((Position(kind),), ())


def _onward(network: Network, path: MetaPath) -> Iterator[MetaPath]:
    for step, reached in steps_from(path.target_type, network.schema):
        if network.link_count(step.link):
            yield MetaPath((*path.positions, Position(reached)), (*path.steps, step))


def _instances(network: Network, path: MetaPath) -> float:
    def leaving(step: Step) -> np.ndarray:
        return degrees(network, step.link, "source" if step.forward else "target")

    return float(leaving(path.steps[0].reverse()) @ leaving(path.steps[1]))


def _own_facet(network: Network, kind: str, text: str) -> Facet:
    path = as_symmetric(network, parse_path(text, network.schema))
    if (path.source_type, path.target_type) != (kind, kind):
        raise InputError(f"{text} must start and end at {kind}, the type that is mapped.")
    warn_of_unmatched(network, [path])
    return Facet(path.first_half()) if path.is_symmetric else Facet(path, is_link=True)
