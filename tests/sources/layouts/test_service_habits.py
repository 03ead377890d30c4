"""Made-up records with the habits of the services' real exports."""

import json

import pytest

import hinflow
from hinflow.sources.drafts import read_drafts
from tests.sources import exports
from tests.sources.dumps import rows
from tests.sources.exports import WORKS, lines, named_links


@pytest.fixture
def drafts(tmp_path):
    def read(text):
        (tmp_path / "export").write_text(text)
        return list(read_drafts(tmp_path / "export"))

    return read


def test_scopus_rows_may_have_more_funding_texts_than_the_header(drafts):
    first, second = drafts(
        "Authors,Author(s) ID,Title,Funding Text 1,References,EID\n"
        '"Norr I.","5700001;",Kelp,A grant,"Osk T., On plants; (2021)",2-s2.0-1\n'
        '"Norr I., Osk T.","5700001;5700002;",Fern,A grant,Another,"Osk T., Moss, 10.5555/x3",2-s2.0-2\n'
    )
    assert (first.id, first.authors, first.references) == ("2-s2.0-1", (("5700001", "Norr I."),), ())
    assert (second.id, second.authors[0], second.references) == (
        "2-s2.0-2",
        first.authors[0],
        ("10.5555/x3",),
    )


@pytest.mark.parametrize(("heading", "keys"), [("UT", ["WOS:1", "WOS:2"]), ("GA", [None, None])])
def test_the_id_column_of_web_of_science_holds_keywords(drafts, heading, keys):
    table = f"AU\tTI\tSO\tID\t{heading}\nNorr, I\tKelp\tMOSS\tALGAE\tWOS:1\nOsk, T\tFern\tMOSS\t\tWOS:2\n"
    assert [draft.id for draft in drafts(table)] == keys


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        (
            "Item Title,Publication Title,Item DOI,Authors",
            "Kelp,Moss,10.1/a,Prof. Dr. Ila M. NörrTev McOskJiWon DeDray",
            ["Ila M. Nörr", "Tev McOsk", "JiWon DeDray"],
        ),
        ("PMID,Title,Authors,Journal/Book", '1,Kelp,"Norr IM, Osk T.",Moss', ["Norr IM", "Osk T"]),
        ("Cites,Authors,Title,Year,Source", '4,"IM Norr, T Osk…",Kelp,2019,Moss', ["IM Norr", "T Osk"]),
        ("title,authors,journal", 'Kelp,"Ila Norr, Tev\n  Osk",Moss', ["Ila Norr", "Tev Osk"]),
        ("Lens ID,Title,Source Title,Author/s", "0-1,<i>Kelp</i>,Moss,Ila Norr", ["Ila Norr"]),
        (
            "Key,Item Type,Publication Year,Author,Title,Publication Title,Date,Date Added",
            'AB12,journalArticle,2019,"Norr, Ila; van Osk, Tev",Kelp,Moss,2019-05,2024-01-02 10:00:00',
            ["Ila Norr", "Tev van Osk"],
        ),
    ],
    ids=["Springer", "PubMed", "Publish or Perish", "arXiv", "Lens", "Zotero"],
)
def test_a_services_table_gives_its_people(drafts, header, row, names):
    [draft] = drafts(f"{header}\n{row}\n")
    assert (draft.title, draft.venue, [name for _, name in draft.authors]) == ("Kelp", "Moss", names)


def test_openalexs_own_table_is_read(drafts):
    [draft] = drafts(
        "id,display_name,publication_year,primary_location.source.display_name,authorships.author.id,"
        "authorships.author.display_name,referenced_works\n"
        "W1,Kelp,2019,Moss,A1|None|,Ila Norr|Tev Osk|Mun Dray,W2|W3\n"
    )
    assert (draft.title, draft.venue, draft.references) == ("Kelp", "Moss", ("W2", "W3"))
    assert draft.authors == (("A1", "Ila Norr"), (None, "Tev Osk"), (None, "Mun Dray"))


def test_openalexs_null_author_is_not_one_person(staged):
    works = lines(map(exports.openalex, WORKS)).replace('A1"', 'A9999999999"').replace('A2"', 'A9999999999"')
    assert staged(works).ids("Author").to_pylist() == ["Ila Nörr", "Tev Osk", "https://openalex.org/A3"]


