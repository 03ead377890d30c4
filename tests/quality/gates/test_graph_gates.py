"""The gates that ask a real Neo4j server."""

import pytest

from hinflow.graph.store.export.export_snapshot import export
from tests.quality.faults import PLANT
from tests.quality.verdicts import assert_clean, failure
from tests.store.journalled import load
from tests.store.servers import cypher, graph, neo4j_server  # noqa: F401

pytestmark = pytest.mark.neo4j


@pytest.fixture
def loaded(graph, batch, tmp_path):  # noqa: F811
    load(batch, graph, tmp_path)
    return graph


def test_a_whole_load_passes_and_a_lost_paper_fails(gate, batch, loaded):
    assert_clean(gate("loaded", network=batch, server=loaded))
    PLANT["loaded"](loaded)
    check = failure(gate("loaded", network=batch, server=loaded), "in Neo4j", "vertices/Paper")
    assert check.observed == "1 of 400 rows missing"


def test_an_export_must_account_for_all_that_neo4j_holds(gate, batch, loaded, tmp_path):
    cypher(loaded, "MATCH (a:Author) WITH a LIMIT 1 CREATE (a)-[:`works at`]->(:Lab {id: 'lab'})")
    export(loaded, tmp_path / "whole")
    assert_clean(gate("snapshot", tmp_path / "whole", network=batch, server=loaded, previous=batch.location))

    cypher(loaded, "CREATE (:Paper {title: 'No id'})")
    check = failure(gate("snapshot", tmp_path / "whole", server=loaded), "every row in Neo4j")
    assert (check.table, check.observed, check.expected) == ("vertices/Paper", "400", "401")

    export(loaded, tmp_path / "again")
    verdict = gate("snapshot", tmp_path / "again", server=loaded)
    assert verdict.passed
    assert [row.values["left out"] for row in verdict.warnings[0].sample] == ["vertices/Paper: no id"]
