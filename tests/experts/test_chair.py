"""Conflicts, and an assignment from a chair's files."""

import pytest

import hinflow
from hinflow.analyses.experts.bibliography import could_be
from hinflow.sources.resolution.people.forms import form_of
from tests.workbooks import xlsx


def conflicts(network, author, text="A study", **more):
    found = hinflow.conflicts(text=text, author=author, network=network, **more)
    return dict(zip(found.target, found.kind, strict=True))


@pytest.mark.parametrize(
    ("years", "coauthors"), [(0, []), (3, []), (4, ["Dev Rao"]), (5, ["Dev Rao", "Eva Lind"])]
)
def test_a_coauthor_has_a_conflict_for_so_many_years(network, years, coauthors):
    expected = {"Cleo Marsh": "author"} | dict.fromkeys(coauthors, "co-author")
    assert conflicts(network, "Cleo Marsh", conflict_years=years) == expected


def test_the_years_count_back_from_a_submissions_own(network, write):
    file = write("s.csv", "id,title,authors,year", "1,A study,Cleo Marsh,2021", "2,Another,Cleo Marsh,2020")
    found = hinflow.conflicts(drafts=file, network=network)
    assert found[found.kind == "co-author"].source.tolist() == ["2"]


def test_all_whom_a_name_could_be_count(network):
    authors, coauthors = ["Wei Wang", "Wen Wang"], ["Ben Cole", "Finn Müller"]
    expected = dict.fromkeys(authors, "author") | dict.fromkeys(coauthors, "co-author")
    assert conflicts(network, "Wang, W.") == expected
    assert conflicts(network, "Wei Wang") == {"Wei Wang": "author", "Ben Cole": "co-author"}
    assert conflicts(network, "Finn Mueller", pool=["W. Wang", "Jo Park"]) == {"Wei Wang": "co-author"}


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("Wang Wei", "Wei Wang", True),
        ("Ana Garcia", "Ana Garcia Lopez", True),
        ("Witten", "E. Witten", True),
        ("Wei Wang", "Wen Wang", False),
        ("Ana Garcia", "Eva Garcia Lopez", False),
    ],
)
def test_which_names_could_be_one_persons(one, other, expected):
    assert could_be(form_of(one), form_of(other)) == could_be(form_of(other), form_of(one)) == expected


def test_an_institution_counts_until_a_person_is_seen_at_another(network):
    found = hinflow.conflicts(text="A study", author="Hana Ito", network=network).set_index("target")
    assert found.kind.to_dict() == {"Eva Lind": "institution", "Gil Oak": "institution", "Hana Ito": "author"}
    assert found.because["Gil Oak"] == "they share Fern University with its author Hana Ito"
    assert list(found.path["Gil Oak"]) == ["Gil Oak", "Fern University", "Hana Ito"]


def test_a_preprint_gives_away_an_anonymous_submissions_authors(network):
    assert conflicts(network, None, "On the Songs of Humpback Whales.") == {"Jo Park": "author"}


def test_names_and_affiliations_that_only_the_chairs_files_have_count(network, write):
    submissions = write(
        "s.csv", "Paper ID,Paper Title,Authors", '7,A study,"N. Ew (Elm Univ.)*; Jo Park (Ash)"'
    )
    pool = write(
        "pool.csv",
        "name;affiliation",
        "Nia Ew;",
        "Ben Cole;Physics Dept., Elm University",
        "Jo Park;",
        "Dev Rao;",
    )
    found = hinflow.conflicts(drafts=submissions, pool=pool, network=network)
    assert found[["source", "target", "kind"]].values.tolist() == [
        ["7", "Nia Ew", "author"],
        ["7", "Ben Cole", "institution"],
        ["7", "Jo Park", "author"],
    ]


def test_each_member_with_no_conflict_gets_a_score(network, write):
    names = network.names("Author").to_pylist()
    pool = write("pool.txt", *(", ".join(name.split()[::-1]) for name in names), "Nia Ew")
    found = hinflow.recommend("reviewers", text="Comets", author="Dev Rao", pool=pool, network=network)
    assert set(found.target) == {*names, "Nia Ew"} - {"Dev Rao", "Cleo Marsh"}
    assert found["rank"].tolist() == [*range(1, len(names))]
    assert found.because.iloc[-1] == "the network has no paper of theirs"


def test_of_namesakes_in_a_pool_the_one_who_fits_the_texts_is_taken(network):
    for text, meant in (("Tides", "Wen Wang"), ("Bread", "Wei Wang")):
        found = hinflow.recommend("experts", text=text, pool=["W. Wang"], network=network)
        assert found.target.tolist() == [meant]
        assert any(f"'W. Wang' as {meant!r} (of 2)" in note for note in found.attrs["notes"])


@pytest.fixture
def assign(network, write):
    submissions = write("s.csv", "#,title,authors", "11,Baking bread,Jo Park", "12,Orbits of comets,Jo Park")
    pool = ["name,email,max load", "Ben Cole,b@x.org,", "Dev Rao,d@x.org,", "Eva Lind,e@x.org,", "Gil Oak,,0"]

    def assign(pool=pool, **more):
        files = {name: write(f"{name}.csv", *x) if type(x) is list else x for name, x in more.items()}
        found = hinflow.assign(submissions, write("pool.csv", *pool), per_paper=1, network=network, **files)
        assign.found = found
        return dict(zip(found.source, found.target, strict=True))

    return assign


