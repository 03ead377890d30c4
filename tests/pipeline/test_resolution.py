"""People who are in Neo4j are joined and split by later loads and by corrections."""

import pytest

from hinflow.errors import GateError
from hinflow.graph.network import Network
from hinflow.pipeline.quality.gates import resolved
from hinflow.pipeline.services.launch import difference_of
from hinflow.sources.resolution.summary import Move
from tests.pipeline.stages import Pipeline
from tests.sources.resolution.papers import GENOME, OCEAN, SHORT, papers_by_person, saved
from tests.store.journalled import everything
from tests.store.servers import cypher, graph, neo4j_server

__all__ = ["graph", "neo4j_server"]
pytestmark = pytest.mark.neo4j

USERS_LINKS = "MATCH (s)-[r:MENTORED|FUNDS]->(t) RETURN s.id, type(r), r.since, t.id ORDER BY type(r)"


def people(pipeline):
    return papers_by_person(Network(pipeline.home.main.published().snapshot))


@pytest.mark.slow
def test_a_users_links_follow_a_person_who_is_joined_and_an_undo_takes_them_back(
    graph, tmp_path, monkeypatch
):
    pipeline = Pipeline(tmp_path, graph)
    sources = [str(saved(tmp_path / "papers.jsonl", OCEAN + GENOME + SHORT))]
    pipeline.run(sources=sources, as_written=True)
    cypher(
        graph,
        "MATCH (a:Author {id: 'I. Norrby'}), (b:Author {id: 'Pia Quellen'}) "
        "CREATE (a)-[:MENTORED {since: 1999}]->(b), (:Fund {id: 'f'})-[:FUNDS]->(a)",
    )
    before = everything(graph)
    moves = difference_of(pipeline.run(sources=sources, dry_run=True).record).moves
    assert (moves.people, Move("I. Norrby", "Ila Norrby", 1) in moves.largest) == (2, True)
    with monkeypatch.context() as patching:
        patching.setattr(resolved, "_FEW_PEOPLE", 1)
        with pytest.raises(GateError, match="2 of 6 people"):
            pipeline.run(sources=sources)
    assert everything(graph) == before

    # A third of the people go, and the gates of lost rows know that they are not lost.
    pipeline.run(sources=sources)
    assert [*map(tuple, cypher(graph, USERS_LINKS))] == [
        ("f", "FUNDS", None, "Ila Norrby"),
        ("Ila Norrby", "MENTORED", 1999, "Pia Quellen"),
    ]
    snapshot = Network(pipeline.home.main.published().snapshot)
    assert ("I. Norrby" in snapshot.ids("Author").to_pylist(), len(people(pipeline))) == (False, 6)
    assert [column.name for column in snapshot.schema.link_type("MENTORED").attributes] == ["since"]
    assert (
        "Spellings of people joined"
        in (pipeline.home.reports / pipeline.last.record.id / "index.html").read_text()
    )
    pipeline.run(undo=True, confirm=True)
    assert everything(graph) == before


@pytest.mark.slow
def test_a_correction_lasts_through_later_loads_until_its_row_goes(graph, tmp_path):
    pipeline, mend = Pipeline(tmp_path, graph), tmp_path / "mend.csv"
    pipeline.run(sources=[str(saved(tmp_path / "a.jsonl", OCEAN + SHORT))])
    mend.write_text("action,name,other\ndifferent,Ila Norrby,I. Norrby\ncall,Tev Oskarsen,Tev O.\n")
    pipeline.run(corrections=[str(mend)])
    later = [str(saved(tmp_path / "b.jsonl", GENOME))]
    pipeline.run(sources=later)
    assert (people(pipeline)["I. Norrby"], len(people(pipeline))) == ({"s"}, 7)
    assert cypher(graph, "MATCH (a:Author {id: 'Tev Oskarsen'}) RETURN a.name")[0][0] == "Tev O."
    mend.write_text("action,name,other\n")
    pipeline.run(sources=later)
    assert ("s" in people(pipeline)["Ila Norrby"], len(people(pipeline))) == (True, 6)
    assert cypher(graph, "MATCH (a:Author {id: 'Tev Oskarsen'}) RETURN a.name")[0][0] == "Tev Oskarsen"
