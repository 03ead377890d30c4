"""A checked request for scores."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, cast

import numpy as np

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.links import as_symmetric
from hinflow.analyses.metapath.lookup import find_vertices, warn_of_unmatched
from hinflow.analyses.metapath.mix_file import is_mix_file, read_mix
from hinflow.analyses.metapath.notation import format_path, parse_path
from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.measure import Measure, find_measure
from hinflow.analyses.similarity.summary import AnalysisSummary
from hinflow.analyses.sparse.topk.selection import TIE, Ranked, Selection, rounded
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, LimitError
from hinflow.graph.network import Network

UNCOUNTED = -1
"""The length of a tie that is only known to go on past a list."""

Paths = str | Mapping[str, float] | os.PathLike[str]
"""A meta-path, several with their weights in a mix, or a file of such a mix."""
Sources = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class SimilarityQuestion:
    network: Network
    paths: dict[MetaPath, float]
    """The weights sum to 1."""
    measure: Measure
    weighted: bool
    picked: np.ndarray | None
    """The sources' indexes, or None for all."""
    top: int
    threshold: float
    include_self: bool
    tie_break: MetaPath | None = None
    """The path whose scores order the targets that tie."""
    count_ties: bool = False

    @property
    def source_type(self) -> str:
        return next(iter(self.paths)).source_type

    @property
    def target_type(self) -> str:
        return next(iter(self.paths)).target_type

    @property
    def sources(self) -> np.ndarray:
        everyone = self.picked is None
        return (
            np.arange(self.network.size(self.source_type), dtype=np.int32)
            if everyone
            else np.asarray(self.picked)
        )

    @property
    def is_symmetric(self) -> bool:
        return self.measure.symmetric and all(path.is_symmetric for path in self.paths)

    @property
    def selection(self) -> Selection:
        """What to ask of a kernel. Spare places hold the source, and show whether a tie goes on."""
        top = self.top and self.top + self._drops_self + 1
        return Selection(top, self.threshold, 0.0 if self._whole_numbers else TIE)

    @property
    def barred(self) -> np.ndarray:
        """For each source, the target that it may not list, or -1."""
        return self.sources if self._drops_self else np.full(len(self.sources), -1)

    def finished(self, ranked: Ranked, left_out: np.ndarray | None = None) -> Ranked:
        """A kernel's entries as users get them. Rows stay positions in `sources`, as those of `left_out`."""
        if self._drops_self:
            own = ranked.rows if self.picked is None else self.picked[ranked.rows]
            ranked = ranked.at(ranked.columns != own)
        if self.top:
            ranks = ranked.ranks()
            if left_out is not None:
                spare = np.flatnonzero(ranks == self.top + 1)
                left_out[ranked.rows[spare[ranked.scores[spare] == ranked.scores[spare - 1]]]] = UNCOUNTED
            ranked = ranked.at(ranks <= self.top)
        highest = ranked.scores.max(initial=0)
        if highest >= (2**53 if self._whole_numbers else math.inf):
            raise LimitError(
                f"a count reaches {highest:.3g}, and scores hold counts exactly only below 2^53. "
                "Use a shorter path, or pathsim, pcrw, avgsim or hetesim."
            )
        return ranked if self._whole_numbers else ranked._replace(scores=rounded(ranked.scores))

    def summary(self, **outcome: Any) -> AnalysisSummary:
        """The question as a gate and a report read it, with the fields that only its answer can give."""
        network = self.network
        asked = None if self.picked is None else network.ids(self.source_type).take(as_arrow(self.picked))
        return AnalysisSummary(
            paths={format_path(path, network.schema): weight for path, weight in self.paths.items()},
            source_type=self.source_type,
            target_type=self.target_type,
            top=self.top,
            threshold=self.threshold,
            weighted=self.weighted,
            symmetric=self.is_symmetric,
            bounded=self.measure.bounded,
            damping=self.measure.damping,
            break_ties=format_path(self.tie_break, network.schema) if self.tie_break else None,
            asked=None if asked is None else tuple(asked.to_pylist()),
            **outcome,
        )

    @property
    def _drops_self(self) -> bool:
        return not self.include_self and self.source_type == self.target_type

    @property
    def _whole_numbers(self) -> bool:
        return self.measure.counts and not self.weighted and len(self.paths) == 1


