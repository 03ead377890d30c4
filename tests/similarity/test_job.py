from fractions import Fraction

import msgspec
import pandas as pd
import pytest

import hinflow
from hinflow.analyses.similarity.job import run
from hinflow.analyses.similarity.settings import Analysis, SimilaritySettings
from hinflow.analyses.similarity.summary import Summary
from hinflow.base.io.location import Location
from hinflow.errors import InputError, LimitError
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import read_table
from tests.networks import build_network
from tests.similarity.oracle import assert_same, expected_rows, scores

pytestmark = pytest.mark.spark

ANALYSES = (
    Analysis("count", "AP[year>2001]->PA", "count", top=0),
    Analysis("pathsim", "P->P<-P", "pathsim", top=3),
    Analysis("pcrw", "PT", "pcrw", top=2, weighted=True),
    Analysis("avgsim", "APV", "avgsim", top=2, threshold=0.0625),
    Analysis("hetesim", "PT", "hetesim", top=3, weighted=True),
)


def result(folder):
    return read_table(Location.of(folder)).to_pandas()


@pytest.mark.parametrize(("route", "budget"), [("broadcast", 512), ("blocks", 0)])
@pytest.mark.slow
def test_each_route_ranks_every_measure_as_exact_fractions_do(spark, small, tmp_path, route, budget):
    mix = Analysis("mix", {"APA": 1, "APVPA": 1}, "pathsim", top=2)
    settings = SimilaritySettings((*ANALYSES, mix), broadcast_mib=budget, block_size=25)
    summary = run(spark, small, settings, Location.of(tmp_path))

    for analysis, done in zip(ANALYSES, summary.analyses, strict=False):
        matrix = scores(small, analysis.path, analysis.measure, analysis.weighted)
        expected = expected_rows(small, analysis.path, matrix, analysis.top, analysis.threshold)
        assert_same(result(tmp_path / analysis.name), expected)
        assert (done.route, done.rows, done.sources) == (route, len(expected), len({r[0] for r in expected}))
    mean = (scores(small, "APA", "pathsim") + scores(small, "APVPA", "pathsim")) * Fraction(1, 2)
    assert_same(result(tmp_path / "mix"), expected_rows(small, "APA", mean, top=2))
    assert read_table(Location.of(tmp_path / "mix")).schema == declared_tables()["similarity"].arrow_schema
    assert msgspec.json.decode((tmp_path / "summary.json").read_bytes(), type=Summary) == summary


@pytest.mark.parametrize("budget", [512, 0])
def test_spark_gives_the_in_process_answer_for_all_dbis_authors(spark, dbis, tmp_path, budget):
    settings = SimilaritySettings((Analysis("authors", "APVPA", "pathsim", top=3),), broadcast_mib=budget)
    run(spark, dbis, settings, Location.of(tmp_path))
    expected = hinflow.similar("APVPA", "pathsim", top=3, network=dbis)
    pd.testing.assert_frame_equal(result(tmp_path / "authors"), expected, check_exact=True)


@pytest.mark.parametrize("budget", [512, 0])
def test_dwpc_and_ties_on_spark_are_those_of_one_process(spark, small, tmp_path, budget):
    analyses = (
        Analysis("dwpc", "APVPA", "dwpc", top=2, damping=0.5),
        Analysis("broken", "APVPA", "count", top=2, break_ties="APA"),
        Analysis("plain", "APA", "count", top=2),
    )
    summary = run(spark, small, SimilaritySettings(analyses, broadcast_mib=budget), Location.of(tmp_path))
    for asked, done in zip(analyses, summary.analyses, strict=True):
        options = {"top": 2, "damping": asked.damping, "break_ties": asked.break_ties, "count_ties": True}
        expected = hinflow.similar(asked.path, asked.measure, network=small, **options)
        pd.testing.assert_frame_equal(result(tmp_path / asked.name), expected.drop(columns="tied_unlisted"))
        assert done.cut_lists == expected[expected.tied_unlisted > 0].source.nunique()
    assert summary.analyses[-1].cut_lists


def test_what_the_network_lacks_is_skipped_and_an_earlier_result_is_replaced(spark, tmp_path):
    network = build_network(tmp_path / "network", {"AP": [("ann", "p")]})
    stale = tmp_path / "out" / "alone" / "part-00007.parquet"
    stale.parent.mkdir(parents=True)
    stale.write_text("from an earlier attempt")
    analyses = (Analysis("topics", "APTPA"), Analysis("films", "Film->Actor"), Analysis("alone", "APA"))
    summary = run(spark, network, SimilaritySettings(analyses), Location.of(tmp_path / "out"))
    assert list(summary.skipped) == ["topics", "films"]
    assert [done.rows for done in summary.analyses] == [0]
    assert result(stale.parent).empty


def test_a_bad_analysis_is_named_before_any_other_runs(spark, small, tmp_path):
    settings = SimilaritySettings((Analysis("good", "APA"), Analysis("bad", "APV", "pathsim")))
    with pytest.raises(InputError, match=r"'bad'.*symmetric"):
        run(spark, small, settings, Location.of(tmp_path))
    assert not (tmp_path / "good").exists()


def test_an_overflow_inside_a_task_reaches_the_user_as_a_limit(spark, small, tmp_path):
    settings = SimilaritySettings((Analysis("long", "(APVPA)^12", "count"),))
    with pytest.raises(LimitError, match=r"'long'.*2\^53"):
        run(spark, small, settings, Location.of(tmp_path))
