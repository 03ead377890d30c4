"""The sentence encoder orders a draft's best candidates again."""

import sqlite3
from contextlib import closing

import msgspec
import pytest
from msgspec.structs import replace

import hinflow
from hinflow.analyses.learning.metrics import MeanInterval
from hinflow.analyses.learning.sentence_encoder import find_encoder
from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.recommender.draft_queries import ask_drafts, typed_draft
from hinflow.analyses.recommender.figures import Evaluation, Figure, ScenarioFigures
from hinflow.analyses.recommender.question import RecommendQuestion
from hinflow.analyses.recommender.scoring.draft_meaning import MeaningRanker, texts_that_gain
from hinflow.analyses.recommender.stored_model import Model
from tests.networks import build_network

SUBJECT = "Loans from a bank"
TITLES = {"river": "Otters on a river bank", "money": "Mortgage credit at a savings bank"}
OTHERS = {f"other {n}": f"Comet orbits, part {n}" for n in range(60)}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    titles = TITLES | OTHERS
    links = {"AP": [(f"by {key}", key) for key in titles], "PV": [(key, key.split()[0]) for key in titles]}
    fields = {key: {"title": title} for key, title in titles.items()}
    return build_network(tmp_path_factory.mktemp("meaning") / "network", links, {"Paper": fields})


@pytest.fixture
def by_meaning(monkeypatch):
    def switch_on():
        monkeypatch.delenv("HINFLOW_ENCODER")
        return find_encoder() or pytest.skip("the model's hub cannot be reached")

    return switch_on


def test_meaning_raises_the_paper_that_uses_a_word_in_the_drafts_sense(network, by_meaning):
    by_words = hinflow.recommend("peers", text=SUBJECT, network=network)
    assert by_words.target.tolist() == ["river", "money"]
    assert any("words alone" in note for note in by_words.attrs["notes"])
    by_meaning()
    found = hinflow.recommend("peers", text=SUBJECT, network=network)
    assert found.target.tolist() == ["money", "river"]
    assert found.because.tolist() == [
        "both speak of “bank”; its title is close in meaning",
        "both speak of “bank”",
    ]
    assert hinflow.recommend("peers", text=SUBJECT, top=1, network=network).equals(found[:1])


def test_a_venue_gains_by_its_similar_paper_that_is_closest_in_meaning(network, by_meaning):
    recommender = RecommendQuestion(network, "venues").recommender()
    asked = ask_drafts(recommender, [typed_draft(SUBJECT, (), ())])._replace(texts=[SUBJECT])
    meaning = MeaningRanker(recommender.ranker, by_meaning(), recommender.names("Paper"))
    (before,), (after,) = (recommender.batches([asked], meaning=each) for each in (None, meaning))
    assert before["target"].to_pylist()[:2] == ["river", "money"]
    assert after["target"].to_pylist()[:2] == ["money", "river"]
    assert after["because"][0].as_py().endswith(f"; its paper “{TITLES['money']}” is close in meaning")


def test_a_list_of_any_length_encodes_forty_titles_and_a_papers_own_list_none(
    network, by_meaning, monkeypatch, tmp_path
):
    by_meaning()
    monkeypatch.setenv("HINFLOW_HOME", str(tmp_path))
    hinflow.recommend("peers", source="other 1", network=network)
    assert not (tmp_path / "cache/vectors").exists()
    found = hinflow.recommend("peers", text="Orbits", top=60, network=network)
    assert set(found.target) == set(OTHERS)
    assert found.score.is_monotonic_decreasing
    with closing(sqlite3.connect(*tmp_path.glob("cache/vectors/*/vectors.db"))) as cache:
        assert cache.execute("SELECT count(*) FROM vectors").fetchone() == (40 + 1,)


def test_meaning_is_left_out_where_it_would_not_gain(network, papers):
    def gains(model, past, text="Walks\nWe count them."):
        return bool(*texts_that_gain(model, past, [typed_draft(text, (), ())]))

    def tested(model, by_words, by_popularity):
        means = {"nearest texts": by_words, "popularity": by_popularity}
        figures = [Figure(method, *[MeanInterval(x, x, x)] * 3) for method, x in means.items()]
        scenarios = [ScenarioFigures("", 100, False, figures)]
        test = Evaluation(task="venues", unit="year", until=2000, horizon=1, scenarios=scenarios)
        return replace(model, test=test, trees=Trees([[0]], [[0.0]], [[0.0] * 3]))

    venues = RecommendQuestion(network, "venues").recommender()
    with_abstracts = RecommendQuestion(papers, "peers", vertex_type="Paper").recommender()
    telling = tested(venues.model, 0.6, 0.3)
    assert gains(telling, venues.past)
    assert not gains(venues.model, venues.past), "no model was learned"
    assert not gains(tested(venues.model, 0.5, 0.45), venues.past)
    assert not gains(telling, with_abstracts.past)
    assert not gains(with_abstracts.model, with_abstracts.past)
    assert gains(with_abstracts.model, with_abstracts.past, "A bare subject")
    earlier = msgspec.to_builtins(telling)
    for evidence in earlier["task"]["evidence"]:
        evidence.pop("meaning", None), evidence.pop("meant", None)
    assert not gains(msgspec.convert(earlier, Model), venues.past)
