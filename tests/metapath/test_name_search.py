import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hinflow import open_network
from hinflow.analyses.metapath.conditions import selected
from hinflow.analyses.metapath.lookup import find_vertices
from hinflow.analyses.metapath.name_search import NameSearch, best_of_types, index_names
from hinflow.analyses.metapath.path import Condition, Position
from hinflow.errors import InputError
from hinflow.interfaces.cli.formats import Format
from hinflow.interfaces.cli.output import emit
from tests.networks import build_network

RENOWN = {
    "Jiawei Han": 900,
    "Jiawei Hanson": 5_000,
    "Wei Li": 3,
    "Li Wei": 300,
    "Petros Faloutsos": 10,
    "Christos Faloutsos": 800,
    "Jürgen Müller": 1,
    "Søren Łukasz Groß": 1,
    "Пётр Чайковский": 1,
    "数据挖掘的概念与技术": 1,
    "Mining Frequent Patterns without Candidate Generation.": 700,
    r"Jan Ambj{\o}rn": 1,
    r"$\alpha'$ Corrections on $AdS_5$": 1,
    "Christos Fawn": 900,
    "": 0,
    "???": 0,
}


def search_over(renown):
    names = pa.array(list(renown), pa.string())
    return NameSearch(names, index_names(names, np.array(list(renown.values()), float)))


def found(text, renown=RENOWN, top=5):
    return [list(renown)[at] for _, at in best_of_types({"": search_over(renown)}, text, top)]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("jiawei han", "Jiawei Han"),
        ("HAN, Jiawei", "Jiawei Han"),
        ("wei li", "Wei Li"),
        ("faloutsos", "Christos Faloutsos"),
        ("p falout", "Petros Faloutsos"),
        ("christos falu", "Christos Faloutsos"),
        ("ambjorn", r"Jan Ambj{\o}rn"),
        ("alpha ads5", r"$\alpha'$ Corrections on $AdS_5$"),
        ("loutso", "Christos Faloutsos"),
        ("falotusos", "Christos Faloutsos"),
        ("jurgen mueller", "Jürgen Müller"),
        ("Ju\u0308rgen", "Jürgen Müller"),
        ("soren lukasz gross", "Søren Łukasz Groß"),
        ("чайкавский", "Пётр Чайковский"),
        ("挖掘", "数据挖掘的概念与技术"),
        ("pattrens fequent", "Mining Frequent Patterns without Candidate Generation."),
        ("mining frequent unicorns", "Mining Frequent Patterns without Candidate Generation."),
    ],
)
def test_the_name_that_is_meant_comes_first(typed, meant):
    assert found(typed)[0] == meant


@pytest.mark.parametrize("typed", ["", " ", "?", "zzzzzz", "qq ww", "x" * 500, "\0"])
def test_nothing_is_found_for_what_no_name_resembles(typed):
    assert found(typed) == []


def edits(one, other):
    """Optimal string alignment, from its definition."""
    if not one or not other:
        return len(one + other)
    if one[0] == other[0]:
        return edits(one[1:], other[1:])
    swapped = [edits(one[2:], other[2:])] if len(one) > 1 and one[1::-1] == other[:2] else []
    return 1 + min(edits(one[1:], other), edits(one, other[1:]), edits(one[1:], other[1:]), *swapped)


def matches(term, word):
    starts = [word, *(word[:n] for n in range(4, len(word)))]
    typo = len(term) > 3 and any(edits(term, start) <= 1 for start in starts)
    return word.startswith(term) or (len(term) > 2 and term in word) or typo


PHRASES = st.lists(st.text("abc", min_size=1, max_size=6), min_size=1, max_size=2).map(" ".join)


@given(st.lists(PHRASES, min_size=5, max_size=20, unique=True), PHRASES)
def test_exactly_the_names_that_match_every_word_are_found(names, typed):
    expected = {
        at
        for at, name in enumerate(names)
        if all(any(matches(term, word) for word in name.split()) for term in typed.split())
    }
    assert {at for _, at in search_over(dict.fromkeys(names, 1)).best(typed, 100)} == expected


def test_an_unknown_source_gets_the_searchs_suggestions_with_the_well_known_first(tmp_path):
    links = {"AP": [("Ann Berg", "p1"), ("Zoe Berg", "p2")], "Cite": [("p1", "p2")]}
    with pytest.raises(InputError, match=r"Did you mean 'Zoe Berg' or 'Ann Berg'\?"):
        find_vertices(build_network(tmp_path / "network", links), "Author", ["breg"])


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    works = [
        "Compound::DB01156",
        "hep-th/9711200",
        "https://doi.org/10.5555/Moss",
        "https://openalex.org/W4251",
    ]
    links = {"AP": list(zip([r"Jan Ambj{\o}rn", "Søren Holm", "Jan Ambjorn", "B"], works, strict=True))}
    authors = {"Author": {name: {"name": name} for name, _ in links["AP"]}}
    return build_network(tmp_path_factory.mktemp("named") / "network", links, authors)


@pytest.mark.parametrize(
    ("kind", "typed", "meant"),
    [
        ("Author", "Soren Holm", "Søren Holm"),
        ("Author", "Jan Ambjørn", r"Jan Ambj{\o}rn"),
        ("Paper", "db01156", "Compound::DB01156"),
        ("Paper", "W4251", "https://openalex.org/W4251"),
        ("Paper", "openalex.org/w4251", "https://openalex.org/W4251"),
        ("Paper", "doi:10.5555/moss", "https://doi.org/10.5555/Moss"),
    ],
)
def test_a_source_is_found_by_its_plain_name_or_the_end_of_its_id(named, kind, typed, meant):
    assert named.ids(kind)[find_vertices(named, kind, [typed])[0]].as_py() == meant


@pytest.mark.parametrize("typed", ["astro-ph/9711200", "4251", "10.9999/moss"])
def test_another_id_that_ends_alike_finds_nothing(named, typed):
    with pytest.raises(InputError, match="no Paper has"):
        find_vertices(named, "Paper", [typed])


def test_a_paper_is_found_by_its_doi(tmp_path):
    (tmp_path / "a.bib").write_text("@misc{a, title={Fern}}\n@misc{b, title={Kelp}, doi={10.5555/AB.1}}")
    assert list(
        find_vertices(open_network(tmp_path / "a.bib"), "Paper", ["https://doi.org/10.5555/Ab.1"])
    ) == [1]


def test_a_suggestion_is_plain_text(named):
    with pytest.raises(InputError, match="Did you mean 'Jan Ambjorn' or 'Jan Ambjørn'"):
        find_vertices(named, "Author", ["ambjorn"])


def test_a_condition_takes_a_name_as_it_is_shown(named):
    position = Position("Author", (Condition("name", "=", "Jan Ambjørn"),))
    assert named.ids("Author").filter(selected(named, position)).to_pylist() == [r"Jan Ambj{\o}rn"]


def test_a_table_shows_names_as_plain_text_and_ids_as_they_are(capsys):
    emit(pa.table({"target": [r"Bj\o rn"], "target_name": [r"Bj\o rn"]}), Format.TABLE, None)
    assert capsys.readouterr().out.splitlines()[1] == r"Bj\o rn  Bjørn"
