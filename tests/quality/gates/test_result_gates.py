"""The gates on what the real Spark jobs write."""

import pytest

from hinflow.analyses.rules import job as rules_job
from hinflow.analyses.rules.settings import ConfiguredMining, RuleSettings
from hinflow.analyses.similarity import job as similarity_job
from hinflow.analyses.similarity.settings import Analysis, SimilaritySettings
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import read_table
from hinflow.pipeline.quality.reference import path_scores
from hinflow.sources.rdf.staged_triples import stage_triples
from tests.quality.faults import PLANT, edit_json, rewrite
from tests.quality.verdicts import assert_clean, failure

pytestmark = pytest.mark.spark

EVERY_SOURCE = {"recomputed": 10_000}
SIMILARITY = SimilaritySettings(
    analyses=(
        Analysis(name="venues", path="VPAPV", measure="pathsim", top=3),
        Analysis(name="mix", path={"APVPA": 1, "AP[year>=2005]A": 3}, measure="avgsim", threshold=0.05),
        Analysis(name="odd", path="AP->PV", measure="hetesim", top=0),
        Analysis(name="walk", path="VPA", measure="pcrw"),
        Analysis(name="cited", path="AP->PA", measure="count"),
    )
)


def written(factory, run, *arguments):
    out = Location.of(factory.mktemp("results"))
    run(*arguments, out)
    return out


@pytest.fixture(scope="module")
def similarity(spark, batch, tmp_path_factory):
    return written(tmp_path_factory, similarity_job.run, spark, batch, SIMILARITY)


def only_venues(output, **changes):
    edit_json(output / "summary.json", lambda s: s.update(analyses=[s["analyses"][0] | changes]))
    return output


def test_clean_similarity_passes(gate, batch, similarity):
    assert_clean(
        gate("similarity", similarity, network=batch, stage_settings=SIMILARITY, previous=similarity)
    )


def test_scores_that_are_one_percent_off_fail_only_the_recomputation(gate, batch, similarity, copy):
    PLANT["similarity"](output := copy(similarity))
    (check,) = gate("similarity", output, network=batch).failures
    assert "computed again" in check.name
    assert check.sample[0].values["score"] == pytest.approx(0.99 * check.sample[0].values["recomputed"])


def test_listed_scores_are_still_checked_when_other_targets_cost_too_much(
    gate, batch, similarity, copy, monkeypatch
):
    monkeypatch.setattr(path_scores, "_NORM_WORK", 0)
    assert_clean(gate("similarity", similarity, network=batch))
    PLANT["similarity"](output := copy(similarity))
    failure(gate("similarity", output, network=batch), "computed again")


@pytest.mark.parametrize(
    ("query", "check"),
    [
        ("SELECT * REPLACE (if(n = 1, 1.5, score) AS score) FROM t", "at most 1"),
        ("SELECT * REPLACE (if(n = 1, 'NaN', score) AS score) FROM t", "finite"),
        ("SELECT * REPLACE (if(n = 2, 3, rank) AS rank) FROM t", "ranks run"),
        ("SELECT * REPLACE (if(n = 1, source, target) AS target) FROM t", "its own target"),
        ("SELECT * REPLACE (if(n = 1, 'nowhere', target) AS target) FROM t", "every target is a vertex"),
        ("SELECT * REPLACE (if(source < target, score * 0.999, score) AS score) FROM t", "symmetry"),
        ("FROM t UNION ALL FROM t WHERE n = 1", "share a key"),
        ("SELECT * REPLACE (if(n = 1, NULL, target) AS target) FROM t", "target is never missing"),
        ("FROM t WHERE rank < 3", "computed again"),
        ("FROM t WHERE source <> (SELECT min(source) FROM t)", "computed again"),
    ],
)
def test_a_broken_law_of_similarity_fails_its_own_check(gate, batch, similarity, copy, query, check):
    rewrite((output := only_venues(copy(similarity))) / "venues", query)
    failure(gate("similarity", output, EVERY_SOURCE, network=batch), check)


def test_an_analysis_that_was_left_out_fails(gate, batch, similarity, copy):
    verdict = gate("similarity", only_venues(copy(similarity)), network=batch, stage_settings=SIMILARITY)
    assert [row.values["analysis"] for row in failure(verdict, "every analysis").sample] == [
        "mix",
        "odd",
        "walk",
        "cited",
    ]


@pytest.fixture(scope="module")
def rules(spark, batch, tmp_path_factory):
    return written(tmp_path_factory, rules_job.run, spark, batch, RuleSettings())


def test_clean_rules_pass_with_a_sample_measured_again(gate, batch, rules):
    verdict = gate("rules", rules, network=batch, stage_settings=RuleSettings())
    assert_clean(verdict)
    assert any("measured again" in check.name for check in verdict.checks)


def test_support_above_body_size_fails(gate, batch, rules, copy):
    PLANT["rules"](output := copy(rules))
    failure(gate("rules", output, network=batch), "support ≤ PCA body size ≤ body size")


