"""Scoring, inference and evaluation."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hinflow import InputError, rules
from hinflow.analyses.rules.notation.horn_rule import Atom, Rule
from hinflow.analyses.rules.notation.rule_reader import read_rules
from tests.networks import build_network
from tests.rules import oracle
from tests.rules.generated_graph import write_graph

ALL_PREDICATES = {("a", predicate, "b") for predicate in oracle.PREDICATES}
terms = st.sampled_from([0, 0, 1, 1, 2, 2, 3, "a", "c"])
links = st.builds(Atom, st.sampled_from(oracle.PREDICATES), terms, terms)
typed = st.builds(Atom, st.just(oracle.TYPE), st.integers(0, 2), st.sampled_from(oracle.CLASSES))
any_rules = st.builds(Rule, links, st.lists(links | links | typed, min_size=1, max_size=4).map(tuple)).filter(
    lambda rule: set(rule.head.variables) <= set(rule.variables)
)
rule_lists = st.lists(any_rules, min_size=1, max_size=6).map(lambda found: list(map(str, found)))


def ranked_rules(texts, facts, distinct, measure):
    weighted = [
        (oracle.measures(rule, facts, (), distinct)[measure], rule) for rule in read_rules(texts, distinct)
    ]
    return sorted((pair for pair in weighted if pair[0]), key=lambda pair: -pair[0])


@settings(max_examples=120)
@given(oracle.graphs, oracle.typings, any_rules, st.booleans())
def test_a_rule_of_any_shape_scores_as_by_brute_force(facts, types, rule, distinct):
    facts |= ALL_PREDICATES | {("c", "p", "c")}
    (found,) = rules.score(oracle.frame(facts, types), rules=[str(rule)], distinct=distinct).to_dict(
        "records"
    )
    del found["rule"]
    assert found == pytest.approx(oracle.measures(rule, facts, types, distinct), abs=1e-12)


@given(oracle.graphs, rule_lists, st.booleans())
def test_inferred_facts_are_all_the_new_predictions_with_true_witnesses(facts, texts, distinct):
    facts |= ALL_PREDICATES | {("c", "p", "c")}
    texts = [*texts, "p(x, y) :- q(x, z), r(y, z).", "q(x, y) :- q(y, x)."]
    expected, reflexive = {}, {p for s, p, o in facts if s == o}
    for confidence, rule in ranked_rules(texts, facts, distinct, "pca_confidence"):
        for s, o in oracle.body_pairs(rule, facts, (), distinct):
            if (s, rule.head.predicate, o) not in facts and (s != o or rule.head.predicate in reflexive):
                expected.setdefault((s, rule.head.predicate, o), confidence)
    found = rules.infer(oracle.frame(facts), rules=texts, top=0, distinct=distinct)
    assert {
        (row.subject, row.predicate, row.object): row.confidence for row in found.itertuples()
    } == expected
    assert len(found) == len(expected)
    assert found.confidence.is_monotonic_decreasing
    for row in found.itertuples():
        (rule,) = read_rules(row.rule, distinct)
        bound = dict(zip(rule.variables, row.witness_ids, strict=True))
        head, *body = [(bound.get(s, s), p, bound.get(o, o)) for p, s, o in (rule.head, *rule.body)]
        assert head == (row.subject, row.predicate, row.object)
        assert set(body) <= facts
        assert list(row.witness) == [f"{p}({s}, {o})" for s, p, o in body]
        assert not distinct or len(set(bound.values())) == len(bound)


def test_top_and_facts_per_predicate_keep_the_first_rows_of_the_whole_result(tmp_path):
    (train, _), options = write_graph(tmp_path), {"min_pca": 0.5}
    every = rules.infer(train, top=0, **options)
    expected = every.groupby(["subject", "predicate"]).head(3).groupby("predicate").head(20)
    found = rules.infer(train, top=3, facts_per_predicate=20, **options)
    assert 20 < len(found) < len(every)
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True))
    only = rules.infer(train, top=0, predicates="child", min_fact_confidence=0.75, **options)
    confident = every.query("predicate == 'child' and confidence >= 0.75")
    assert sorted(only.subject + only.object) == sorted(confident.subject + confident.object) != []


def test_no_fact_is_inferred_about_a_literal():
    facts = [("a", "knows", "b"), ("b", "knows", "a"), ("c", "knows", "a"), ("a", "knows", '"Bob"')]
    found = rules.infer(pd.DataFrame(facts), rules="knows(x, y) :- knows(y, x).")
    assert list(zip(found.subject, found.object, strict=True)) == [("a", "c")]


def test_a_constant_is_looked_up_in_the_type_that_its_link_needs(tmp_path):
    network = build_network(
        tmp_path, {"AP": [("1", "2"), ("2", "1"), ("2", "3")], "PV": [("1", "2"), ("2", "1")]}
    )
    found = rules.score(network, rules='PV(x, "2") :- AP("2", x), Paper(x).')
    assert (found.support[0], found.body_size[0], found.pca_body_size[0]) == (1, 2, 1)


def test_examples_hold_and_counter_examples_contradict_a_known_fact():
    facts = [
        ("a", "born", "x"),
        ("a", "died", "x"),
        ("b", "born", "x"),
        ("b", "died", "y"),
        ("c", "born", "y"),
    ]
    found = rules.score(pd.DataFrame(facts), rules="died(p, c) :- born(p, c).", examples=5)
    assert list(found.examples[0]) == ["born(a, x) and died(a, x)"]
    assert list(found.counter_examples[0]) == ["born(b, x) but not died(b, x)"]


@given(oracle.graphs, oracle.graphs, oracle.graphs, st.booleans())
def test_ranks_are_filtered_and_ties_take_their_middle_place(facts, test, valid, distinct):
    facts, test = facts | ALL_PREDICATES, test - facts | {("f", "p", "a"), ("a", "s", "b")}
    texts = [
        "p(x, y) :- q(x, y).",
        "p(x, y) :- r(y, x).",
        "p(x, y) :- p(y, x).",
        "q(x, y) :- p(x, y), r(y, x).",
    ]
    theory = [
        (weight, rule.head.predicate, oracle.body_pairs(rule, facts, (), distinct))
        for weight, rule in ranked_rules(texts, facts, distinct, "confidence")
    ]
    true = facts | test | valid

    def merit(s, p, o):
        fired = [weight for weight, head, pairs in theory if head == p and (s, o) in pairs]
        return max(fired, default=0), sum(weight / 2**at for at, weight in enumerate(fired)), sum(fired)

    def rank(fact, side):
        rivals = {(*fact[:side], entity, *fact[side + 1 :]) for s, _, o in true for entity in (s, o)} - true
        return 1 + sum(
            (merit(*rival) > merit(*fact)) + (merit(*rival) == merit(*fact)) / 2 for rival in rivals
        )

    held_out = {"test": oracle.frame(test), "valid": oracle.frame(valid)}
    found = rules.evaluate(oracle.frame(facts), rules=texts, smoothing=0, distinct=distinct, **held_out)
    for row, sides in zip(found.itertuples(), [(0, 2), (2,), (0,)], strict=True):
        ranks = pd.Series([rank(fact, side) for fact in test for side in sides])
        assert (row.queries, row.mrr) == (len(ranks), pytest.approx((1 / ranks).mean()))
        assert (row.hits_at_1, row.hits_at_3) == pytest.approx(((ranks <= 1).mean(), (ranks <= 3).mean()))


def test_evaluation_needs_facts_to_predict():
    with pytest.raises(InputError, match="--test"):
        rules.evaluate(oracle.frame(ALL_PREDICATES))


@pytest.mark.parametrize(("name", "least"), [("umls", 0.93), ("codex-s", 0.235)])
def test_filtered_mrr_reaches_anyburls_with_rules_of_the_same_kind(data, name, least):
    assert rules.evaluate(data / "kg" / name, distinct=True).mrr[0] >= least
