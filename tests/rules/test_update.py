"""After a small change the stage keeps its rules, and mends its facts."""

import random

import numpy as np
import pytest

from hinflow.analyses.rules import job
from hinflow.analyses.rules.graph import adjacency
from hinflow.analyses.rules.graph.entity_blocks import Blocks
from hinflow.analyses.rules.graph.knowledge_graph import graph_of_network
from hinflow.analyses.rules.prediction.fact_scores import best_scored_first
from hinflow.analyses.rules.prediction.inferred_facts import conflict_table, explained, new_facts
from hinflow.analyses.rules.prediction.single_values import single_steps
from hinflow.analyses.rules.saved_model import load_model
from hinflow.analyses.rules.settings import ConfiguredInference, ConfiguredMining, RuleSettings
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


def with_the_same_model(network, out, settings, summary):
    """Plain inference over every subject, as the shell does it."""
    graph, limits = graph_of_network(network), settings.inference
    theory, blocks = job._theory(graph, read_table(out / "rules"), settings, summary), Blocks(graph.facts)
    found = new_facts(blocks, theory, limits, single_steps(graph.facts))
    trial = load_model(out, graph.facts, theory).trial
    found, scores = best_scored_first(graph.facts, theory, found, trial)
    return {
        "inferred": explained(graph, theory, found, score=scores).read_all(),
        "conflicts": conflict_table(graph, blocks, theory, limits).read_all(),
    }


@pytest.mark.parametrize(("seed", "most", "constants"), [(0, 4, False), (1, 60, True), (2, 0, False)])
@pytest.mark.slow
def test_mended_facts_equal_a_full_inference_with_the_same_rules(spark, tmp_path, seed, most, constants):
    chance = random.Random(seed)
    mining = ConfiguredMining(constants=constants, min_support=8)
    settings = RuleSettings(mining, ConfiguredInference(facts_per_predicate=most), max_drift=0.5)
    links, previous = grown(chance, 300), None
    for number in range(9):
        network, out = build_network(tmp_path / f"n{number}", links), Location.of(tmp_path / f"out{number}")
        summary = job.run(None if previous else spark, network, settings, out, previous)
        assert (summary.is_kept, summary.drift.since) == (number > 0, "n0")
        for name, expected in with_the_same_model(network, out, settings, summary).items():
            assert len(expected)
            assert read_table(out / name).to_pylist() == expected.to_pylist()
        previous = Previous(network, out)
        edit(links, chance)


def test_rules_are_mined_again_once_they_drift_and_the_gate_guards_kept_ones(spark, tmp_path):
    chance = random.Random(3)
    links, previous, settings, kept = grown(chance, 300), None, RuleSettings(), []
    for number in range(3):
        network, out = build_network(tmp_path / f"n{number}", links), Location.of(tmp_path / f"out{number}")
        kept.append(job.run(spark, network, settings, out, previous).is_kept)
        if kept[-1]:
            evidence = Evidence(output=out, network=network, previous=previous.results)
            assert run_gate("rules", evidence, GateSettings(), tmp_path / "gates").passed
            rewrite(tmp_path / f"out{number}/rules", "SELECT * REPLACE (support + 1 AS support) FROM t")
            (failure,) = run_gate("rules", evidence, GateSettings(), tmp_path / "gates").failures
            assert failure.name.startswith("kept rules")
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
