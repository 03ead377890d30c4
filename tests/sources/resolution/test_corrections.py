"""A user's corrections win over the evidence."""

import csv
import io
import re

import pytest
from typer.testing import CliRunner

import hinflow
from hinflow.base.runtime.notes import collecting_notes
from hinflow.errors import InputError
from hinflow.interfaces.cli import app
from hinflow.sources.resolution.corrections_file import read_corrections
from tests.sources.resolution.papers import GENOME, OCEAN, SHORT, author_of, papers_by_person, saved
from tests.store.dumps import by_id, pairs, paper

HEAD = "action,type,name,other,paper\n"
OTHERS = [
    paper("m", "Marriage", ["Ila Berg", "Anonymous"], "J. Tidal Stud.", ["o0"], year=2000),
    paper("m2", "Marriage, reprinted", ["Ila Berg"], "Newsletter", year=2001),
]
ALL_OCEAN = {"o0", "o1", "o2", "o3"}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("people") / "papers.jsonl", OCEAN + GENOME + SHORT + OTHERS)


@pytest.fixture
def corrected(file, tmp_path):
    def run(text):
        (tmp_path / "mend.csv").write_text(text)
        with collecting_notes() as notes:
            return hinflow.open_network(file, corrections=tmp_path / "mend.csv"), notes

    return run


def test_people_are_joined_parted_renamed_and_left_out(file, corrected):
    ocean, genome = (author_of(hinflow.open_network(file), key, "Wei") for key in ("o0", "g0"))
    network, notes = corrected(
        HEAD
        + "same,,Ila Norrby,ila berg\n"
        + "different,,Ila Norrby,I. Norrby\n"
        + f"wrote,,{ocean},,Yeast genomes explained\n"
        + "did not write,Author,Tev Oskarsen,,o2\n"
        + f'call,,{genome},"Wang, Wei (geneticist)"\n'
        + "leave out,,Anonymous\n"
        + "leave out,,Pia Quellen,,g1\n"
        + ",,Mun Drayton,Pia Quellen\n"
    )
    people = papers_by_person(network)
    assert not notes
    assert (people["Ila Norrby"], people["I. Norrby"]) == (ALL_OCEAN | {"m", "m2"}, {"s"})
    assert (people[ocean], people[genome]) == (ALL_OCEAN | {"g3"}, {"g0", "g1", "g2"})
    assert people[author_of(network, "o2", "Tev")] == {"o2"}
    assert by_id(network, "Author")[genome]["name"] == "Wang, Wei (geneticist)"
    assert ("Anonymous" in people, people["Pia Quellen"]) == (False, {"g0", "g2", "g3"})
    listed = hinflow.merges("Ila Berg", network=network)
    assert listed[listed.merged_id == "Ila Berg"].evidence.tolist() == ["correction in mend.csv"]


def test_venues_and_papers_are_corrected_too(corrected):
    network, notes = corrected(
        HEAD
        + "same,Venue,Journal of Coastal tides,J. Tidal Stud.\n"
        + "call,venue,Journal of Yeast genomes,Yeast\n"
        + "same,Paper,m,m2\n"
        + "leave out,Paper,o0\n"
        + "same,,Wei Wang,Wei Wang\n"
    )
    assert not notes
    assert ("m", "Journal of Coastal tides") in pairs(network, "PV")
    assert by_id(network, "Venue")["Journal of Yeast genomes"]["name"] == "Yeast"
    assert {"m2", "o0"}.isdisjoint(by_id(network, "Paper"))
    assert not any("o0" in link for link in pairs(network, "Cite"))
    assert len(papers_by_person(network)["Wei Wang"]) == 7


