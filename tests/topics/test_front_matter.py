import json

import pyarrow as pa
import pytest

import hinflow
from hinflow.analyses.topics.model import publish_model, read_model
from hinflow.analyses.topics.settings import TopicSettings
from hinflow.analyses.topics.tag_papers import tag
from hinflow.analyses.topics.words import split_forms
from hinflow.graph.network import Network
from hinflow.sources.front_matter_titles import is_front_matter
from tests.topics.corpora import SUBJECTS, as_table, papers_on, write_papers

FRONT_MATTER = """Editorial.
PREFACE
Editorial - New year, new scope.
Guest Editors’ Introduction: Tides.
Coral reefs [Editorial].
Introduction to the Special Section on Kelp.
A message from the new Editor-in-Chief.
Erratum to: Whales at rest.
Correction to "Whales at rest".
Author Index.
Proceedings of the Third Workshop on Tides, May 2001
Problems column.
Readers' corner: On yeast.
Book reviewsThe Sea. By A. Writer.
Baking, by A. Writer, Some House, Boston, 1983, 388 pp. Price: $26.95.
The Sea. By A. Writer, 1976, 549 Pages, $24.95.
Tides and Currents; A. Writer (Ed.)."""
RESEARCH = """Index structures for graphs.
Introduction to Supersymmetry
A toolkit for appraising a text editor.
From the editor to the compiler: incremental parsing.
Editorial control in wikis.
Corrections to the entropy of black holes
Correction to scaling in percolation
Using dual cuts in column generation.
Corner detection at the cubic corner.
Book embeddings of planar graphs.
Type IIB strings in the D=10 pp-wave
Explosives detection systems (EDS) for aviation.
Shape similarity by spheres (CGS 2004 special issue).
Security views for XML queries.
The industry lost $8.08 billion to pirates.
Keyword index compression.
Errata-aware memory controllers.
Introduction 图论
图论"""


@pytest.mark.parametrize(
    ("titles", "expected"), [(FRONT_MATTER, True), (RESEARCH, False)], ids=["is", "is not"]
)
def test_front_matter_is_told_from_research(titles, expected):
    titles = titles.splitlines()
    judged = zip(titles, is_front_matter(pa.array(titles)), strict=True)
    assert [title for title, found in judged if found != expected] == []


def test_a_missing_title_is_no_front_matter():
    assert is_front_matter(pa.chunked_array([[None, ""], ["Preface"]], pa.string())).tolist() == [0, 0, 1]
    assert is_front_matter(pa.array([], pa.string())).tolist() == []


def test_no_paper_of_hep_th_is_taken_for_front_matter_but_errata(data):
    titles = hinflow.open_network(data / "hepth").names("Paper")
    found = titles.filter(is_front_matter(titles)).to_pylist()
    assert [title for title in found if "errat" not in title.lower()] == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Tides, Vol. 12, No. 3, pp. 12-34", "tides"),
        ("Tides xvi + 250pp, ISBN 0-471-17732-X, Price: $26.95, 12 pages", "tides"),
        ("Strings in 10 pp-waves", "strings in pp waves"),
        ("Volume rendering of web pages at a price", "volume rendering of web pages at a price"),
    ],
)
def test_debris_goes_and_the_same_words_stay_where_they_are_a_subject(text, words):
    forms, documents = split_forms(as_table([{"id": "p", "title": text}]))
    assert [form for form in forms.take(documents.tokens).to_pylist() if form.isalpha()] == words.split()


def test_front_matter_is_counted_and_neither_trains_nor_gets_a_topic(tmp_path):
    notes = [{"id": f"note-{n}", "title": "Editorial.", "abstract": "whale coral thanks"} for n in range(30)]
    settings, out = TopicSettings(count=5, sweeps=20), tmp_path / "out"
    summary = tag(write_papers(tmp_path / "all", papers_on(SUBJECTS, 30) + notes), out, settings, tmp_path)
    assert (summary.papers, summary.front_matter, summary.tagged, summary.coverage) == (180, 30, 150, 1)
    assert not any("note" in key for key in Network(out / "tagged").links("PT")["source"].to_pylist())
    assert "thanks" not in {term.name for term in read_model(out / "model").vocabulary.terms}

    only = write_papers(tmp_path / "only", notes)
    assert tag(only, tmp_path / "first", settings, tmp_path).status == "skipped"
    publish_model(out, tmp_path)
    later = tag(only, tmp_path / "later", settings, tmp_path)
    assert (later.status, later.front_matter, later.coverage) == ("reused", 30, None)


def test_inspect_counts_front_matter(tmp_path):
    records = [{"id": title, "title": title} for title in ("Preface.", "Editorial.", "Tides")]
    (dump := tmp_path / "papers.jsonl").write_text("\n".join(map(json.dumps, records)))
    found = hinflow.inspect(dump)
    assert (found.papers, found.front_matter) == (3, 2)