@pytest.mark.parametrize(
    ("table", "query", "check"),
    [
        (
            "rules",
            "SELECT * REPLACE (body_size + 1 AS body_size, support / (body_size + 1) AS confidence) FROM t",
            "measured again",
        ),
        ("rules", "SELECT * REPLACE (head_coverage / 2 AS head_coverage) FROM t", "head coverage"),
        ("inferred", "SELECT * REPLACE ('other' AS rule) FROM t", "names a mined rule"),
        (
            "inferred",
            "SELECT * REPLACE ([subject, 'nobody', object] AS witness_ids) FROM t",
            "step of a witness",
        ),
        (
            "inferred",
            "SELECT t.* REPLACE (source AS subject, 'Cite' AS predicate, target AS object) "
            "FROM t, '{cite}/*.parquet' LIMIT 1",
            "in the graph already",
        ),
        (
            "inferred",
            "SELECT t.* REPLACE (target AS subject, 'PV' AS predicate) FROM (FROM t LIMIT 1) t, "
            "(SELECT target FROM '{cite}/*.parquet' ORDER BY 1 LIMIT 1)",
            "a second object",
        ),
        ("conflicts", "SELECT * REPLACE ('other' AS rule) FROM t", "names a mined rule"),
        ("held_out", "SELECT * REPLACE (true AS is_right) FROM t", "just if it is a fact"),
        (
            "held_out",
            "SELECT * REPLACE (object || '?' AS object, false AS is_right) FROM t",
            "equals a recount",
        ),
    ],
)
def test_a_broken_law_of_rules_fails_its_own_check(gate, batch, rules, copy, table, query, check):
    rewrite((output := copy(rules)) / table, query.format(cite=batch.location / "links/Cite"))
    failure(gate("rules", output, network=batch), check)


def test_precision_on_held_out_facts_is_held_to_the_setting(gate, batch, rules):
    failure(gate("rules", rules, {"min_precision": 1}, network=batch), "right often enough")


@pytest.mark.parametrize(("hidden", "passes"), [(1_000, False), (10, True)])
def test_by_default_wrong_best_facts_stop_a_run_unless_the_graph_is_small(
    gate, batch, rules, copy, hidden, passes
):
    rewrite((output := copy(rules)) / "held_out", "SELECT * REPLACE ((NOT is_right)::DOUBLE AS score) FROM t")
    edit_json(
        output / "summary.json", lambda run: [one.update(hidden=hidden) for one in run["test"]["predicates"]]
    )
    verdict = gate("rules", output, network=batch)
    assert verdict.passed == passes
    assert [check.observed for check in verdict.checks if not check.passed] == ["0 of 100"]


@pytest.fixture(scope="module")
def triples(tmp_path_factory):
    """People work in the town where they live, but for the retired, and a few whose work is not known."""
    lines = []
    for n in range(60):
        lines += [f"p{n}\tlives in\tt{n % 6}", f"p{n}\trdf:type\t{'Retired' if n % 3 == 0 else 'Worker'}"]
        lines += [f"p{n}\tworks in\tt{n % 6 if n % 3 else 9}"] * (n < 50) + [f"p{n}\tit's\tp{n * 7 % 60}"]
    (file := tmp_path_factory.mktemp("triples") / "people.tsv").write_text("\n".join(lines))
    stage_triples(file, file.parent / "staged")
    return Location.of(file.parent / "staged")


def test_clean_triples_pass_and_a_repeated_one_fails(gate, triples, copy):
    assert_clean(gate("triples", triples))
    PLANT["triples"](output := copy(triples))
    failure(gate("triples", output), "share a key")


def test_typed_rules_on_triples_pass(gate, spark, triples, tmp_path):
    settings, out = (
        RuleSettings(ConfiguredMining(min_head_size=10, distinct=True)),
        Location.of(tmp_path / "rules"),
    )
    rules_job.mine_triples(spark, triples, settings, out)
    assert rules_job.infer_triples(spark, triples, settings, out).inferred
    assert "rdf:type" in str(read_table(out / "rules")["rule"].to_pylist())
    assert_clean(gate("rules", out, EVERY_SOURCE, triples=triples, stage_settings=settings))


@pytest.mark.parametrize("on_triples", [False, True])
def test_rules_with_constants_pass_and_a_wrong_count_fails(
    gate, spark, batch, triples, tmp_path, copy, on_triples
):
    mining = ConfiguredMining(
        max_atoms=2, min_head_size=10, min_support=4, min_pca=0.3, constants=True, distinct=True
    )
    settings, out = RuleSettings(mining), Location.of(tmp_path / "mined")
    if on_triples:
        rules_job.mine_triples(spark, triples, settings, out)
        summary, graph = rules_job.infer_triples(spark, triples, settings, out), {"triples": triples}
    else:
        summary, graph = rules_job.run(spark, batch, settings, out), {"network": batch}
    assert summary.inferred + summary.conflicts
    assert read_table(out / "rules")["object_constant"].null_count < summary.rules
    assert_clean(gate("rules", out, stage_settings=settings, **graph))
    wrong = "SELECT * REPLACE (body_size + 1 AS body_size, support / (body_size + 1) AS confidence) FROM t"
    rewrite((output := copy(out)) / "rules", wrong)
    failure(gate("rules", output, **graph), "measured again")
