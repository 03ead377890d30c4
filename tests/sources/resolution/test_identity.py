"""People's ids, and finding a person by any spelling."""

import hashlib
import itertools
import json
import random

import pytest
from typer.testing import CliRunner

import hinflow
from hinflow.base.runtime.sql import database
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.store.load.next_records import Change, next_records
from hinflow.interfaces.cli import app
from hinflow.sources.derive.derive_graph import derive
from hinflow.sources.derive.record_set import RecordSet
from hinflow.sources.resolution import assign_people
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.sources.resolution.papers import GENOME, OCEAN, SHORT, TIDES, circle, papers_by_person, saved
from tests.store.dumps import by_id, paper


def marked(name, first_paper):
    return f"{name} ({hashlib.sha256(first_paper.encode()).hexdigest()[:4]})"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("people") / "papers.jsonl", OCEAN + GENOME + SHORT)


@pytest.fixture
def load(tmp_path):
    """Loads one file after another into a set of records, and gives the graph with the summary."""
    numbers, sets = itertools.count(), []

    def run(name, papers):
        folder = tmp_path / str(next(numbers))
        stage([saved(tmp_path / name, papers)], folder / "batch", SourceSettings(), resolve=False)
        with database() as db:
            before = RecordSet.open(db, sets[-1]) if sets else None
            summary = next_records(db, before, Change(Network(folder / "batch")), folder)
            sets.append(folder / "records")
            derive(RecordSet.open(db, sets[-1]), folder / "graph")
        return Network(folder / "graph"), summary

    return run


def test_spellings_are_joined_and_namesakes_get_the_marks_of_their_first_papers(file):
    network = hinflow.open_network(file)
    people = papers_by_person(network)
    assert people[marked("Wei Wang", "o0")] == {"o0", "o1", "o2", "o3"}
    assert people[marked("Wei Wang", "g0")] == {"g0", "g1", "g2", "g3"}
    assert people["Ila Norrby"] == people["Tev Oskarsen"] == {"o0", "o1", "o2", "o3", "s"}
    assert len(people) == 6
    assert by_id(network, "Author")[marked("Wei Wang", "g0")]["name"] == "Wei Wang"
    byline = hinflow.authorships("s", network=network)
    assert byline[["name", "author"]].values.tolist() == [["I. Norrby", "Ila Norrby"], ["Tev Oskarsen"] * 2]


def test_as_written_takes_each_name_as_one_person(file):
    words = ["authorships", "--network", str(file), "--as-written", "--format", "json"]
    rows = json.loads(CliRunner().invoke(app, words).stdout)
    assert len(rows) == 26
    assert all(row["author"] == row["name"] for row in rows)
    with pytest.raises(InputError, match="Give it to `hinflow run`"):
        hinflow.open_network(hinflow.open_network(file).location, as_written=True)


def test_a_spelling_finds_its_person_and_a_shared_name_gives_a_choice(file):
    for spelling in ("I. Norrby", "i norrby"):
        assert set(hinflow.authorships(spelling, network=file).author) == {"Ila Norrby"}
    with pytest.raises(InputError) as refusal:
        hinflow.similar("APA", source="Wei Wang", network=file)
    choice = (
        f"{marked('Wei Wang', 'g0')!r}: 'Wei Wang', with 4 papers of 2015–2018; Journal of Yeast genomes; "
    )
    assert choice + "Mun Drayton, Pia Quellen" in str(refusal.value)


def test_a_drafts_shared_name_means_the_one_who_has_written_with_its_other_authors(file):
    def cited(other):
        found = hinflow.recommend("citations", text="A study", author=["Wei Wang", other], network=file)
        assert not any("several bear" in note for note in found.attrs["notes"])
        return found.target[0][0]

    assert (cited("Pia Quellen"), cited("I. Norrby")) == ("g", "o")