WOS_BIBTEX = """@article{ WOS:1,
Author = {Norr, Ila and
   Osk, Tev},
Title = {Kelp \\& Fern},
Affiliation = {Norr, I (Corresponding Author), Reed Univ, Marsh.
   Norr, Ila; Osk, Tev, Reed Univ, Dept Biol, Marsh.
   Osk, Tev, Moss Inst, Fen.},
Affiliations = {Reed University; Moss Institute},
Cited-References = {{[}Anonymous], 2016, PLANTS.
   Dray M, 2019, MOSS, V1, DOI {[}10.5555/x\\_3, DOI 10.5555/X3].},
}
"""
BOTH = [("Ila Norr", "Reed Univ"), ("Tev Osk", "Moss Inst"), ("Tev Osk", "Reed Univ")]


@pytest.mark.parametrize(
    ("export", "places"),
    [
        (WOS_BIBTEX, BOTH),
        (
            'Title,Authors,Authors Affiliations\nKelp,"Norr, Ila; Osk, Tev",'
            '"Norr, Ila (Reed Univ); Osk, Tev (Reed Univ; Moss Inst)"\n',
            BOTH,
        ),
        (
            "TY  - JOUR\nA1  - Norr I.\nA1  - Osk T.\nAD  - T. Osk, Moss Inst\nT1  - Kelp\nER  - \n",
            [("Osk T.", "Moss Inst")],
        ),
    ],
    ids=["Web of Science", "Dimensions", "Embase"],
)
def test_an_address_that_names_its_authors_goes_to_them_alone(staged, export, places):
    assert named_links(staged(export), "AI") == places


def test_web_of_sciences_bibtex_gives_its_references(drafts):
    [draft] = drafts(WOS_BIBTEX)
    assert (draft.title, draft.references) == ("Kelp & Fern", ("10.5555/x_3", "10.5555/x3"))


def test_scopus_bibtex_keys_are_no_ids(staged, caplog):
    entry = "@ARTICLE{{Norr2019,\ntitle={{{}}},\nfunding_text 1={{A}},\nsource={{Scopus}},\n}}\n"
    network = staged("Scopus\nEXPORT DATE: 13 May 2024\n\n" + entry.format("Kelp") + entry.format("Fern"))
    assert (network.size("Paper"), caplog.text) == (2, "")


def test_two_tables_that_number_their_rows_share_no_paper(staged):
    network = staged(*(f"ID,Title,Journal\n1,{title},Moss\n" for title in ("Kelp", "Fern", "KELP.")))
    assert sorted(network.names("Paper").to_pylist()) == ["Fern", "KELP."]


@pytest.mark.parametrize(
    "record",
    [
        {
            "doi": "10.1/a",
            "titles": [{"title": "Kelp"}],
            "creators": [{"givenName": "Ila", "familyName": "Norr"}],
        },
        {"offset": 0, "data": [{"citingPaper": {"paperId": "a", "title": "Kelp", "authors": ["Ila Norr"]}}]},
        {"title": "Kelp", "authors": [{"firstName": "Ila", "lastName": "Norr"}]},
    ],
    ids=["DataCite", "Semantic Scholar's citations", "names in two parts"],
)
def test_further_json_gives_its_title_and_authors(drafts, record):
    assert [(d.title, d.authors) for d in drafts(json.dumps(record))] == [("Kelp", ((None, "Ila Norr"),))]


def test_authors_whose_own_keys_are_not_read_get_a_warning(tmp_path, caplog):
    (tmp_path / "own.json").write_text('{"title": "Kelp", "authors": [{"nom": "Ila Norr"}]}')
    hinflow.open_network(tmp_path / "own.json")
    assert "not read: those within each author" in caplog.text


def test_of_several_kinds_the_first_is_kept(staged):
    network = staged(exports.wos().replace("PY ", "DT Article; Early Access\nPY "))
    assert rows(network, "vertices/Paper", "kind") == [("article",)] * 3


def test_references_that_can_find_no_paper_are_told_of_as_such(staged, caplog):
    staged(exports.EXPORTS["scopus"][1].replace("https://doi.org/10.5555/", "p. "), as_written=True)
    assert "none of its references has an id or a DOI" in caplog.text
    assert "not read" not in caplog.text


def test_the_nulls_in_a_batch_from_semantic_scholar_are_passed_over(drafts):
    answer = [item for work in WORKS for item in (None, exports.semantic_scholar(work))]
    assert [draft.id for draft in drafts(json.dumps([*answer, None]))] == ["s1", "s2", "s3"]
