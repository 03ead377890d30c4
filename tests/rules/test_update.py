"""After a small change the stage keeps its rules, and measures and applies them again."""

import random
import shutil

import numpy as np
import pytest

from hinflow.analyses.rules import job
from hinflow.analyses.rules.graph import adjacency
from hinflow.analyses.rules.settings import ConfiguredMining, RuleSettings
from hinflow.base.io.location import Location
from hinflow.graph.network.changes import Changes
from hinflow.graph.network.parquet import read_table
from hinflow.graph.network.previous import Previous
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from tests.networks import build_network
from tests.quality.faults import rewrite

pytestmark = pytest.mark.spark


def add_paper(links, number, chance):
    paper = f"p{chance.getrandbits(24):06x}{number}"
    near = [paper for paper, _ in links["PV"][-12:]]
    links["Cite"] += [(paper, cited) for cited in chance.sample(near, min(len(near), 3))]
    links["AP"] += [(f"a{number // 4 + n}", paper) for n in range(2)]
    links["PV"] += [(paper, f"v{number // 30 + (chance.random() < 0.2)}")]


def grown(chance, papers):
    links = {"Cite": [], "AP": [], "PV": []}
    for number in range(papers):
        add_paper(links, number, chance)
    return links


def edit(links, chance):
    add_paper(links, chance.randrange(300), chance)
    gone = chance.choice(links["PV"])[0]
    for name, own in links.items():
        own.remove(chance.choice(own))
        links[name] = [link for link in own if gone not in link]


@pytest.mark.parametrize("constants", [False, True])
@pytest.mark.slow
def test_kept_rules_have_the_measures_and_facts_of_the_present_graph(spark, tmp_path, constants):
    chance, mining = random.Random(1), ConfiguredMining(constants=constants, min_support=8)
    links, previous, settings = grown(chance, 300), None, RuleSettings(mining, max_drift=0.5)
    for number in range(2):
        network, out = build_network(tmp_path / f"n{number}", links), Location.of(tmp_path / f"out{number}")
        summary = job.run(None if previous else spark, network, settings, out, previous)
        previous = Previous(network, out)
        for _ in range(10):
            edit(links, chance)
    assert (summary.is_kept, summary.drift.since) == (True, "n0")
    job.run(spark, network, settings, Location.of(tmp_path / "mined"))
    earlier, kept, mined = (
        {row["rule"]: row for row in read_table(Location.of(tmp_path / name / "rules")).to_pylist()}
        for name in ("out0", "out1", "mined")
    )
    both = earlier.keys() & mined.keys()
    assert [kept[rule] for rule in both] == [mined[rule] for rule in both] != [earlier[rule] for rule in both]
    assert kept.keys() <= earlier.keys()
    assert min(row["support"] for row in kept.values()) >= 8
    facts = read_table(out / "inferred").to_pylist()
    assert {fact["confidence"] == kept[fact["rule"]]["pca_confidence"] for fact in facts} == {True}


def test_rules_are_mined_again_once_they_drift_and_the_gate_guards_kept_ones(spark, tmp_path):
    chance = random.Random(3)
    links, previous, settings, kept = grown(chance, 300), None, RuleSettings(), []
    for number in range(3):
        network, out = build_network(tmp_path / f"n{number}", links), Location.of(tmp_path / f"out{number}")
        kept.append(job.run(spark, network, settings, out, previous).is_kept)
        if kept[-1]:
            evidence = Evidence(output=out, network=network, previous=previous.results)
            assert run_gate("rules", evidence, GateSettings(), tmp_path / "gates").passed
            shutil.copytree(tmp_path / "out0/rules", tmp_path / "out1/rules", dirs_exist_ok=True)
            rewrite(tmp_path / "out1/held_out", "SELECT * REPLACE (NOT is_right AS is_right) FROM t")
            failed = {
                each.name for each in run_gate("rules", evidence, GateSettings(), tmp_path / "gates").failures
            }
            assert "head coverage is support / head facts" in failed
            assert "the test of kept rules is that of the last good run" in failed
        previous = Previous(network, out)
        # 4 in 300 is within the 2% that is allowed, and 8 is not.
        for _ in range(4):
            add_paper(links, 300, chance)
    assert kept == [False, True, False]


def test_the_changes_between_snapshots_are_the_difference_of_their_links(tmp_path):
    chance = random.Random(4)
    links = grown(chance, 40)
    before, old = build_network(tmp_path / "before", links), {name: set(own) for name, own in links.items()}
    edit(links, chance)
    after = build_network(tmp_path / "after", links)
    for name, own in links.items():
        link = after.schema.link_type(name)
        ids = [[*after.ids(kind).to_pylist(), None] for kind in (link.source, link.target)]
        added, removed = (
            [(ids[0][s], ids[1][t]) for s, t in rows] for rows in Changes(before, after).links[name]
        )
        assert set(added) == set(own) - old[name]
        assert removed == [
            tuple(end if end in known else None for end, known in zip(pair, ids, strict=True))
            for pair in sorted(old[name] - set(own))
        ]


def test_an_index_that_is_built_in_parts_is_the_same(monkeypatch):
    rows = np.random.default_rng(0).integers(0, [30, 3, 30], (900, 3)).astype(np.int32)

    def arrays():
        graph = adjacency.adjacency_of(rows, 33, 3)
        return [a.tolist() for a in (*graph, *adjacency.neighbours_of(graph, 4), graph.rows(range(6)))]

    whole = arrays()
    monkeypatch.setattr(adjacency, "_LINKS_AT_ONCE", 7)
    assert arrays() == whole
    assert whole[-1] == np.unique(rows, axis=0).tolist()
