from itertools import pairwise

import numpy as np
import pytest

import hinflow
from tests.datalog.random_programs import Graph
from tests.networks import build_network


def test_papers_come_with_distance_strength_and_a_titled_witness(library):
    found = hinflow.influence("DIAL", network=library)
    assert list(zip(found.direction, found.id, found.distance, found.strength, strict=True)) == [
        ("draws_on", "1255", 1, "strong"),
        ("draws_on", "402", 1, "strong"),
        ("draws_on", "1906", 2, "middle"),
        ("draws_on", "7", 3, "weak"),
        ("drawn_on_by", "337", 1, "strong"),
    ]
    assert list(found.path[2]) == ["2394", "1255", "1906"]
    assert list(found.path_titles[2]) == ["DIAL", "Some High Level Constructs", "SEQUEL"]


def test_an_author_or_topic_is_as_near_as_its_nearest_paper(library):
    authors = hinflow.influence("2394", "authors", network=library).set_index("name")
    assert authors.distance.to_dict() == {"Joachim": 1, "Raymond": 1, "Ann": 1, "Bo": 1}
    assert list(authors.path["Raymond"]) == ["2394", "402"]
    topics = hinflow.influence("2394", "topics", network=library)
    assert dict(zip(topics.id, topics.distance, strict=True)) == {"t1": 2, "t2": 2}


@pytest.mark.parametrize("seed", range(3))
def test_distances_on_graphs_with_cycles_equal_those_of_the_datalog_program(ask, tmp_path, seed):
    graph = Graph.random(seed)
    network = graph.network(tmp_path)
    program = """
    declare D(int v, int d aggregate Min).
    D(y, 1) :- Cite(0, y).
    D(y, d + 1) :- D(x, d), Cite(x, y).
    Q(y, d) :- D(y, d), y != 0.
    """
    found = hinflow.influence("0", network=network).query("direction == 'draws_on'")
    assert sorted(zip(found.id, found.distance, strict=True)) == ask(program, network=network)
    assert all(step in graph.cite for path in found.path for step in pairwise(path))


def test_a_weight_is_the_share_of_walks_that_end_there_and_can_give_the_order(tmp_path):
    links = {
        "Cite": [("s", "a"), ("s", "b"), ("a", "b"), ("a", "c"), ("b", "c"), ("z", "s")],
        "AP": [("ann", "a"), ("bo", "a"), ("bo", "c"), ("cy", "s")],
        "PT": [("a", "t1", 0.2), ("a", "t2", 0.6)],
    }
    network = build_network(tmp_path, links)

    def weights(of, **options):
        found = hinflow.influence("s", of, network=network, **options)
        return list(zip(found.id, found.weight, strict=True))

    # b is reached at once by 1/2 · 1/2, and through a by 1/4 · 1/4. c by s-a-c, s-b-c and s-a-b-c.
    b, c = 1 / 4 + 1 / 16, 1 / 16 + 1 / 8 + 1 / 32
    assert weights("papers") == [("a", 1 / 4), ("b", b), ("c", c), ("z", 1 / 2)]
    assert weights("papers", order="weight") == [("b", b), ("a", 1 / 4), ("c", c), ("z", 1 / 2)]
    assert weights("authors", order="weight") == [("bo", 1 / 8 + c), ("ann", 1 / 8)]
    assert weights("topics", order="weight") == [("t2", 3 / 16), ("t1", 1 / 16)]
    with pytest.raises(hinflow.InputError, match="one of distance, weight"):
        weights("papers", order="name")


@pytest.mark.parametrize("seed", range(3))
def test_weights_on_graphs_with_cycles_solve_the_walks_equation(tmp_path, seed):
    network = Graph.random(seed).network(tmp_path)
    cites, ids = network.matrix("Cite").toarray(), network.ids("Paper").to_pylist()
    half_step = cites / np.maximum(cites.sum(axis=1, keepdims=True), 1) / 2
    expected = np.linalg.inv(np.eye(len(ids)) - half_step)[ids.index("0")]
    found = hinflow.influence("0", network=network).query("direction == 'draws_on'")
    assert list(found.weight) == pytest.approx([expected[ids.index(key)] for key in found.id])
