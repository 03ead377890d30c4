"""`predict`, and the learned ranker behind `--best`."""

import json
import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hinflow import InputError, rules
from hinflow.analyses.rules.graph.graph_source import GraphSource
from hinflow.analyses.rules.kernels import fire_rules
from hinflow.analyses.rules.notation.rule_reader import read_rules
from hinflow.analyses.rules.ranker import answer_features
from hinflow.analyses.rules.ranker.chain_tries import measured_trie
from hinflow.analyses.rules.ranker.learned_ranker import fit_ranker
from tests.rules import oracle
from tests.rules.generated_graph import write_graph

FIELDS = ["subject", "predicate", "object", "asked", "score", "rank", "rule"]


def questions(facts):
    return [row for s, p, o in sorted(facts) for row in ((s, p, "?"), ("?", p, o))]


def split(facts, share=10):
    facts = sorted(facts)
    random.Random(1).shuffle(facts)
    size = len(facts) // share
    return set(facts[2 * size :]), set(facts[:size]), set(facts[size : 2 * size])


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    file, _ = write_graph(tmp_path_factory.mktemp("families"), 40)
    return split(tuple(line.split("\t")) for line in file.read_text().splitlines())


def assert_explained(found, facts):
    """Each witness is facts of the graph, and an instance of the rule whose head is the answer."""
    for row in found.itertuples():
        (rule,) = read_rules(row.rule, distinct=False)
        witness = [
            (s, p, o) for text in row.witness for p, s, o in [text.replace("(", ", ")[:-1].split(", ")]
        ]
        assert set(witness) <= facts
        bound = {}
        for atom, (s, p, o) in zip((rule.head, *rule.body), [row[1:4], *witness], strict=True):
            bound = oracle.unified(bound, atom[1:], (s, o))
            assert atom.predicate == p
            assert bound is not None, row


def mean_reciprocal_rank(found, test, true):
    """From the scores that `predict` lists. What it does not list ties for the last places."""
    scores = {(row.subject, row.predicate, row.object, row.asked): row.score for row in found.itertuples()}
    entities, ranks = {entity for fact in true for entity in fact[::2]}, []
    for fact in test:
        for side, asked in ((0, "subject"), (2, "object")):
            rivals = {(*fact[:side], entity, *fact[side + 1 :]) for entity in entities} - true
            own, others = scores.get((*fact, asked), -1), [scores.get((*r, asked), -1) for r in rivals]
            ranks.append(1 + sum((other > own) + (other == own) / 2 for other in others))
    return np.mean(1 / np.array(ranks))


@settings(max_examples=25)
@given(oracle.graphs, oracle.graphs, st.booleans())
def test_answers_are_all_the_new_predictions_of_the_rules(facts, valid, distinct):
    facts |= {("a", predicate, "b") for predicate in oracle.PREDICATES}
    texts = ["p(x, y) :- q(x, z), r(y, z).", "q(x, y) :- q(y, x).", 'r(x, "b") :- p(x, z).']
    asked, expected = questions(facts), {}
    for rule in read_rules(texts, distinct):
        counts = oracle.measures(rule, facts, (), distinct)
        for s, o in oracle.body_pairs(rule, facts, (), distinct) if counts["support"] else ():
            for side, question in (("object", (s, rule.head[0], "?")), ("subject", ("?", rule.head[0], o))):
                if question in asked and (s, rule.head[0], o) not in facts | valid:
                    expected[s, rule.head[0], o, side] = counts["support"] / (counts["body_size"] + 5)
    found = rules.predict(
        oracle.frame(facts), ask=asked, valid=oracle.frame(valid), rules=texts, top=0, distinct=distinct
    )
    assert [(row[1:5], row.score) for row in found.sort_values(FIELDS[:4]).itertuples()] == sorted(
        expected.items()
    )
    assert_explained(found, facts)


@settings(max_examples=20)
@given(oracle.graphs, oracle.graphs)
def test_the_ranker_explains_each_answer_and_evaluate_ranks_as_predict_does(facts, test):
    facts |= {("a", predicate, "b") for predicate in oracle.PREDICATES}
    test = test - facts | {("f", "p", "a"), ("a", "s", "b")}
    found = rules.predict(oracle.frame(facts), ask=questions(test), best=True, top=0)
    assert not facts & {row[1:4] for row in found.itertuples()}
    assert_explained(found, facts)
    measured = rules.evaluate(oracle.frame(facts), test=oracle.frame(test), best=True)
    assert measured.mrr[0] == pytest.approx(mean_reciprocal_rank(found, test, facts | test))


