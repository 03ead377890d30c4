from itertools import product

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hinflow import InputError, LimitError, rules
from hinflow.analyses.rules.notation.horn_rule import Atom
from hinflow.analyses.rules.notation.rule_reader import read_rules
from hinflow.base.runtime import machine
from tests.networks import build_network
from tests.rules import oracle
from tests.rules.generated_graph import write_graph


def by_rule(table):
    return table.set_index("rule").to_dict("index")


def assert_equal_measures(found, expected):
    assert found.keys() == expected.keys()
    for rule, measures in expected.items():
        assert found[rule] == pytest.approx(measures, abs=1e-12), rule


@pytest.mark.parametrize("name", ["umls", "codex-s", "fb15k-237"])
def test_amies_thresholds_give_exactly_amies_rules_and_counts(data, name):
    file = data / "expected" / f"amie-{name}.tsv.gz"
    counts = map(tuple, pd.read_csv(file, sep="\t")[["Support", "Body Size", "Pca Body Size"]].to_numpy())
    expected = dict(zip(map(str, read_rules(file, distinct=False)), counts, strict=True))
    found = rules.mine(data / "kg" / name / "train.tsv.gz", prune=False).set_index("rule")
    columns = found[["support", "body_size", "pca_body_size"]]
    assert {rule: tuple(row) for rule, *row in columns.itertuples()} == expected


@settings(max_examples=40)
@given(
    oracle.graphs,
    oracle.typings,
    st.sampled_from([0, 0.3, 0.5]),
    st.integers(0, 2),
    st.booleans(),
    st.booleans(),
)
def test_rules_types_and_every_measure_equal_brute_force(facts, types, min_pca, top_types, distinct, prune):
    options = {"min_pca": min_pca, "top_types": top_types, "distinct": distinct, "prune": prune}
    options |= {"max_atoms": 3, "min_head_coverage": 0.15}
    found = rules.mine(oracle.frame(facts, types), min_head_size=1, **options)
    assert_equal_measures(by_rule(found), oracle.mined(facts, types, **options))


@settings(max_examples=8)
@given(oracle.graphs, oracle.typings, st.booleans())
def test_rules_from_cycles_of_four_equal_brute_force(facts, types, distinct):
    facts = {fact for fact in facts if fact[1] != "r"} | {("a", "p", "b")}
    options = {"max_atoms": 4, "min_pca": 0.2, "min_head_coverage": 0.01, "top_types": 1, "prune": False}
    found = rules.mine(oracle.frame(facts, types), min_head_size=1, distinct=distinct, **options)
    assert_equal_measures(by_rule(found), oracle.mined(facts, types, distinct=distinct, **options))


def test_a_type_that_separates_right_from_wrong_predictions_gives_a_better_rule():
    born = [(f"p{n}", "bornIn", "France" if n < 3 else "Lille") for n in range(6)]
    died = [(f"p{n}", "diedIn", "France") for n in range(6)]
    types = pd.DataFrame([("France", "Country"), ("Lille", "Town")])
    found = by_rule(rules.mine(pd.DataFrame(born + died), types=types, min_head_size=1, max_atoms=2))
    assert found["diedIn(x, y) :- bornIn(x, y)."]["pca_confidence"] == 3 / 6
    assert found['diedIn(x, y) :- bornIn(x, y), `rdf:type`(y, "Country").']["pca_confidence"] == 1


