import json
import random
import shutil

import networkx as nx
import pytest

from hinflow.graph.network.parquet import read_batches
from hinflow.pipeline.report import vertices
from hinflow.pipeline.report.build import build_report
from hinflow.pipeline.report.profile.figures import Components, read_profile
from hinflow.pipeline.report.profile.graph_shape import components, degree_distributions
from hinflow.pipeline.report.vertices import Vertices
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage as stage_sources
from tests.networks import build_network
from tests.report.records import MARKUP, Page, record, stage


def paper(key, title, year, authors, **more):
    return {
        "id": key,
        "title": title,
        "year": year,
        "authors": authors,
        "venue": "V",
        "references": [],
    } | more


OLD = [
    paper("a", "Typed Walks.", 2000, ["Ann", "Bob"], abstract="Walks."),
    paper("b", "typed wälks", 2000, ["Bob"], references=["absent"]),
    paper("c", "Typed Walks", 2000, ["Cy"]),
    paper("d", "Typed Walks", 2003, ["Ann"], references=["a"]),
    paper("e", "Editorial", 2000, ["Ann"]),
    paper("f", "Editorial", 2000, ["Ann"]),
    paper("g/1", MARKUP, 1990, ["Cy"], references=["d", "h"]),
    paper("h", "Undated", None, ["Cy"], references=["d"]),
]
# Wei Li and Una Quist write with someone else each time, but only one name is common. So is Jun Li's, whose
# papers Lee holds together.
TEAMS = [["Wei Li", f"Wei W{n}"] for n in range(7)] + [["Una Quist", f"U{n} Li"] for n in range(7)]
TEAMS += [["Jun Li", "Lee", f"Jun J{n}"] for n in range(6)]
NEW = [paper(f"w{n}", f"Work {n}", 2010, team, abstract="Text.") for n, team in enumerate(TEAMS)]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The first reads old.jsonl, the second adds new.jsonl, and the third finds nothing new."""
    folder, runs = tmp_path_factory.mktemp("profile"), []
    old, new = folder / "old.jsonl", folder / "new.jsonl"
    for file, papers in ((old, OLD), (new, NEW)):
        file.write_text("".join(json.dumps(each) + "\n" for each in papers))
    for number, (read, held) in enumerate([([old], [old]), ([new], [old, new]), ([], [old, new])]):
        snapshot = folder / f"snapshot{len(held)}"
        run = record(folder / f"run{number}", stage("parse"), snapshot=str(snapshot))
        if read:
            stage_sources(held, snapshot, SourceSettings(as_written=True))
            stage_sources(read, run.batch, SourceSettings())
        build_report(run, run.folder / "report", runs)
        shutil.rmtree(run.batch / "origins", ignore_errors=True)
        runs.append(run)
    return runs


def test_fields_are_counted_in_all_by_year_and_by_source(runs):
    profile = read_profile(runs[1])
    (papers,) = (kind for kind in profile.types if kind.name == "Paper")
    assert papers.filled == {
        "title": 28,
        "year": 27,
        "abstract": 21,
        "authors": 28,
        "venue": 28,
        "references": 3,
    }
    years = [(year.name, year.size, year.filled["abstract"]) for year in profile.years]
    assert years == [("1990", 1, 0), ("2000", 5, 1), ("2003", 1, 0), ("2010", 20, 20)]
    sources = [(s.name.rpartition("/")[2], s.size, s.filled["references"]) for s in profile.sources]
    assert sources == [("new.jsonl", 20, 0), ("old.jsonl", 8, 4)]


def test_each_planted_suspect_is_found_and_its_innocent_twin_is_not(runs):
    found = {
        kind.title: (kind.count, [[vertex.id for vertex in sample.vertices] for sample in kind.samples])
        for kind in read_profile(runs[1]).suspects
    }
    assert found == {
        "Likely duplicates": (1, [["a", "b"]]),
        "Front matter": (2, [["e"], ["f"]]),
        "Citations of the future": (1, [["g/1", "d"]]),
        "Names that look like several people": (1, [["Wei Li"]]),
    }


def test_the_report_says_what_changed_and_has_links_for_the_explorer(runs):
    first, second, third = (Page(run.folder / "report/index.html") for run in runs)
    assert "No earlier run has a profile" in first.text
    assert "Paper: vertices 8 28 +20" in second.text
    assert "Paper: with abstract 12.5% 75.0% +62.5 points" in second.text
    assert "Paper: of 2010 0 20 +20" in second.text
    assert "Front matter 2 2" not in second.text
    assert "No figure of the profile has changed" in third.text
    assert MARKUP in third.text
    assert "#/vertex/Paper/g%2F1" in third.values("data-explorer")


def test_after_an_undo_a_file_has_the_figures_of_its_earlier_content(tmp_path):
    file, runs = tmp_path / "papers.jsonl", []
    for name, papers in (("first", OLD), ("corrected", OLD + NEW), ("first", None)):
        run = record(tmp_path / f"run{len(runs)}", stage("parse"), snapshot=str(tmp_path / name))
        if papers:
            file.write_text("".join(json.dumps(each) + "\n" for each in papers))
            for folder in (tmp_path / name, run.batch):
                stage_sources([file], folder, SourceSettings())
        build_report(run, run.folder / "report", runs)
        runs.append(run)
    assert [read_profile(run).sources[0].size for run in runs] == [8, 28, 8]


@pytest.mark.parametrize("seed", range(3))
def test_components_and_degrees_are_those_of_networkx(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(
        vertices, "read_batches", lambda table, columns, rows: read_batches(table, columns, 7)
    )
    draw, papers = random.Random(seed), [f"p{n}" for n in range(60)]
    links = {
        "Cite": sorted({tuple(draw.sample(papers, 2)) for _ in range(30)}),
        "AP": sorted({(f"a{draw.randrange(25)}", draw.choice(papers)) for _ in range(30)}),
    }
    topics = {"PT": [(key, "t", 1.0) for key in papers]}
    own = Vertices(build_network(tmp_path / "network", links | topics))
    expected = set()
    for name, edges in {None: links["Cite"] + links["AP"], **links}.items():
        graph = nx.Graph(edges)
        sizes = [*map(len, nx.connected_components(graph))]
        expected.add(Components(name, len(graph), len(sizes), max(sizes), len(set(papers) - set(graph))))
    assert set(components(own)) == expected
    (cited,) = (each for each in degree_distributions(own) if (each.link, each.outward) == ("Cite", False))
    counts = [sum(target == key for _, target in links["Cite"]) for key in papers]
    assert cited.bins == [
        sum(n.bit_length() == b for n in counts) for b in range(max(counts).bit_length() + 1)
    ]
    assert counts[papers.index(cited.hub.id)] == cited.most == max(counts)
