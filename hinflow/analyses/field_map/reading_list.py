"""What a reader of some papers has missed, by the meta-paths that lead from those papers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.field_map.citations import Citations
from hinflow.analyses.field_map.embedding import rarity
from hinflow.analyses.field_map.facets import research
from hinflow.analyses.metapath.links import step_matrix, steps_from
from hinflow.analyses.sparse.product import reciprocal, scaled, squared_row_norms
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.text.tex import plain_text

_NAMED = 2
_SHARED = {
    "Author": (0.4, "by {}, whom you have read", "{}"),
    "Keyword": (0.7, "about {}, like yours", "“{}”"),
}


class _Evidence(NamedTuple):
    weight: float
    scores: np.ndarray
    reason: Callable[[int], str]


def reading_list(
    citations: Citations, seeds: np.ndarray, top: int
) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """The best works, and a row for each. Keywords count if the network has them as vertices."""
    network, cites, size = citations.network, citations.matrix, citations.matrix.shape[1]
    own = np.zeros(size)
    own[seeds] = 1
    yours, cited_by = own[: citations.papers], cites.T.tocsr()
    cited, citing = yours @ cites, cites @ own
    titles = dict(zip(seeds.tolist(), network.names("Paper").take(seeds).to_pylist(), strict=True))

    def which(links: csr_array, work: int) -> str:
        first, *others = (each for each in links[[work]].indices if own[each])
        return f"your “{plain_text(titles[first])}”" + (f" and {len(others)} more of yours" if others else "")

    def times(links: csr_array, work: int, marked: np.ndarray, noun: str) -> str:
        count = int(np.count_nonzero(marked[links[[work]].indices]))
        return f"{count:,} {noun}{'s' * (count != 1)}"

    evidence = [
        _Evidence(1.0, cited, lambda work: f"cited by {which(cited_by, work)}"),
        _Evidence(0.7, citing, lambda work: f"cites {which(cites, work)}"),
        _Evidence(
            1.5,
            _alike(cited_by, own),
            lambda w: f"cited beside yours by {times(cited_by, w, citing, 'paper')}",
        ),
        _Evidence(
            0.7, _alike(cites, yours), lambda w: f"shares {times(cites, w, cited, 'reference')} with yours"
        ),
    ]
    for step, kind in steps_from("Paper", network.schema):
        if kind in _SHARED:
            evidence.append(_sharing(step_matrix(network, step), yours, network.names(kind), *_SHARED[kind]))
    wanted = np.arange(size) >= citations.papers
    wanted[research(network, "Paper")], wanted[seeds] = True, False
    parts = np.array(
        [np.pad(each.scores, (0, size - len(each.scores))) * wanted for each in evidence], np.float32
    )
    weights = np.array([each.weight for each in evidence]) * parts.any(axis=1)
    parts *= (weights * reciprocal(parts.max(axis=1)) / (weights.sum() or 1))[:, None]
    best = top_k(scores := parts.sum(axis=0), top or size)
    best = best[scores[best] > 0]
    reasons = ("; ".join(evidence[n].reason(w) for n in top_k(parts[:, w], 2) if parts[n, w]) for w in best)
    return best, [
        row | {"score": round(float(scores[work]), 4), "because": because}
        for work, row, because in zip(best, citations.described(best), reasons, strict=True)
    ]


def _alike(features: csr_array, seeds: np.ndarray) -> np.ndarray:
    """Each row's cosines with the seeds, summed. A rare feature counts for more."""
    weighted = scaled(features, columns=rarity(features))
    lengths = reciprocal(np.sqrt(squared_row_norms(weighted)))
    return lengths * (weighted @ ((seeds * lengths) @ weighted))


def _sharing(
    links: csr_array, seeds: np.ndarray, names: Any, weight: float, told: str, quoted: str
) -> _Evidence:
    telling = (seeds @ links) * rarity(links)

    def reason(paper: int) -> str:
        own = links[[paper]].indices
        shared = [each for each in own[top_k(telling[own], _NAMED)] if telling[each]]
        return told.format(" and ".join(quoted.format(plain_text(names[each].as_py())) for each in shared))

    return _Evidence(weight, _alike(links, seeds), reason)