def test_merges_lists_each_decision_with_its_evidence(file):
    listed = hinflow.merges(network=file)
    (joined,) = listed[listed.merged_id.notna()].itertuples()
    assert (joined.id, joined.merged_id) == ("Ila Norrby", "I. Norrby")
    assert "Tev Oskarsen" in joined.evidence
    (apart,) = listed[listed.apart_from.notna()].itertuples()
    assert {apart.id, apart.apart_from} == {marked("Wei Wang", "o0"), marked("Wei Wang", "g0")}
    assert apart.probability < 0.5 < joined.probability
    assert hinflow.merges("I. Norrby", network=file).merged_id.tolist() == ["I. Norrby"]


def test_two_authors_of_one_name_on_a_paper_are_two_people(staged):
    network = staged(json.dumps(paper("p", "Twins", ["Li Na", "Li Na"])))
    rows = hinflow.authorships(network=network)
    assert (rows.position.tolist(), rows.name.tolist(), rows.author.nunique()) == ([1, 2], ["Li Na"] * 2, 2)


def test_two_records_of_a_paper_that_spell_an_author_differently_give_one_person(staged):
    network = staged(
        *(json.dumps(paper("p", "Tides", [name, "Tev Osk"])) for name in ("Ila Norr", "I. Norr"))
    )
    assert len(papers_by_person(network)) == 2


def test_an_id_survives_a_fuller_spelling_and_a_namesake(load):
    load("a.jsonl", circle("a", "I. Norrby", ["Wei Wang", TIDES[1]], "Coastal tides", 1986))
    network, summary = load("b.jsonl", OCEAN[:2] + GENOME)
    people = papers_by_person(network)
    assert people["I. Norrby"] == people["Wei Wang"] == {"a0", "a1", "a2", "a3", "o0", "o1"}
    assert by_id(network, "Author")["I. Norrby"]["name"] == "Ila Norrby"
    assert (people[marked("Wei Wang", "g0")], summary.moves.people) == ({"g0", "g1", "g2", "g3"}, 0)
    notes = hinflow.similar("APA", source="Wei Wang", network=network).attrs["notes"]
    assert marked("Wei Wang", "g0") in notes[0]


def test_the_people_do_not_depend_on_the_loads_that_brought_them(load, tmp_path, staged):
    hinflow.generate(tmp_path / "all.jsonl", 400, seed=3)
    papers = [json.loads(line) for line in (tmp_path / "all.jsonl").read_text().splitlines()]
    random.Random(1).shuffle(papers)
    for part in range(3):
        network, _ = load(f"{part}.jsonl", papers[part::3])
    at_once = papers_by_person(staged(tmp_path / "all.jsonl"))
    assert sorted(map(sorted, papers_by_person(network).values())) == sorted(map(sorted, at_once.values()))


def test_a_small_load_resolves_only_its_own_names_and_keeps_the_other_decisions(load, monkeypatch):
    monkeypatch.setattr(assign_people, "_FEW_AUTHORSHIPS", 0)
    monkeypatch.setattr(assign_people, "SMALL_SHARE", 0.2)
    find_people, touched = assign_people.find_people, []

    def watched(bylines, *more):
        people = find_people(bylines, *more)
        touched.append(set(bylines.names["name"].take(bylines.name[people.touched]).to_pylist()))
        return people

    monkeypatch.setattr(assign_people, "find_people", watched)
    first, before = load("a.jsonl", OCEAN + GENOME + SHORT)
    network, after = load(
        "b.jsonl", [paper("n", "Yeast genomes again", ["P. Quellen", "Mun Drayton"], year=2019)]
    )
    assert touched[1] == {"Pia Quellen", "P. Quellen", "Mun Drayton"}
    assert papers_by_person(network)["Pia Quellen"] == {"g0", "g1", "g2", "g3", "n"}
    assert by_id(network, "Author")["Ila Norrby"] == by_id(first, "Author")["Ila Norrby"]
    assert (
        after.decisions["pairs of people told apart"] == before.decisions["pairs of people told apart"] == 1
    )
