"""The report of a question from the form, made by the stages of `hinflow_query`."""

import csv
import json

import pytest

from hinflow.base.state.home import Published
from hinflow.base.state.run_records import StageRecord
from hinflow.errors import InputError
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.runs.run_index import new_run_id, open_record
from hinflow.pipeline.stages import finish_run, questions
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.pipelines import make_home
from tests.report.records import Page

AUTHOR = r"Jan Ambj{\o}rn"
# Each paper cites the one before it.
PAPERS = [
    {"id": f"p{n}", "title": f"Title {n}", "authors": [AUTHOR, "Bo"], "references": [f"p{n - 1}"] * (n > 0)}
    for n in range(9)
]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = make_home(tmp_path_factory.mktemp("questions") / "home")
    (file := home.root / "papers.json").write_text(json.dumps(PAPERS))
    stage([file], home.root / "snapshot", SourceSettings())
    home.main.publish(Published(str(home.root / "snapshot")))
    return home


def ask(home, **form):
    run = Run(home, open_record(home, "hinflow_query", new_run_id(), "query", [], form))
    questions.check_question(run)
    note = questions.answer_question(run)
    return run, note, report(run)


def report(run):
    run.record.update_header(tasks=("report",))
    run.record.write_stage(StageRecord("report", "Report", "running"))
    finish_run.report(run)
    return Page(finish_run.report_page(run.home, run.record))


def download(run):
    (file,) = (run.home.reports / run.record.id / "tables").iterdir()
    return list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("form", [{"path": "AP"}, {"program": "Wrote(a, p) :- AP(a, p)."}])
def test_an_answer_that_the_limit_cuts_says_so_on_the_page_and_in_the_files_name(home, form):
    run, note, page = ask(home, limit=5, **form)
    assert (note, len(download(run))) == ("5 of 18 rows", 5)
    assert "the first 5 of 18 rows. For more, raise the form's limit" in page.text
    assert page.values("download") == ["answer-first-5-of-18.csv"]
    assert {"#/vertex/Author/Bo", "#/vertex/Paper/p0"} <= set(page.values("data-explorer"))
    assert "Bo Title 0" in page.text

    _, note, page = ask(home, **form)
    assert (note, page.values("download")) == ("18 rows", ["answer.csv"])


@pytest.mark.parametrize("order", ["distance", "weight"])
def test_the_limit_keeps_the_nearest_influences_of_both_directions(home, order):
    run, note, page = ask(home, paper="p4", limit=4, order=order)
    assert (note, [row["id"] for row in download(run)]) == ("4 of 8 rows", ["p3", "p2", "p5", "p6"])
    assert "the first 4 of 8 rows" in page.text
    assert {f"#/vertex/Paper/p{n}" for n in range(9)} <= set(page.values("data-explorer"))


def test_names_are_plain_text_with_a_link_and_the_list_has_the_question(home):
    _, _, page = ask(home, similar_path="APA", similar_source="Bo")
    assert "Bo Jan Ambjørn 1 1" in page.text
    assert len([link for link in page.values("data-explorer") if link.startswith("#/vertex/Author/")]) == 2
    listed = Page(home.reports / "index.html").text
    assert "Answered Question: similar vertices, path APA, source Bo" in listed


def test_a_question_that_is_cleared_and_then_fails_does_not_show_its_old_answer(home):
    run, _, page = ask(home, path="AP")
    assert "18 instances" in page.text
    run.keep("forms/hinflow_query", {"path": "AP", "source": "Nobody"})
    with pytest.raises(InputError):
        questions.check_question(run)
    assert "18 instances" not in report(run).text
