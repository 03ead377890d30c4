import gzip
import json
import random
from typing import get_type_hints

import pytest

import hinflow
from hinflow import InputError, rules
from hinflow.analyses.rules.notation.rule_reader import read_rules
from hinflow.analyses.rules.settings import MiningSettings, Thresholds
from hinflow.interfaces.cli import app

MEASURES = ["support", "body_size", "pca_body_size", "head_coverage", "confidence", "pca_confidence"]


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    """Generated families, in which some facts are missing."""
    chance, lines = random.Random(1), []
    for n in range(40):
        links = [
            ("mum", "spouse", "dad"),
            ("dad", "spouse", "mum"),
            ("mum", "child", "kid"),
            ("dad", "child", "kid"),
        ]
        links += [
            ("mum", "knows", "kid"),
            ("kid", "knows", "dad"),
            ("mum", "child", "ward"),
            ("dad", "knows", "mum"),
        ]
        lines += [
            f"<http://e/{s}{n}> <http://e/{p}> <http://e/{o}{n}> ."
            for s, p, o in links
            if chance.random() < 0.8
        ]
        lines += [f"<http://e/{who}{n}> a <http://e/{who.title()}> ." for who in ("mum", "dad")]
    file = tmp_path_factory.mktemp("family") / "family.ttl"
    file.write_text("\n".join(lines))
    return file


@pytest.fixture
def command(capsys):
    def run(*arguments):
        app(["rules", *map(str, arguments)], standalone_mode=False)
        return capsys.readouterr().out

    return run


def test_mine_prints_json_with_exactly_the_promised_fields(cli, family):
    done = cli("rules", "mine", family, "--min-head-size", 10, "--format", "json")
    found = json.loads(done.stdout)
    assert list(found[0]) == ["rule", *MEASURES, "soft_confidence"]
    assert found == rules.mine(family, min_head_size=10).to_dict("records")


def test_a_syntax_error_exits_2_with_file_and_line(cli, tmp_path):
    (tmp_path / "g.nt").write_text("<http://e/a> <http://e/p> <http://e/b> .\n<http://e/a> oops .\n")
    done = cli("rules", "mine", tmp_path / "g.nt")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"{tmp_path}/g.nt:2: not valid N-Triples")


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("form", ["table", "json", "csv", "parquet", "amie", "anyburl", "datalog"])
def test_rules_in_every_format_score_as_they_were_mined(command, family, tmp_path, form, distinct):
    mined = rules.mine(family, min_head_size=10, distinct=distinct, describe=True)
    assert mined.rule.str.contains("rdf:type").any()
    flags = ["--min-head-size", 10, *["--distinct"] * distinct]
    command("mine", family, *flags, "--format", form, "--out", tmp_path / "rules")
    expected = mined[mined.meta_path.notna()] if form == "anyburl" else mined
    found = rules.score(family, rules=tmp_path / "rules", distinct=distinct, describe=True)
    assert found.fillna("").to_dict("records") == expected.fillna("").to_dict("records")


def test_amies_format_repeats_amies_own_lines(command, data):
    expected = gzip.decompress((data / "expected" / "amie-codex-s.tsv.gz").read_bytes()).decode().splitlines()
    found = command("mine", data / "kg/codex-s/train.tsv.gz", "--no-prune", "--format", "amie").splitlines()
    assert found[0] == expected[0]
    assert {line for line in expected if line.count("?") == 4} <= set(found)
    assert sorted(line.partition("\t")[2] for line in found) == sorted(
        line.partition("\t")[2] for line in expected
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("?f  <q>  ?b  ?a  <p>  ?f   => ?a  <h>  ?b\t0.5", "h(x, y) :- p(x, z), q(z, y)."),
        (
            "?a  lives in  New York   => ?a  speaks  English",
            'speaks(x, "English") :- `lives in`(x, "New York").',
        ),
        (
            "Loading files...\nRule\tHead Coverage\n?b p ?a => ?a p ?b\nMining done in 1 s",
            "p(x, y) :- p(y, x).",
        ),
        ("9\t3\t0.33\th(X,Y) <= q(A,Y), p(X,A)", "h(x, y) :- p(x, z), q(z, y)."),
        ("9\t3\t0.33\t/a/h(Paris_(city),Y) <= p(Y,A)", '`/a/h`("Paris_(city)", y) :- p(y, z).'),
        ("9\t3\t0.33\th(X,me_myself_i) <= p(X,c)\n9\t3\t0.3\th(X,c) <= ", 'h(x, x) :- p(x, "c").'),
    ],
)
def test_other_tools_rules_are_read(text, expected):
    assert list(map(str, read_rules(text, distinct=False))) == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("?a p ?b => ?a q ?b\n?a p => ?a q ?b", "rules:2: expected a rule as AMIE"),
        ("h(X,Y) <= p(X,Y)\nh(X,Y) <= p(X", "rules:2: expected a rule as AnyBURL"),
        ("\nh(x, y) :- p(x, z).", "rules:2: a variable of the head"),
        ("h(x, y) :- p(x, y), not q(x, y).", "none negated"),
        ("h(x, y) :- p(x, y), x != y.", "--distinct"),
        ("`http://e/spose`(x, y) :- `http://e/spose`(y, x).", "Did you mean 'http://e/spouse'"),
    ],
)
def test_a_rule_that_cannot_be_measured_is_refused_with_its_place(family, text, message):
    with pytest.raises(InputError, match=message):
        rules.score(family, rules=text)


