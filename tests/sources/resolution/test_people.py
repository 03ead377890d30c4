"""Telling who is who, from arrays."""

import pickle
import random
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

import hinflow
from benchmarks.people import b_cubed, labelled_set, pairwise
from hinflow.sources.resolution.people import Bylines, Earlier, best_spelling, find_people, from_bylines
from hinflow.sources.resolution.people.forms import fit, form_of
from hinflow.sources.resolution.people.model import Model

NAMES = pa.schema({**dict.fromkeys(("name", "written", "id", "orcid"), pa.string()), "fixed": pa.bool_()})
PAPERS = pa.schema({"title": pa.string(), "year": pa.int32(), "venue": pa.int32(), "keywords": pa.string()})


def bylines(papers):
    """A paper is a list of authors, or a dict that has them. An author is a name, or a dict that has it."""
    papers = [paper if isinstance(paper, dict) else {"authors": paper} for paper in papers]
    authors = [
        (row, {"fixed": False, **(author if isinstance(author, dict) else {"name": author})})
        for row, paper in enumerate(papers)
        for author in paper["authors"]
    ]
    keys = [tuple(author.get(column) for column in NAMES.names) for _, author in authors]
    names = {key: row for row, key in enumerate(sorted(set(keys), key=str))}
    places = [(at, author["at"]) for at, (_, author) in enumerate(authors) if "at" in author]
    cited = [(row, other) for row, paper in enumerate(papers) for other in paper.get("cites", ())]
    return Bylines(
        pa.Table.from_pylist(papers, PAPERS),
        np.array(cited, np.int32).reshape(-1, 2).T,
        pa.Table.from_pylist([dict(zip(NAMES.names, key, strict=True)) for key in names], NAMES),
        np.array([row for row, _ in authors], np.int32),
        np.array([names[key] for key in keys], np.int32),
        np.array([[at for at, _ in places], range(len(places))], np.int32),
        pa.array([place for _, place in places], pa.string()),
    )


def first_authors(papers):
    """A letter for each paper's first author."""
    given = bylines(papers)
    found = find_people(given).person[np.unique(given.paper, return_index=True)[1]].tolist()
    return "".join("abcdefgh"[list(dict.fromkeys(found)).index(person)] for person in found)


def decisions(papers):
    return find_people(bylines(papers)).decisions.to_pylist()


def circles(name, size=3):
    return [[name, "Ila Norrby", "Tev Oskarsen"]] * size + [[name, "Mun Drayton", "Pia Quellen"]] * size


@pytest.mark.parametrize(
    ("papers", "people"),
    [
        (circles("Ada Reed"), "aaaaaa"),
        (circles("A. Reed"), "aaaaaa"),
        (circles("Wei Wang"), "aaabbb"),
        (circles("John Smith", 4), "aaaabbbb"),
        ([["S.W. Hawking"], ["S. W. Hawking"], ["s.w.hawking"], ["Stephen Hawking"]], "aaaa"),
        ([["Ila M. Norr"], ["Norr I.M."], [{"name": "IM NORR", "written": "NORR, IM"}]], "aaa"),
        ([["Bernard de Wit"], ["B. deWit"], ["Bill Osk"], ["William Osk"]], "aabb"),
        ([["Martin Norr"], ["Marvin Norr"]], "ab"),
        ([["John Norr", "Tev Osk"], ["James Norr", "Pia Quell"], ["J. Norr", "Pia Quell"]], "abb"),
        ([{"authors": ["Ada Reed"], "year": year} for year in (1901, 1903, 2019)], "aab"),
    ],
)
def test_a_few_papers_are_resolved_as_a_reader_would(papers, people):
    assert first_authors(papers) == people


