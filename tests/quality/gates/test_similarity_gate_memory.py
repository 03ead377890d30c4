import pytest

from hinflow.analyses.similarity.plan import SimilarityPlan
from hinflow.analyses.similarity.question import ask
from hinflow.analyses.similarity.summary import Summary
from hinflow.analyses.similarity.table import write_ranked
from hinflow.base.io.location import Location
from hinflow.graph.network import Network
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.graph.network.summaries import write_summary
from hinflow.graph.network.writer import writing_snapshot

AUTHORS, TEAM = 132_000, 11


@pytest.fixture(scope="module")
def teams(tmp_path_factory):
    """Each author has ten coauthors, so the table's pairs take more than the cap."""
    folder = tmp_path_factory.mktemp("teams")
    with writing_snapshot(folder, bibliographic_schema()) as writer:
        for kind, size in (("Author", AUTHORS), ("Paper", AUTHORS // TEAM)):
            writer.vertices(kind, writer.db.sql(f"SELECT md5(range::VARCHAR) AS id FROM range({size})"))
        ends = f"md5(range::VARCHAR) AS source, md5((range // {TEAM})::VARCHAR) AS target"
        writer.links("AP", writer.db.sql(f"SELECT {ends} FROM range({AUTHORS})"))
        writer.finish()
    return Network(folder)


@pytest.mark.parametrize("sound", [True, False])
@pytest.mark.slow
def test_a_table_larger_than_duckdbs_memory_is_judged(gate, teams, tmp_path, monkeypatch, sound):
    plan, out = SimilarityPlan(ask(teams, "APA", "pathsim")), Location.of(tmp_path / "out")
    blocks = list(plan.ranked())
    if not sound:
        blocks[0].scores[9] = 0.5
    sources, rows = write_ranked(plan.question, blocks, out / "authors", 0)
    outcome = {
        "name": "authors",
        "measure": "pathsim",
        "write_back": None,
        "route": "broadcast",
        "seconds": 0,
    }
    write_summary(out, Summary(analyses=[plan.question.summary(sources=sources, rows=rows, **outcome)]))
    monkeypatch.setenv("HINFLOW_DUCKDB_MEMORY", "80MB")
    monkeypatch.setenv("HINFLOW_THREADS", "1")
    assert rows * 2 * 32 > 80e6
    failures = gate("similarity", out, network=teams).failures
    assert [check.name.partition(":")[0] for check in failures] == ([] if sound else ["symmetry"])
