import random

import msgspec
import numpy as np
import pytest

import hinflow
from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.recommender.history.past_network import PastNetwork
from hinflow.analyses.recommender.history.timeline import Timeline
from hinflow.analyses.recommender.preset_tasks import fitted_preset
from hinflow.analyses.recommender.training.fit_ranker import Trainer
from hinflow.analyses.recommender.training.holdout import History, holdout
from hinflow.analyses.recommender.training.train_model import train
from tests.recommender.corpus import coauthors, staged, write


def answers_of(papers, name, until, scenario, kind):
    task = fitted_preset(name, papers)
    asked = holdout(task, PastNetwork(Timeline(papers, task), until), task.scenarios[scenario])
    ids = np.array(papers.ids(kind).to_pylist())
    rows = [
        [set(ids[matrix[[row]].indices]) for row in range(len(asked))]
        for matrix in (asked.answers, asked.queries.known)
    ]
    return asked, *rows


def trained(network, name, until=None):
    task = fitted_preset(name, network)
    return train(task, History(Timeline(network, task)), until)


def test_new_collaborators_are_those_of_the_next_two_years(papers, records):
    past = coauthors(record for record in records if record["year"] <= 2002)
    future = coauthors(record for record in records if record["year"] in (2003, 2004))
    asked, right, _ = answers_of(papers, "collaborators", 2002, 0, "Author")
    names = papers.ids("Author").take(asked.queries.vertices).to_pylist()
    assert dict(zip(names, right, strict=True)) == {
        name: (future[name] & past.keys()) - past[name] for name in past
    }


def test_a_drafts_references_into_the_past_are_parted_into_shown_and_right(papers, records):
    past = {record["id"] for record in records if record["year"] <= 2003}
    expected = sorted(sorted(set(r.get("references", [])) & past) for r in records if r["year"] == 2004)
    _, right, shown = answers_of(papers, "citations", 2003, 0, "Paper")
    assert (sorted(map(sorted, right)), any(shown)) == (expected, False)
    _, right, shown = answers_of(papers, "citations", 2003, 1, "Paper")
    assert sorted(sorted([*one, *other]) for one, other in zip(right, shown, strict=True)) == expected
    assert sum(map(len, shown)) / sum(map(len, expected)) == pytest.approx(0.5, abs=0.05)


def rewritten(records, after):
    """Other words, authors, venues and references in the later years, and many more papers there."""
    rng, later = random.Random(1), [record for record in records if record["year"] > after]
    changed = [
        record
        | {field: rng.choice(records).get(field) for field in ("abstract", "references")}
        | {
            "id": record["id"] + copy,
            "title": f"{rng.choice(records)['title']} aardvark",
            "venue": "A New Venue",
        }
        | {"authors": [f"Aa New{rng.randrange(50)}", *rng.choice(records)["authors"]]}
        for record in later
        for copy in ("", "-b")
    ]
    return [record for record in records if record["year"] <= after] + changed


@pytest.fixture(scope="module")
def futures(tmp_path_factory, records):
    variants = (
        rewritten(records, 2004),
        [record for record in records if record["year"] <= 2004],
        rewritten(records, 2003),
    )
    return [staged(tmp_path_factory.mktemp("future"), variant) for variant in variants]


@pytest.mark.parametrize("name", ["collaborators", "citations", "venues"])
def test_changing_the_later_years_does_not_change_the_model(papers, futures, name):
    def fitted(network):
        task = fitted_preset(name, network)
        return msgspec.json.encode(Trainer(task, History(Timeline(network, task))).trees(2004))

    model = fitted(papers)
    other_future, no_future, other_past = map(fitted, futures)
    assert model.startswith(b'{"features"')
    assert other_future == no_future == model
    assert other_past != model


def test_the_model_that_is_served_is_the_one_that_a_longer_history_would_test(papers, futures):
    served, tested = trained(futures[1], "citations"), trained(papers, "citations", 2004)
    assert served.test.until == 2003
    assert msgspec.structs.replace(served, network="") == msgspec.structs.replace(tested, network="")


def test_the_figures_are_those_of_the_lists_that_a_user_would_have_got(tmp_path, papers, records):
    """A plain NDCG over `recommend` on a network that ends with the past."""
    past, drafts = ([r for r in records if r["year"] in years] for years in (range(2005), [2005]))
    network, ids = staged(tmp_path, past), {record["id"] for record in past}
    file = write(tmp_path / "drafts.jsonl", [draft | {"references": []} for draft in drafts])
    lists = hinflow.recommend("citations", drafts=file, network=network).groupby("source")["target"].agg(list)
    gains, discounts = [], 1 / np.log2(np.arange(2, 12))
    for draft in drafts:
        if right := set(draft.get("references", [])) & ids:
            gains.append(
                discounts @ [target in right for target in lists[draft["id"]]] / discounts[: len(right)].sum()
            )
    test = hinflow.evaluate_recommendations("citations", until=2004, network=papers)
    row = test.set_index(["scenario", "method"]).loc["from none", trained(network, "citations").method]
    assert (row.queries, row.ndcg) == (len(gains), pytest.approx(np.mean(gains), abs=2e-3))
    assert row.ndcg_high - row.ndcg == pytest.approx(
        1.96 * np.std(gains, ddof=1) / len(gains) ** 0.5, abs=1e-3
    )


def test_a_model_that_loses_gives_way_to_the_baseline(papers, monkeypatch):
    backwards = Trees([[0]], [[0.0]], [[0.0, 1.0, -1.0]])
    monkeypatch.setattr(Trainer, "trees", lambda *_: backwards)
    model = trained(papers, "venues")
    figures = model.test.ndcg()
    assert (model.lost, model.trees, model.method) == (True, None, max(figures, key=figures.get))
    assert f"lost to the baseline '{model.method}'" in model.note


def test_a_dump_that_ends_early_in_a_year_is_tested_on_the_year_before(tmp_path, records):
    stray = [record | {"year": 2099} for record in records[:2]]
    network = staged(tmp_path, [*stray, *records[2:1_020]])
    assert Timeline(network, fitted_preset("venues", network)).last_full_period() == 2004


@pytest.mark.parametrize("name", ["collaborators", "citations", "venues", "paper_peers"])
def test_a_stray_early_year_is_no_history_to_test_on(tmp_path, records, name):
    network = staged(tmp_path, [records[0] | {"year": 1900}, *(r | {"year": 2005} for r in records[1:])])
    assert trained(network, name).test is None
    with pytest.raises(hinflow.InputError, match="not tested: there is too little history"):
        hinflow.evaluate_recommendations(name, network=network)


@pytest.mark.parametrize("until", [1990, 2005])
def test_a_test_needs_a_past_and_a_future(papers, until):
    with pytest.raises(hinflow.InputError, match="the data runs from 2000 to 2005"):
        hinflow.evaluate_recommendations("venues", until=until, network=papers)


@pytest.mark.slow
def test_the_model_beats_the_usual_baseline_on_real_data(data):
    network = hinflow.open_network(data / "hepth/hepth.v10.jsonl.gz", as_written=True)
    test = hinflow.evaluate_recommendations("collaborators", until=2000, network=network)
    figures = test.set_index("method")
    # An independent script measured .073 for Adamic-Adar on this split.
    assert figures.ndcg["Adamic-Adar"] == pytest.approx(0.073, abs=0.004)
    assert figures.ndcg_low["model"] > figures.ndcg_high["Adamic-Adar"]
