"""Tables, workbooks and JSON with the habits of real exports. The records are made up."""

import json

import pytest

import hinflow
from hinflow.errors import InputError
from hinflow.sources.fields.map_records import without_markup
from hinflow.sources.layouts import dump_members
from tests.sources.dumps import rows
from tests.sources.exports import named_links
from tests.workbooks import xlsx

ORCID = "0000-0002-1825-0097"


@pytest.fixture
def records(tmp_path):
    def read(content):
        (tmp_path / "export").write_text(content if isinstance(content, str) else json.dumps(content))
        batches = (batch for *_, own in dump_members(tmp_path / "export") for batch in own)
        return [record for batch in batches for record in batch.records]

    return read


def names(record):
    return [author.name for author in record.authors]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Title,Authors", 'Kelp,"Norr, Ila; Osk, Tev & Pell, Una"', ["Ila Norr", "Tev Osk", "Una Pell"]),
        ("Title,Authors", "Kelp,\"['Norr, Ila', 'Tev Osk']\"", ["Ila Norr", "Tev Osk"]),
        ("Title,Authors", 'Kelp,"Ila Norr;J&ouml;rg Ott"', ["Ila Norr", "Jörg Ott"]),
        (
            "Authors,Title,EID",
            '"I., Norr, Ila; T.A., Osk, Tev Arn",Kelp,2-s2.0-1',
            ["Ila Norr", "Tev Arn Osk"],
        ),
        (
            "PMID,Title,Authors,Journal/Book",
            '1,Kelp,"Norr I, Osk T; Reed Group.",M',
            ["Norr I", "Osk T", "Reed Group"],
        ),
        ("Title,AuthorNames-Deduped,AuthorNames", "Kelp,Tev Osk 0001,T. Osk", ["Tev Osk 0001"]),
        ("dc.title[],dc.title[en],dc.contributor.author[en]", ',Kelp,"Norr, Ila::4a-1::600"', ["Ila Norr"]),
    ],
)
def test_a_cell_gives_its_authors_in_order(records, header, row, expected):
    [record] = records(f"{header}\n{row}\n")
    assert (record.title, names(record)) == ("Kelp", expected)


@pytest.mark.parametrize(
    ("other", "expected"),
    [("Norr, Ila; Osk, Tev", ["Mun Arn Dray Pell"]), ("Ila Norr, Tev Osk, Li Na", ["Dray Pell", "Mun Arn"])],
)
def test_the_other_rows_show_what_a_comma_means(records, other, expected):
    assert names(records(f'Title,Authors\nKelp,"Dray Pell, Mun Arn"\nFern,"{other}"\n')[0]) == expected


def test_authors_ids_count_only_where_each_author_has_one(staged):
    network = staged(
        'Publication ID,Title,Authors,Researcher ID\npub.1,Kelp,"Norr, Ila; Osk, Tev",ur.1; ur.2\n'
        'pub.2,Fern,"Norr, I.",ur.1\npub.3,Moss,"Pell, Una; Dray, Mun",ur.3\n'
    )
    assert network.ids("Author").to_pylist() == ["Mun Dray", "Una Pell", "ur.1", "ur.2"]
    assert network.manifest.unused == {"id_without_author": 1}


@pytest.mark.parametrize(
    "content",
    [
        "id,title,author_ids\n1,Kelp,a1;a2\n2,Fern,a1\n",
        "Title,Authors,Author(s) ID,EID\nKelp,,a1;a2;,1\nFern,[No author name available],a1;,2\n",
        '{"id": 1, "title": "Kelp", "author_ids": ["a1", "a2"]}\n'
        '{"id": 2, "title": "F", "author_ids": ["a1"]}',
    ],
)
def test_authors_that_have_ids_and_no_names_are_authors(staged, content):
    assert sorted(rows(staged(content), "links/AP", "source", "target")) == [
        ("a1", "1"),
        ("a1", "2"),
        ("a2", "1"),
    ]


@pytest.mark.parametrize(
    ("table", "expected", "unplaced"),
    [
        (
            'Authors,Title,Authors with affiliations,EID\n"Norr I.M., Osk T.",Kelp,"Norr, I.M.; Osk, T.",1',
            [],
            0,
        ),
        ('Authors,Title,Affiliations,EID\n"Norr I., Osk T.",Kelp,"Reed, Norway; Moss, Chile",1', [], 2),
        (
            "Authors,Title,Affiliations,Authors with affiliations,EID\n"
            'Norr I.,Kelp,"Reed, Norway; Moss, Chile","Norr, I., Reed, Norway, Moss, Chile",1',
            [("Norr I.", "Moss, Chile"), ("Norr I.", "Reed, Norway")],
            0,
        ),
        ("AU\tTI\tC1\tUT\nNorr, I\tKelp\tReed Univ, Dept Peat, Fenby\t1", [("I Norr", "Reed Univ")], 0),
        (
            "AU\tTI\tC1\tRP\tUT\n"
            "Norr, I; Osk, T\tKelp\tReed, Fenby; Moss, Talca\tOsk, T (reprint author), Reed\t1",
            [("T Osk", "Reed")],
            1,
        ),
    ],
    ids=["no address", "no order", "joined", "whole address", "reprint"],
)
def test_no_institution_is_invented(staged, table, expected, unplaced):
    network = staged(table + "\n", as_written=True)
    assert (named_links(network, "AI") if "links/AI" in network.manifest.counts else []) == expected
    assert network.manifest.unused.get("address_without_author", 0) == unplaced