def test_a_misspelt_predicate_is_refused_before_any_mining(family, caplog):
    with pytest.raises(InputError, match="Did you mean 'http://e/child'"):
        rules.infer(family, predicates="http://e/chld", min_head_size=1000)
    assert "No rules" not in caplog.text


def test_the_functions_keywords_are_the_fields_of_the_settings():
    assert get_type_hints(Thresholds) == get_type_hints(MiningSettings)


def test_amies_rules_are_read_after_a_spreadsheet_saved_them(tmp_path):
    (tmp_path / "rules.csv").write_text("Rule;Head Coverage\r\n?b  p  ?a   => ?a  p  ?b;0,5\r\n", "utf-8-sig")
    assert list(map(str, read_rules(tmp_path / "rules.csv", distinct=False))) == ["p(x, y) :- p(y, x)."]


def test_infer_cycles_and_evaluate_print_what_the_functions_return(command, family, tmp_path):
    (tmp_path / "train.ttl").write_bytes(family.read_bytes())
    (tmp_path / "test.tsv").write_text("http://e/dad0\thttp://e/child\thttp://e/ward0\n")
    asked = [
        (["infer", family, "--min-head-size", 10, "--top", 1], rules.infer(family, min_head_size=10, top=1)),
        (["cycles", "--network", family, "--min-support", 9], rules.cycles(family, min_support=9)),
        (["evaluate", tmp_path, "--min-head-size", 10], rules.evaluate(tmp_path, min_head_size=10)),
    ]
    for arguments, table in asked:
        expected = json.loads(table.to_json(orient="records", double_precision=15))
        assert expected
        for row, wanted in zip(json.loads(command(*arguments, "--format", "json")), expected, strict=True):
            assert row == {k: pytest.approx(v) if isinstance(v, float) else v for k, v in wanted.items()}


@pytest.mark.parametrize("distinct", [False, True])
def test_an_exported_rule_runs_in_query_and_gives_its_body_size(command, family, tmp_path, distinct):
    mined = rules.mine(family, min_head_size=10, distinct=distinct)
    flags = ["--min-head-size", 10, *["--distinct"] * distinct]
    lines = command("mine", family, *flags, "--format", "datalog").splitlines()
    for line, size in list(zip(lines, mined.body_size, strict=True))[::4]:
        assert len(hinflow.query(line, output=line.split("`")[1], network=family)) == size


def test_a_chain_body_is_a_meta_path_for_similar(family):
    mined = rules.mine(family, min_head_size=10, describe=True).dropna()
    for row in mined[::3].itertuples():
        found = hinflow.similar(row.meta_path, measure="count", top=0, include_self=True, network=family)
        assert len(found) == row.body_size
    assert mined.meta_path.str.contains("<-").any()


def test_a_graph_gives_the_same_rules_as_triples_and_as_a_snapshot(family):
    direct, opened = (rules.mine(graph, min_head_size=10) for graph in (family, hinflow.open_network(family)))
    assert opened.to_dict("records") == direct.to_dict("records")
