import pytest

import hinflow
from hinflow.analyses.datalog.engines import broadcast_searches, reach
from hinflow.analyses.datalog.question import DatalogQuestion, answer
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import read_table
from tests.networks import build_network

pytestmark = [pytest.mark.spark, pytest.mark.usefixtures("spark")]

CLOSURE = "Path(x, y) :- Cite(x, y). Path(x, y) :- Cite(x, z), Path(z, y)."
DISTANCE = """
declare D(vertex x, vertex y, {0} d aggregate Min).
D(x, y, {1}) :- Cite(x, y).
D(x, y, d) :- D(x, z, e), Cite(z, y), d = e + {1}.
"""
SIZE = 150


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """Each paper cites the next, and the last two cite each other."""
    links = [(str(n), str(n + 1)) for n in range(SIZE)] + [(str(SIZE), str(SIZE - 1))]
    return build_network(tmp_path_factory.mktemp("chain"), {"Cite": links})


def test_executors_count_and_write_a_closure_in_several_blocks(spark, chain, tmp_path, monkeypatch):
    monkeypatch.setattr(reach, "_BLOCK_ROWS", 3_000)
    monkeypatch.setattr(reach, "in_threads", None)
    out = Location.of(tmp_path)
    [program] = answer(
        spark, chain, DatalogQuestion(program=CLOSURE, engine="spark", limit=10**6), out
    ).programs
    expected = [(x, y) for x in range(SIZE + 1) for y in range(min(x + 1, SIZE - 1), SIZE + 1)]
    rows = read_table(out / program.table).to_pylist()
    assert sorted((int(row["x"]), int(row["y"])) for row in rows) == expected
    assert (program.facts, program.engine) == (len(expected), "spark")


def test_later_rules_read_a_search(ask, chain):
    program = DISTANCE.format("int", 1) + 'Far(x, max(d)) :- D(x, _, d), not Cite(x, "1").'
    found = dict(ask(program, network=chain, engine="spark"))
    assert found == {str(n): max(SIZE - n, 2) for n in range(1, SIZE + 1)}


@pytest.mark.parametrize(
    ("kind", "length", "cause"), [("int", -1, "did not converge"), ("float", 1e308, "1.8e308")]
)
def test_a_fault_on_an_executor_names_its_rule(ask, chain, kind, length, cause):
    with pytest.raises(hinflow.LimitError, match=f"program:4.*{cause}"):
        ask(DISTANCE.format(kind, length), network=chain, engine="spark")


def test_a_search_from_nowhere_has_no_facts(ask):
    assert ask(f"{CLOSURE} Q(y) :- Path(x, y), year(x, 1).", engine="spark") == []


def test_links_that_cannot_be_broadcast_are_joined(ask, monkeypatch, caplog):
    monkeypatch.setattr(broadcast_searches, "MOST_LINKS", 3)
    assert ask(CLOSURE, engine="spark") == ask(CLOSURE) != []
    assert "at most 3 are broadcast" in caplog.text
