"""Names each cluster by the phrases that set it apart."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, hstack

from hinflow.analyses.field_map.facets import Facet, one_step_paths, path_to_prose, texts
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.analyses.topics.keywords import keywords_of
from hinflow.analyses.topics.labels import akin
from hinflow.base.text.folding import fold
from hinflow.base.text.tex import plain_text
from hinflow.graph.network import Network
from hinflow.graph.network.renown import renown

PHRASES_IN_NAME = 3
_PHRASES, _CANDIDATES = 10, 60
_BONUS = np.array([0, 1.0, 2.4, 2.8, 2.8])
"""By a phrase's words. One word alone seldom names a subject."""
_MOST_TEXTS = 200_000
_LONGEST_PHRASE = 60


def phrases_of(
    network: Network, kind: str, rows: np.ndarray, members: csr_array, parents: Sequence[int]
) -> list[tuple[str, ...]]:
    """Each cluster's phrases, the most telling first. Without texts, the names of neighbours or members.

    `members` is clusters by `rows`. A parent comes before its children, and a top cluster's is -1.
    """
    chosen: list[tuple[str, ...]] = [()] * len(parents)
    if kind != "Keyword" and (path := path_to_prose(network, kind)) is not None:
        reached = Facet(path).features(network, rows)
        used = np.unique(reached.indices)
        used = used[:: len(used) // _MOST_TEXTS + 1]
        keywords = keywords_of(texts(network, path.target_type, used), all_titles=True)
        chosen = _telling((members @ reached[:, used]).sign() @ keywords.matrix, keywords.names, parents)
    elif kind != "Keyword" and (paths := [p for p in one_step_paths(network, kind) if p.target_type != kind]):
        counts = hstack(
            [members @ Facet(path).features(network, rows).sign() for path in paths], format="csr"
        )
        neighbours = [plain_text(n) for path in paths for n in network.names(path.target_type).to_pylist()]
        chosen = _telling(counts, neighbours, parents)
    if not all(chosen):
        known, names = renown(network, kind), network.names(kind)
        for cluster in (at for at, own in enumerate(chosen) if not own):
            own = rows[members[[cluster]].indices]
            leaders = names.take(own[top_k(known[own], _PHRASES)]).to_pylist()
            chosen[cluster] = tuple(plain_text(name)[:_LONGEST_PHRASE] for name in leaders)
    return chosen


def name_from(phrases: Sequence[str]) -> str:
    name = ", ".join(phrases[:PHRASES_IN_NAME])
    first = name.partition(" ")[0]
    return name[0].upper() + name[1:] if first.islower() and first[1:2].isalpha() else name


def _telling(counts: csr_array, names: list[str], parents: Sequence[int]) -> list[tuple[str, ...]]:
    """A phrase tells much if many of the cluster's texts have it, and few others, above all few siblings'."""
    overall = counts[np.flatnonzero(np.array(parents) < 0)].sum(axis=0)
    bonus = _BONUS[[min(len(name.split()), 4) for name in names]] * [len(n) <= _LONGEST_PHRASE for n in names]
    chosen, leads = list[tuple[str, ...]](), {-1: set[str]()}
    for cluster, parent in enumerate(parents):
        span = slice(*counts.indptr[cluster : cluster + 2])
        columns, own = counts.indices[span], counts.data[span]
        around = overall if parent < 0 else counts[[parent]].toarray()[0]
        scores = (own - 1) * own / np.sqrt(overall[columns] * around[columns]) * bonus[columns]
        candidates = [names[columns[at]] for at in top_k(scores, _CANDIDATES) if scores[at] > 0]
        chosen.append(_varied(candidates, leads[parent]))
        leads[cluster] = set(chosen[-1][:1])
        leads[parent] |= leads[cluster]
    return chosen


def _varied(candidates: list[str], leads: set[str]) -> tuple[str, ...]:
    """A name does not repeat its own words, or start as its parent's or an earlier sibling's does."""
    name, used = list[str](), list[str]()
    for phrase in candidates:
        words = fold(phrase).split()
        repeats = sum(any(akin(word, other) for other in used) for word in words)
        if phrase not in leads and 2 * repeats < len(words):
            name, used = [*name, phrase], [*used, *words]
        if len(name) == PHRASES_IN_NAME:
            break
    further = [phrase for phrase in candidates if phrase not in name]
    return tuple([*name, *further][:_PHRASES])