@settings(max_examples=25)
@given(oracle.graphs)
def test_the_ranker_counts_rules_with_constants_as_brute_force_does(facts):
    facts = {fact for fact in facts if fact[0] != fact[2]} | {("a", "p", "b")}
    graph = GraphSource(oracle.frame(facts)).open()
    own, name, links = graph.facts, graph.naming.id, facts | {(o, p + "'", s) for s, p, o in facts}
    bodies = {}
    for s, p, o in links:
        for end in (o, None):
            bodies.setdefault((p, end), set()).add(s)
    answers = {entity: {o for s, p, o in facts if (s, p) == (entity, "p")} for entity in oracle.ENTITIES}
    expected = Counter()
    for members in bodies.values():
        for entity in set(oracle.ENTITIES) - {"a"}:
            support = sum(entity in answers[member] for member in members)
            if "a" in members and support:
                expected[entity, round(support / (sum(bool(answers[m]) for m in members) + 5), 5)] += 1
            if entity in members and 0 < len(members & answers["a"]) < len(members):
                expected[entity, round(len(members & answers["a"]) / (len(members) + 5), 5)] += 1
    fired = fire_rules.new_fired(own.adjacency, measured_trie(own, 0, []))
    counts, popularity = (
        fire_rules.new_counts(own.adjacency, own.bodies, 0),
        own.fan_outs(1).astype(np.float32),
    )
    fired.bodies[0] = 0
    used = fired.bodies[
        fire_rules.fire_constants(own.adjacency, own.bodies, 0, popularity, counts, fired, 0), 0
    ]
    found = zip(fired.entity[:used].tolist(), fired.confidence[:used].tolist(), strict=True)
    assert Counter((name(entity), round(confidence, 5)) for entity, confidence in found) == expected


def test_with_trees_the_ranks_are_those_of_predict_whatever_the_threads(families, monkeypatch):
    train, valid, test = families
    monkeypatch.setattr(answer_features, "SHORTLIST", 1000)
    monkeypatch.setenv("HINFLOW_THREADS", "1")
    found = rules.predict(
        oracle.frame(train), valid=oracle.frame(valid), ask=questions(test), best=True, top=0
    )
    assert not (train | valid) & {row[1:4] for row in found.itertuples()}
    assert_explained(found[found["rank"] <= 2], train)
    monkeypatch.setenv("HINFLOW_THREADS", "2")
    held_out = {"valid": oracle.frame(valid), "test": oracle.frame(test)}
    learned = rules.evaluate(oracle.frame(train), best=True, **held_out).mrr[0]
    assert learned == pytest.approx(mean_reciprocal_rank(found, test, train | valid | test))
    assert learned > rules.evaluate(oracle.frame(train), **held_out).mrr[0]


def test_an_answer_off_the_shortlist_ranks_by_its_sum(families, monkeypatch):
    train, _, test = families
    monkeypatch.setattr("hinflow.analyses.rules.ranker.learned_ranker._FEWEST_RIGHT", 10**9)
    monkeypatch.setattr(
        "hinflow.analyses.rules.kernels.weigh_evidence.shortlist_answers", _without_learning()
    )
    whole = rules.evaluate(oracle.frame(train), test=oracle.frame(test), best=True).mrr[0]
    monkeypatch.setattr(answer_features, "SHORTLIST", 2)
    assert rules.evaluate(oracle.frame(train), test=oracle.frame(test), best=True).mrr[0] == pytest.approx(
        whole, abs=0.01
    )


def _without_learning():
    """The weights would otherwise depend on the shortlist's length."""
    kernel = answer_features.weigh_evidence.shortlist_answers
    return lambda *arguments: None if arguments[9] else kernel(*arguments)


def test_a_sparse_graph_gets_the_long_chain_that_it_needs():
    steps = [(f"n{n}.{k}", f"step{k}", f"n{n}.{k + 1}") for n in range(200) for k in range(5)]
    train = {*steps, *((f"n{n}.0", "far", f"n{n}.5") for n in range(1, 200))}
    found = rules.predict(oracle.frame(train), ask=[("?", "far", "n0.5")], best=True, top=1)
    assert (found.subject[0], len(found.witness[0])) == ("n0.0", 5)


