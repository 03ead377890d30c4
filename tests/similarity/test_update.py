import random
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

import hinflow
from hinflow.analyses.similarity import routes, update
from hinflow.analyses.similarity.job import run
from hinflow.analyses.similarity.settings import Analysis, SimilaritySettings
from hinflow.analyses.spark import shared_value
from hinflow.base.io.location import Location
from hinflow.base.runtime import progress
from hinflow.graph.network.parquet import read_table
from hinflow.graph.network.previous import Previous
from tests.networks import build_network
from tests.quality.faults import rewrite

pytestmark = pytest.mark.spark

ANALYSES = (
    Analysis("pathsim", "APVPA", "pathsim", top=3),
    Analysis("avgsim", "APVPA", "avgsim", top=2),
    Analysis("recent", "AP[year>2002]VP[year>2002]A", "count", top=2, break_ties="APA"),
    Analysis("mix", {"APA": 1, "APVPA": 2}, "pathsim", top=0, threshold=0.4),
    Analysis("odd", "AP->PA", "hetesim", top=2),
    Analysis("link", "PT", "pcrw", top=1, weighted=True),
)


class Graph:
    """Ids are drawn at random, so that an edit shifts the numbers of the vertices that it leaves alone."""

    def __init__(self, seed):
        self.draw, self.names, self.years = random.Random(seed), {}, {}
        self.links = {"AP": set(), "PV": set(), "Cite": set(), "PT": set()}
        for _ in range(150):
            self.add_paper(100, 25)

    def add_paper(self, authors=1000, venues=50):
        draw = self.draw
        paper = f"p{draw.random()}"
        self.links["AP"] |= {(f"a{draw.randrange(authors)}", paper) for _ in range(draw.randint(1, 2))}
        self.links["AP"].add((f"a{draw.randrange(100)}", paper))
        self.links["PV"].add((paper, f"v{draw.randrange(venues)}"))
        self.links["PT"] |= {
            (paper, f"t{topic}", draw.randint(1, 3) / 4) for topic in draw.sample(range(9), 2)
        }
        self.links["Cite"] |= {(paper, cited) for cited in list(self.years)[-1:]}
        self.years[paper] = draw.randint(2000, 2006)

    def remove_vertex(self, link, end):
        gone = self.draw.choice(sorted(self.links[link]))[end]
        self.links = {name: {row for row in rows if gone not in row} for name, rows in self.links.items()}
        self.years.pop(gone, None)

    def remove_link(self, link):
        self.links[link].remove(self.draw.choice(sorted(self.links[link])))

    def edit_attributes(self):
        author, paper = self.draw.choice(sorted(self.links["AP"]))
        self.names[author], self.years[paper] = "Renamed", 4005 - self.years[paper]

    def network(self, folder):
        vertices = {
            "Author": {author: {"name": name} for author, name in self.names.items()},
            "Paper": {paper: {"year": year} for paper, year in self.years.items()},
        }
        return build_network(folder, {name: sorted(rows) for name, rows in self.links.items()}, vertices)


def computed(spark, graph, folder, analyses, previous=None):
    network, out = graph.network(folder / "network"), Location.of(folder / "out")
    summary = run(spark, network, SimilaritySettings(analyses), out, previous)
    for asked, done in zip(analyses, summary.analyses, strict=True) if previous else ():
        options = {key: getattr(asked, key) for key in ("top", "threshold", "weighted", "break_ties")}
        full = hinflow.similar(asked.path, asked.measure, network=network, count_ties=True, **options)
        found = read_table(out / asked.name).to_pandas()
        pd.testing.assert_frame_equal(found, full.drop(columns="tied_unlisted"), check_exact=True)
        assert (done.rows, done.sources) == (len(full), full.source.nunique())
        assert done.cut_lists == full[full.tied_unlisted > 0].source.nunique()
    return summary, Previous(network, out)


