from itertools import pairwise

import pytest

import hinflow
from tests.datalog.random_programs import Graph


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
