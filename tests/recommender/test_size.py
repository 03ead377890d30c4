"""A question gets the same effort, and so as good an answer, on a network of any size."""

import msgspec
import numpy as np
import pyarrow as pa
import pytest

import hinflow
from benchmarks.disjoint_copies import copies, first_copy_ndcg
from hinflow.analyses.recommender.history import timeline
from hinflow.analyses.recommender.history.past_network import PastNetwork
from hinflow.analyses.recommender.history.timeline import Timeline
from hinflow.analyses.recommender.preset_tasks import fitted_preset
from hinflow.analyses.recommender.scoring import target_profiles
from hinflow.analyses.recommender.scoring.candidate_features import FeatureMaker
from hinflow.analyses.recommender.scoring.target_ranker import TargetRanker
from hinflow.analyses.recommender.training.holdout import History, holdout
from hinflow.analyses.recommender.training.train_model import trainers_of
from hinflow.graph.network.writer import writing_snapshot

TASKS = ("collaborators", "citations", "venues", "author_peers", "paper_peers")


def among_blank_papers(network, count, folder):
    """They have no word and no link, and come last."""
    blank = pa.table({"id": [f"~{number:07}" for number in range(count)], "year": np.full(count, 2000, "i4")})
    with writing_snapshot(folder, network.schema) as writer:
        for kind in network.schema.vertex_types:
            rows = [network.vertices(kind.name), *[blank] * (kind.name == "Paper")]
            writer.ordered_vertices(kind.name, pa.concat_tables(rows, promote_options="default").to_batches())
        for link in network.schema.link_types:
            writer.ordered_links(link.name, network.links(link.name).to_batches())
        writer.finish()
    return hinflow.Network(folder)


def history_of(network, **folders):
    return History(Timeline(network, fitted_preset("citations", network)), **folders)


def test_candidates_and_their_features_are_the_same_among_many_other_papers(tmp_path, papers):
    pasts = [history_of(each)(2003) for each in (papers, among_blank_papers(papers, 300_000, tmp_path))]
    for task in (fitted_preset(name, papers) for name in TASKS):
        asked = [holdout(task, past, task.scenarios[-1]) for past in pasts]
        alone, among = (
            FeatureMaker(task, past).candidates(own[own.counts > 0][:40].queries)
            for past, own in zip(pasts, asked, strict=True)
        )
        assert len(alone.targets) > 400
        np.testing.assert_array_equal(among.targets, alone.targets)
        np.testing.assert_array_equal(among.features, alone.features)


def test_sparing_memory_changes_no_model_and_makes_each_past_once(tmp_path, papers, monkeypatch):
    def trees(history):
        tasks = [fitted_preset(name, papers) for name in ("collaborators", "venues")]
        return [msgspec.json.encode(own.trees(2004)) for own in trainers_of(tasks, history, 2004)]

    expected, made = trees(history_of(papers)), []
    monkeypatch.setattr(timeline, "_MANY_ROWS", 0)
    monkeypatch.setattr(target_profiles, "_HELD_ENTRIES", 1)
    monkeypatch.setattr(
        f"{History.__module__}.PastNetwork", lambda *given: made.append(given[1]) or PastNetwork(*given)
    )
    history = history_of(papers, scratch=tmp_path)
    assert trees(history) == expected
    assert b"null" not in expected
    assert len(made) == len(set(made)) > 3 == len(list(tmp_path.iterdir()))


def test_peers_on_a_large_network_are_answered_with_no_training(tmp_path, papers, records, monkeypatch):
    expected = hinflow.recommend("paper_peers", source=records[0]["id"], network=papers)
    monkeypatch.setenv("HINFLOW_HOME", str(tmp_path))
    monkeypatch.setattr(timeline, "_MANY_ROWS", 0)
    assert hinflow.recommend("paper_peers", source=records[0]["id"], network=papers).equals(expected)
    assert not list(tmp_path.rglob("*.model.json"))


@pytest.mark.slow
def test_copies_that_share_their_common_words_are_answered_as_well_as_one(tmp_path, data):
    """By the fixed mix. benchmarks/recommendations.py trains models, on 32 copies."""
    figures = {1: {}, 4: {}}
    for count, own in figures.items():
        real = hinflow.open_network(data / "hepth/hepth.v10.jsonl.gz", as_written=True)
        network = copies(real, count, 0.05, tmp_path / str(count))
        past = history_of(network)(2000)
        for name in TASKS:
            # Peers of authors score so low that among 600 queries one more hit would be 3%.
            most = None if name == "author_peers" else 600
            own |= first_copy_ndcg(
                TargetRanker(FeatureMaker(fitted_preset(name, network), past)), count, most
            )
    assert len(figures[1]) == 7
    assert figures[4] == pytest.approx(figures[1], rel=0.03)
