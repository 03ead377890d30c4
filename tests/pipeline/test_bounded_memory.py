"""Each ingest stage and gate gets through tables that are larger than DuckDB's cap."""

import json
import random

import pytest

from hinflow.base.runtime.sql import MEMORY_VARIABLE
from hinflow.graph.network import Network
from hinflow.graph.store.database.server import LocalNeo4j
from tests.pipeline.stages import ALL_STAGES, Pipeline
from tests.store.servers import cypher

pytestmark = [pytest.mark.neo4j, pytest.mark.faults]

PAPERS, CAP = 12_000, 100_000_000


def key(n):
    return f"{n:06}" * 20


def write_dump(file, papers):
    """Long ids make few rows large. A third of the references wait, and a DOI makes two records one."""
    draw = random.Random(0)
    with file.open("w") as lines:
        for n in range(papers):
            record = {
                "id": key(n),
                "title": f"Title {max(n, 1)}",
                "doi": f"10.1/{max(n, 1)}",
                "abstract": draw.choice(["graph mining", "protein folding", "query plans"]) + " -" * 200,
                "authors": [f"A {key(draw.randrange(PAPERS))}" for _ in range(2)],
                "references": [key(draw.randrange(PAPERS * 3 // 2)) for _ in range(60)],
            }
            lines.write(json.dumps(record) + "\n")


def test_the_stages_spill_with_the_ledger_and_without(tmp_path, monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, f"{CAP // 10**6}MB")
    monkeypatch.setenv("HINFLOW_THREADS", "1")
    stages = {task: work for task, work in ALL_STAGES.items() if "topics" not in task}
    pipeline, dump = Pipeline(tmp_path, None, stages), tmp_path / "dump.jsonl"
    try:
        for more, is_edited in enumerate([False, False, True]):
            if is_edited:
                cypher(pipeline.last.server, "CREATE (:Note {id: 'mine'})")
            write_dump(dump, PAPERS + more)
            note = pipeline.run(sources=[str(dump)]).record.stage("export").note
            assert ("all read from Neo4j" in note) == is_edited
            published = Network(pipeline.home.main.published().snapshot)
            assert published.size("Paper") == PAPERS + more - 1
    finally:
        LocalNeo4j(pipeline.home.main.neo4j).stop()
    assert published.link_count("Cite") * 2 * len(key(0)) > CAP
