"""For each predicate and direction, the chains that often close on its facts, and their confidence."""

import numpy as np

from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels.fire_rules import SMOOTHING, Trie, count_chains_from, new_fired
from hinflow.analyses.rules.kernels.sample_paths import LONGEST, NO_STEP, sample_paths
from hinflow.analyses.sparse.rows import run_starts

Chain = tuple[int, ...]

_MOST_CHAINS = {1: 200, 2: 400, 3: 100, 4: 100, 5: 60}
"""By length."""
_SAMPLE = 60_000
"""Facts to find chains from, and sources to count them from. The predicates share it equally."""
_LEAST_SAMPLE = 150
_LEAST_CONFIDENCE = 0.001
_LEAST_LONG_CONFIDENCE = 0.005
_PATHS_A_FACT = 1000


def frequent_chains(facts: FactIndex, predicate: int, pairs: np.ndarray) -> list[Chain]:
    """From subject to object. `pairs` are the predicate's facts."""
    pairs = _sampled(facts, pairs[pairs[:, 0] != pairs[:, 1]], predicate)
    paths = np.empty((_PATHS_A_FACT * len(pairs), 1 + LONGEST), np.int32)
    state, trail = np.array([predicate], np.uint64), np.zeros((2, LONGEST + 1), np.int64)
    paths = paths[: sample_paths(facts.neighbours, pairs, state, trail, paths)]
    # Two chains with one hash would only be taken for one candidate.
    keys = paths[:, 1:].astype(np.int64) @ np.random.default_rng(0).integers(1 << 62, size=LONGEST)
    order = np.argsort(keys, kind="stable")
    starts, closes = run_starts(keys[order]), np.zeros(len(order), np.int64)
    closes[starts] = closes[run_starts(paths[order, 0])] = 1
    often = np.add.reduceat(closes, starts) if len(starts) else closes
    chains = paths[order[starts], 1:][np.argsort(-often, kind="stable")[: np.count_nonzero(often > 1)]]
    lengths = (chains != NO_STEP).sum(axis=1)
    kept = (chains[lengths == length][:most, :length].tolist() for length, most in _MOST_CHAINS.items())
    return [tuple(chain) for some in kept for chain in some if chain != [2 * predicate]]


def reversed_chain(chain: Chain) -> Chain:
    return tuple(step ^ 1 for step in reversed(chain))


def with_prefixes(chains: list[Chain]) -> list[Chain]:
    """In the order of a trie."""
    return sorted({chain[:length] for chain in chains for length in range(1, len(chain) + 1)})


def measured_trie(facts: FactIndex, step: int, chains: list[Chain]) -> Trie:
    """Confidence is counted from entities that take the step, as a question's source does.

    `chains` are those of `with_prefixes`, and keep their numbers.
    """
    numbers = {chain: number for number, chain in enumerate(chains)}
    trie = Trie(
        np.array([numbers.get(chain[:-1], -1) for chain in chains], np.int32),
        np.array([chain[-1] for chain in chains], np.int32),
        np.array([len(chain) for chain in chains], np.int32),
        np.zeros(len(chains), np.float32),
    )
    graph, counts = facts.adjacency, np.zeros((len(chains), 2), np.int64)
    sources, is_answer = _sampled(facts, facts.sources(step), step), np.zeros(graph.entities, np.bool_)
    count_chains_from(graph, trie, sources, step, new_fired(graph, trie), is_answer, counts)
    confidence = counts[:, 0] / (counts[:, 1] + SMOOTHING)
    is_useful = (counts[:, 0] > 1) & (
        confidence >= np.where(trie.length > 2, _LEAST_LONG_CONFIDENCE, _LEAST_CONFIDENCE)
    )
    trie.confidence[:] = confidence * is_useful * [chain != (step,) for chain in chains]
    # A chain that predicts nothing, and starts none that does, takes a step that no entity has.
    is_needed = trie.confidence > 0
    for _ in range(LONGEST):
        is_needed[trie.parent[is_needed & (trie.parent >= 0)]] = True
    trie.step[~is_needed], trie.parent[~is_needed] = 2 * facts.unknown_predicate, -1
    return trie


def _sampled(facts: FactIndex, rows: np.ndarray, seed: int) -> np.ndarray:
    size = max(_SAMPLE // max(facts.type_step, 1), _LEAST_SAMPLE)
    return np.ascontiguousarray(rows[np.random.default_rng(seed).permutation(len(rows))[:size]], np.int32)
