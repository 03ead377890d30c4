"""Scores of inferred facts, and second values."""

import random

import pytest

from hinflow import rules
from tests.rules import oracle

LIVES = "livesIn(x, y) :- spouse(x, z), livesIn(z, y)."


def couples():
    """All but two couples live together. One man has no town, and one was given another."""
    facts = {(f"m{n}", "spouse", f"w{n}") for n in range(60)}
    facts |= {(f"{who}{n}", "livesIn", f"t{n % 7}") for n in range(60) for who in "mw"}
    return facts - {("m0", "livesIn", "t0"), ("m1", "livesIn", "t1")} | {("m1", "livesIn", "typo")}


def facts_of(table):
    return list(zip(table.subject, table.predicate, table.object, strict=True))


@pytest.mark.parametrize("turned", [False, True], ids=["one object", "one subject"])
def test_a_second_value_is_no_new_fact_but_a_possible_error(turned):
    def turn(s, p, o):
        return (o, p, s) if turned and p == "livesIn" else (s, p, o)

    graph = oracle.frame({turn(*fact) for fact in couples()})
    rule = "livesIn(y, x) :- spouse(x, z), livesIn(y, z)." if turned else LIVES
    missing, second = turn("m0", "livesIn", "t0"), turn("m1", "livesIn", "t1")
    assert facts_of(rules.infer(graph, rules=rule)) == [missing]
    assert facts_of(rules.infer(graph, rules=rule, calibrate=True)) == [missing]
    conflicts = rules.infer(graph, rules=rule, conflicts=True)
    assert facts_of(conflicts) == [second]
    assert (conflicts.stated_subject[0], "livesIn", conflicts.stated_object[0]) == turn(
        "m1", "livesIn", "typo"
    )


def test_a_missing_value_gets_one_fact_and_a_well_backed_value_no_conflict():
    graph = oracle.frame(couples() | {("m0", "spouse", "w3"), ("m2", "spouse", "w4")})
    assert [fact[0] for fact in facts_of(rules.infer(graph, rules=LIVES, calibrate=True))] == ["m0"]
    assert facts_of(rules.infer(graph, rules=LIVES, conflicts=True)) == [("m1", "livesIn", "t1")]


def test_true_facts_come_first_and_no_number_is_called_a_probability():
    """A tenth of a generated truth is missing. `likes` follows from `knows` half of the time."""
    chance, truth = random.Random(1), set()
    for _ in range(12_000):
        a, b = (f"e{chance.randrange(2_000)}" for _ in range(2))
        truth |= {
            (a, "knows", b),
            (b, "knows", a),
            *[(a, "likes", b), (b, "likes", a)] * (chance.random() < 0.5),
        }
    graph = oracle.frame({fact for fact in sorted(truth) if chance.random() < 0.9})
    texts = ["likes(x, y) :- knows(x, y).", "knows(x, y) :- knows(y, x)."]
    found = rules.infer(graph, rules=texts, calibrate=True, top=0)
    found["is_true"] = [fact in truth for fact in facts_of(found)]
    assert found.score.is_monotonic_decreasing
    assert "probability" not in found
    assert found.is_true[: (found.predicate == "knows").sum()].mean() > 0.95 > 0.5 > found.is_true.mean()


def test_on_dog_food_the_first_facts_are_those_of_strong_rules(data):
    """A rule of 4.6% confidence names strangers as authors, where its predicate's other rules are certain."""
    found = rules.infer(data / "rdf/swdf", calibrate=True, min_pca=0.02, top=3)
    assert found.confidence[:20].min() > 0.5


def test_a_graph_too_small_to_learn_from_gets_no_score_and_says_so(caplog):
    found = rules.infer(oracle.frame(couples()), rules=LIVES, calibrate=True)
    assert list(found.score.isna()) == [True]
    assert "too few held-out facts" in caplog.text
