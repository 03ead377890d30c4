from itertools import product

import pytest

from hinflow.analyses.metapath.enumeration import count_meta_paths, meta_paths
from hinflow.analyses.metapath.links import ends
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path import Step
from hinflow.graph.network import LinkType, NetworkSchema, VertexType
from hinflow.graph.network.declarations import bibliographic_schema

SCHEMA = NetworkSchema(
    (VertexType("Author", "A"), VertexType("Paper", "P"), VertexType("Venue", "V")),
    (LinkType("AP", "Author", "Paper"), LinkType("PV", "Paper", "Venue"), LinkType("Cite", "Paper", "Paper")),
)


@pytest.mark.parametrize(("source", "target"), list(product(["Author", "Paper", "Venue"], repeat=2)))
def test_the_paths_are_all_sequences_of_steps_that_join_up(source, target):
    steps = [Step(link.name, forward) for link in SCHEMA.link_types for forward in (True, False)]
    expected = set()
    for length in range(1, 5):
        for sequence in product(steps, repeat=length):
            types = [source, *(kind for step in sequence for kind in ends(step, SCHEMA)), target]
            if types[::2] == types[1::2]:
                expected.add(sequence)
    found = [path.steps for path in meta_paths(source, target, SCHEMA, 4)]
    assert len(found) == len(expected)
    assert set(found) == expected
    assert found == sorted(found, key=len)


def test_a_step_that_is_not_usable_is_in_no_path():
    found = meta_paths("Author", "Author", SCHEMA, 4, lambda step: step.link != "Cite")
    assert [format_path(path, SCHEMA) for path in found] == ["APA", "APVPA", "APAPA"]


def test_the_paths_of_each_length_are_counted_without_listing_them():
    schema = bibliographic_schema()
    lengths = [len(path) for path in meta_paths("Author", "Paper", schema, 5)]
    assert count_meta_paths("Author", "Paper", schema, 5) == [lengths.count(n) for n in range(1, 6)]
