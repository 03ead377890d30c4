import pytest

from hinflow import InputError, rules
from hinflow.analyses.rules.notation.rule_reader import read_rules

HEADING = "Rule\tHead Coverage\tStd Confidence\tPCA Confidence\tPositive Examples"
UP, DOWN = "?b  down  ?a   => ?a  up  ?b\t1.0\t1.0\t1.0\t1", "?b  up  ?a   => ?a  down  ?b\t1.0\t1.0\t1.0\t1"
TIMING = "countPairs vars ?a, ?b in ?b up ?f  ?a up ?f   has taken 31000 ms"
REMARKS = [
    "Query ?a  up  ?b   => ?a  down  ?b discarded by PCA confidence upper bound 0.01",
    "Rule ?a  down  ?b   => ?a  up  ?b discarded by functionality heuristic with ratio 0.02",
    "countProjectionBindings var=?r ?a  up  ?f   => ?a  down  ?b has taken 21000 ms",
    "?a  up  ?f   => ?a  down  ?b is a rewrite of ?a  up  ?f  ?a  up  ?g   => ?a  down  ?b",
]


def scored(folder, graph, *lines):
    (folder / "g.tsv").write_text(graph)
    (folder / "out.txt").write_text("\n".join(lines))
    found = rules.score(folder / "g.tsv", rules=folder / "out.txt")
    return dict(zip(found.rule, found.support, strict=True))


@pytest.mark.parametrize(
    "lines",
    [
        ["Starting the mining phase... Using 2 threads", HEADING, DOWN, TIMING, UP, "2 rules mined."],
        [*["  Starting a file"] * 30, DOWN, TIMING, UP],
        [DOWN, "1 rules mined.", "Loading files... ", HEADING, UP],
        [HEADING, DOWN, *REMARKS, UP],
        [HEADING, "down(?a,?b) <= up(?b,?a)\t1.0", TIMING, "up(?a,?b) <= down(?b,?a)\t1.0"],
        [HEADING, "<up>(?b,?a)  => <down>(?a,?b)\t1.0", "<down>(?b,?a)  => <up>(?a,?b)\t1.0"],
        [
            *["Using recursivity limit 3"] * 30,
            "1\t1\t1.0\tdown(X,Y) <= up(Y,X)",
            "1\t1\t1.0\tup(X,Y) <= down(Y,X)",
            "2 rules mined.",
        ],
    ],
    ids=["timing", "no heading", "two runs", "verbose", "datalog", "datalog, body first", "as AnyBURL"],
)
def test_amies_log_is_passed_over_wherever_it_stands(tmp_path, lines):
    found = scored(tmp_path, "a\tup\tb\nb\tdown\ta\n", *lines)
    assert found == {"down(x, y) :- up(y, x).": 1, "up(x, y) :- down(y, x).": 1}


def test_a_rule_that_was_cut_off_is_not_taken_for_log(tmp_path):
    with pytest.raises(InputError, match=r"out.txt:4: expected a rule as AMIE"):
        scored(tmp_path, "a\tup\tb\n", HEADING, DOWN, TIMING, UP[:12])


def test_quoted_names_are_spelled_alike_in_graph_and_rule(tmp_path):
    graph = '<a>\t"<up>"\t<b>\n<b>\t"<down>"\t<a>\n<a>\tis\t"tall"\n<a>\tsays\t"hi"@en\n'
    lines = [
        '?b  "<up>"  ?a   => ?a  "<down>"  ?b\t1.0',
        '?a  says  "hi"@en   => ?a  is  "tall"\t1.0',
        '"tall"  is  ?a   => ?a  is  "tall"',
    ]
    assert scored(tmp_path, graph, *lines) == {
        "down(x, y) :- up(y, x).": 1,
        r'is(x, "tall") :- says(x, "\"hi\"@en").': 1,
        'is(x, "tall") :- is("tall", x).': 0,
    }


def test_atoms_written_as_calls_may_have_commas_and_brackets_in_their_constants():
    (rule,) = read_rules("at(?a,Paris,_Texas) <= near(Bath_(city),?f), knows(?a,?f)", distinct=False)
    assert [rule] == read_rules('at(x, "Paris,_Texas") :- near("Bath_(city)", z), knows(x, z).', False)


def test_a_run_that_mined_nothing_is_said_to_hold_no_rule(tmp_path):
    with pytest.raises(InputError, match="holds no rule"):
        scored(tmp_path, "a\tup\tb\n", "Starting the mining phase... Using 2 threads", "0 rules mined.")


def test_a_real_console_output_gives_as_many_rules_as_it_says(data):
    file = data / "amie-console" / "yago3_mte10-rules.txt"
    assert f"\n{len(read_rules(file, distinct=False))} rules mined." in file.read_text()
