"""Keywords, and the layers that a question adds to a network."""

import pandas as pd
import pyarrow as pa
import pytest

import hinflow
from hinflow.analyses.topics.keywords import keywords_of
from tests.field_map.planted import planted, subject_of, written


def keywords_by_paper(**columns):
    found = keywords_of(pa.table(columns))
    return [{found.names[at] for at in row.nonzero()[0]} for row in found.matrix.toarray()]


def test_spellings_and_plurals_of_a_keyword_are_joined_and_other_words_are_not():
    given = [
        "Colour visualisation; Tree-maps; C++",
        "color visualization; treemaps; C#",
        "color visualization; tree map; C; studies",
        "treemaps; case study",
        "case studies; case study",
    ]
    first, second, third, fourth, fifth = keywords_by_paper(title=["x"] * 5, keywords=given)
    shared = {"color visualization", "treemaps"}
    assert (first, second, third) == (shared | {"c++"}, shared | {"c#"}, shared | {"c", "studies"})
    assert (fourth, fifth) == ({"treemaps", "case study"}, {"case study"})


def test_a_paper_with_no_keywords_gets_the_recurring_noun_phrases_of_its_title():
    titles = [
        "Efficient Routing in Ad Hoc Networks",
        "Efficient Flooding for Ad Hoc Networks: An Analysis",
        "Ad Hoc Networks and TCP, an analysis",
        "TCP over an ad hoc network",
        "Editorial: Ad Hoc Networks",
    ]
    found = keywords_by_paper(title=titles, keywords=[None, None, None, "congestion", None])
    assert found == [
        {"ad hoc networks"},
        {"ad hoc networks"},
        {"ad hoc networks", "TCP"},
        {"congestion"},
        set(),
    ]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    file = written(tmp_path_factory.mktemp("layers") / "papers.jsonl", planted(each=20))
    return hinflow.open_network(file, as_written=True)


def test_topics_are_trained_when_first_asked_for_and_the_network_stays_as_it_is(network):
    peers = hinflow.similar("APTPA", source="kelp author 1", top=3, network=network)
    assert [name[:4] for name in peers.target] == ["kelp"] * 3
    assert len(hinflow.query("Q(p) :- PT(p, t).", network=network)) == 60
    assert hinflow.open_network(network.location).link_count("PT") == 0


def test_keywords_serve_paths_conditions_and_programs_that_do_not_define_their_own(network):
    program = 'Q(p) :- PK(p, k), name(k, n), n contains "PEAT B".'
    found = [
        hinflow.paths(path, network=network).p0 for path in ('PK[id="peat bogs"]', "P[keyword contains bog]V")
    ]
    for papers in (*found, hinflow.query(program, network=network).p):
        assert [*map(subject_of, papers)] == ["peat"] * 20
    assert len(hinflow.query("Keyword(v) :- PV(p, v). Q(K) :- Keyword(K).", "Q", network=network)) == 2


def test_a_networks_own_use_of_the_letter_k_wins():
    papers = pd.DataFrame({"id": ["p"], "title": ["Cold fusion"]})
    links = pd.DataFrame({"source": ["p"], "target": ["note"]})
    assert list(hinflow.paths("PK", network={"Paper": papers, ("Paper", "Is", "Kind"): links}).k1) == ["note"]


@pytest.mark.parametrize("path", ["P[title contains MOSS]V", 'P[author contains "T AUTHOR 1"]V'])
def test_contains_ignores_case_and_its_translation_agrees(network, path):
    papers = planted(each=20)
    texts = {p["id"]: p["title"] if "title" in path else "|".join(p["authors"]) for p in papers}
    wanted = sorted(
        key for key, text in texts.items() if ("moss" if "title" in path else "t author 1") in text
    )
    made = hinflow.translate(path, network=network)
    assert sorted(hinflow.query(made.program, made.output, network=network).p0) == wanted != []
    assert sorted(hinflow.paths(made.path, network=network).p0) == wanted


def test_contains_is_for_text_only(network):
    with pytest.raises(hinflow.InputError, match="contains is for text"):
        hinflow.paths("P[year contains 19]V", network=network)
    with pytest.raises(hinflow.InputError, match="what contains takes is text"):
        hinflow.query('Q(p) :- PV(p, v), v contains "J".', network=network)