def test_bids_conflicts_and_fixed_pairs_change_the_assignment(assign):
    assert assign() == {"11": "Ben Cole", "12": "Dev Rao"}
    assert assign(bids=["12,d@x.org,conflict", "99,d@x.org,conflict"])["12"] == "Eva Lind"
    assert any("bids.csv:2" in note for note in assign.found.attrs["notes"])
    assert assign(bids=["paper,reviewer,bid", "12,Dev Rao,-20", '12,"Lind, Eva",20'])["12"] == "Eva Lind"
    assert assign.found.because[1].startswith("they bid 20; they wrote “Orbits of moons”")
    assert assign(conflicts=["Orbits of comets\tD. Rao"])["12"] == "Eva Lind"
    assert assign(conflicts=["author,reviewer", "J. Park,Dev Rao"])["12"] == "Eva Lind"
    assert assign(fixed=["11,Dev Rao"], max_load=1) == {"11": "Dev Rao", "12": "Eva Lind"}


def test_announced_pairs_stay_though_a_larger_pool_lowers_the_even_share(network, write):
    submissions = write("s.csv", "#,title,authors", *(f"{key},Baking bread,Jo Park" for key in "123"))
    files = submissions, ["Ben Cole", "Dev Rao", "Gil Oak"]
    given = {
        "per_paper": 1,
        "fixed": write("f.csv", *(f"{key},Dev Rao" for key in "123")),
        "network": network,
    }
    assert hinflow.assign(*files, **given).target.tolist() == ["Dev Rao"] * 3
    with pytest.raises(hinflow.InputError, match=r"fixed for 'Dev Rao'\. Raise --max-load"):
        hinflow.assign(*files, max_load=2, **given)


def test_a_paper_with_no_good_reviewer_is_named_with_whom_to_invite(assign):
    assign(pool=["Ben Cole", "Gil Oak"], conflicts=["12,Dev Rao"])
    *_, weak, invitation = assign.found.attrs["notes"]
    assert weak.endswith("1 of the papers: '12'.")
    assert "Invite Cleo Marsh" in invitation
    assert "Dev Rao" not in invitation


def test_affinities_have_the_pools_own_keys_and_no_header(assign, tmp_path):
    assign(affinity=tmp_path / "scores.csv", conflicts=["11,Gil Oak"])
    rows = [line.split(",") for line in (tmp_path / "scores.csv").read_text().splitlines()]
    assert [row[:2] for row in rows[:4]] == [*(["11", f"{x}@x.org"] for x in "bde"), ["12", "b@x.org"]]
    assert float(rows[0][2]) == pytest.approx(assign.found.score[0], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"fixed": ["11,Ben Cole"], "conflicts": ["11,Ben Cole"]}, r"fixed\.csv:1: this pair has a conflict"),
        ({"fixed": ["11,Ben Cole", "11,Dev Rao"]}, "too many pairs are fixed for '11'"),
        ({"fixed": ["11,Gil Oak"]}, "too many pairs are fixed for 'Gil Oak'"),
        ({"conflicts": ["13,Ben Cole"]}, r"conflicts\.csv:1: no submission has the id or title '13'"),
        ({"conflicts": ["11,Ben Colle"]}, "the pool has no 'Ben Colle'. Did you mean 'Ben Cole'"),
        ({"bids": ["11,Ben Cole,perhaps"]}, "the bid 'perhaps' is no number"),
        ({"pool": ["name,quota", "Ben Cole,many"]}, r"pool\.csv:2: a load must be a whole number"),
        ({"pool": ["Ben Cole", '"Cole, Ben"']}, r"pool\.csv:2: .* Remove one"),
        ({"min_load": 3, "max_load": 2}, "more than --max-load"),
    ],
)
def test_a_fault_in_a_chairs_files_is_named_with_its_place(assign, arguments, cause):
    with pytest.raises(hinflow.InputError, match=cause):
        assign(**arguments)


def test_one_workbook_holds_it_all_and_is_never_written_over(network, tmp_path, write):
    sheets = {
        "Committee": [
            ["Our committee"],
            ["#", "First name", "Last name"],
            [1, "Ben", "Cole"],
            [2, "Dev", "Rao"],
        ],
        "Submissions": [["#", "Title", "Authors"], [5, "Orbits of comets", "Cleo Marsh and Jo Park"]],
    }
    (book := tmp_path / "conference.xlsx").write_bytes(xlsx(sheets))
    found = hinflow.assign(book, book, per_paper=1, network=network)
    assert found[["source", "target", "reviewer"]].values.tolist() == [["5", "Ben Cole", "1"]]
    with pytest.raises(hinflow.InputError, match="reads this file"):
        hinflow.assign(book, book, affinity=book, network=network)
    with pytest.raises(hinflow.InputError, match=r"s\.csv:3: line 2 has the id '1' too"):
        hinflow.assign(write("s.csv", "#,title,abstract", "1,A,a", "1,B,b"), ["Ben Cole"], network=network)
