"""A bibliography's citations and years, and the landmarks that they show."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.graph import NO_YEAR, kept

_MOST_YEARS = 400
"""A year further than this from the median is mistyped."""
_PRIOR = 0.2
"""A new work counts as if this share of the citing papers had already passed it over."""


@dataclass(frozen=True)
class Citations:
    """A *work* is a paper or, numbered after the papers, a cited work outside the data."""

    network: Network
    matrix: csr_array
    """Papers by works."""
    years: np.ndarray
    """Of works."""

    @classmethod
    def of(cls, network: Network) -> "Citations":
        schema = network.schema
        if "Paper" not in (kind.name for kind in schema.vertex_types):
            raise InputError("this needs a bibliography, and the network has no vertex type Paper.")
        own = [link.name for link in schema.link_types if link.source == link.target == "Paper"]
        cites = "Cite" if "Cite" in own else next(iter(own), None)
        matrix = network.shared_matrix(cites) if cites else csr_array((network.size("Paper"),) * 2)
        years = years_of(network, "Paper")
        if any((link.name, link.target) == ("PO", "OutsideWork") for link in schema.link_types):
            matrix = hstack([matrix, network.shared_matrix("PO")], format="csr")
            years = np.append(years, years_of(network, "OutsideWork"))
        return cls(network, matrix, years)

    @property
    def papers(self) -> int:
        return int(self.matrix.shape[0])

    def described(self, works: np.ndarray) -> list[dict[str, Any]]:
        """The `type`, `id`, `name` and `year` of each."""
        rows: list[dict[str, Any]] = [{} for _ in works]
        for kind, own in (("Paper", works < self.papers), ("OutsideWork", works >= self.papers)):
            if own.any():
                indexes = works[own] - (kind != "Paper") * self.papers
                texts = (of(kind).take(indexes).to_pylist() for of in (self.network.ids, self.network.names))
                for at, key, name in zip(np.flatnonzero(own), *texts, strict=True):
                    rows[at] = {
                        "type": kind,
                        "id": key,
                        "name": name,
                        "year": int(self.years[works[at]]) or None,
                    }
        return rows


def years_of(network: Network, kind: str) -> np.ndarray:
    return kept(network, ("likely years", kind), lambda: [_years(network, kind)])[0]


def _years(network: Network, kind: str) -> np.ndarray:
    columns = network.schema.vertex_type(kind).attributes
    if not any(column.name == "year" and column.type.startswith("int") for column in columns):
        return np.full(network.size(kind), NO_YEAR)
    years = network.vertices(kind, ["year"])[0].fill_null(NO_YEAR).to_numpy().astype(int)
    middle = np.median(years[years != NO_YEAR]) if years.any() else 0
    return np.where(abs(years - middle) <= _MOST_YEARS, years, NO_YEAR)


def landmarks(citations: Citations, citing: np.ndarray, top: int) -> list[dict[str, Any]]:
    """The works that the greatest share of the `citing` papers has cited, of those that came after them."""
    rows = np.flatnonzero(citing & (np.diff(citations.matrix.indptr) > 0))
    counts = citations.matrix[rows].sum(axis=0)
    # A paper of no year could have cited anything.
    dates = np.sort(np.where(citations.years[rows] == NO_YEAR, np.inf, citations.years[rows]))
    since = np.maximum(len(rows) - np.searchsorted(dates, citations.years), counts)
    scores = counts / (since + _PRIOR * len(rows) + 1)
    best = top_k(scores, top or len(scores))
    best = best[scores[best] > 0]
    return [
        row
        | {"citations": int(counts[work]), "score": round(float(scores[work]), 6)}
        | {"because": _because(int(counts[work]), int(since[work]), row["year"])}
        for work, row in zip(best, citations.described(best), strict=True)
    ]


def _because(count: int, since: int, year: int | None) -> str:
    return f"cited by {count:,} of the {since:,} citing papers" + (f" since {year}" if year else "")