@pytest.mark.parametrize("seed", [0])
def test_an_update_equals_a_full_run_after_any_edit(spark, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(update, "MOST_SOURCES", 1)
    monkeypatch.setattr(update, "MOST_TARGETS", 1)
    graph = Graph(seed)
    _, previous = computed(spark, graph, tmp_path / "first", ANALYSES)
    edits = [
        lambda: (graph.add_paper(), graph.add_paper()),
        lambda: (graph.remove_vertex("AP", 0), graph.remove_link("PT")),
        lambda: (graph.remove_vertex("PV", 1), graph.edit_attributes()),
        lambda: (graph.remove_vertex("AP", 1), graph.remove_link("AP"), graph.add_paper(100, 25)),
    ]
    graph.draw.shuffle(edits)
    for step, edit in enumerate(edits):
        edit()
        summary, previous = computed(spark, graph, tmp_path / str(step), ANALYSES, previous)
        assert all(done.recomputed is not None for done in summary.analyses)
        assert 0 < summary.analyses[0].recomputed < summary.analyses[0].sources


def test_a_change_off_the_path_ranks_nothing_again(spark, tmp_path):
    graph = Graph(1)
    _, previous = computed(spark, graph, tmp_path / "first", ANALYSES[:3])
    graph.remove_link("Cite")
    graph.names["a1"] = "Renamed"
    summary, _ = computed(spark, graph, tmp_path / "second", ANALYSES[:3], previous)
    assert [done.recomputed for done in summary.analyses] == [0, 0, 0]


def test_what_is_computed_in_full_says_why(spark, tmp_path):
    graph, analyses = Graph(2), (ANALYSES[1], Analysis("dwpc", "APVPA", "dwpc"))
    _, previous = computed(spark, graph, tmp_path / "first", analyses)
    for _ in range(20):
        graph.add_paper(100, 25)
    summary, _ = computed(spark, graph, tmp_path / "second", analyses, previous)
    assert summary.note().split("; ")[1:] == [
        "avgsim: in full, as the change reaches most lists",
        "dwpc: in full, as its scores are not a product of factors",
    ]


def without_footer(table):
    rewrite(table, "FROM t")


def with_damaged_targets(table):
    """Only the tasks read this column."""
    (part,) = table.glob("*.parquet")
    column = pq.read_metadata(part).row_group(0).column(2)
    with part.open("r+b") as file:
        file.seek(column.data_page_offset)
        file.write(bytes(column.total_compressed_size))


@pytest.mark.parametrize("damage", [shutil.rmtree, without_footer, with_damaged_targets])
def test_an_earlier_table_that_is_lost_or_altered_is_not_used(spark, tmp_path, damage):
    graph = Graph(3)
    _, previous = computed(spark, graph, tmp_path / "first", ANALYSES[:1])
    damage(tmp_path / "first/out/pathsim")
    graph.add_paper()
    summary, _ = computed(spark, graph, tmp_path / "second", ANALYSES[:1], previous)
    assert (summary.analyses[0].recomputed, summary.analyses[0].why_in_full) == (None, update.UNUSABLE)


def test_many_tasks_on_a_mapped_index_update_alike_and_keep_count(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(shared_value, "_LEAST_MAPPED_BYTES", 0)
    monkeypatch.setattr(routes, "_TASK_SOURCES", 20)
    monkeypatch.setattr(routes, "_LEAST_TASK_SOURCES", 20)
    graph, shares = Graph(4), []
    _, previous = computed(spark, graph, tmp_path / "first", ANALYSES[:1])
    graph.add_paper()
    graph.remove_vertex("AP", 0)
    network, out = graph.network(tmp_path / "network"), Location.of(tmp_path / "out")
    monkeypatch.setattr(progress.Task, "advance", lambda _, share: shares.append(share))
    summary = run(spark, network, SimilaritySettings(ANALYSES[:1]), out, previous)
    assert summary.analyses[0].recomputed
    assert sum(shares) == pytest.approx(1)
    parts = [f"part-{number:05}.parquet" for number in range(len(shares))]
    assert sorted(file.name for file in (tmp_path / "out/pathsim").iterdir()) == parts
    assert len(parts) > 2
    full = hinflow.similar("APVPA", top=3, network=network)
    pd.testing.assert_frame_equal(read_table(out / "pathsim").to_pandas(), full, check_exact=True)
