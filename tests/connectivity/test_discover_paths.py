import json
from itertools import compress

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

import hinflow
from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.connectivity.example_pairs import examples_of, lines_of_file, lines_of_values
from hinflow.analyses.connectivity.pair_features import candidate_paths, with_counter_examples
from hinflow.analyses.learning.metrics import auroc
from hinflow.graph.network.schema import LinkType, NetworkSchema, VertexType
from tests.connectivity.random_graphs import random_graph
from tests.networks import build_network

PLANTED = ["U->U-[Owns]->I", "U-[Owns]->I<-[Likes]-U-[Likes]->I"]


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    return random_graph(tmp_path_factory.mktemp("graph"))


def joined_by(graph, path, count, seed=0):
    pairs = hinflow.similar(path, "dwpc", top=0, network=graph).sample(count, random_state=seed)
    return list(zip(pairs.source, pairs.target, strict=True))


@pytest.mark.parametrize("path", PLANTED)
def test_ten_examples_give_the_planted_path(graph, path):
    found = hinflow.discover(joined_by(graph, path, 10), max_length=3, network=graph)
    assert (found.path[0], found.examples_joined[0]) == (path, 10)
    assert found.attrs["auroc"]["mix"] > 0.7


def test_two_planted_paths_are_both_found_and_similar_takes_the_mix(graph, cli, tmp_path):
    pairs = joined_by(graph, PLANTED[0], 60) + joined_by(graph, PLANTED[1], 60)
    pd.DataFrame(pairs, columns=["user", "item"]).to_csv(file := tmp_path / "pairs.csv")
    options = ["--network", graph.location, "--format", "json"]
    done = cli("discover", "--pairs", file, "--save", tmp_path / "mix.yaml", *options, check=True)
    found = json.loads(done.stdout)
    assert {row["path"] for row in found["paths"][:2]} == set(PLANTED)
    assert found["auroc"]["mix"] > 0.85 > found["auroc"]["degrees"]
    mix = {row["path"]: row["weight"] for row in found["paths"]}
    expected = hinflow.similar(mix, "dwpc", source="u0", network=graph)
    assert hinflow.similar(tmp_path / "mix.yaml", source="u0", network=graph).equals(expected)


def test_the_planted_path_is_found_among_millions(tmp_path):
    graph = random_graph(
        tmp_path, links={f"R{n}": ("Item", "Item", 60) for n in range(30)}, sizes={"Item": 300}
    )
    found = hinflow.discover(joined_by(graph, "I-[R3]->I<-[R7]-I", 8), network=graph)
    assert found.path[0] == "I-[R3]->I<-[R7]-I"
    assert "Only the 200" in found.attrs["notes"][0]


def test_a_path_that_only_a_held_out_example_has_is_not_tried_in_its_fold(tmp_path):
    """Example n, which is in fold n, is joined by two links of the type Rn and by nothing else."""
    links = {f"R{n}": [(f"s{n}", f"m{n}"), (f"m{n}", f"t{n}")] for n in range(10)}
    schema = NetworkSchema(
        (VertexType("Item", "I"),), tuple(LinkType(name, "Item", "Item") for name in links)
    )
    network = build_network(tmp_path, links, schema=schema)
    examples = examples_of(network, lines_of_values([(f"s{n}", f"t{n}") for n in range(3)]))
    found = candidate_paths(DampedLinks(network, 0.4), examples, np.arange(3), 2, np.random.default_rng(0))
    tried = [{path.steps[0].link for path in compress(found.paths, row)} for row in found.tried]
    assert tried == [{"R1", "R2"}, {"R0", "R2"}, {"R0", "R1"}, {"R0", "R1", "R2"}]


@pytest.mark.parametrize("link", ["Likes", "Follows"])
def test_random_links_are_not_explained_by_themselves(graph, link):
    """Each example is a link, and each counter-example has the same ends in another pairing."""
    links = graph.links(link).to_pandas()
    others = set(zip(links.source, links.target.sample(frac=1, random_state=0), strict=True))
    examples = set(zip(links.source, links.target, strict=True))
    pairs = [(*pair, int(pair in examples)) for pair in sorted(examples | others) if pair[0] != pair[1]]
    found = hinflow.discover(pairs, max_length=3, network=graph)
    assert max(found.attrs["auroc"].values()) < 0.57
    assert "much better than chance" in found.attrs["notes"][-1]


