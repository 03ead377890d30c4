"""References that are written out, outside works, and institutions and venues in a whole graph."""

import csv
import itertools
import json

import pytest

import hinflow
from hinflow.base.runtime.sql import database
from hinflow.graph.network import Network
from hinflow.graph.store.format_1 import source_of_snapshot
from hinflow.sources.derive.derive_graph import derive, derive_change, new_ids
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import RecordSet
from hinflow.sources.fields.references import references_in
from hinflow.sources.resolution.parse_reference import parse_reference
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.sources.dumps import rows

TITLE = "Tides of the northern moor in winter"
STYLES = [
    f"Norr, I.M., Osk, T., {TITLE} (2018) Moor Lett., 4 (1), pp. 11-19",
    f"Norr I.M.; Osk T., {TITLE}, Moor Lett, 4, 1, pp. 11-19, (2018)",
    f"Norr, I. M., & Osk, T. (2018). {TITLE}. Moor Lett, 4(1), 11-19. https://doi.org/10.5555/t",
    f"Norr IM, Osk T, et al. {TITLE}. Moor Lett. 2018;4(1):11-19.",
    f'[3] I. M. Norr and T. Osk, "{TITLE}," Moor Lett., vol. 4, no. 1, pp. 11-19, 2018.',
    f"Norr, I., Osk, T.: {TITLE}. Moor Lett. 4(1), 11–19 (2018)",
    f"Ila Norr and Tev Osk. 2018. {TITLE}. Moor Lett. 4, 1, 11-19.",
    f'I Norr 2018 Moor Lett 4 11 "{TITLE}"',
]
UNTITLED = [
    "Norr IM, 2018, MOOR LETT, V4, P11, DOI 10.5555/t",
    "Norr Ila, 2018, Moor Lett, V4, P11",
    "I. Norr, Moor Lett. 4, 11 (2018)",
    "Norr, I., (2018) Moor Lett., 4, p. 11",
    "[Norr, Ila; Osk, Tev]|[ur.1; ur.2]|Moor Lett|2018|4|1|11-19|10.5555/t|pub.1|7",
]
BOOK = "Dray M, 1999, PEAT HANDBOOK"
SURVEY = "Pell U, 2001, J FEN RES, V7, P301"
COLUMNS = ["id", "Title", "Year", "Authors", "Source title", "Volume", "Pages", "DOI", "References"]
COLUMNS += ["Affiliations", "ISSN"]


def paper(key, cites=(), *, venue="Fen Review", by="Reed, Ada", at="", issn=""):
    cell = "\n".join(f"{own};" if " " in own else own for own in cites)
    return [key, f"Paper {key}", 2021, by, venue, "", "", "", cell, at, issn]


TIDES = ["t", TITLE, 2018, "Norr, Ila; Osk, Tev", "Moor Letters", 4, "11-19", "10.5555/t", "", "", ""]
ARRIVING = ["s", "A survey", 2001, "Pell, Una", "Journal of Fen Research", 7, "301-330", "", "", "", ""]


def saved(file, papers):
    with file.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows([COLUMNS, *papers])
    return file


def links(network, name):
    return rows(network, f"links/{name}", "source", "target")


def every_row(network):
    """By table, without the indexes, which differ between a graph and a part of it."""
    return {
        spec.name: {
            tuple((name, value) for name, value in row.items() if "index" not in name and value is not None)
            for row in (
                dict(zip(spec.arrow_schema.names, own, strict=True)) for own in rows(network, spec.name)
            )
        }
        for spec in network.schema.tables
    }


@pytest.mark.parametrize("text", STYLES + UNTITLED)
def test_a_reference_is_read_in_each_usual_style(text):
    title = TITLE.lower() if text in STYLES else None
    assert parse_reference(text) == ("norr", "i", 2018, title, "moor lett", "4", "11")


def test_references_that_scopus_runs_together_are_parted():
    text = "Dray, M., (1999) Peat, SpringerNorr, I., McCain, K., Tides (2018) Moor Lett., 4"
    expected = ["Dray, M., (1999) Peat, Springer", "Norr, I., McCain, K., Tides (2018) Moor Lett., 4"]
    assert [own.text for own in references_in(text)] == expected


def test_a_reference_finds_its_paper_and_no_other(staged, tmp_path):
    right = [
        *STYLES,
        *UNTITLED,
        "Norr I, 2018, MOOR LETT, V4",
        "Norr, I., Tides of the nothern moor in winter (2017) Moor Lett., , in press",
        f"Ila, N., {TITLE} (2018) Moor Lett., 4, pp. 11-19",
    ]
    wrong = [
        "Norr I, 2018, MOOR LETT, V4, P52",
        "Norr T, 2018, MOOR LETT, V4",
        "Dray M, 2018, MOOR LETT, V4, P11",
        "Norr I, 2018, FEN REV",
        f"Norr, I., {TITLE}, part II (2019) Moor Lett.",
        f"Norr, I., {TITLE} (2017) Proc. Peat Conf., pp. 201-204",
        f"Norr, I., {TITLE} (2009) Working paper",
        f"Dray, M., {TITLE} (2019) Book Reviews",
    ]
    citing = [paper(f"{text in right}{n}", [text]) for n, text in enumerate(right + wrong)]
    network = staged(saved(tmp_path / "a.csv", [TIDES, *citing]))
    assert set(links(network, "Cite")) == {(f"True{n}", "t") for n in range(len(right))}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    papers = [
        paper("a", [BOOK, SURVEY, "Solo H, 2003, ONCE CITED"], at="Dept of Peat, Univ of Moor, Fen, Canada"),
        paper(
            "b",
            ["Dray M., 1999, PEAT HANDBOOK, P12", "Pell, U., A survey (2001) J. Fen Res., 7, pp. 301-330"],
            venue="Fen Rev.",
            by="Reed, Ada; Cole, Ben; Marsh, Cleo",
            at="University of Moor, Canada; School of Art, Kelp College, Bay, Norway",
        ),
        paper("c", ["10.5555/OUT", "dangling"], venue="FR", issn="1234-5679"),
        paper("d", ["10.5555/out", "dangling"], issn="12345679"),
    ]
    return saved(tmp_path_factory.mktemp("works") / "a.csv", papers)


