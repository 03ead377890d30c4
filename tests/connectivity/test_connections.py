import json
import shutil

import pytest

import hinflow
from hinflow.analyses.connectivity import connections
from hinflow.analyses.metapath.enumeration import meta_paths
from hinflow.analyses.metapath.notation import format_path
from tests.connectivity.random_graphs import random_graph
from tests.networks import build_network
from tests.similarity import oracle


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return oracle.random_network(tmp_path_factory.mktemp("small"), seed=1, authors=10, papers=14)


@pytest.fixture
def few(tmp_path):
    links = {"AP": [("ann", "p"), ("bo", "p"), ("cy", "q"), ("q", "r")], "PV": [("p", "v")]}
    return build_network(
        tmp_path, links, {"Author": {"ann": {"name": "Ann Åberg"}}, "Paper": {"p": {"title": "Tides"}}}
    )


@pytest.mark.parametrize("searched", [False, True])
def test_every_joining_path_is_listed_with_its_count_and_dwpc(small, searched, monkeypatch):
    monkeypatch.setattr(connections, "_TRIED_WITHOUT_SEARCH", 0 if searched else 200)
    expected = {}
    for path in meta_paths("Author", "Paper", small.schema, 4):
        text = format_path(path, small.schema)
        if weights := [w for way, w in oracle.simple_paths(small, text) if (way[0], way[-1]) == (0, 0)]:
            expected[text] = (len(weights), pytest.approx(sum(weights)))
    found = hinflow.connect("a0", "p0", network=small)
    assert len(expected) > 3
    assert {row["path"]: (row["count"], row["dwpc"]) for _, row in found.iterrows()} == expected
    assert found.dwpc.is_monotonic_decreasing
    assert found.p.isna().all()
    assert "no p-value and go by DWPC" in found.attrs["notes"][0]


def test_the_command_takes_names_and_tells_each_path_in_words(few, cli):
    done = cli("connect", "ann aberg", "v", "--network", few.location, "--format", "json", check=True)
    (row,) = json.loads(done.stdout)
    assert (row["in_words"], row["instances"]) == (
        "Author –wrote→ Paper –appeared in→ Venue",
        ["Tides (100%)"],
    )
    assert row["dwpc"] == pytest.approx(2**-0.4)


def test_no_connection_is_an_answer(few):
    found = hinflow.connect("ann", "cy", network=few)
    assert found.empty
    assert found.attrs["notes"] == ["No connection of up to 4 links was found between Ann Åberg and cy."]


@pytest.mark.parametrize(
    ("ends", "options", "cause"),
    [
        (("ann", "q"), {}, "Author or Paper. Say which with --target-type"),
        (("Ann Berg", "p"), {}, "Did you mean 'Ann Åberg'"),
        (("ann", "Ann Åberg"), {}, "one vertex"),
        (("ann", "bo"), {"max_length": 9}, "from 1 to 8"),
        (("ann", "bo"), {"shuffles": -1}, "shuffles must be"),
    ],
)
def test_a_wrong_question_is_refused(few, ends, options, cause):
    with pytest.raises(hinflow.InputError, match=cause):
        hinflow.connect(*ends, network=few, **options)


def test_among_many_link_types_the_search_is_bounded_and_says_so(tmp_path, monkeypatch):
    graph = random_graph(
        tmp_path, links={f"R{n}": ("Item", "Item", 30) for n in range(30)}, sizes={"Item": 80}
    )
    monkeypatch.setattr(connections, "MOST_PATHS", 150)
    found = hinflow.connect("i0", "i1", network=graph)
    allowed = sum(60**length for length in range(1, 5))
    assert f"allows {allowed:,} meta-paths" in found.attrs["notes"][0]
    assert "left out some of length 3, and all longer ones" in found.attrs["notes"][0]
    assert len(found) == 150


def test_bupropion_and_nicotine_dependence_are_joined_as_published(data, tmp_path):
    opened = hinflow.open_network(data / "hetionet/network.yaml")
    network = shutil.copytree(opened.location.path, tmp_path / "hetionet")
    found = hinflow.connect("Bupropion", "nicotine dependence", shuffles=10, network=network)
    assert found.adjusted_p.is_monotonic_increasing
    row = found.set_index("path").loc["CGWGD"]
    assert (row["count"], row.dwpc) == (142, pytest.approx(0.03287590886921623, rel=1e-11))
    assert row.adjusted_p < 0.05
    assert (found.p >= found.least_p).all()
