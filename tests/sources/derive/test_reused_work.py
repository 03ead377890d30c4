"""Work that is taken over from a batch, or from a file's last reading, equals that work done again."""

import json

import pytest

from hinflow.base.runtime.sql import database
from hinflow.graph.network import Network
from hinflow.graph.store.load.next_records import Change, next_records
from hinflow.sources.aminer.generator import generate
from hinflow.sources.derive.derive_graph import Scope, count_waiting, derive, have_same_papers
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import RECORDS, RecordSet
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.store.dumps import paper


@pytest.fixture
def db():
    with database() as connection:
        yield connection


def batch_of(file, out, papers=None):
    if papers:
        file.write_text("".join(json.dumps(record) + "\n" for record in papers))
    stage([file], out, SourceSettings(), resolve=False)
    return Network(out)


def resolved(db, batch, out):
    next_records(db, None, Change(batch), out)
    return RecordSet.open(db, out / RECORDS), RecordSet.open(db, batch.location / RECORDS)


def test_a_graph_with_a_batchs_papers_has_the_bytes_of_one_derived_whole(db, tmp_path):
    generate(tmp_path / "papers.jsonl", 400)
    batch = batch_of(tmp_path / "papers.jsonl", tmp_path / "batch")
    records, given = resolved(db, batch, tmp_path / "resolved")
    assert records.has("bylines")
    assert have_same_papers(records, given)
    whole = derive(records, tmp_path / "whole")
    assert derive(records, tmp_path / "taken", Scope(staged=batch)).checksums == whole.checksums
    assert count_waiting(records) == batch.manifest.counts["pending"]


def test_a_batchs_papers_do_not_serve_once_resolution_leaves_one_out(db, tmp_path):
    batch = batch_of(tmp_path / "papers.jsonl", tmp_path / "batch", [paper("a", "One"), paper("b", "Two")])
    given = RecordSet.open(db, batch.location / RECORDS)
    draft = RecordDraft(db, tmp_path / "draft", given)
    draft.put("names", "SELECT 'Paper' AS type, 'a' AS id, NULL::VARCHAR AS name")
    assert not have_same_papers(draft, given)


def test_only_the_records_that_stay_the_same_keep_their_load_when_a_file_grows(db, tmp_path, monkeypatch):
    def in_pairs(batches):
        return ([batch[start : start + 2]] for batch in batches for start in range(0, len(batch), 2))

    monkeypatch.setattr("hinflow.sources.derive.record_draft._groups", in_pairs)
    papers = [paper(f"p{n}", f"Paper {n}") for n in range(8)]
    # The first four rows keep their bytes. One of them gets a second record, and a later one is edited.
    grown = [*papers[:5], papers[5] | {"year": 2001}, *papers[6:], papers[1] | {"year": 1999}, paper("new")]
    draft = RecordDraft(db, tmp_path / "draft")
    for number, rows in enumerate((papers, grown)):
        batch = batch_of(tmp_path / "papers.jsonl", tmp_path / f"batch{number}", rows)
        draft.load(RecordSet.open(db, batch.location / RECORDS))
    loads = db.sql(f"SELECT DISTINCT id, load FROM {draft.dated(draft.rows('papers'))}").fetchall()
    assert dict(loads) == {own["id"]: 2 if own["id"] in ("p1", "p5", "new") else 1 for own in grown}
