from itertools import product

import msgspec
import pytest

from hinflow.pipeline.quality.verdict import Check, SampleRow, Verdict, write_verdict
from hinflow.pipeline.report.build import build_index, build_report
from hinflow.pipeline.report.outcome import outcome_of
from hinflow.pipeline.stages.ingest_request import Request
from tests.report.records import (
    MARKUP,
    Page,
    add_form,
    add_similarity,
    add_snapshot,
    add_topics,
    record,
    stage,
)

DANGLING = Check(
    name="every link has both ends",
    table="links/Cite",
    passed=False,
    observed="1 row",
    expected="none",
    sample=(SampleRow({"source": MARKUP, "target": None}, "dump.txt", 41),),
    advice="Remove the link.",
)
SOUND = Check(name="ids are unique", passed=True)


@pytest.fixture
def report(tmp_path):
    return lambda run, history=(): Page(build_report(run, tmp_path / "reports" / run.id, history))


def gated(folder, *checks, **header):
    passed = not any(check.stops_run for check in checks)
    gate = stage("gate_parsed", "done" if passed else "failed")
    later = stage("load", "skipped", note="nothing changed") if passed else stage("load", "waiting")
    run = record(folder, stage("parse"), gate, later, stage("report", "running"), **header)
    write_verdict(run.gates, Verdict(gate="parsed", passed=passed, checks=checks))
    return run


def test_a_good_run_says_so_first_and_has_an_anchor_for_each_task(tmp_path, report):
    page = report(gated(tmp_path / "run", SOUND))
    assert page.text.startswith("Passed ·")
    assert "1 gate made 1 check, and all passed. The run took 1 min 5 s." in page.text
    assert "Skipped: nothing changed" in page.text
    assert {"parse", "gate_parsed", "load", "report"} <= set(page.values("id"))
    assert "Generated" not in page.text


def test_a_failed_gate_shows_its_rows_their_source_lines_and_what_to_do(tmp_path, report):
    text = report(gated(tmp_path / "run", SOUND, DANGLING)).text
    assert text.startswith("Failed at the gate “parsed”")
    failure = text[: text.rindex("Stages and gates")]
    assert f"source target Source line {MARKUP} null dump.txt:41" in failure
    assert "Expected none Found 1 row What to do Remove the link." in failure
    assert "Load Not reached" in text


def test_warnings_and_accepted_changes_pass_but_are_shown(tmp_path, report):
    warning = Check(name="years are recent", passed=False, severity="warning")
    accepted = Check(name="the graph has not shrunk", passed=False, accepted=True)
    text = report(gated(tmp_path / "run", warning, accepted)).text
    assert text.startswith("Passed, with 2 warnings")
    assert "Warning Gate parsed · not met: years are recent" in text
    assert "Accepted Gate parsed · not met: the graph has not shrunk" in text


def test_a_failed_stage_shows_its_cause_and_log_but_no_password(tmp_path, report):
    failed = stage(
        "fetch", "failed", note="https://me:hunter2@host/a is gone", fault="input", log="/logs/f.log"
    )
    text = report(record(tmp_path / "run", failed, sources=("https://host/a.gz?token=hunter2",))).text
    assert "https://host/a is gone What to do Correct the input" in text
    assert "/logs/f.log" in text
    assert "hunter2" not in text


def test_a_run_that_has_not_ended_is_not_called_passed(tmp_path, report):
    assert report(gated(tmp_path / "run", SOUND, ended=None)).text.startswith("Still running")


def test_generated_data_is_called_generated(tmp_path, report):
    run = gated(tmp_path / "run", SOUND, graph="sample")
    assert "Generated data." in report(run).text
    assert "generated" in Page(build_index([run], tmp_path / "reports")).text


@pytest.mark.parametrize("file", ["run.json", "stages/parse.json", "gates/parsed.json"])
def test_a_damaged_record_is_reported_and_never_called_clean(tmp_path, report, file):
    run = gated(tmp_path / "run", SOUND)
    (run.folder / file).write_text("{")
    assert "damaged" in report(run).text[:40]
    assert "damaged" in Page(build_index([run], tmp_path / "reports")).text