def test_a_citation_or_an_affiliation_decides_between_two_namesakes():
    at = [{"name": "Wei Wang", "at": place} for place in ("Fudan University", "University of Oslo")]
    papers = [[at[row // 3], *paper[1:]] for row, paper in enumerate(circles("Wei Wang"))]
    assert first_authors([*papers, [at[0], "Una Solberg"], [at[1], "Kit Varley"]]) == "aaabbbab"
    citing = [{"authors": ["W. Wang", "Una Solberg"], "cites": [3, 4]}]
    assert first_authors(circles("Wei Wang") + citing) == "aaabbbb"


def test_an_initial_that_fits_two_people_alike_joins_neither():
    papers = [["John Norr", "Tev Osk"], ["James Norr", "Tev Osk"]] * 2 + [["J. Norr", "Tev Osk"]]
    assert first_authors(papers) == "ababc"
    (doubt,) = decisions(papers)
    assert (doubt["same"], doubt["probability"]) == (False, 0.5)
    assert doubt["evidence"].startswith("a namesake fits as well; but co-author Tev Osk")


@pytest.mark.parametrize(
    ("authors", "people"),
    [
        ([{"name": "Ada Reed", "id": "A1"}, {"name": "Ada Reed", "id": "A2"}], "ab"),
        ([{"name": "Ada Reed", "id": "ada"}, {"name": "Ada Reed", "id": "reed"}, "Tev Norr"], "abc"),
        ([{"name": "Ada Reed", "id": "A1"}, {"name": "Ada Moss", "id": "A1"}, "Tev Norr"], "aab"),
        ([{"name": "Ada Reed", "id": "A1"}, {"name": "Reed A.", "id": "57190"}, "A. Reed"], "aaa"),
        ([{"name": "Ada Reed", "orcid": "1"}, {"name": "Ada Reed", "orcid": "2"}], "ab"),
        ([{"name": "Ada Reed", "orcid": "1"}, {"name": "Ada Moss", "orcid": "1"}], "aa"),
        ([{"name": "Ada Reed", "id": own, "orcid": "1"} for own in ("A1", "A2")], "ab"),
        (["Ada Reed 0001", "Ada Reed 0002", "Ada Reed", "Ada Reed 0001"], "abca"),
        ([{"name": name, "fixed": True} for name in ("Ada Reed", "ada reed", "Ada Reed")], "aba"),
        ([{"name": "Ada Reed", "fixed": True}, "A. Reed"], "aa"),
        ([{"id": "A1"}, {"id": "A2"}, {"id": "A1"}, "Ada Reed"], "abac"),
    ],
)
def test_ids_are_believed_whatever_the_coauthors_say(authors, people):
    assert first_authors([[author, {"name": "Tev Osk", "id": "A9"}] for author in authors]) == people


def test_two_of_one_name_on_each_of_several_papers_are_two_people():
    found = find_people(bylines([["Ada Reed", "Ada Reed", "Tev Osk"]] * 4))
    assert found.person.tolist() == [0, 1, 2] * 4
    assert found.decisions["evidence"].to_pylist() == ["both are on one paper"]


def test_each_further_spelling_and_namesake_has_a_reason():
    papers = [*circles("Wei Wang"), ["I. Norrby", "Tev Oskarsen"], ["PIA QUELLEN"]]
    namesake, initial, capitals = sorted(decisions(papers), key=lambda row: row["second"])
    assert [(row["first"], row["second"], row["same"]) for row in (namesake, initial, capitals)] == [
        (0, 9, False),
        (1, 18, True),
        (11, 20, True),
    ]
    assert namesake["evidence"] == "no co-author in common; common name"
    assert initial["evidence"] == "co-author Tev Oskarsen; rare name"
    assert capitals["evidence"] == "same name but for spaces, case or accents; rare name"
    assert namesake["probability"] < 0.5 < initial["probability"]


@pytest.mark.parametrize(
    "spellings",
    [
        ["Stephen Hawking", "S.W. Hawking", "S.W. Hawking", "STEPHEN HAWKING"],
        ["Evgeny Ivanov", "Evgeny Ivanov", "Evgenyi A. Ivanov"],
        ["Peter van Norr", "P. van Norr", "P. van Norr"],
        ["Ila Müller", "Ila Muller", "Ila Muller", 'Ila M\\"uller'],
        ["Ila Norr", "Norr I.M.", "Norr I.M.", "ila norr"],
    ],
)
def test_a_person_is_called_by_the_most_used_of_the_well_formed_full_spellings(spellings):
    given = bylines([[name] for name in spellings])
    name, uses = np.unique(given.name, return_counts=True)
    best = best_spelling(np.zeros(len(name), int), name, find_people(given).fullness, uses)
    assert set(given.names["name"].take(best).to_pylist()) == {spellings[0]}


def crowd(seed, count):
    """Papers of small teams whose members share few names, and spell them in several ways."""
    chance = random.Random(seed)
    firsts, families = ["John", "James", "Jun", "Wei", "Wen"], ["Wang", "Smith", "Norr", "Osk", "Quell"]
    people = [(chance.choice(firsts), chance.choice("AB"), chance.choice(families)) for _ in range(60)]

    def author(number):
        first, middle, family = people[number]
        given = chance.choice([first, f"{first[0]}.", f"{first} {middle}.", f"{first[0]}.{middle}."])
        own = chance.choice([{}, {}, {}, {"id": f"A{number}"}, {"orcid": str(number)}])
        return {"name": f"{given} {family}", "truth": number, **own}

    return [
        {
            "authors": [author(team * 6 + n) for n in chance.sample(range(6), chance.randint(1, 4))],
            "title": f"subject{team} {chance.choice(['tides', 'genes', 'walks'])}",
            "year": chance.choice([None, 2000, 2005]),
            "venue": chance.choice([None, team % 3]),
            "cites": [chance.randrange(count)],
        }
        for team in chance.choices(range(10), k=count)
    ]


@pytest.mark.parametrize("seed", range(6))
def test_no_person_has_one_paper_twice_or_two_ids_or_names_that_do_not_fit(seed):
    papers = crowd(seed, 30 * (seed + 1))
    given = bylines(papers)
    found, authors = find_people(given), [author for paper in papers for author in paper["authors"]]
    assert max(Counter(zip(found.person, given.paper, strict=True)).values()) == 1
    assert len(set(found.person)) < 0.8 * len(authors)
    for column in ("id", "orcid"):
        pairs = {
            (own[column], person) for own, person in zip(authors, found.person, strict=True) if column in own
        }
        assert len(pairs) == len(dict(pairs)) == len({person for _, person in pairs})
    for person in set(found.person):
        forms = {form_of(authors[at]["name"]) for at in np.flatnonzero(found.person == person)}
        assert all(fit(one, other) for one in forms for other in forms)
    for row in found.decisions.to_pylist():
        assert row["same"] == (found.person[row["first"]] == found.person[row["second"]])
        assert row["evidence"]
        assert 0 <= row["probability"] <= 1


def test_the_result_does_not_depend_on_how_the_blocks_are_shared_out(monkeypatch):
    given, shares = bylines(crowd(0, 120)), []

    def elsewhere(work, parts):
        shares.extend(map(pickle.dumps, parts))
        return [pickle.loads(pickle.dumps(work))(pickle.loads(share)) for share in shares]

    whole = find_people(given)
    monkeypatch.setattr(from_bylines, "_SHARE", 60)
    parted = find_people(given, share_out=elsewhere)
    assert len(shares) > 2
    assert (parted.person == whole.person).all()
    order = [("first", "ascending"), ("second", "ascending")]
    assert parted.decisions.sort_by(order) == whole.decisions.sort_by(order)


def test_a_small_load_resolves_only_the_names_that_came_or_went():
    papers = [*circles("Wei Wang"), ["I. Norrby", "Tev Oskarsen"]]
    before = find_people(bylines(papers))
    # Planted, to show that names which the load leaves alone are not looked at.
    person = np.append(before.person, [-1, -1])
    person[[10, 13]] = 99
    given = bylines([*papers, ["W. Wang", "Pia Quellen"]])
    found = find_people(given, Earlier(before.model, person, pa.array(["Ila Norrby"])))
    touched = {given.names["name"][row].as_py() for row in given.name[found.touched]}
    assert touched == {"Wei Wang", "W. Wang", "Pia Quellen", "Ila Norrby", "I. Norrby"}
    assert found.person[[10, 13, 16]].tolist() == [10, 10, 16]
    assert (found.person == find_people(given).person)[found.touched].all()
    assert found.person[20] == found.person[9]
    again = find_people(given, Earlier(found.model, found.person, pa.array([], pa.string())))
    assert (again.person == found.person).all()
    assert not again.touched.any()


@pytest.mark.parametrize(("varied", "joined"), [(0, False), (60, True)])
def test_sources_that_keep_to_one_name_for_a_person_are_believed(varied, joined):
    chance = random.Random(0)
    families = ["".join(chance.choices("bdgklmnprst", k=9)).title() for _ in range(200)]
    papers = [
        [f"{family[0]}ila {'M. ' * (n % 2 and (n >= varied or turn > 1))}{family}"]
        for n, family in enumerate(families)
        for turn in range(4)
    ]
    found = find_people(bylines([["Tev Osk", "Pia Quell"], ["Tev A. Osk", "Pia Quell"], *papers]))
    assert Model.loads(found.model).curated != joined
    (row,) = (row for row in found.decisions.to_pylist() if row["first"] < 4)
    assert row["same"] == joined
    assert row["probability"] > 0.9


def test_a_paper_with_thousands_of_authors_and_one_with_none_are_resolved():
    families = ["Wang", *(f"Norr{one}x{two}" for one in "bdfgklmnprstv" for two in "bdfgklmnprstv")]
    members = [f"{first}. {family}" for first in "ABCDEFGHJKLM" for family in families]
    found = find_people(bylines([members, [], members, members]))
    assert found.person.tolist() == [*range(len(members))] * 3
    assert find_people(bylines([[]])).person.size == 0


def test_namesakes_are_told_apart(data):
    found = pairwise(labelled_set("namesakes", data / "people"))
    assert found["f1"] > 0.82
    assert found["precision"] > 0.87


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        ("dblp-mixed", 0.97),
        ("dblp-full", 0.994),
        pytest.param("dblp-initials", 0.955, marks=pytest.mark.slow),
    ],
)
def test_the_people_of_dblp_are_found(data, name, floor):
    assert b_cubed(labelled_set(name, data / "people"))["f1"] > floor


@pytest.mark.slow
def test_the_physicists_of_hep_th_are_whole(data):
    rows = hinflow.authorships(network=data / "hepth" / "hepth.v10.jsonl.gz")
    for family in ("Hawking", "Seiberg", "Maldacena"):
        assert rows[rows["name"].str.fullmatch(rf"[\w. ]{{1,12}}{family}")]["author"].nunique() == 1
    author = dict(zip(rows["name"], rows["author"], strict=True))
    assert author["N.E. Mavromatos"] == author["Nick E. Mavromatos"]
    assert author["E. Witten"] == author["Edward Witten"] != author["Louis Witten"]
    assert author["Changrim Ahn"] != author["Changhyun Ahn"]
