import json
from itertools import product

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hinflow
from hinflow import LimitError, rules
from hinflow.analyses.rules.notation.horn_rule import Atom, Rule
from hinflow.interfaces.cli import app
from tests.networks import build_network
from tests.rules import oracle

ALL = {"constants": True, "max_atoms": 2, "min_head_size": 1, "prune": False}
ODD = ["New York", "Paris,_Texas", "Bath_(city)", 'the "Hub"', "x", "12", "Łódź"]


def with_constants(table):
    return table[table.rule.str.contains(r'^[^:]*"')].reset_index(drop=True)


def every_rule(facts, types):
    def atoms(variable, ends):
        for (predicate, forward), end in product(oracle.steps_of(facts), ends):
            yield Atom(predicate, variable, end) if forward else Atom(predicate, end, variable)

    entities = sorted({entity for fact in facts for entity in fact[::2]})
    for variable in (0, 1):
        typed = [Atom(oracle.TYPE, variable, kind) for kind in {kind for _, kind in types}]
        for head in atoms(variable, entities):
            if head[1 + variable] == variable:
                yield from (Rule(head, (b,)) for b in [*atoms(variable, [*entities, 2]), *typed] if b != head)


@settings(max_examples=15)
@given(oracle.graphs, oracle.typings, st.sampled_from([0, 0.5]), st.integers(1, 2), st.booleans())
def test_rules_with_constants_and_every_measure_equal_brute_force(facts, types, min_pca, support, distinct):
    measured = {str(rule): oracle.measures(rule, facts, types, distinct) for rule in every_rule(facts, types)}
    expected = {
        rule: m
        for rule, m in measured.items()
        if m["support"] >= support and m["pca_confidence"] >= min_pca and m["head_coverage"] >= 0.15
    }
    options = {"min_pca": min_pca, "min_support": support, "min_head_coverage": 0.15, "distinct": distinct}
    found = with_constants(rules.mine(oracle.frame(facts, types), **ALL, **options))
    assert sorted(found.rule) == sorted(expected)
    for rule, row in found.set_index("rule").to_dict("index").items():
        assert row == pytest.approx(expected[rule], abs=1e-12), rule


def towns(names):
    facts = [(f"p{n}", "bornIn", names[n % len(names)]) for n in range(21)]
    facts += [(names[n // 2 % len(names)], "houses", f"p{n}") for n in range(18)]
    return pd.DataFrame([*facts, (names[0], "bornIn", names[0])], columns=["subject", "predicate", "object"])


def write(graph, folder, form, *flags):
    graph.to_csv(folder / "graph.csv", index=False)
    options = ["--constants", "--max-atoms=2", "--min-head-size=1", "--no-prune", *flags]
    arguments = [str(folder / "graph.csv"), *options, "--format", form, "--out", str(folder / "rules")]
    app(["rules", "mine", *arguments], standalone_mode=False)
    return folder / "rules"


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("form", ["csv", "amie", "anyburl", "datalog"])
def test_rules_with_constants_score_in_every_format_as_they_were_mined(tmp_path, form, distinct):
    mined = rules.mine(towns(ODD), distinct=distinct, **ALL)
    assert all(
        mined.rule.str.contains(json.dumps(name, ensure_ascii=False), regex=False).any() for name in ODD
    )
    file = write(towns(ODD), tmp_path, form, *["--distinct"] * distinct)
    pd.testing.assert_frame_equal(rules.score(towns(ODD), rules=file, distinct=distinct), mined)


@pytest.mark.parametrize(("form", "name"), [("anyburl", "A"), ("amie", "?what"), ("amie", "a  b")])
def test_a_constant_that_a_notation_would_misread_is_left_out_with_a_warning(
    tmp_path, capsys, caplog, form, name
):
    graph = towns([name, "Rome"])
    found, mined = rules.score(graph, rules=write(graph, tmp_path, form)), rules.mine(graph, **ALL)
    assert list(found.rule) == [rule for rule in mined.rule if f'"{name}"' not in rule] != list(mined.rule)
    assert "cannot spell" in caplog.text + capsys.readouterr().err


@pytest.mark.parametrize("distinct", [False, True])
def test_an_exported_rule_with_constants_runs_in_query_and_gives_its_body_size(tmp_path, distinct):
    mined = rules.mine(towns(ODD), distinct=distinct, **ALL)
    lines = write(towns(ODD), tmp_path, "datalog", *["--distinct"] * distinct).read_text().splitlines()
    for line, size in list(zip(lines, mined.body_size, strict=True))[:: len(lines) // 12]:
        found = hinflow.query(line, output=line.partition("(")[0], network=tmp_path / "graph.csv")
        assert len(found) == size, line


def test_a_networks_constants_keep_their_vertex_type(tmp_path):
    links = {"AP": [("1", "1"), ("1", "2"), ("2", "3")], "PV": [("1", "2"), ("2", "2"), ("3", "1")]}
    network = build_network(tmp_path, links)
    mined = rules.mine(network, **ALL)
    assert mined.set_index("rule").support['PV(x, "2") :- AP("1", x).'] == 2
    pd.testing.assert_frame_equal(rules.score(network, rules=mined), mined)


def test_too_many_rules_are_refused_with_their_number():
    count = len(with_constants(rules.mine(towns(ODD), **ALL, max_rules=0)))
    assert len(with_constants(rules.mine(towns(ODD), **ALL, max_rules=count))) == count
    with pytest.raises(LimitError, match=f"^{count} rules with constants .* --max-rules 0"):
        rules.mine(towns(ODD), **ALL, max_rules=count - 1)
