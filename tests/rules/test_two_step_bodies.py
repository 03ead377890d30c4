"""Bodies that are walked in batches, and the bounds that spare joins, against plain sets and counters."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np
import pytest

from hinflow.analyses.rules.graph.adjacency import adjacency_of
from hinflow.analyses.rules.graph.entity_blocks import Blocks
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels import apply_rules
from hinflow.analyses.rules.mining.rule_measures import NO_LIMIT, supported
from hinflow.analyses.rules.notation.horn_rule import X, Y
from hinflow.analyses.rules.notation.rule_arrays import chain_rules, stacked, two_step_chains
from hinflow.analyses.rules.prediction.inferred_facts import new_facts, theory_of
from hinflow.analyses.rules.prediction.single_values import single_steps
from hinflow.analyses.rules.settings import InferenceSettings

PAPERS, VENUES, AUTHORS = 6_000, 4, 1_500
CITES, CITED_BY, APPEARS_IN, PUBLISHES, WRITES, WRITTEN_BY = range(6)


@pytest.fixture(scope="module")
def rows():
    """Papers are numbered three apart, so that some share a slot of the bound's table."""
    chance, papers = np.random.default_rng(1), np.arange(PAPERS)
    citing = np.repeat(papers, chance.integers(0, 7, PAPERS))
    cited = (citing - chance.integers(1, 14, len(citing))) % PAPERS
    venues = np.where(
        chance.random(PAPERS) < 0.7, papers * VENUES // PAPERS, chance.integers(0, VENUES, PAPERS)
    )
    written = np.tile(papers, 2)
    authors = (written // 4 + chance.integers(0, 4, len(written))) % AUTHORS
    links = [(3 * citing, 3 * cited), (3 * papers, 3 * venues + 1), (3 * authors + 2, 3 * written)]
    return np.concatenate([np.column_stack([s, np.full(len(s), p), o]) for p, (s, o) in enumerate(links)])


@pytest.fixture(scope="module")
def facts(rows):
    return FactIndex(adjacency_of(rows, 3 * PAPERS + 1, 5), range(0))


@pytest.fixture(scope="module")
def ends(rows):
    found = [defaultdict(set) for _ in range(6)]
    for subject, predicate, object_ in rows.tolist():
        found[2 * predicate][subject].add(object_)
        found[2 * predicate + 1][object_].add(subject)
    return [dict(step) for step in found]


@pytest.fixture(autouse=True)
def one_block(monkeypatch):
    monkeypatch.setenv("HINFLOW_THREADS", "1")


def walks(ends, source, first, second):
    return Counter(end for middle in ends[first].get(source, ()) for end in ends[second].get(middle, ()))


def rules_for(head, bodies):
    return chain_rules(np.full(len(bodies), head), np.array(bodies))


def test_only_a_bare_chain_of_two_steps_is_taken_for_one():
    chain = rules_for(CITES, [(WRITTEN_BY, WRITES)])
    others = [
        [(0, X, Y), (0, Y, X)],
        [(0, X, Y), (0, Y, X), (1, X, Y)],
        [(0, X, Y), (0, X, 2), (0, 3, Y)],
        [(0, X, Y), (0, X, ~7), (0, ~7, Y)],
        [(0, X, ~7), (0, X, 2), (0, 2, Y)],
        [(0, X, Y), (0, X, 2), (0, 2, Y), (3, X, ~7)],
    ]
    is_chain, steps = two_step_chains(stacked([chain, *(np.array([rule], np.int32) for rule in others)]))
    assert is_chain.tolist() == [True] + [False] * len(others)
    assert steps[0].tolist() == [WRITTEN_BY, WRITES]


@pytest.mark.parametrize(
    ("head", "body"),
    [
        (CITED_BY, (CITES, CITES)),
        (CITED_BY, (WRITTEN_BY, WRITES)),
        (APPEARS_IN, (CITED_BY, APPEARS_IN)),
        (WRITTEN_BY, (CITES, WRITTEN_BY)),
    ],
)
def test_counts_are_exact_up_to_the_limit_and_pass_it_otherwise(facts, ends, head, body):
    assert head in facts.functional_steps
    targets = {source: walks(ends, source, *body).keys() for source in ends[head]}
    support, pairs = (
        sum(len(own & ends[head][x]) for x, own in targets.items()),
        sum(map(len, targets.values())),
    )
    limits = np.array([NO_LIMIT, pairs, pairs * 9 // 10, pairs // 10])
    counted = supported(Blocks(facts), rules_for(head, [body] * 4), limits, distinct=False)
    assert counted.support[:2].tolist() == [support] * 2
    assert counted.pca_body_size[:2].tolist() == [pairs] * 2
    assert (limits[2:] < counted.pca_body_size[2:]).all()
    assert (counted.pca_body_size <= pairs).all()


def test_a_body_through_a_hub_is_ruled_out_by_degrees_alone(facts, ends):
    pairs = sum(len(ends[PUBLISHES][venue]) for y in ends[CITED_BY] for venue in ends[APPEARS_IN][y])
    rules = rules_for(CITES, [(APPEARS_IN, PUBLISHES)] * 2)
    counted = supported(Blocks(facts), rules, np.array([pairs, pairs - 1]), distinct=False)
    assert counted.pca_body_size.tolist() == [pairs, pairs]
    assert counted.support[0] > counted.support[1] == 0


def best_facts(ends, head, bodies, weights, settings, conflicts):
    found = []
    for source in {source for first, _ in bodies for source in ends[first]}:
        merits = defaultdict(lambda: [0.0, 0.0, 0.0, 0])
        for body, weight in zip(bodies, weights, strict=True):
            for target, count in walks(ends, source, *body).items():
                score, backing, witnesses, fired = merits[target]
                merits[target] = [
                    score or weight,
                    backing + weight / 2**fired,
                    witnesses + weight * count,
                    fired + 1,
                ]
        stated = ends[head].get(source, set())
        new = sorted(
            (-score, -backing, -witnesses, source, target)
            for target, (score, backing, witnesses, _) in merits.items()
            if target != source and target not in stated
        )
        found += (
            [row for row in new[:1] if -row[1] > merits[min(stated)][1]] if conflicts else new[: settings.top]
        )
    return [[*pair, -score, -backing, -witnesses] for score, backing, witnesses, *pair in sorted(found)]


@pytest.mark.parametrize(
    ("head", "bodies", "limit"),
    [
        (CITES, [(CITES, CITES), (CITED_BY, CITES)], 50),
        (CITES, [(WRITTEN_BY, WRITES), *product((CITES, CITED_BY), repeat=2)], 300),
        (WRITES, [(WRITES, CITED_BY), (WRITES, CITES)], 50),
        (APPEARS_IN, [(CITED_BY, APPEARS_IN), (CITES, APPEARS_IN)], 20),
        (APPEARS_IN, [(CITED_BY, APPEARS_IN), (CITES, APPEARS_IN)], 0),
    ],
)
def test_subjects_that_cannot_reach_the_limit_are_skipped_and_no_fact_is_lost(
    facts, ends, monkeypatch, head, bodies, limit
):
    weights, conflicts = [0.7, 0.31, 0.3, 0.11, 0.1][: len(bodies)], head == APPEARS_IN
    settings, applied, infer = (
        InferenceSettings(top=3, facts_per_predicate=limit),
        [],
        apply_rules.infer_facts,
    )
    monkeypatch.setattr(apply_rules, "infer_facts", lambda *given: applied.extend(given[1]) or infer(*given))
    theory = theory_of(facts, rules_for(head, bodies), np.array(weights), distinct=False)
    found = new_facts(Blocks(facts), theory, settings, single_steps(facts), conflicts)
    assert (
        found[:, :5].tolist() == best_facts(ends, head, bodies, weights, settings, conflicts)[: limit or None]
    )
    # Few facts have the backing of five rules, so there the witnesses rule out hardly any subject.
    assert 0 < len(applied) < 0.8 * len(ends[head]) or len(bodies) == 5


@pytest.mark.parametrize(
    ("merit", "least"), [((0.25, 0.25, 9.0), 0.25), ((0.5, 0.5, 9.0), 0.5), ((0.5, 0.625, 9.0), 9.0)]
)
def test_witnesses_decide_only_once_score_and_backing_can_rise_no_more(merit, least):
    assert apply_rules.least_witnesses(np.array([0.5, 0.25]), *merit) == least
