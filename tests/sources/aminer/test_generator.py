import gzip
import json
from collections import Counter

import pytest

from hinflow import InputError, generate, inspect
from tests.sources.dumps import json_lines


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    file = tmp_path_factory.mktemp("generated") / "sample.jsonl"
    generate(file, 2000)
    return file


def test_a_file_is_written_over_only_when_forced(tmp_path):
    (file := tmp_path / "mine.jsonl").write_text("mine")
    with pytest.raises(InputError, match="the file exists"):
        generate(file, 5)
    assert file.read_text() == "mine"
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
    generate(tmp_path / "more", 2000, extra=100)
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
    generate(tmp_path / "few", papers, authors=authors, venues=venues)
    found = inspect(tmp_path / "few")
    assert (found.papers, found.dropped) == (papers, {})
    assert 0 < found.authors <= authors
    assert 0 < found.venues <= venues


def test_generated_data_is_known_by_its_content(sample, tmp_path):
    (tmp_path / "renamed").write_bytes(gzip.compress(sample.read_bytes(), 1))
    (tmp_path / "real").write_text(json_lines())
    assert [inspect(tmp_path / name).generated for name in ("renamed", "real")] == [True, False]


def test_the_command_does_not_write_over_a_file_unasked(cli, tmp_path):
    assert cli("generate", tmp_path / "out", "--papers", 3).returncode == 0
    assert cli("generate", tmp_path / "out").returncode == 2
    assert (tmp_path / "out").read_text().count("\n") == 3


def test_a_large_file_has_the_extremes_of_real_ones(tmp_path):
    generate(tmp_path / "large", 51_000)
    papers = [json.loads(line) for line in (tmp_path / "large").read_text().splitlines()]
    assert max(len(paper["authors"]) for paper in papers) > 900
    # A fiftieth of five million papers is 100,000.
    assert Counter(paper["venue"] for paper in papers).most_common(1)[0][1] > len(papers) / 50
    long = {paper["id"] for paper in papers if len(paper["id"]) > 255}
    assert len(long) == 41
    assert long & {cited for paper in papers for cited in paper["references"]}
