import json

import pytest

from hinflow.graph.store.journal.entries import Journal
from hinflow.pipeline.loads.servers import PASSWORD_VARIABLE
from tests.pipelines import make_home
from tests.store.dumps import paper
from tests.store.journalled import Journalled
from tests.store.servers import cypher, graph, neo4j_server

__all__ = ["graph", "neo4j_server"]


@pytest.mark.neo4j
def test_the_command_writes_its_rows_to_neo4j_as_links(cli, graph, tmp_path, monkeypatch):
    home = make_home(tmp_path / "home", more=f'[neo4j]\nuri = "{graph.uri}"')
    monkeypatch.setenv(PASSWORD_VARIABLE, graph.password)
    papers = [paper("1", references=["3"]), paper("2", references=["3", "4"]), paper("3"), paper("4")]
    store = Journalled(graph, tmp_path)
    store.journal = Journal(home.main)
    store.load("papers.json", papers)
    store.publish()
    done = cli("similar", "--path=P->P<-P", "--write-back=Like", "--format=json", "--home", home.root)
    stored = cypher(graph, "MATCH (s)-[r:Like]->(t) RETURN s.id, t.id, r.score, r.rank ORDER BY s.id")
    cypher(graph, "MATCH (p:Paper) DETACH DELETE p")
    into_nothing = cli("similar", "--path=P->P<-P", "--write-back=Like", "--home", home.root)
    # The papers share one reference, and have one and two: 2·1 / (1 + 2).
    assert stored == [("1", "2", pytest.approx(2 / 3), 1), ("2", "1", pytest.approx(2 / 3), 1)], done.stderr
    assert len(json.loads(done.stdout)) == 2
    assert (into_nothing.returncode, "No Like link was written" in into_nothing.stderr) == (1, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--write-back=Like`]->()"], "a link type is"), (["--write-back=Like", "--source=a0"], "neither")],
)
def test_a_write_back_that_would_do_harm_is_refused_before_any_server_starts(cli, options, message):
    done = cli("similar", "--path=APA", *options)
    assert done.returncode == 2
    assert message in done.stderr
