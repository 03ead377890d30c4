import itertools
import re

import pytest

import hinflow
from hinflow import LimitError
from hinflow.analyses.datalog.engines.evaluation import Limits
from hinflow.analyses.datalog.facts import evaluated
from hinflow.analyses.datalog.language.check import check_program
from hinflow.analyses.datalog.language.source import Source
from tests.networks import build_network

RECURSIONS = {
    "right": "Path(x, y) :- Cite(x, z), Path(z, y).",
    "left": "Path(x, y) :- Path(x, z), Cite(z, y).",
    "double": "Path(x, y) :- Path(x, z), Path(z, y).",
}
LENGTH = 200


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """Paper n cites paper n + 1, so the closure has 20,100 pairs."""
    return build_network(
        tmp_path_factory.mktemp("chain"), {"Cite": [(str(n), str(n + 1)) for n in range(LENGTH)]}
    )


@pytest.fixture(scope="module")
def cycle(tmp_path_factory):
    return build_network(tmp_path_factory.mktemp("cycle"), {"Cite": [("a", "b"), ("b", "a")]})


def test_the_plan_does_not_depend_on_the_order_of_terms(library):
    terms = ["AP(a, p)", "PV(p, v)", "Cite(p, _)", "not Cite(_, p)", 'name(v, "TODS")']
    plans = {
        hinflow.explain_query(f"Q(a) :- {', '.join(order)}.", engine="motif", network=library)
        for order in itertools.permutations(terms)
    }
    assert len(plans) == 1
    assert 'Q(a) :- name(v, "TODS"), PV(p, v)' in plans.pop()


@pytest.mark.parametrize("recursion", RECURSIONS)
@pytest.mark.parametrize(
    "question",
    [
        "Q(y) :- Path(x, y), x = 0.",
        f"Q(x) :- Path(x, {LENGTH}).",
        "Start(0). Q(y) :- Path(x, y), Start(x).",
        "Far(x, y) :- Path(x, y), x != y. Q(y) :- Far(0, y).",
        "Q(y) :- Paper(y), not Path(y, 0), y != 0.",
    ],
)
def test_one_papers_set_never_holds_the_whole_closure(ask, chain, recursion, question):
    program = f"Path(x, y) :- Cite(x, y). {RECURSIONS[recursion]} {question}"
    assert len(ask(program, network=chain, max_facts=LENGTH + 1)) == LENGTH


def test_constants_pass_through_recursion_that_is_no_closure(ask, chain):
    program = """
    Odd(x, y) :- Cite(x, y).
    Odd(x, y) :- Even(x, z), Cite(z, y).
    Even(x, y) :- Odd(x, z), Cite(z, y).
    Q(y) :- Even(190, y).
    """
    assert ask(program, network=chain, max_facts=5) == [(str(n),) for n in range(192, 201, 2)]


@pytest.mark.parametrize(
    ("program", "method"),
    [
        *((f"Path(x, y) :- Cite(x, y). {rule}", "closure") for rule in RECURSIONS.values()),
        ("Q(a, b) :- AP(a, p), PV(p, v), PV(q, v), AP(b, q), a != b.", "chain"),
        ("APV(a, p, v) :- AP(a, p), PV(p, v). Q(a, b) :- APV(a, _, v), APV(b, _, v).", "chain"),
        ("declare D(int v, int d aggregate Min). D(7, 0). D(x, d + 1) :- D(y, d), Cite(x, y).", "distance"),
    ],
)
def test_chains_closures_and_distances_go_to_the_kernel(library, program, method):
    assert f"by the {method} kernel" in hinflow.explain_query(program, engine="kernel", network=library)
    assert "kernel" not in hinflow.explain_query(program, engine="motif", network=library)


def test_the_explanation_shows_motifs_that_read_only_new_facts(library):
    plan = hinflow.explain_query(
        f"Path(x, y) :- Cite(x, y). {RECURSIONS['right']}", engine="motif", network=library
    )
    assert re.search(r"motif \(z\)-\[ΔPath]->\(y\); \(x\)-\[Cite]->\(z\) => .*about \d+ rows", plan)


def test_a_recursion_that_never_ends_is_an_error(ask, engine):
    with pytest.raises(LimitError, match=r"program:1:7: 'N' did not converge within the limit of 2 rounds"):
        ask("N(0). N(n + 1) :- N(n).", engine=engine, max_rounds=2)


def test_a_recursion_over_known_values_is_not_limited_in_rounds(ask, chain):
    program = "A(180). B(y) :- A(x), Cite(x, y). A(y) :- B(x), Cite(x, y)."
    assert len(ask(program, "A", network=chain, max_rounds=1)) == 11


