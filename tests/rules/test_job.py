import random

import pytest

from hinflow import rules
from hinflow.analyses.rules import job
from hinflow.analyses.rules.settings import ConfiguredMining, RuleSettings
from hinflow.analyses.rules.summary import Summary
from hinflow.base.io.location import Location
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import read_table
from hinflow.graph.network.summaries import read_summary
from hinflow.sources.rdf.staged_triples import stage_triples
from tests.networks import build_network
from tests.rules.generated_graph import write_graph

pytestmark = pytest.mark.spark


def assert_as_in_process(out, summary, graph, **options):
    stored = {name: read_table(out / name) for name in ("rules", "inferred", "conflicts")}
    expected = {
        "rules": rules.mine(graph, describe=True, **options),
        "inferred": rules.infer(graph, top=3, facts_per_predicate=10_000, calibrate=True, **options),
        "conflicts": rules.infer(graph, top=3, facts_per_predicate=10_000, conflicts=True, **options),
    }
    for name, table in stored.items():
        assert table.schema.equals(declared_tables()[name].arrow_schema)
        assert table.to_pandas()[expected[name].columns].to_json() == expected[name].to_json()
        assert getattr(summary, name) == len(table)
    assert summary.inferred > 0
    assert read_summary(out, Summary) == summary


def test_spark_gives_a_snapshot_the_same_rules_and_facts_as_the_shell(spark, tmp_path):
    chance = random.Random(1)
    cites = {(f"p{n}", f"p{n - chance.randint(1, 6)}") for n in range(6, 150) for _ in range(3)}
    links = {"Cite": sorted(cites), "AP": [(f"a{n // 4}", f"p{n}") for n in range(150)]}
    network, out = build_network(tmp_path / "snapshot", links), Location.of(tmp_path / "out")
    assert_as_in_process(out, job.run(spark, network, RuleSettings(), out), network, min_pca=0.02)


def test_spark_gives_typed_triples_the_same_rules_and_facts_as_the_shell(spark, tmp_path):
    train, types = write_graph(tmp_path)
    stage_triples([train], tmp_path / "staged", types)
    staged, out = Location.of(tmp_path / "staged"), Location.of(tmp_path / "out")
    settings = RuleSettings(ConfiguredMining(min_pca=0.5, distinct=True))
    job.mine_triples(spark, staged, settings, out)
    summary = job.infer_triples(spark, staged, settings, out)
    assert_as_in_process(out, summary, train, types=types, min_pca=0.5, distinct=True)


def test_a_network_with_no_rules_gets_empty_tables_and_the_reason(spark, tmp_path):
    out = Location.of(tmp_path / "out")
    summary = job.run(spark, build_network(tmp_path / "snapshot", {"AP": [("a", "p")]}), RuleSettings(), out)
    assert len(read_table(out / "rules")) == len(read_table(out / "inferred")) == 0
    assert "min_head_size" in summary.skipped["rules"]