def test_results_are_identical_whatever_the_threads(tmp_path, monkeypatch):
    (facts, types), tables = write_graph(tmp_path), []
    for threads in ("1", "5"):
        monkeypatch.setenv("HINFLOW_THREADS", threads)
        options = {"types": types, "min_pca": 0.3}
        tables.append([ask(facts, **options) for ask in (rules.mine, rules.infer)])
    assert (tables[0][0].soft_confidence > tables[0][0].confidence).any()
    for one, other in zip(*tables, strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_a_hub_of_ten_billion_pairs_is_mined_without_listing_them(tmp_path):
    papers = 100_000
    cites = [(f"p{n}", f"p{n + 1}") for n in range(papers - 1)]
    network = build_network(tmp_path, {"PV": [(f"p{n}", "hub") for n in range(papers)], "Cite": cites})
    found = by_rule(rules.mine(network, describe=True))
    assert {row["meta_path"]: row["support"] for row in found.values()} == {
        "P->P->V": papers - 1,
        "P<-P->V": papers - 1,
    }
    assert found["PV(x, y) :- Cite(x, z), PV(z, y)."]["words"] == (
        "If paper x cites paper z and paper z appeared in venue y, then paper x appeared in venue y."
    )


def test_cycles_through_a_hub_of_ten_billion_pairs_get_their_types_without_listing_them():
    papers = [f"p{n}" for n in range(100_000)]
    facts = [(paper, "at", "hub") for paper in papers] + [("p0", "next", "p1"), ("p1", "next", "p2")]
    facts += [(paper, "next", f"draft of {paper}") for paper in papers]
    types = [(paper, "Paper") for paper in papers] + [("hub", "Venue"), ("p1", "Survey")]
    found = rules.cycles(oracle.frame(facts, types), max_length=3, min_support=1, kind="cycles")
    # Only p0 → p1 and p1 → p2 lead from one paper in the hub to another.
    assert {row.pattern: (row.support, list(row.types)) for row in found.itertuples()} == {
        "at(x1, x2), at(x3, x2), next(x3, x1)": (
            2,
            ["x1: Paper", "x1: Survey", "x2: Venue", "x3: Paper", "x3: Survey"],
        )
    }


def test_each_threshold_drops_just_the_rules_below_it(tmp_path):
    train, _ = write_graph(tmp_path)
    every = rules.mine(train, prune=False)
    for option, column, least in [("min_support", "support", 300), ("min_confidence", "confidence", 0.6)]:
        kept = rules.mine(train, prune=False, **{option: least})
        assert 0 < len(kept) < len(every)
        assert list(kept.rule) == list(every.rule[every[column] >= least])


def test_a_small_graph_is_told_why_it_has_no_rules(caplog):
    assert rules.mine(pd.DataFrame([("a", "p", "b"), ("a", "q", "b")])).empty
    assert "min_head_size = 100 facts; the largest has 1" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_pca": 10}, "min_pca must be a number from 0 to 1"),
        ({"min_pca": float("nan")}, "min_pca must be a number from 0 to 1"),
        ({"max_atom": 3}, "max_atom"),
    ],
)
def test_a_bad_threshold_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        rules.mine(pd.DataFrame([("a", "p", "b")]), **options)


def test_more_cycles_than_fit_in_memory_are_refused(monkeypatch):
    facts = pd.DataFrame((s, f"p{p}", o) for s, p, o in product("abc", range(20), "abc"))
    monkeypatch.setattr(machine, "memory", lambda: 1 << 24)
    with pytest.raises(LimitError, match="--max-atoms"):
        rules.mine(facts, max_atoms=5, min_head_size=1)


def pattern_atoms(pattern):
    parts = (atom.rstrip(")").replace("(", ", ").split(", ") for atom in pattern.split("), "))
    return tuple(Atom(predicate, int(one[1:]), int(other[1:])) for predicate, one, other in parts)


def spellings(steps, closed):
    back = tuple((predicate, not forward) for predicate, forward in reversed(steps))
    return frozenset(
        way[at:] + way[:at] for way in (steps, back) for at in range(len(steps) if closed else 1)
    )


@settings(max_examples=12)
@given(oracle.graphs, oracle.typings, st.integers(1, 6))
def test_paths_cycles_and_their_types_equal_brute_force(facts, types, least):
    facts = {fact for fact in facts if fact[1] != "r"} | {("a", "p", "b")}
    expected = {}
    for length, closed in product(range(1, 5), (False, True)):
        for steps in product(oracle.steps_of(facts), repeat=length):
            atoms, key = (
                oracle.along(steps, [*range(length), 0 if closed else length]),
                spellings(steps, closed),
            )
            if (closed, key) not in expected and not (closed and length <= 2 and len(set(atoms)) == 1):
                expected[closed, key] = len(oracle.instances(atoms, facts))
    table, found = rules.cycles(oracle.frame(facts, types), max_length=4, min_support=least), {}
    for row in table.itertuples():
        atoms, closed = pattern_atoms(row.pattern), row.kind == "cycle"
        steps = tuple((atom.predicate, atom.subject == place) for place, atom in enumerate(atoms, 1))
        found[closed, spellings(steps, closed)] = row.support
        frequent = {
            v: oracle.frequent_types(atoms, v, facts, types, 2) for v in range(1, row.length + 1) if closed
        }
        assert list(row.types) == [f"x{v}: {kind}" for v, kinds in frequent.items() for kind in kinds]
    assert len(found) == len(table)
    assert found == {key: support for key, support in expected.items() if support >= least}


def test_cycles_of_four_through_a_hub_are_counted_without_listing_its_pairs():
    size = 100_000
    facts = [(f"p{n}", "at", "hub") for n in range(size)] + [
        (f"p{n}", "next", f"p{n + 1}") for n in range(size - 1)
    ]
    found = rules.cycles(pd.DataFrame(facts), kind="cycles", max_length=4, top_types=0).set_index("pattern")
    assert found.support["at(x1, x2), at(x3, x2), next(x3, x4), next(x4, x1)"] == size - 2