def test_data_docs_are_linked_only_when_they_are_there(tmp_path, report):
    run = gated(tmp_path / "run", SOUND)
    assert not [link for link in report(run).values("href") if "data-docs" in link]
    docs = tmp_path / "reports" / "run" / "data-docs"
    docs.mkdir()
    for page in ("index.html", "parsed.html"):
        (docs / page).touch()
    assert {"data-docs/index.html", "data-docs/parsed.html"} <= set(report(run).values("href"))


def test_trends_follow_earlier_runs_of_the_same_graph(tmp_path, report):
    names = ("1-main", "2-sample", "3-main")
    runs = [gated(tmp_path / name, SOUND, graph=name[2:], snapshot=str(tmp_path / "gone")) for name in names]
    for run, npmi in zip(runs, (0.111, 0.222, 0.333), strict=True):
        add_topics(run, npmi=npmi)
    assert "Trends" not in report(runs[0]).text
    trends = report(runs[2], runs[:2]).text.rpartition("Trends")[2]
    assert ("0.111" in trends, "0.222" in trends, "0.333" in trends) == (True, False, True)


def test_the_index_lists_the_newest_run_first_and_links_those_with_a_report(tmp_path, report):
    runs = [gated(tmp_path / "1", SOUND), gated(tmp_path / "2", DANGLING), gated(tmp_path / "3", ended=None)]
    add_snapshot(runs[0])
    for run in runs[:2]:
        report(run)
    page = Page(build_index(runs, tmp_path / "reports"))
    assert [link for link in page.values("href") if link.endswith("html")] == ["2/index.html", "1/index.html"]
    assert page.text.index("Still running") < page.text.index("Failed at") < page.text.index("Passed")
    assert "No run yet" in Page(build_index([], tmp_path / "empty")).text


def test_every_action_of_the_form_is_read_as_the_pipeline_reads_it(tmp_path):
    run, defaults = gated(tmp_path / "run", SOUND), msgspec.structs.asdict(Request())
    switches = [name for name, value in defaults.items() if value is False]
    actions = [{name: True} for name in switches if name not in ("dry_run", "confirm")]
    actions += [{"sources": ["a"]}, {"withdraw": ["a"]}, {"withdraw": [" "]}, {"restore": "a"}]
    headlines = set()
    for action, dry_run, confirm in product(actions, (False, True), (False, True)):
        add_form(run, **(form := defaults | action | {"dry_run": dry_run, "confirm": confirm}))
        request, purpose = msgspec.convert(form, Request), outcome_of(run).purpose
        assert purpose.action == ("discard" if request.discard else request.action)
        assert purpose.is_preview == request.only_shows
        headline = Page(build_report(run, tmp_path / "out")).text.partition(" · ")[0]
        assert ("nothing was written" in headline) == request.only_shows
        headlines.add(headline)
    assert {"Withdrawn", "Pruned", "Restored and published", "Held work discarded"} <= headlines


def test_what_a_failed_run_did_not_publish_is_marked_and_is_no_trend(tmp_path, report):
    runs = [gated(tmp_path / name, SOUND, snapshot=str(tmp_path / name / "snapshot")) for name in "12"]
    runs.append(gated(tmp_path / "3", DANGLING))
    for run in runs:
        add_snapshot(run)
        add_similarity(run)
    assert "not published" not in report(runs[1], runs[:1]).text
    text = report(runs[2], runs[:2]).text
    assert "published nothing" in text
    assert "The graph not published" in text
    assert "Similarity not published" in text
    assert "Trends Papers –" in text


def test_a_waiting_page_that_was_opened_at_a_task_follows_the_run_to_its_end(tmp_path, browser):
    run = gated(tmp_path / "run", SOUND, ended=None)
    file = build_report(run, tmp_path / "out")
    file.write_text(file.read_text().replace('content="10', 'content="1'))
    page = browser.new_page()
    page.goto(f"{file.as_uri()}#parse")
    run.update_header(ended=run.header.started + 1)
    build_report(run, tmp_path / "out")
    page.get_by_role("heading", name="Passed").wait_for()