def test_a_thesaurus_of_vosviewer_is_read(corrected):
    network, notes = corrected(
        "label\treplace by\r\nberg, ila\tnorrby, ila\r\nanonymous\t\r\nnewsletter\t\r\n"
        "quellen, pia\tP. Quellen-Roth\r\ndeep learning\tneural networks\r\n"
    )
    people = papers_by_person(network)
    assert (people["Ila Norrby"], "Anonymous" in people) == (ALL_OCEAN | {"s", "m", "m2"}, False)
    assert by_id(network, "Author")["Pia Quellen"]["name"] == "P. Quellen-Roth"
    assert "Newsletter" not in by_id(network, "Venue")
    (note,) = notes
    assert note.endswith(
        "mend.csv:6: this correction was not applied: no author, venue or institution is 'deep learning'."
    )


def test_a_row_that_matches_nothing_is_reported_and_an_edit_is_read_again(corrected):
    _, notes = corrected(HEAD + "same,,Ila Norrby,Ila Burg\ncall,,Wei Wang,W\nwrote,,Pia Quellen,,o1\n")
    causes = ["2: .*no Author is 'Ila Burg'", "3: .*2 people are named 'Wei Wang'", "4: .*no author of 'o1'"]
    for note, cause in zip(notes, causes, strict=True):
        assert re.search(f"mend.csv:{cause}", note)
    network, notes = corrected(HEAD + "same,,Ila Norrby,Ila Berg\n")
    assert (notes, "Ila Berg" in papers_by_person(network)) == ([], False)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Action;Type;Name;Other\r\nSame;;Søren Å;Å, Søren\r\n", "cp1252"),
        ('sep=,\naction,name,other\nsame,Søren Å,"Å, Søren"\n', "utf-8-sig"),
        ("My corrections\n\nname\tother\taction\tnote\n Søren  Å\tÅ, Søren\tsame\tchecked\n", "utf-16"),
    ],
)
def test_the_file_is_read_as_spreadsheets_save_it(tmp_path, text, encoding):
    (tmp_path / "mend.csv").write_bytes(text.encode(encoding))
    assert [row[2:] for row in read_corrections(tmp_path / "mend.csv")] == [
        ("same", "Author", "Søren Å", "Å, Søren", None)
    ]


def test_an_id_that_a_spreadsheet_has_made_a_number_or_marked_as_text_is_read_as_it_was(tmp_path):
    (tmp_path / "mend.csv").write_text(HEAD + "wrote,,'=Ila,,1234.0\n")
    assert read_corrections(tmp_path / "mend.csv")[0][4:] == ("=Ila", None, "1234")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to\na,b\n", "must name the columns `action` and `name`, or `label` and `replace by`"),
        (HEAD + "sane,,a,b\n", ":2: there is no action 'sane'. Did you mean 'same'"),
        (HEAD + "same,Person,a,b\n", ":2: there is no type 'Person'"),
        (HEAD + "wrote,,a,b\n", ":2: `wrote` needs a value in the column `paper`"),
        (HEAD + "same,,Norr, Ila,Norr, I.\n", ":2: it has more cells than headings"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "mend.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_corrections(tmp_path / "mend.csv")


def test_the_doubtful_decisions_are_rows_that_can_be_filled_in(tmp_path):
    hinflow.generate(file := tmp_path / "papers.jsonl", 1500, seed=3)
    words = ["merges", "--doubtful", "--network", str(file), "--format", "csv"]
    rows = list(csv.DictReader(io.StringIO(CliRunner().invoke(app, words).stdout)))
    stakes = [int(row["papers"]) * abs((row["found"] == "same") - float(row["probability"])) for row in rows]
    assert stakes == sorted(stakes, reverse=True)
    apart = next(row for row in rows if row["found"] == "different")
    apart["action"] = "same"
    with (tmp_path / "mend.csv").open("w", newline="") as out:
        writer = csv.DictWriter(out, list(apart))
        writer.writeheader()
        writer.writerows(rows)
    before = papers_by_person(hinflow.open_network(file))
    after = papers_by_person(hinflow.open_network(file, corrections=tmp_path / "mend.csv"))
    assert len(after) == len(before) - 1
    assert before[apart["name"]] | before[apart["other"]] in after.values()