def test_copies_of_a_rule_come_to_share_its_weight():
    """Four predicates say the same and are right 40% of the time. One other is right 60% of the time."""
    chance, facts = random.Random(1), set()
    for n in range(3000):
        facts |= {(f"s{n}", f"copy{k}", f"a{n}") for k in range(4)} | {(f"s{n}", "own", f"b{n}")}
        facts.add((f"s{n}", "head", f"{chance.choices('ab', (4, 6))[0]}{n}"))
    graph = GraphSource(oracle.frame(facts)).open()
    ranker, step = (
        fit_ranker(graph.facts, np.zeros((0, 3), np.int32)),
        2 * graph.naming.predicate_numbers["head"],
    )
    weight = np.exp(ranker.weights[step].logs[fire_rules.KINDS :, 1])
    by_chain = {
        graph.naming.predicates[c[0] >> 1]: w
        for c, w in zip(ranker.chains[step], weight, strict=False)
        if len(c) == 1
    }
    assert by_chain["own"] > 2 * by_chain["copy0"]


def test_the_command_reads_a_folder_without_opening_its_test_file(cli, tmp_path):
    pairs = "".join(f"a{n}\tknows\tb{n}\nb{n}\tknows\ta{n}\n" for n in range(5))
    (tmp_path / "train.tsv").write_text(f"{pairs}c\tknows\td\ne\tknows\td\n")
    (tmp_path / "valid.tsv").write_text("d\tknows\te\n")
    (tmp_path / "test.tsv").write_bytes(b"\x00 no triples")
    ask = "subject,predicate,object\r\nd,knows,?\r\n?,knows,<c>\r\nd,knows,?\r\nzed,knows,?\r\n"
    (tmp_path / "ask.csv").write_text(ask, "utf-8-sig")
    for best in ([], ["--best"]):
        done = cli(
            "rules", "predict", tmp_path, "--ask", tmp_path / "ask.csv", "--top", 1, "--format", "json", *best
        )
        found = json.loads(done.stdout)
        assert list(found[0])[:7] == FIELDS
        assert [(row["subject"], row["object"], row["asked"], row["rank"]) for row in found] == [
            ("d", "c", "object", 1),
            ("d", "c", "subject", 1),
        ]
        assert found[0]["witness"] == ["knows(c, d)"]
        assert "1 of the 3 questions name something unknown: the graph has no subject 'zed'" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ask": [("a", "p", "?"), ("?", "p", "?")]}, "question 2: expected"),
        ({"ask": [("a", "p", "b")]}, "question 1: expected"),
        ({"ask": [("a", "?", "b")]}, "question 1: expected"),
        ({"ask": []}, "no question"),
        ({"ask": [("a", "know", "?")]}, "Did you mean 'knows'"),
        ({"ask": pd.DataFrame([("?", "knows", "z")])}, "no object 'z'"),
        ({"ask": [("a", "knows", "?")], "top": -1}, "top must be a whole number"),
        ({"ask": [("a", "knows", "?")], "best": True, "rules": "knows(x, y) :- knows(y, x)."}, "not both"),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        rules.predict(oracle.frame({("a", "knows", "b")}), **options)


@pytest.mark.parametrize("best", [False, True])
def test_no_answer_is_said_aloud_and_no_literal_is_a_subject(caplog, best):
    facts = {("a", "knows", "b"), ("b", "knows", "a"), ("c", "knows", '"Bob"')}
    found = rules.predict(oracle.frame(facts), ask=[("?", "knows", "c")], best=best)
    assert '"Bob"' not in set(found.subject)
    assert len(found) or "No rule gives a new answer to 1 of the 1" in caplog.text


def test_a_reason_is_told_by_name_and_a_settled_question_is_pointed_out(caplog):
    facts = {(f"p{n}", "in", f"v{n % 2}") for n in range(30)} | {("p0", "cites", "p1"), ("p1", "cites", "p3")}
    facts |= {("p1", "rdfs:label", '"Walks"'), ("v1", "rdfs:label", '"KDD"')}
    texts = ["in(x, y) :- cites(x, z), in(z, y).", 'cites(x, "p3") :- in(x, "v1").']
    found = rules.predict(oracle.frame(facts), ask=[("p0", "in", "?"), ("p5", "cites", "?")], rules=texts)
    assert list(found.because) == [
        "“p0” cites “Walks”; “Walks” in “KDD”",
        "“p5” in “KDD” (if x in “KDD”, then x cites “p3”)",
    ]
    assert "1 of the 2 questions have room for one answer" in caplog.text


@pytest.mark.slow
def test_the_ranker_beats_anyburls_figure_on_codex_s(data):
    assert rules.evaluate(data / "kg" / "codex-s", best=True).mrr[0] > 0.437
