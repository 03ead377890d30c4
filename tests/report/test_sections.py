import csv
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from hinflow.base.io.location import Location
from hinflow.base.state.run_records import RunRecord
from hinflow.graph.network.manifest import read_manifest, write_manifest
from hinflow.graph.network.parquet import read_table, write_part
from hinflow.pipeline.report import csv_files
from hinflow.pipeline.report.build import build_report
from hinflow.pipeline.report.render_pages import Scale, duration, percent, spread
from hinflow.pipeline.report.sections.topics import pooling
from hinflow.sources import drop_reasons
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage as stage_sources
from tests.quality.faults import rewrite
from tests.report import records
from tests.report.records import MARKUP, Page, record, stage


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return records.full_run(tmp_path_factory.mktemp("runs") / "run")


@pytest.fixture(scope="module")
def out(full, tmp_path_factory):
    return build_report(full, tmp_path_factory.mktemp("report"), []).parent


@pytest.fixture(scope="module")
def page(out):
    return Page(out / "index.html")


def rows_of(file):
    with file.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_every_section_of_a_whole_run_is_shown(page):
    sections = [name.removeprefix("about-") for name in page.values("id") if name.startswith("about-")]
    assert sections == ["network", "profile", "topics", "similarity", "paths", "influence", "rules", "stages"]
    assert "cannot be read" not in page.text


def test_markup_templates_and_formulas_stay_text(page, out):
    assert MARKUP in page.text
    assert not {"script", "img"} & {tag for tag, _ in page.elements}
    cells = [cell for file in out.glob("tables/*.csv") for row in rows_of(file) for cell in row.values()]
    assert f"'{MARKUP}" in cells
    assert not [cell for cell in cells if cell.startswith("=")]


def test_the_page_loads_nothing_and_its_links_lead_somewhere(page, out):
    assert not page.values("src")
    for link in set(page.values("href")) - {"data:,", "../index.html"}:
        assert link[1:] in page.values("id") if link.startswith("#") else (out / link).is_file()


def test_a_topics_yearly_share_is_its_part_of_that_years_weight(out):
    shares = {
        (row["id"], row["year"]): float(row["share"]) for row in rows_of(out / "tables/topics-by-year.csv")
    }
    assert shares == {("t1", "2000"): 1.5 / 2, ("t2", "2000"): 0.5 / 2, ("t1", "2001"): 0, ("t2", "2001"): 1}


def test_missing_abstracts_are_mentioned_only_when_they_were_missing(page, tmp_path):
    run = record(tmp_path / "run", stage("parse"))
    records.add_topics(run, with_abstracts=0.02)
    assert "Abstracts were missing for 98% of the papers" in Page(build_report(run, tmp_path, [])).text
    assert "Abstracts were missing" not in page.text


def test_the_most_cited_author_is_the_first_example_and_skipped_analyses_are_named(page):
    assert f"by PathSim along APA Zed {MARKUP} 0.75 Ann 0.5 Ann {MARKUP} 0.25" in page.text
    assert "Ann and Zed: 0.5" in page.text
    assert "Skipped: venues. this network has no venues" in page.text


def test_a_meta_path_shows_its_datalog_and_its_instances_by_name(page):
    assert f"4 instances Wrote(a, p) :- AP(a, p). Author Paper zed {MARKUP}" in page.text


def test_chains_of_influence_that_start_alike_share_their_start(page):
    depths = [name for name in page.values("class") if name.startswith("depth")]
    assert depths == ["depth0", "depth1", "depth2"]
    assert "Papers 1 1 0 What draws on it Nothing in this graph." in page.text


def test_influence_leads_with_the_heaviest_however_far(tmp_path):
    run = record(tmp_path / "run", stage("answer_question"), kind="query")
    records.add_snapshot(run)
    records.add_datalog(run, "answer")
    rewrite(f"{run.results}/answer/reach", "SELECT * REPLACE (distance / 10 AS weight) FROM t")
    assert "by share of citation walks p1 20% p2 10%" in Page(build_report(run, tmp_path / "out", [])).text
    write_part(reach := run.results / "answer/reach", read_table(reach).drop_columns("weight"))
    assert "Papers 1 1 0" in Page(build_report(run, tmp_path / "out", [])).text


def test_citations_are_suggested_though_other_facts_rank_higher_but_never_of_a_later_paper(page):
    assert "Subject p4 2001 Object p2 2000" in page.text
    assert "Subject p2" not in page.text