@pytest.fixture(scope="module")
def network(staged, file):
    return staged(file)


def test_a_work_that_two_papers_cite_is_a_vertex_but_no_paper(network):
    names = dict(rows(network, "vertices/OutsideWork", "id", "name"))
    survey = "Pell, U., A survey (2001) J. Fen Res., 7, pp. 301-330"
    book = next(name for name in names.values() if "PEAT" in name)
    expected = {*itertools.product("ab", [book, survey]), *itertools.product("cd", ["10.5555/out"])}
    assert {(source, names[target]) for source, target in links(network, "PO")} == expected
    assert network.size("Paper") == 4


def test_outside_works_couple_papers_and_are_recommended(network):
    works = {name[:4]: key for key, name in rows(network, "vertices/OutsideWork", "id", "name")}
    coupled = hinflow.similar("POP", source="a", measure="count", network=network)
    assert coupled[["target", "score"]].values.tolist() == [["b", 2]]
    listed = hinflow.recommend("works", text="Kelp", cites=[works["Dray"]], network=network)
    assert listed.target.tolist() == [works["Pell"], "10.5555/out"]
    assert hinflow.recommend("works", source="a", network=network).target.tolist() == ["10.5555/out"]


def test_a_paper_links_to_the_institutions_on_its_byline_even_if_no_author_does(network):
    college = "School of Art, Kelp College, Bay, Norway"
    assert links(network, "PI") == [("a", "University of Moor"), ("b", college), ("b", "University of Moor")]
    assert links(network, "AI") == [("Ada Reed", "University of Moor")]
    assert dict(rows(network, "vertices/Institution", "id", "name"))[college] == "Kelp College"


def test_a_venue_remembers_its_spellings_and_the_evidence(network):
    ((name, merged),) = rows(network, "vertices/Venue", "id", "merged_ids")
    assert (name, json.loads(merged)) == ("Fen Review", {"Fen Rev.": "abbreviation", "FR": "issn"})


def test_as_written_nothing_is_joined_or_added(staged, file):
    network = staged(file, as_written=True)
    assert not {"vertices/OutsideWork", "links/PO", "links/PI"} & network.manifest.counts.keys()
    assert (network.size("Venue"), network.size("Institution")) == (3, 1)
    assert [column.name for column in network.schema.vertex_type("Venue").attributes] == ["name"]


def test_ror_ids_and_titles_of_references_are_read_from_crossref(staged):
    def work(n, place, **more):
        given = {"name": place, "id": [{"id": "https://ror.org/05a28rw58", "id-type": "ROR"}]}
        author = [{"given": "Ila", "family": "Norr", "affiliation": [given]}]
        return json.dumps(
            {"DOI": f"10.5555/{n}", "author": author, "issued": {"date-parts": [[2018]]}} | more
        )

    cited = [{"key": "r", "author": "Norr", "year": "2018", "article-title": TITLE}]
    network = staged(f"{work(1, 'ETHZ', title=[TITLE])}\n{work(2, 'ETH Zurich', reference=cited)}\n")
    assert (network.size("Institution"), links(network, "Cite")) == (1, [("10.5555/2", "10.5555/1")])


def test_a_graph_that_stands_in_for_its_files_keeps_its_works_and_bylines(network, tmp_path):
    with database() as db:
        draft = RecordDraft(db, tmp_path / "records")
        draft.add([source_of_snapshot(draft, network)])
        derive(draft.seal(), tmp_path / "graph")
    restored, given = every_row(Network(tmp_path / "graph")), every_row(network)
    for table in ("vertices/OutsideWork", "links/PO", "links/PI", "links/AI"):
        assert restored[table] == given[table]


def test_a_later_load_keeps_ids_and_changes_just_what_the_whole_graph_does(file, network, tmp_path):
    later = [
        ARRIVING,
        paper("e", [f"{BOOK}, DOI 10.5555/book"], venue="FEN REVIEW", at="Kelp Coll, Bay, Norway"),
        paper("f", venue="Fen Rev.", at="Moor University, Fen, Canada"),
    ]
    stage([saved(tmp_path / "b.csv", later)], tmp_path / "batch", SourceSettings(), resolve=False)
    with database() as db:
        before = RecordSet.open(db, network.location / "records")
        draft = RecordDraft(db, tmp_path / "records", before)
        draft.load(RecordSet.open(db, tmp_path / "batch" / "records"))
        derive(after := draft.seal(), tmp_path / "whole")
        old, new = map(every_row, derive_change(before, after, (), (tmp_path / "old", tmp_path / "new")))
        renamed = db.sql(
            f"SELECT new FROM ({new_ids(before, after, {})}) WHERE type = 'OutsideWork'"
        ).fetchall()
    whole = Network(tmp_path / "whole")
    assert links(whole, "Cite") == [("a", "s"), ("b", "s")]
    assert rows(whole, "vertices/OutsideWork", "id") == [("10.5555/book",), ("10.5555/out",)]
    assert renamed == [("10.5555/book",)]
    assert rows(whole, "vertices/Institution", "id") == rows(network, "vertices/Institution", "id")
    assert ("e", "Fen Review") in links(whole, "PV")
    for table, expected in every_row(whole).items():
        assert every_row(network)[table] - old[table] | new[table] == expected, table