@pytest.mark.parametrize("heading", ["DOI", "Paper DOI", "Link"])
def test_a_column_that_holds_dois_gives_them_whatever_its_heading(staged, heading):
    network = staged(
        f"Title,Cited work,{heading},InternalReferences\n"
        "Kelp,10.5555/x,https://doi.org/10.5555/FV.1,\nFern,10.5555/y,10.5555/FV.7,10.5555/FV.1\n"
    )
    assert sorted(rows(network, "vertices/Paper", "doi")) == [("10.5555/fv.1",), ("10.5555/fv.7",)]
    assert named_links(network, "Cite") == [("Fern", "Kelp")]


def test_each_of_dimensions_references_is_one(staged):
    network = staged(
        '"About the data"\nPublication ID,Title,Source title/Anthology title,Cited references\n'
        "pub.1,Kelp,Moss,[Ruhl A.]|[ur.1]|Old|1999|1|1|2-9|10.5555/old|pub.9|40\n"
        'pub.2,Fern,Bog,"[Ruhl, A.]|[]|Old|1999||||10.5555/o||;[Norr, I; Osk, T]|[ur.2; ur.3]|Moss|||||'
        '|pub.1|2"\n'
    )
    assert (named_links(network, "Cite"), network.size("Venue")) == ([("Fern", "Kelp")], 2)
    assert network.manifest.dropped == {"outside_reference": 2}


def test_open_citations_ids_are_no_part_of_a_name(records):
    [record] = records(
        "id,title,author,pub_date,venue,page,editor\n"
        f'doi:10.5555/a1 omid:br/1,Kelp,"Norr, Ila [orcid:{ORCID}]",2018-3-4,Moss [issn:0000-0019],1,Tev\n'
    )
    assert (names(record), record.authors[0].orcid, record.venue) == (["Ila Norr"], ORCID, "Moss")
    assert (record.year, record.doi, record.unused) == (2018, "doi:10.5555/a1 omid:br/1", {"editor": 1})


def test_embases_source_gives_the_venue_and_the_year(records):
    [record] = records(
        "Title,Original Title,Author Names,Source\n"
        'Kelp,,"Norr I., Osk T.",Moor Letters (2018) 4:1 (11-19). Date of Publication: 1 May 2018\n'
    )
    assert (record.venue, record.year, names(record)) == ("Moor Letters", 2018, ["Norr I.", "Osk T."])


def test_inspect_counts_what_was_seen_and_not_used(tmp_path):
    (tmp_path / "scholar.csv").write_text(
        'Cites,Authors,Title,Source,Publisher,Empty\n9,"I Norr, ...",Kelp,Journal of …,Fen,\n'
        '4,"I Norr, T Osk",Fern,Journal of …,,\nTotal,,,,13,\n'
    )
    found = hinflow.inspect(tmp_path / "scholar.csv")
    assert (found.papers, found.authors, found.venues, found.dropped) == (2, 2, 0, {"set_aside": 1})
    assert (found.unused, found.unread) == ({"cut_off_author_list": 1, "cut_off_venue": 2}, {"Publisher": 2})


def test_the_editorials_of_two_issues_are_two_papers(staged):
    lines = [f"Editorial,Ila Norr,2020,Moss,4,{issue},1" for issue in (1, 2, 1)]
    assert staged("\n".join(["Title,Authors,Year,Journal,Volume,Issue,Pages", *lines])).size("Paper") == 2


def test_an_id_that_is_made_from_a_record_is_that_of_earlier_releases(records):
    [record] = records(
        'Item Title,Authors,Publication Year,Journal Volume\nKelp,"Norr, Ila; Osk, T.",2019,7\n'
    )
    assert (record.id, record.volume) == ("rec-516824bb59af90b6", "7")


@pytest.mark.parametrize(
    "content",
    [
        "AU\tTI\tVL\tIS\tBP\tEP\tTC\tNR\tOI\tUT\nOsk, T; Norr, I\tKelp\t4\t1\t11\t19\t1200\t1\t"
        f"Norr, Ila/{ORCID}\t1\n",
        "Title,Authors,Volume,Issue,Pages,Cited by,Reference Count,ORCID\n"
        f'Kelp,Tev Osk; Ila Norr,4.0,1,11 – 19,"1,200",1,; {ORCID}\n',
        {
            **{"DOI": "10.5555/a", "title": ["Kelp"], "volume": "4", "issue": "1", "page": "11-19"},
            **{"is-referenced-by-count": 1200, "reference-count": 1},
            "author": [{"family": "Osk"}, {"family": "Norr", "ORCID": f"http://orcid.org/{ORCID}"}],
        },
    ],
    ids=["Web of Science", "table", "Crossref"],
)
def test_a_record_keeps_its_place_its_counts_and_orcids(records, content):
    [own] = records(content)
    assert (own.volume, own.issue, own.pages, own.citation_count, own.reference_count) == (
        "4",
        "1",
        "11-19",
        1200,
        1,
    )
    assert [author.orcid for author in own.authors] == [None, ORCID]