def test_a_hub_gets_hubs_as_counter_examples(tmp_path):
    links = [
        (f"a{author}", f"p{paper}") for author in range(3_000) for paper in range(9 if author < 110 else 1)
    ]
    network = build_network(tmp_path, {"AP": links})
    examples = examples_of(network, lines_of_values([("a0", "a1"), ("a2", "a3"), ("a4", "a5")]))
    damped = DampedLinks(network, 0.4)
    pairs, _ = with_counter_examples(damped, examples, np.random.default_rng(0))
    assert (~pairs.labels).sum() > 50
    assert np.mean(np.diff(network.matrix("AP").indptr)[pairs.targets] == 9) > 0.7


def test_on_rephetios_pairs_the_paths_beat_the_degrees(data):
    found = hinflow.discover(data / "hetionet/rephetio-pairs.tsv.gz", network=data / "hetionet/network.yaml")
    figures = found.attrs["auroc"]
    assert min(figures["mix"], figures["paths_and_degrees"]) > figures["degrees"] + 0.05 > 0.8


def test_a_dataframe_is_read_by_its_columns_names(graph):
    pairs = hinflow.similar(PLANTED[0], "dwpc", top=0, network=graph).sample(10, random_state=0)
    assert hinflow.discover(pairs, max_length=2, network=graph).attrs["mix"].keys() >= {PLANTED[0]}


def test_auroc_is_the_mann_whitney_statistic():
    random = np.random.default_rng(0)
    scores, labels = random.integers(5, size=200), random.random(200) < 0.3
    expected = mannwhitneyu(scores[labels], scores[~labels]).statistic / labels.sum() / (~labels).sum()
    assert auroc(scores, labels) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "u1,i1\nu2,i2\nu3,i3",
        "\ufeffuser;item\r\nu1;i1\r\n\r\nu2; i2\r\nu3;i3\r\nu1;i1\r\n",
        "My pairs\nsource\tsource_name\ttarget\nu1\tx\ti1\nu2\tx\ti2\nu3\tx\ti3\n",
        "label,user,,item\n1,u1,,i1\n1.0,u2,,i2\n1E+00,u3,,i3\n",
        "u1 i1 1\nu2 i2 yes\nu3 i3 TRUE\n",
    ],
)
def test_pairs_are_read_as_people_save_them(graph, tmp_path, text):
    (file := tmp_path / "pairs.txt").write_bytes(text.encode())
    found = examples_of(graph, lines_of_file(file))
    assert graph.ids(found.source_type).take(found.sources).to_pylist() == ["u1", "u2", "u3"]
    assert graph.ids(found.target_type).take(found.targets).to_pylist() == ["i1", "i2", "i3"]
    assert found.labels.all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "each line must hold"),
        ("u1,i1\nu2,i2", "at least 3"),
        ("u1,i1\nu2,nothing\nu3,i3\nu4,i4", "pairs.csv:2: no Item has the id or name 'nothing'"),
        ("nobody,i1\nu2,i2\nu3,i3\nu4,i4", "pairs.csv:1: no User"),
        ("u1,i1\nu2,\nu3,i3\nu4,i4", "pairs.csv:2: this line lacks"),
        ("u1,i1,1\nu2,i2,0\nu3,i3,maybe", "pairs.csv:3: the label is 1"),
        ("u1,i1,1\nu2,i2,1\nu1,i1,0", "pairs.csv:3: line 1 gives this pair the other label"),
        ("u1,i1,1\nu2,i2,1\nu3,i3,1\nu4,i4,0", "too few pairs can be held out"),
    ],
)
def test_a_wrong_file_of_pairs_is_refused_with_its_line(graph, tmp_path, text, cause):
    (file := tmp_path / "pairs.csv").write_text(text)
    with pytest.raises(hinflow.InputError, match=cause):
        hinflow.discover(file, network=graph)
