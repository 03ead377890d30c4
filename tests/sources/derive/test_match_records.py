import json

import pytest

from hinflow import merges
from hinflow.sources.derive.compare_names import same_authors
from tests.sources import exports
from tests.sources.dumps import rows
from tests.sources.exports import EXPORTS, WORKS, lines, named_links
from tests.sources.layouts.test_exports import check


def paper(key, title="Kelp Walks", authors=("Ila Norr", "Tev Osk"), **more):
    return json.dumps({"id": key, "title": title, "year": 2019, "authors": authors, **more}) + "\n"


def test_one_paper_from_many_sources_is_one_paper(staged):
    layouts = ["bibtex", "openalex", "dblp", "crossref", "wos", "scopus", "ris", "semantic scholar"]
    network = staged(*(EXPORTS[layout][1] for layout in layouts))
    check(network)
    assert network.ids("Paper").to_pylist() == ["k1", "k2", "k3"]
    assert rows(network, "vertices/Paper", "abstract") == [("To be or be",)] * 3
    assert ("Mun Dray", "College 1") in named_links(network, "AI")
    dropped = network.manifest.dropped
    assert dropped["merged_by_doi"] == dropped["repeated_record"] == 21
    listed = merges(network=network)
    assert listed[listed.merged_id == "j/2"].iloc[:, :5].values.tolist() == [
        ["Paper", "k2", "Fern & Paths", "j/2", "doi"]
    ]


def test_titles_merge_only_on_request(staged):
    sources = paper("a", venue="J. Moss"), paper("b", "KELP walks.", ["Norr I.", "Osk, T"], venue="Moss J")
    assert staged(*sources).size("Paper") == 2
    network = staged(*sources, match_titles=True)
    assert rows(network, "links/AP", "source", "target") == [("Ila Norr", "a"), ("Tev Osk", "a")]
    assert network.manifest.dropped["merged_by_title"] == 1


@pytest.mark.parametrize(
    "sources",
    [
        (paper("a", "Editorial"), paper("b", "Editorial.")),
        (paper("a", "Guest Editors' Introduction"), paper("b", "Guest Editors' Introduction")),
        (paper("a") + paper("b"), paper("c")),
        (paper("a"), paper("b", year=2020)),
        (paper("a", venue="MOSS") + paper("b", "Fern", venue="J. Moss"), paper("c", venue="J. Moss")),
        (paper("a"), paper("b", authors=["Ila Norr", "Mun Dray"])),
        (paper("a", authors=[]), paper("b", authors=[])),
        (paper("a", doi="10.1/a"), paper("b", doi="10.1/b")),
        (
            paper("a", doi="10.1/book") + paper("b", "Moss", doi="10.1/book"),
            paper("c", "Fern", doi="10.1/book"),
        ),
    ],
    ids=[
        "editorials",
        "introductions",
        "two fit",
        "years",
        "venues",
        "authors",
        "no authors",
        "DOIs",
        "a book's DOI",
    ],
)
def test_papers_that_only_look_alike_stay_apart(staged, sources):
    assert staged(*sources, match_titles=True).size("Paper") == "".join(sources).count("\n")


def test_authors_as_written_are_joined_only_by_a_shared_paper_and_a_full_name(staged):
    with_ids = [{"id": "A1", "name": "Ila Norr"}, {"id": "A2", "name": "Tev Osk"}]
    sources = (
        paper("a", authors=with_ids, doi="10.1/a") + paper("b", "B", [{"id": "A3", "name": "Mun Dray"}]),
        paper("c", authors=["Ila Norr", "T. Osk"], doi="10.1/A")
        + paper("d", "D", ["Ila Norr", "T. Osk", "Mun Dray"]),
    )
    network = staged(*sources, as_written=True)
    expected = [("A1", "a"), ("A1", "d"), ("A2", "a"), ("A3", "b"), ("Mun Dray", "d"), ("T. Osk", "d")]
    assert rows(network, "links/AP", "source", "target") == expected
    assert network.manifest.dropped["merged_author"] == 1
    resolved = [("A1", "a"), ("A1", "d"), ("A2", "a"), ("A2", "d"), ("A3", "b"), ("A3", "d")]
    assert rows(staged(*sources), "links/AP", "source", "target") == resolved


def test_a_venue_of_one_name_on_a_merged_paper_is_one_venue(staged):
    network = staged(exports.bibtex(WORKS[:1]), EXPORTS["openalex"][1])
    assert network.ids("Venue").to_pylist() == ["Reed Letters", "https://openalex.org/S11"]


def test_one_title_and_name_as_two_services_spell_them_merge(staged):
    sources = paper("a", "KELP WALKS", ["Ila Sarikoc"]), paper("b", "Kelp walks; [Tangwege]", ["İla Sarıkoç"])
    assert staged(*sources, match_titles=True).size("Paper") == 1
    assert staged(paper("a", doi="10.1/a"), paper("b", doi="10.1/A;")).size("Paper") == 1


def test_a_name_that_fits_two_authors_is_neither():
    assert same_authors(
        {"1": "Wei Wang", "2": "Wen Wang", "3": "Jörg Ott"}, {"a": "W. Wang", "b": "Ott J"}
    ) == {"b": "3"}


def test_a_reference_finds_its_paper_by_any_of_its_ids_or_its_doi(staged):
    citing = paper("x", "X", [], references=["j/1", "https://doi.org/10.5555/X2", "j/9"])
    network = staged(
        exports.bibtex(WORKS[:2]),
        exports.dblp(WORKS[:1]),
        lines(map(exports.openalex, WORKS[1:])) + "\n",
        citing,
    )
    third = "https://openalex.org/W3"
    assert network.ids("Paper").to_pylist() == [third, "k1", "k2", "x"]
    assert {(third, "k2"), ("x", "k1"), ("x", "k2")} <= set(rows(network, "links/Cite", "source", "target"))
    assert ("x", "j/9") in rows(network, "pending")


def test_the_byline_is_that_of_the_record_with_most_authors(staged):
    network = staged(
        paper("a", authors=["Tev Osk", "Mun Dray"]), paper("a", authors=["Una Pell", "Ila Norr", "Tev Osk"])
    )
    assert rows(network, "links/AP", "source", "position") == [
        ("Ila Norr", 2),
        ("Mun Dray", None),
        ("Tev Osk", 3),
        ("Una Pell", 1),
    ]


@pytest.mark.parametrize(
    ("fields", "is_same"),
    [
        ("title={Fern Paths}, author={Norr, Una}", False),
        ("title={Fern Paths}, author={Norr, Ila}", False),
        ("title={Kelp Walks II}, author={Norr, Ila}", False),
        ("title={Kelp Walk}, author={Norr, Ila}, doi={10.1/b}", False),
        ("title={Kelp Walk}, author={Norr, Ila and Osk, Tev}", True),
        ("title={A New Title}, doi={10.1/a}", True),
    ],
)
def test_a_key_that_one_file_gives_to_another_paper_does_not_replace_it(staged, fields, is_same):
    network = staged(
        "@misc{norr19, title={Kelp Walks}, author={Norr, Ila}, doi={10.1/a}}",
        f"@misc{{norr19, {fields}}}\n@misc{{z, title={{Z}}, references={{norr19}}}}",
    )
    *keys, _ = network.ids("Paper").to_pylist()
    assert (len(keys) == 1, rows(network, "links/Cite", "source", "target")) == (is_same, [("z", keys[-1])])