@pytest.mark.parametrize(
    ("given", "field", "expected"),
    [
        ({"subtitle": ["walks"]}, "title", "Kelp: walks"),
        ({"type": "book-chapter", "container-title": ["Lecture Notes", "Moss Days"]}, "venue", "Moss Days"),
        (
            {"type": "journal-article", "container-title": ["Moss Letters", "Moss Lett"]},
            "venue",
            "Moss Letters",
        ),
        ({"issued": {"date-parts": [[None]]}, "published": {"date-parts": [[2020]]}}, "year", 2020),
        ({"issued": {"date-parts": [[None, 3, 4]]}}, "year", None),
        ({"reference": [{"unstructured": "Osk T. Fern. doi:10.5555/B"}]}, "references", ["10.5555/b"]),
    ],
)
def test_crossrefs_fields_are_read_as_it_means_them(records, given, field, expected):
    [record] = records({"DOI": "10.5555/a", "title": ["Kelp"], "author": [], **given})
    assert getattr(record, field) == expected


def test_csl_gives_particles_and_leaves_a_groups_name_alone(records):
    people = [
        {"family": "Norr", "given": "Ila", f"{kind}-particle": "van"} for kind in ("dropping", "non-dropping")
    ]
    [record] = records(
        [{"id": "a", "title": "Kelp", "issued": {}, "author": [*people, {"literal": "Reed, Moss"}]}]
    )
    assert names(record) == ["Ila van Norr", "Ila van Norr", "Reed, Moss"]


def test_semantic_scholars_conference_papers_are_not_articles(staged):
    paper = {"paperId": "a", "title": "Kelp", "publicationTypes": ["JournalArticle", "Conference"]}
    assert rows(staged(json.dumps(paper)), "vertices/Paper", "kind") == [("conference",)]


def test_an_answer_of_ieees_api_is_read(records):
    people = {"authors": [{"id": 37, "full_name": "I. Norr", "affiliation": "Reed"}]}
    paper = {"title": "Kelp", "article_number": "1", "publication_title": "Moss", "authors": people}
    [record] = records({"total_records": 1, "total_searched": 9, "articles": [paper]})
    [author] = record.authors
    assert (record.venue, author.id, author.name, author.org[0].name) == ("Moss", "37", "I. Norr", "Reed")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("When a<b and c>d holds", None),
        ("The <span> element and <b>", None),
        ("We found p <i in most, and x> 3, <i>too</i>", "We found p <i in most, and x> 3, too"),
        ('T<sub>c</sub> of Cu<inf>3</inf> <span class="a">rose</span>', "Tc of Cu3 rose"),
        ("<jats:title>Abstract</jats:title><jats:title>Aims</jats:title><jats:p>Kelp</jats:p>", "Aims Kelp"),
        ("<p>One</p><p>two<br/>three", "One two three"),
    ],
)
def test_markup_goes_and_every_word_stays(text, expected):
    assert without_markup(text) == (expected or text)


def test_each_sheet_of_papers_in_a_workbook_is_read(tmp_path):
    header = ["Title", "Authors", "Year", "Journal"]
    sheets = {
        "Notes": [["Searched for kelp"]],
        "First": [["About the data"], header, ["Kelp", "Norr, Ila\nOsk, Tev", 2018, "Moss"], ["Total", 1]],
        "Second": [header, ["Fern", "Tev Osk", 2019, "Bog"]],
    }
    (tmp_path / "book.xlsx").write_bytes(xlsx(sheets))
    network = hinflow.open_network(tmp_path / "book.xlsx")
    assert named_links(network, "AP") == [("Ila Norr", "Kelp"), ("Tev Osk", "Fern"), ("Tev Osk", "Kelp")]
    assert sorted(rows(network, "vertices/Paper", "year")) == [(2018,), (2019,)]
    assert rows(network, "set_aside", "file", "line") == [(f"{tmp_path}/book.xlsx/First", 4)]
    assert (network.manifest.sources[0].format, network.manifest.unused) == (
        "papers-workbook",
        {"sheet_without_papers": 1},
    )


def test_a_workbook_with_other_headings_is_refused_until_they_are_mapped(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(xlsx({"Liste": [["Titel", "Von"], ["Kelp", "Tev Osk"]]}))
    with pytest.raises(InputError, match="Liste starts with Titel, Von"):
        hinflow.inspect(tmp_path / "book.xlsx")
    (tmp_path / "papers.yaml").write_text("papers: book.xlsx\nfields: {title: Titel, authors: Von}")
    assert named_links(hinflow.open_network(tmp_path / "papers.yaml"), "AP") == [("Tev Osk", "Kelp")]
