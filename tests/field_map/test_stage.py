"""The pipeline's map, its gate and its part of the report."""

import shutil

import pytest

import hinflow
from hinflow.analyses.field_map import job
from hinflow.analyses.field_map.settings import MapSettings
from hinflow.analyses.field_map.stored_map import read_map
from hinflow.base.io.location import Location
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.pipeline.report.render_pages import render
from hinflow.pipeline.report.sections.field_map import View
from tests.field_map.planted import planted, written
from tests.quality.faults import PLANT, rewrite


def no_spark():
    raise AssertionError("a small network needs no session")


def mapped(folder, papers, previous=None):
    network = hinflow.open_network(written(folder / "p.jsonl", papers), as_written=True)
    job.run(no_spark, network, MapSettings(), out := Location.of(folder / "map"), previous)
    return network, out


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return mapped(tmp_path_factory.mktemp("stage"), planted(each=120))


def shuffled(out):
    others = "SELECT cluster, row_number() OVER (ORDER BY hash(n)) AS n FROM t"
    rewrite(f"{out}/map_places", f"SELECT id, o.cluster, x, y FROM t JOIN ({others}) o USING (n)")


@pytest.mark.parametrize(
    ("fault", "found"),
    [
        (lambda out: None, []),
        (PLANT["map"], ["each cluster has as many members as the summary says"]),
        (shuffled, ["Cite links stay inside clusters more often than by chance"]),
    ],
)
def test_the_gate_finds_a_planted_fault(first, tmp_path, fault, found):
    fault(out := shutil.copytree(str(first[1]), tmp_path / "map"))
    verdict = run_gate("map", Evidence(output=Location.of(out), network=first[0]), GateSettings(), tmp_path)
    assert [check.name for check in (*verdict.failures, *verdict.warnings)] == found


def test_the_report_says_what_has_moved(first, tmp_path):
    papers = [p for p in planted(("kelp", "peat", "lava", "comet"), 120) if p["id"][:4] != "peat"]
    papers = [p for p in papers if p["id"][:6] != "kelp11" or p["id"] == "kelp11"]
    summary = read_map(mapped(tmp_path, papers, first[1])[1]).summary
    view = View(summary, dict.fromkeys((cluster.id for cluster in summary.top), ""), 700, None)
    text = " ".join(render("sections/field_map.html", view=view).striptags().split())
    for told in (
        "0 of the 230 papers on both",
        "New: Comet tails",
        "Ended: Peat bogs",
        "shrank from 120 to 110",
    ):
        assert told in text


@pytest.mark.spark
def test_spark_makes_the_map_that_threads_make(first, spark, tmp_path):
    job.run(lambda: spark, first[0], MapSettings(spark_above=0), out := Location.of(tmp_path), None)
    assert read_map(out).leaves.tolist() == read_map(first[1]).leaves.tolist()
