import gzip
import json
from collections import Counter
from itertools import combinations

import pandas as pd
import pytest

from hinflow import InputError, generate, inspect
from tests.sources.dumps import json_lines


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    file = tmp_path_factory.mktemp("generated") / "sample.jsonl"
    generate(file, 2000, truth=file.with_name("truth.tsv"))
    return file


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    generate(folder / "papers", 51_000, truth=folder / "truth.tsv.gz")
    return with_truth(folder / "papers", folder / "truth.tsv.gz")


def with_truth(file, truth):
    """The papers, and the authorships with their names as written."""
    papers = [json.loads(line) for line in file.read_text().splitlines()]
    rows = pd.read_csv(truth, sep="\t")
    written = [(p["id"], at, name) for p in papers for at, name in enumerate(p["authors"], 1)]
    assert list(zip(rows.paper, rows.position, strict=True)) == [row[:2] for row in written]
    return papers, rows.assign(name=[row[2] for row in written])


def test_a_file_is_written_over_only_when_forced(tmp_path):
    (file := tmp_path / "mine.jsonl").write_text("mine")
    with pytest.raises(InputError, match="the file exists"):
        generate(file, 5)
    assert file.read_text() == "mine"
    with pytest.raises(InputError, match="the file exists"):
        generate(tmp_path / "other", 5, truth=file)
    with pytest.raises(InputError, match="a file each"):
        generate(file, 5, truth=file, force=True)
    assert (file.read_text(), list(tmp_path.iterdir())) == ("mine", [file])
    generate(file, 5, force=True)
    assert file.read_text().count("\n") == 5


def test_a_seed_gives_one_file_and_another_seed_other_papers(tmp_path):
    files = [tmp_path / f"{n}.gz" for n in range(3)]
    for file, seed in zip(files, (1, 1, 2), strict=True):
        generate(file, 50, seed)
    assert files[0].read_bytes() == files[1].read_bytes()
    assert inspect(*files).papers == 100
    assert gzip.decompress(files[0].read_bytes()).count(b"\n") == 50


def test_extra_papers_follow_the_same_records(sample, tmp_path):
    generate(tmp_path / "more", 2000, extra=100, truth=tmp_path / "truth")
    assert (tmp_path / "truth").read_bytes().startswith(sample.with_name("truth.tsv").read_bytes())
    assert (tmp_path / "more").read_bytes().startswith(sample.read_bytes())
    assert inspect(tmp_path / "more").papers == 2100


def test_papers_cite_earlier_papers_and_authors_are_skewed(sample):
    papers = [json.loads(line) for line in sample.read_text().splitlines()]
    place = {paper["id"]: at for at, paper in enumerate(papers)}
    assert all(place[cited] < at for at, paper in enumerate(papers) for cited in paper["references"])
    assert 7 < sum(len(paper["references"]) for paper in papers) / 2000 < 12
    counts = sorted(Counter(author for paper in papers for author in paper["authors"]).values())
    assert sum(counts[-len(counts) // 10 :]) > 0.3 * sum(counts)


@pytest.mark.parametrize(("papers", "authors", "venues"), [(1, 1, 1), (300, 5, 2), (300, 40, 33)])
def test_the_pools_bound_authors_and_venues(tmp_path, papers, authors, venues):
    generate(tmp_path / "few", papers, authors=authors, venues=venues, distinct_names=True)
    found = inspect(tmp_path / "few")
    assert (found.papers, found.dropped) == (papers, {})
    lines = (tmp_path / "few").read_text().splitlines()
    assert 0 < len({name for line in lines for name in json.loads(line)["authors"]}) <= authors
    assert 0 < found.venues <= venues


def test_generated_data_is_known_by_its_content(sample, tmp_path):
    (tmp_path / "renamed").write_bytes(gzip.compress(sample.read_bytes(), 1))
    (tmp_path / "real").write_text(json_lines())
    assert [inspect(tmp_path / name).generated for name in ("renamed", "real")] == [True, False]


def test_the_command_does_not_write_over_a_file_unasked(cli, tmp_path):
    options = ("--papers", 3, "--truth", tmp_path / "truth", "--distinct-names")
    assert cli("generate", tmp_path / "out", *options).returncode == 0
    assert cli("generate", tmp_path / "out").returncode == 2
    assert len(with_truth(tmp_path / "out", tmp_path / "truth")[0]) == 3


def test_distinct_names_are_one_to_one_with_people_and_change_nothing_else(sample, tmp_path):
    generate(tmp_path / "papers", 2000, truth=tmp_path / "truth", distinct_names=True)
    papers, rows = with_truth(tmp_path / "papers", tmp_path / "truth")
    usual, usual_rows = with_truth(sample, sample.with_name("truth.tsv"))
    people = rows[["person", "name"]].drop_duplicates()
    assert people.person.is_unique
    assert people.name.str.split().str[-1].is_unique
    assert rows.person.equals(usual_rows.person)
    assert [paper | {"authors": []} for paper in papers] == [paper | {"authors": []} for paper in usual]


def test_people_have_spellings_and_namesakes_under_one_initial_and_family_name(large):
    rows = large[1]
    short = rows.name.str.replace(r"(?<=.).* ", " ", regex=True)
    assert short.str.endswith("synth").all()
    assert short.groupby(rows.person).nunique().max() == 1
    # 50,000 of the 3.4 million authorships of a million papers are 1.5%.
    assert 0.01 < short.value_counts(normalize=True).iloc[0] < 0.025
    assert (rows.groupby("person").name.nunique() > 1).mean() > 0.25
    whole = rows[~rows.name.str.contains(".", regex=False)]
    assert whole.groupby("name").person.nunique().max() > 3
    assert not rows.duplicated(["paper", "person"]).any()


def test_communities_nest_and_hold_most_citations(large):
    papers, rows = large
    assert rows.groupby("team").community.nunique().max() == 1
    assert rows.groupby("community").subject.nunique().max() == 1
    assert rows.team.nunique() > 10 * rows.community.nunique() > 40 * rows.subject.nunique()
    inside = []
    for level in ("team", "community", "subject"):
        of = dict(zip(rows.paper, rows[level], strict=True))
        pairs = [of[paper["id"]] == of[cited] for paper in papers[-2000:] for cited in paper["references"]]
        inside.append(sum(pairs) / len(pairs))
    assert 0.1 < inside[0] < 0.4 < inside[1] < inside[2] < 0.9


def test_teams_write_together_again_and_citations_follow_fame(large):
    papers, rows = large
    teams = rows[rows.paper.map(rows.paper.value_counts()) < 10].groupby("paper").person.agg(sorted)
    pairs = Counter(pair for team in teams for pair in combinations(team, 2))
    assert len(pairs) < 0.6 * pairs.total()
    past = Counter(cited for paper in papers[:-2000] for cited in paper["references"])
    famous = {paper for paper, _ in past.most_common(len(papers) // 100)}
    later = [cited in famous for paper in papers[-2000:] for cited in paper["references"]]
    assert sum(later) > 0.05 * len(later)


def test_a_large_file_has_the_extremes_of_real_ones(large):
    papers = large[0]
    assert max(len(paper["authors"]) for paper in papers) > 900
    # A fiftieth of five million papers is 100,000.
    assert Counter(paper["venue"] for paper in papers).most_common(1)[0][1] > len(papers) / 50
    long = {paper["id"] for paper in papers if len(paper["id"]) > 255}
    assert len(long) == 41
    assert long & {cited for paper in papers for cited in paper["references"]}
