import shutil

import pytest

import hinflow
from hinflow.analyses.labels import job
from hinflow.analyses.labels.settings import LabelSettings
from hinflow.analyses.labels.summary import Figures, LabelSummary, Summary
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import read_table
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.pipeline.report.build import build_report
from hinflow.pipeline.settings import Settings
from hinflow.pipeline.stages.results import analysis_settings
from tests.quality.faults import PLANT, edit_json, rewrite
from tests.quality.verdicts import assert_clean, failure
from tests.report import records


@pytest.mark.spark
def test_spark_writes_what_the_question_answers_and_the_gate_finds_each_fault(spark, films, truth, tmp_path):
    truth[:60].rename_axis("id").rename("label").to_csv(file := tmp_path / "labels.csv")
    settings = LabelSettings("Film", str(file), embed=("Actor",), dimensions=4)
    job.run(spark.sparkContext, films, settings, out := Location.of(tmp_path / "out"))
    assert read_table(out / "labels").to_pandas().equals(hinflow.classify("Film", file, network=films))
    good = Location.of(shutil.copytree(out.path, tmp_path / "good"))

    def verdict():
        return run_gate(
            "labels", Evidence(output=out, network=films, previous=good), GateSettings(), tmp_path
        )

    assert_clean(verdict())
    PLANT["labels"](out)
    rewrite(out / "vectors/Actor", "SELECT * REPLACE (vector[2:] AS vector) FROM t")
    edit_json(
        out / "summary.json", lambda own: own["labels"]["test"][0].update(macro_f1=0.3, macro_f1_high=0.4)
    )
    failed = verdict()
    for words in ("one of the known ones", "has 4 numbers", "keeps its quality"):
        failure(failed, words)


def test_results_are_out_of_date_once_the_file_of_labels_changes(tmp_path):
    (file := tmp_path / "labels.csv").write_text("id,label\na,1\n")
    settings = Settings(labels=LabelSettings("Film", str(file)))
    before = analysis_settings(settings)
    file.write_text("id,label\na,2\n")
    assert analysis_settings(settings) != before


def test_the_report_shows_the_test_and_a_label_as_text(tmp_path):
    run = records.record(tmp_path / "run", records.stage("label_vertices"))
    records.add_snapshot(run)
    row = {"id": "zed", "name": "Zed", "label": "<b>old", "score": 0.5, "because": "shares"}
    records.write_table(run.folder / "results/labels/labels", "labels", [row])
    test = [Figures("5 folds", "hinflow", 2, 0.875, 0.5, 1, 0.75, 0.5, 1)]
    summary = Summary(labels=LabelSummary("Author", ["<b>old", "new"], 2, 1, test))
    records.write_summary(run.folder / "results/labels", summary)
    page = build_report(run, tmp_path / "report").read_text()
    assert "0.875" in page
    assert "&lt;b&gt;old" in page