def test_suggested_citations_say_so_only_when_there_are_more(page, full, tmp_path, monkeypatch):
    assert "inferred citations only" not in page.text
    monkeypatch.setattr("hinflow.pipeline.report.sections.rules._CANDIDATES", 1)
    run = RunRecord(shutil.copytree(full.folder, tmp_path / "run"))
    rewrite(f"{run.results}/rules/inferred", "FROM t WHERE predicate = 'Cite' ORDER BY subject DESC")
    assert "the first 1 inferred citations only" in Page(build_report(run, tmp_path / "out", [])).text


def test_an_inferred_fact_links_each_end_as_a_vertex_of_its_own_type(page):
    # The run infers PT(p2, p4), and nothing else on the page names a topic p4.
    assert {"#/vertex/Paper/p2", "#/vertex/Topic/p4"} <= set(page.values("data-explorer"))


def test_what_the_readers_and_the_export_left_out_is_counted(tmp_path):
    (tmp_path / "papers.csv").write_text("title,authors,year,Shelf <b>\nWalks,Ann Lee,2001,A4\n")
    run = record(tmp_path / "run", stage("parse"))
    batch = stage_sources([tmp_path / "papers.csv"], run.batch, SourceSettings())
    write_manifest(Location.of(run.batch), replace(batch, unused={drop_reasons.EDITOR: 2}))
    records.add_snapshot(run)
    write_manifest(run.snapshot, replace(read_manifest(run.snapshot), dropped={"vertices/Paper: no id": 3}))
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert "In Neo4j only, vertices/Paper: no id 3" in text
    assert "Seen and not used Editors 2" in text
    assert "Shelf <b> (1)" in text


def test_set_aside_records_are_shown_with_their_lines(tmp_path):
    papers = [json.dumps({"id": str(n), "title": "T", "references": [str(n)]}) for n in range(3)]
    (tmp_path / "dump.jsonl").write_text("\n".join([*papers[:2], '{"id": <b>', papers[2]]))
    run = record(tmp_path / "run", stage("parse"))
    stage_sources([tmp_path / "dump.jsonl"], run.batch, SourceSettings())
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert "3 papers" in text
    assert "Papers' citations of themselves 3 Malformed records, quarantined 1" in text
    assert "dump.jsonl:3" in text
    assert '{"id": <b>' in text


def test_a_query_shows_its_answer_and_a_cut_download_says_so(tmp_path, monkeypatch):
    monkeypatch.setitem(csv_files.MAX_ROWS, "query", 1)
    run = record(tmp_path / "run", stage("answer_question"), kind="query")
    records.add_snapshot(run)
    records.add_topics(run)
    records.add_datalog(run, "answer")
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert "Topics" not in text
    assert f"x n {MARKUP} 1 plain 2 q.csv the first 1 of 2 rows" in text
    assert len(rows_of(tmp_path / "out/tables/q.csv")) == 1


def test_an_answer_of_one_table_shows_names_and_notes_as_text(tmp_path):
    import pyarrow as pa

    from hinflow.graph.network.answers import TableAnswer, write_answer

    run = record(tmp_path / "run", stage("answer_question"), kind="query")
    rows = pa.table({"target": ["an id"], "target_name": [MARKUP], "score": [0.5], "via": [["a", "b"]]})
    write_answer(TableAnswer("Alike", "similarity", rows, (f"Mind {MARKUP}",)), run.results / "answer")
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert f"Alike Mind {MARKUP} target score via {MARKUP} 0.5 a b similarity.csv" in text


def test_precision_on_held_out_facts_and_possible_errors_are_shown(tmp_path):
    from hinflow.analyses.rules.summary import HeldOutTest, PredicateTest, Summary
    from hinflow.graph.network.summaries import write_summary

    run = record(tmp_path / "run", stage("read_triples"), kind="rdf")
    records.add_rules(run)
    out, fact = (
        run.folder / "results" / "rules",
        {"subject": "s", "predicate": "in", "confidence": 0.5, "rule": "r"},
    )
    names = {"subject_name": "Ann", "object_name": "Rome"}
    records.write_table(out / "inferred", "inferred", [fact | names | {"witness": ["w"], "score": 0.25}])
    stated = {"stated_subject": "s", "stated_subject_name": "Ann", "stated_object_name": MARKUP}
    records.write_table(out / "conflicts", "conflicts", [fact | names | stated])
    counts = {"hidden": 70, "predicted": 200, "right": 40, "right_of_best": 35}
    test = HeldOutTest([PredicateTest(predicate="in", confidence=0.6, **counts)])
    write_summary(
        out,
        Summary(
            entities=4, facts=4, rules=1, inferred=1, distinct=False, settings={}, conflicts=1, test=test
        ),
    )
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert "in 70 200 60% 20% 35%" in text
    assert "Ann in Rome w 50%" in text
    assert "robab" not in text
    assert f"Ann in {MARKUP} Rome 50%" in text


