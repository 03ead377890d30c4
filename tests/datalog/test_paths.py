import itertools
import random

import pytest

import hinflow
from hinflow import LimitError
from hinflow.analyses.datalog import job
from hinflow.analyses.datalog.settings import ConfiguredPath, DatalogSettings
from hinflow.analyses.metapath.notation import parse_path
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import read_table
from tests.datalog.random_programs import Graph
from tests.networks import build_network


def ids(frame):
    return list(frame.iloc[:, : frame.shape[1] // 2].itertuples(index=False, name=None))


def walks(graph, path):
    """Every sequence of ids that follows the path's links and meets its conditions on `year`."""
    links = {"Cite": set(graph.cite), "AP": set(graph.wrote)}
    return [
        walk
        for walk in itertools.product("012345", repeat=len(path.positions))
        if all(
            walk[n : n + 2][:: 1 if step.forward else -1] in links[step.link]
            for n, step in enumerate(path.steps)
        )
        and all(
            graph.years.get(v, 0) >= c.value
            for v, p in zip(walk, path.positions, strict=True)
            for c in p.conditions
        )
    ]


@pytest.mark.parametrize("seed", range(10))
def test_a_random_path_lists_the_walks_that_brute_force_finds_and_so_does_its_program(ask, tmp_path, seed):
    rng, graph = random.Random(seed), Graph.random(seed)
    text, network = rng.choice(["P", "A->P", "P[year>=2]"]), graph.network(tmp_path)
    text += "".join(rng.choices(["->P", "<-P", "<-A->P", "->P[year>=3]"], k=rng.randint(1, 2)))
    text = rng.choice([text, text, "APAPA", "A->P[year>=2]<-A", "P<-P->P", "(P->P<-P)^2"])
    expected = walks(graph, parse_path(text, network.schema))
    assert ids(hinflow.paths(text, network=network)) == expected
    assert ask(hinflow.translate(text, network=network).program, network=network) == expected


@pytest.mark.spark
@pytest.mark.parametrize(
    ("seed", "text"),
    list(enumerate(["APAPA", "A->P[year>=2]<-A", "P<-P->P", "A->P->P[year>=3]", "P->P->P", "AP", "APT"])),
)
def test_the_pipeline_counts_every_walk_and_its_motif_lists_the_first(spark, tmp_path, seed, text):
    graph, limit, out = Graph.random(seed), random.Random(seed).randint(1, 12), Location.of(tmp_path / "out")
    network = graph.network(tmp_path / "network")
    expected = [] if text == "APT" else walks(graph, parse_path(text, network.schema))
    settings = DatalogSettings(paths=(ConfiguredPath("one", text, limit),), influence=())
    job.translate(network, settings, out / "translated")
    [path] = job.run(spark, network, settings, out / "translated", out).paths
    assert path.instances == len(expected)
    assert [*map(tuple, read_table(out / path.table)["path"].to_pylist())] == expected[:limit]


@pytest.mark.spark
def test_a_large_team_gives_the_motif_little_to_join(spark, tmp_path):
    network = build_network(tmp_path / "network", {"AP": [(f"a{n:04}", "p") for n in range(3000)]})
    settings = DatalogSettings(paths=(ConfiguredPath("one", "APAPAPA", 4000),), influence=())
    job.translate(network, settings, (out := Location.of(tmp_path / "out")) / "translated")
    [path] = job.run(spark, network, settings, out / "translated", out).paths
    assert path.instances == 3000**4
    assert read_table(out / path.table)["path"][-1].as_py()[::2] == ["a0000", "a0000", "a0001", "a0999"]


def test_instances_between_named_ends_have_ids_and_names(library, engine):
    found = hinflow.paths("APVPA", source="Brian", target="7399", engine=engine, network=library)
    assert found.to_numpy().tolist() == [
        ["8459", "2394", "v1", "1906", "7399", "Brian", "DIAL", "SIGMOD", "SEQUEL", "Raymond"]
    ]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ('AP[venue="TODS"]', [("5976", "1255"), ("7399", "402")]),
        ("A[name=Raymond]P[venue!=TODS]", [("7399", "1906")]),
        ("P[year<1977, year!=1974]V", [("402", "v2")]),
        ("P[name=DIAL]->P[author=Joachim]", [("2394", "1255")]),
        ("P[id>=337]->P", [("337", "2394")]),
    ],
)
def test_conditions_mean_the_same_in_a_listing_and_in_its_program(ask, library, path, expected):
    assert ids(hinflow.paths(path, network=library)) == expected
    assert ask(hinflow.translate(path, network=library).program) == expected


@pytest.mark.parametrize(
    ("path", "source", "expected"),
    [
        ("(P->P)+", "1255", [("1255", "1906"), ("1255", "7")]),
        ("(P->P[year>1974])+", "337", [("337", "1255"), ("337", "2394"), ("337", "402")]),
        ("A(P->P)+A", "Joachim", [("5976", "1255", "1906", "7399")]),
        ("(APVPA)+", "Joachim", [("5976", author) for author in ("5976", "7399", "8459", "8460")]),
    ],
)
def test_a_repeated_part_gives_each_pair_of_ends_once(library, path, source, expected):
    assert ids(hinflow.paths(path, source=source, network=library)) == expected


def test_more_instances_than_64_bits_hold_are_counted_exactly_and_refused_unless_limited(tmp_path):
    network = build_network(tmp_path, {"AP": [(f"a{n}", "p") for n in range(10)]})
    first = hinflow.paths("(APA)^25", limit=12, network=network)
    assert first.attrs["count"] == 10**26
    assert list(zip(first.a48, first.a50, strict=True))[9:] == [("a0", "a9"), ("a1", "a0"), ("a1", "a1")]
    with pytest.raises(LimitError, match=r"has 100,000,000,000,000,000,000,000,000 instances.*--limit"):
        hinflow.paths("(APA)^25", network=network)