@pytest.mark.parametrize(("aggregate", "length"), [("Max", "1"), ("Min", "-1"), ("Min", "-0.5")])
def test_a_distance_that_improves_round_a_cycle_is_an_error(ask, cycle, aggregate, length):
    program = f"""
    declare D(int v, {"float" if "." in length else "int"} d aggregate {aggregate}).
    D("a", 0).
    D(y, d + {length}) :- D(x, d), Cite(x, y).
    """
    with pytest.raises(LimitError, match="did not converge"):
        ask(program, network=cycle)


def test_overflow_is_an_error_and_not_a_wrapped_number(ask, engine):
    with pytest.raises(LimitError, match="64 bits"):
        ask("N(4000000000). N(n * n) :- N(n).", engine=engine)


@pytest.mark.parametrize("value", ["p * w", "p / w"])
def test_a_negative_factor_of_an_improving_value_is_refused(ask, engine, value):
    """The least way to 1 leads to the greatest way to 2, and a Max does not keep it."""
    program = f"""
    declare Best(int v, float p aggregate Max).
    W(0, 1, 0.5). W(0, 1, 2.0). W(1, 2, -1.0). Best(0, 1.0).
    Best(y, {value}) :- Best(x, p), W(x, y, w)"""
    with pytest.raises(LimitError, match="by a negative number"):
        ask(program, engine=engine)
    assert ask(f"{program}, w > 0.", engine=engine) == [(0, 1.0), (1, 2.0)]


def test_the_distance_kernel_refuses_lengths_that_could_overflow(ask, chain):
    with pytest.raises(LimitError, match="64 bits"):
        ask(
            f"declare D(int v, int d aggregate Min). D(0, 0). D(y, d + {2**60}) :- D(x, d), Cite(x, y).",
            network=chain,
        )


def test_too_many_facts_are_counted_and_refused(ask, chain):
    closure = f"Path(x, y) :- Cite(x, y). {RECURSIONS['left']}"
    with pytest.raises(LimitError, match="has 20,100 facts, past the limit of 1,000"):
        ask(closure, network=chain, max_facts=1000)
    with pytest.raises(LimitError, match="needs 20,100 facts"):
        ask(f"{closure} N(count(*)) :- Path(x, y).", network=chain, max_facts=1000)


def test_a_product_of_billions_of_facts_is_counted_without_being_listed(chain):
    found = hinflow.query(
        "Q(a, b, c, d, e) :- Paper(a), Paper(b), Paper(c), Paper(d), Paper(e).", limit=3, network=chain
    )
    assert (len(found), found.attrs["count"]) == (3, 201**5)


@pytest.mark.spark
def test_spark_holds_nothing_once_a_question_is_answered(spark, library):
    def cached():
        return {info.id() for info in spark.sparkContext._jsc.sc().getRDDStorageInfo()}

    before = cached()
    program = "Back(x, y) :- Cite(y, x). Path(x, y) :- Back(x, y). Path(x, y) :- Path(x, z), Back(z, y)."
    with evaluated(*check_program(Source.of(program), library), "motif", Limits(), spark) as facts:
        assert facts.count == 12
        assert cached() > before
    assert cached() <= before


@pytest.mark.parametrize(
    ("year", "pairs"), [(1995, 537_447), (1996, 2_652_092), (1997, 7_936_828), (9999, 224_597_523)]
)
def test_the_closure_of_hep_th_has_the_published_size(data, year, pairs):
    program = f"""
    Early(x, y) :- Cite(x, y), year(x, a), year(y, b), a <= {year}, b <= {year}.
    Path(x, y) :- Early(x, y).
    Path(x, y) :- Early(x, z), Path(z, y).
    """
    assert hinflow.query(program, limit=0, network=data / "hepth/hepth.v10.jsonl.gz").attrs["count"] == pairs


def test_a_closure_listed_in_several_blocks_has_each_pair_once(tmp_path):
    size = 1600
    network = build_network(tmp_path, {"Cite": [(str(n), str(n + 1)) for n in range(size)]})
    program = """
    declare D(int x, int y, int d aggregate Min).
    D(x, y, 1) :- Cite(x, y).
    D(x, y, d + 1) :- D(x, z, d), Cite(z, y).
    """
    for text in (program, f"Path(x, y) :- Cite(x, y). {RECURSIONS['right']}"):
        found = hinflow.query(text, network=network).astype(int)
        assert len(found) == (found.x * 10_000 + found.y).nunique() == size * (size + 1) // 2
        assert (found.y > found.x).all()
        assert "d" not in found or (found.d == found.y - found.x).all()
