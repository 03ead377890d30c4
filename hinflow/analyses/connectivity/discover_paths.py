"""The weighted meta-paths that explain example pairs, and how well they tell held-out pairs apart."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

import msgspec
import numpy as np

from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.connectivity.example_pairs import FEWEST_EXAMPLES, Examples
from hinflow.analyses.connectivity.pair_features import (
    Features,
    candidate_paths,
    features_of,
    pair_keys,
    with_counter_examples,
)
from hinflow.analyses.connectivity.path_search import check_length
from hinflow.analyses.learning.boosting import fit_trees
from hinflow.analyses.learning.metrics import auroc
from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.metapath.mix_file import PathMix, write_mix
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path_words import in_words
from hinflow.analyses.similarity.factors import DAMPING
from hinflow.analyses.similarity.measure import checked_damping
from hinflow.analyses.sparse.simple_paths.typed_chain import MOST_LINKS
from hinflow.base.runtime import progress
from hinflow.errors import InputError
from hinflow.graph.network import Network

_FOLDS = 5
_LEAST_IMPORTANCE = 0.03
_DOUBTFUL = 0.6


class HeldOutAuroc(msgspec.Struct, frozen=True):
    """AUROC on pairs that were not learned from, as a mean over the folds."""

    mix: float
    """Of the weighted meta-paths alone, as `similar` scores them."""
    paths_and_degrees: float
    degrees: float


class Discovery(NamedTuple):
    rows: list[dict[str, Any]]
    """Of the table `discovered_paths`."""
    held_out: HeldOutAuroc
    mix: PathMix | None
    notes: list[str]


def discover_paths(
    network: Network,
    examples: Examples,
    max_length: int = MOST_LINKS,
    damping: float = DAMPING,
    seed: int = 0,
) -> Discovery:
    check_length(max_length, 2, MOST_LINKS)
    if not (isinstance(seed, int) and 0 <= seed < 2**31):
        raise InputError(f"seed must be a whole number from 0 to {2**31 - 1:,}, not {seed!r}.")
    links, random = DampedLinks(network, checked_damping(damping)), np.random.default_rng(seed)
    pairs, folds = _in_folds(links, examples, random)
    paths, tried, notes = candidate_paths(links, pairs, folds, max_length, random)
    if not paths:
        raise InputError(
            f"no meta-path of 2 to {max_length} links leads from these vertices of the type "
            f"{examples.source_type} to those of the type {examples.target_type}."
        )
    features, labels = features_of(links, pairs, paths, folds), pairs.labels
    with progress.task("Learning the weights"):
        held_out = _cross_validated(features, labels, folds, tried, seed)
        _, importances, weights = _learn(features._replace(dwpc=features.dwpc * tried[-1]), labels, seed)
    rows: list[dict[str, Any]] = [
        {
            "path": format_path(paths[at], network.schema),
            "weight": float(f"{weights[at]:.4g}"),
            "importance": round(float(importances[at]), 4),
            "auroc": round(auroc(features.dwpc[:, at], labels), 4),
            "examples_joined": int(np.count_nonzero(features.dwpc[labels, at])),
            "in_words": in_words(paths[at], network.schema),
        }
        for at in np.argsort(-importances, kind="stable")
        if weights[at]
    ]
    mix = {row["path"]: row["weight"] for row in rows}
    drawn = "" if len(labels) == len(examples.labels) else " random"
    notes += [
        f"Held-out AUROC, over {folds.max() + 1} folds of {labels.sum():,} examples and "
        f"{(~labels).sum():,}{drawn} counter-examples: {held_out.mix:.3f} for these weighted paths, "
        f"{held_out.paths_and_degrees:.3f} for all {tried[-1].sum():,} paths with the degrees, and "
        f"{held_out.degrees:.3f} for the degrees alone."
    ]
    if not rows or held_out.mix < _DOUBTFUL:
        notes.append(
            "No meta-path tells the examples from other pairs much better than chance, which gives 0.5."
        )
    found = PathMix(measure="dwpc", damping=links.damping, paths=mix) if mix else None
    return Discovery(rows, held_out, found, [*examples.notes, *notes])


def save_mix(found: Discovery, file: str | os.PathLike[str]) -> None:
    if found.mix is None:
        raise InputError(f"{file} is not written, since no meta-path explains the examples.")
    write_mix(found.mix, file)


def _in_folds(
    links: DampedLinks, examples: Examples, random: np.random.Generator
) -> tuple[Examples, np.ndarray]:
    """Each fold has both kinds of pair. A pair and its reverse share a fold."""
    _, firsts, alike = np.unique(pair_keys(examples), return_index=True, return_inverse=True)
    kinds = [np.flatnonzero(examples.labels[firsts] == label) for label in (True, False)]
    count = min(_FOLDS, *(len(kind) for kind in kinds if len(kind)))
    folds = np.zeros(len(firsts), int)
    for kind in kinds:
        folds[random.permutation(kind)] = np.arange(len(kind)) % count
    pairs, folds = examples, folds[alike]
    if examples.labels.all():
        pairs, owners = with_counter_examples(links, examples, random)
        folds = folds[owners]
    if count < 2 or any(len(np.unique(folds[pairs.labels == label])) < count for label in (True, False)):
        raise InputError(
            "too few pairs can be held out. Give more examples, and either no counter-example or at least "
            f"{FEWEST_EXAMPLES}; and leave some pairs of the network that are no example."
        )
    return pairs, folds


def _cross_validated(
    features: Features, labels: np.ndarray, folds: np.ndarray, tried: np.ndarray, seed: int
) -> HeldOutAuroc:
    figures = []
    for fold in range(folds.max() + 1):
        held = folds == fold
        shown = features._replace(dwpc=features.dwpc[~held] * tried[fold], degrees=features.degrees[~held])
        trees, _, weights = _learn(shown, labels[~held], seed)
        by_degrees = _trees(shown.degrees, features.hidden, labels[~held], seed)
        scores = (
            features.dwpc[held] @ weights,
            trees.scores(np.hstack([features.dwpc[held], features.degrees[held]])),
            by_degrees.scores(features.degrees[held]),
        )
        figures.append([auroc(each, labels[held]) for each in scores])
    return HeldOutAuroc(*np.mean(figures, axis=0).round(4).tolist())


def _learn(features: Features, labels: np.ndarray, seed: int) -> tuple[Trees, np.ndarray, np.ndarray]:
    """Trees over paths and degrees, and each path's importance to them and its weight in the mix.

    A path's importance is how much more it adds to the examples' scores than to the others'. Its weight gives
    it that same share of the examples' mean score in the mix.
    """
    paths, columns = features.dwpc.shape[1], np.hstack([features.dwpc, features.degrees])
    trees = _trees(columns, [True] * paths + features.hidden, labels, seed)
    moved = trees.contributions(columns)[:, :paths].astype(np.float64)
    importances = _shares((moved[labels].mean(axis=0) - moved[~labels].mean(axis=0)).clip(min=0))
    typical = features.dwpc[labels].mean(axis=0)
    kept = (importances >= min(_LEAST_IMPORTANCE, importances.max())) & (typical > 0)
    return trees, importances, _shares(np.divide(importances, typical, out=np.zeros(paths), where=kept))


def _trees(columns: np.ndarray, rising: list[bool], labels: np.ndarray, seed: int) -> Trees:
    """More instances may only raise a score. So may a hidden link's degree, whose fall would give it away."""
    return fit_trees(
        columns,
        labels,
        # Unbalanced, a path that marks out two examples would beat one that joins them all.
        weights=np.where(labels, 1.0, labels.sum() / (~labels).sum()),
        rounds=150,
        rate=0.05,
        depth=3,
        seed=seed,
        threads=1,
        monotone_constraints=[int(each) for each in rising],
        min_data_in_leaf=int(np.clip(min(labels.sum(), (~labels).sum()) // 4, 1, 20)),
        min_data_in_bin=1,
        lambda_l2=1.0,
    )


def _shares(values: np.ndarray) -> np.ndarray:
    return values / (values.sum() or 1)
