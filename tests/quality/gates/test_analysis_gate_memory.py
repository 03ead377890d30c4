"""The gates of rules and recommendations judge tables that are larger than DuckDB's cap."""

import duckdb
import pytest

from hinflow.analyses.recommender.served_lists import SCHEMA
from hinflow.analyses.recommender.summary import Summary, TaskSummary
from hinflow.analyses.rules import job
from hinflow.analyses.rules.settings import ConfiguredInference, RuleSettings
from hinflow.base.io.location import Location
from hinflow.graph.network import Network
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.graph.network.parquet import write_part
from hinflow.graph.network.summaries import write_summary
from hinflow.graph.network.writer import writing_snapshot

PAPERS, REFERENCES, CAP = 130_000, 10, 80_000_000


def key(number):
    return f"md5((({number}) % {PAPERS})::VARCHAR)"


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    """Each paper cites the ten after it, and a hundred neighbours share a venue."""
    folder = tmp_path_factory.mktemp("ring")
    with writing_snapshot(folder, bibliographic_schema()) as writer:
        papers, steps = f"range({PAPERS}) p(n)", f"range(1, {REFERENCES + 1}) s(k)"
        writer.vertices("Paper", writer.db.sql(f"SELECT {key('n')} AS id FROM {papers}"))
        writer.vertices("Venue", writer.db.sql(f"SELECT range::VARCHAR AS id FROM range({PAPERS // 100})"))
        for link, target, rows in (
            ("PV", "(n // 100)::VARCHAR", papers),
            ("Cite", key("n + k"), f"{papers}, {steps}"),
        ):
            writer.links(link, writer.db.sql(f"SELECT {key('n')} AS source, {target} AS target FROM {rows}"))
        writer.finish()
    assert PAPERS * REFERENCES * 2 * 32 > CAP
    return Network(folder)


def cap(monkeypatch):
    monkeypatch.setenv("HINFLOW_DUCKDB_MEMORY", f"{CAP // 10**6}MB")
    monkeypatch.setenv("HINFLOW_THREADS", "1")


@pytest.mark.slow
def test_long_lists_are_judged(gate, ring, tmp_path, monkeypatch):
    out = Location.of(tmp_path / "out")
    rows = duckdb.sql(
        f"SELECT {key('n')} AS source, '' AS source_name, {key('n + 99 + k')} AS target, '' AS target_name, "
        f"1 / k AS score, k AS rank, 'why' AS because FROM range({PAPERS}) p(n), range(1, 11) s(k) "
        "ORDER BY source, rank"
    ).to_arrow_table()
    write_part(out / "citations", rows.cast(SCHEMA))
    ends = {"source_type": "Paper", "target_type": "Paper", "known": "P->P", "table": "citations"}
    facts = {"learns": True, "method": "model", "top": 10, "sources": PAPERS}
    write_summary(out, Summary(tasks=[TaskSummary(name="c", title="", rows=len(rows), **ends, **facts)]))
    cap(monkeypatch)
    failures = gate("recommendations", out, network=ring).failures
    assert [check.name for check in failures] == ["its model can be read"]


@pytest.mark.spark
@pytest.mark.faults
def test_the_rules_of_many_facts_are_judged(gate, ring, spark, tmp_path, monkeypatch):
    out = Location.of(tmp_path / "out")
    summary = job.run(spark, ring, RuleSettings(inference=ConfiguredInference(facts_per_predicate=500)), out)
    assert summary.inferred
    cap(monkeypatch)
    verdict = gate("rules", out, network=ring)
    assert verdict.passed
    assert any("measured again" in check.name for check in verdict.checks)