def ask(
    network: Network,
    path: Paths,
    measure: str | None,
    source: Sources = None,
    top: int = 10,
    threshold: float = 0.0,
    include_self: bool = False,
    weighted: bool = False,
    *,
    damping: float | None = None,
    break_ties: str | None = None,
    count_ties: bool = False,
) -> SimilarityQuestion:
    """With no `measure`, it is that of a file of paths, or else pathsim."""
    if is_mix_file(path):
        mix = read_mix(cast(str, path))
        path, measure = mix.paths, measure or mix.measure
        if damping is None and (measure or "").lower() == (mix.measure or "").lower():
            damping = mix.damping
    if not isinstance(top, Integral) or top < 0:
        raise InputError(f"top must be a whole number, 0 (which keeps all) or more, not {top!r}.")
    if not 0 <= threshold < math.inf:
        raise InputError(f"threshold must be a number, 0 or more, not {threshold!r}.")
    chosen, paths = find_measure(measure or "pathsim", damping), _mix(network, path, weighted)
    first = next(iter(paths))
    tie_break = None if break_ties is None else _tie_break(network, break_ties, first, weighted)
    every = [*paths, *([tie_break] if tie_break else [])]
    for meta_path in every:
        try:
            chosen.terms(meta_path)
        except InputError as error:
            raise InputError(f"{format_path(meta_path, network.schema)}: {error}") from error
    warn_of_unmatched(network, every)
    picked = None if source is None else pick(network, first.source_type, source)
    if weighted and not any(network.schema.link_type(s.link).weighted for p in every for s in p.steps):
        note("No link of this path has a `weight`, so --weighted changes nothing: each counts as 1.")
        weighted = False
    top, threshold = min(int(top), 2**31), float(threshold)
    return SimilarityQuestion(
        network, paths, chosen, weighted, picked, top, threshold, include_self, tie_break, count_ties
    )


def _tie_break(network: Network, text: str, first: MetaPath, weighted: bool) -> MetaPath:
    path = as_symmetric(network, parse_path(text, network.schema), weighted)
    if (path.source_type, path.target_type) != (first.source_type, first.target_type):
        raise InputError(
            f"the path that breaks ties must lead from {first.source_type} to {first.target_type}, "
            f"and {text} leads from {path.source_type} to {path.target_type}."
        )
    return path


def pick(network: Network, vertex_type: str, keys: str | int | Sequence[str | int]) -> np.ndarray:
    """The vertices with these ids or names, each once, in the order given."""
    texts = [str(keys)] if isinstance(keys, str | int | np.integer) else [str(key) for key in keys]
    return np.array(list(dict.fromkeys(find_vertices(network, vertex_type, texts).tolist())), np.int32)


def _mix(network: Network, path: Paths, weighted: bool) -> dict[MetaPath, float]:
    weights = {path: 1.0} if isinstance(path, str) else path
    if not isinstance(weights, Mapping) or not weights:
        raise InputError("give a path such as 'APVPA', or a mix such as {'APVPA': 0.7, 'APA': 0.3}.")
    paths: dict[MetaPath, float] = {}
    ends: dict[tuple[str, str], str] = {}
    for text, weight in weights.items():
        if not 0 < weight < 1e300:
            raise InputError(f"{text}: the weight of a path must be a number above 0, not {weight!r}.")
        parsed = as_symmetric(network, parse_path(text, network.schema), weighted)
        paths[parsed] = paths.get(parsed, 0) + weight
        ends[parsed.source_type, parsed.target_type] = text
    if len(ends) > 1:
        listed = "; ".join(
            f"{text} leads from {source} to {target}" for (source, target), text in ends.items()
        )
        raise InputError(f"the paths of a mix must join the same two types, but {listed}.")
    return {parsed: weight / sum(paths.values()) for parsed, weight in paths.items()}