def test_an_rdf_run_shows_its_inferred_facts_without_a_snapshot(tmp_path):
    from hinflow.sources.rdf.staged_triples import stage_triples

    run = record(tmp_path / "run", stage("read_triples"), kind="rdf")
    (tmp_path / "graph.tsv").write_text("a\tknows\tb\nb\tknows\tc\n")
    stage_triples([tmp_path / "graph.tsv"], run.folder / "results" / "triples")
    records.add_rules(run)
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert "2 distinct facts 3 entities" in text
    assert f"Subject p2 Cite Object p4 {MARKUP} 50%" in text


@pytest.mark.parametrize(
    "damaged",
    [
        "snapshot/manifest.json",
        "snapshot/links/PT/part-00000.parquet",
        "topics/summary.json",
        "results/similarity/summary.json",
        "results/similarity/authors/part-00000.parquet",
        "results/motifs/reach/part-00000.parquet",
        "results/rules/rules/part-00000.parquet",
    ],
)
def test_a_corrupt_output_is_named_and_the_rest_is_still_reported(full, tmp_path, damaged):
    run = RunRecord(shutil.copytree(full.folder, tmp_path / "run"))
    (run.folder / damaged).write_bytes(b"PAR1 cut off")
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert f"This output cannot be read. {run.folder / damaged}" in text
    assert f"Parse {MARKUP}" in text


@given(st.lists(st.floats(1e-9, 1e9), min_size=1))
def test_an_axis_holds_every_value_and_ends_on_a_tick(values):
    scale = Scale.from_zero(values, 0, 100)
    assert all(0 <= scale(value) <= 100 for value in values)
    assert 2 <= len(scale.ticks()) <= 7
    assert scale.ticks()[-1] == pytest.approx(scale.high, abs=1e-9)


def test_labels_keep_their_order_and_their_distance():
    assert spread([100, 20, 98, 99], gap=10) == [100, 20, 80, 90]


def test_figures_are_not_rounded_to_none_or_all():
    shares = [0, 0.0001, 0.034, 0.5, 0.995, 0.9999, 1]
    assert list(map(percent, shares)) == ["0%", "<0.1%", "3.4%", "50%", "99.5%", ">99.9%", "100%"]
    assert list(map(duration, [0.26, 59.7, 3725])) == ["0.3 s", "1 min 0 s", "1 h 2 min"]


def test_a_rule_with_few_cases_ranks_below_a_nearly_certain_one_with_many(full, tmp_path):
    run = RunRecord(shutil.copytree(full.folder, tmp_path / "run"))
    rules = [
        {"words": words, "support": support, "pca_body_size": body, "pca_confidence": support / body}
        | {"head_coverage": 0.1}
        for words, support, body in [*[("Rare rule", 3, 3)] * 6_000, ("Common rule", 900, 1_000)]
    ]
    records.write_table(run.folder / "results/rules/rules", "rules", rules)
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert text.index("Common rule") < text.index("Rare rule")


def test_only_thin_years_are_pooled_and_no_further_than_they_need():
    pooled = pooling(np.array([100, 100, 100, 300, *[900] * 14]))
    years = [np.flatnonzero(column).tolist() for column in pooled.T[:5]]
    assert years == [[0, 1, 2, 3], [0, 1, 2, 3], [1, 2, 3], [2, 3, 4], [4]]


def test_a_heat_map_between_two_types_mirrors_nothing_though_their_ids_coincide(tmp_path):
    run = record(tmp_path / "run", stage("compute_similarity"))
    records.add_snapshot(run)
    records.add_similarity(run, target_type="Venue")
    text = Page(build_report(run, tmp_path / "out", [])).text
    assert "Author to Venue" in text
    assert "Zed and Ann: 0.5" in text
    assert "Ann and Zed" not in text
