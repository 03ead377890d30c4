import random
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import hinflow
from hinflow.analyses.recommender.choose_task import task_named
from hinflow.analyses.recommender.history.timeline import Timeline
from hinflow.analyses.recommender.question import RecommendQuestion
from hinflow.analyses.recommender.scoring import candidate_features
from hinflow.analyses.recommender.training.holdout import History, evaluate_at

USERS, FILMS, GENRES = 300, 120, 6


def films(folder, dated=False, noise=0):
    """Generated: nine in ten of a user's films are of one genre. `noise` adds meaningless link types."""
    rng = random.Random(0)
    rated = {
        (
            user,
            rng.randrange(FILMS)
            if rng.random() < 0.1
            else GENRES * rng.randrange(FILMS // GENRES) + user % GENRES,
        )
        for user in range(USERS)
        for _ in range(10)
    }
    lines = [
        f"u{user},f{film},{rng.randint(1, 5)},{rng.randrange(10**9, 2 * 10**9)}"
        for user, film in sorted(rated)
    ]
    tables = {
        "ratings": ["user,film,stars,timestamp", *lines],
        "genres": ["film,genre", *(f"f{film},g{film % GENRES}" for film in range(FILMS))],
    }
    time = ", timestamp: timestamp" if dated else ""
    columns = f"{{from: user, to: film, weight: stars{time}}}"
    edges = [f"Rated: {{from: User, to: Film, file: ratings.csv, columns: {columns}}}"]
    for number in range(noise):
        tables[f"noise{number}"] = ["a,b", *(f"f{film},f{rng.randrange(FILMS)}" for film in range(FILMS))]
        edges.append(
            f"Noise{number}: {{from: Film, to: Film, file: noise{number}.csv, columns: {{from: a, to: b}}}}"
        )
    edges.append("OfGenre: {from: Film, to: Genre, file: genres.csv, columns: {from: film, to: genre}}")
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    nodes = "nodes: {User: {}, Film: {}, Genre: {}}\nedges:\n"
    (folder / "network.yaml").write_text(nodes + "".join(f"  {edge}\n" for edge in edges))
    return hinflow.open_network(folder), {(f"u{user}", f"f{film}") for user, film in rated}


def genre(key):
    return int(key[1:]) % GENRES


@pytest.mark.parametrize("noise", [0, 4])
def test_links_of_any_type_are_predicted_from_the_schemas_paths(tmp_path, noise):
    network, rated = films(tmp_path, noise=noise)
    found, checked = hinflow.recommend("Rated", top=5, network=network), 0
    assert len(found) == 5 * USERS
    assert not rated & set(zip(found.source, found.target, strict=True))
    assert (found.source.map(genre) == found.target.map(genre)).mean() > 0.95
    for because in found.because:
        for user, other, film, target in re.findall(
            r"(u\d+), like (u\d+), rated (f\d+), and \2 rated (f\d+)", because
        ):
            assert {(user, film), (other, film), (other, target)} <= rated
            checked += 1
    assert checked > 100


@pytest.mark.parametrize(
    ("dated", "held_out"), [(False, "seeded random 10%"), (True, "after the first 90% in order of time")]
)
def test_links_are_held_out_by_time_where_they_have_it(tmp_path, dated, held_out):
    test = hinflow.evaluate_recommendations("Rated", network=films(tmp_path, dated)[0])
    assert held_out in test.attrs["held_out"]
    figures = test.set_index("method")
    assert figures.ndcg_low["model"] > 3 * figures.ndcg_high["popularity"]


def test_any_type_has_peers_and_a_preset_says_what_it_lacks(tmp_path):
    network, _ = films(tmp_path)
    found = hinflow.recommend("peers", source=["f0", "f1"], network=network)
    assert (found.source.map(genre) == found.target.map(genre)).sum() == 20
    with pytest.raises(hinflow.InputError, match="collaborators needs papers with authors"):
        hinflow.recommend("collaborators", network=network)
    with pytest.raises(hinflow.InputError, match="needs years"):
        hinflow.evaluate_recommendations("Rated", until=5, network=network)


def test_the_users_own_paths_join_the_evidence(tmp_path):
    found = hinflow.recommend("Rated", source="u0", paths={"UFGFGF": 1}, top=3, network=films(tmp_path)[0])
    assert set(found.target.map(genre)) == {0}
    assert found.because.str.contains(r"of genre g0, and f\d+, like f\d+, of genre g0").any()


def test_a_link_type_is_predicted_from_its_far_end_too(tmp_path):
    network, rated = films(tmp_path)
    found = hinflow.recommend("Rated_reversed", top=5, network=network)
    assert len(found) == 5 * FILMS
    assert not rated & set(zip(found.target, found.source, strict=True))
    assert (found.source.map(genre) == found.target.map(genre)).mean() > 0.95


def test_a_test_writes_its_splits_and_takes_them_and_its_auc_is_scikit_learns(tmp_path):
    (network, rated), file = films(tmp_path), tmp_path / "splits.csv"
    test = hinflow.evaluate_recommendations("UF", save_splits=file, network=network)
    splits = pd.read_csv(file)
    assert set(zip(splits.source, splits.target, strict=True)) == rated
    assert hinflow.evaluate_recommendations("Rated", splits=file, network=network).equals(test)

    held = splits.sample(200, random_state=0).assign(part="test")
    held.to_csv(file, sep="\t", index=False)
    own = hinflow.evaluate_recommendations("Rated", splits=file, network=network).set_index("method")
    assert own.queries["model"] == held.source.nunique()
    rest = pd.read_csv(tmp_path / "ratings.csv").set_index(["user", "film"]).stars
    rest = rest.drop(list(zip(held.source, held.target, strict=True)))
    popularity, areas = rest.groupby("film").sum(), []
    for user, right in held.groupby("source").target:
        others = popularity.drop(rest[user].index)
        areas.append(roc_auc_score(others.index.isin(right), others))
    assert own.auc["popularity"] == pytest.approx(np.mean(areas), abs=1e-4)


def test_targets_that_are_no_candidates_count_in_the_auc_by_their_popularity(tmp_path, monkeypatch):
    network, _ = films(tmp_path)

    def auc():
        task = task_named(network, "Rated")
        return evaluate_at(task, History(Timeline(network, task))(9), None, 300, auc=True).rows()[-1]["auc"]

    whole = auc()
    monkeypatch.setattr(candidate_features, "_CANDIDATES", 20)
    assert auc() == pytest.approx(whole, abs=0.002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("user,film\nu0,f0", "must name the columns `source`, `target` and `part`"),
        (
            "source,target,part\nu0,f999,test",
            r"splits.csv:2: the network has no Rated link from the User 'u0'",
        ),
        ("source,target,part\n{},tset", "splits.csv:2: part is train, test"),
        (
            "source,target,part\n{0},test\n{0},train",
            "splits.csv:3: an earlier line puts this link in another",
        ),
        ("source,target,part\n{},train", "some links must be in the part test"),
    ],
)
def test_wrong_splits_are_refused_with_their_line(tmp_path, text, message):
    network, rated = films(tmp_path)
    (file := tmp_path / "splits.csv").write_text(text.format(",".join(min(rated))))
    with pytest.raises(hinflow.InputError, match=message):
        hinflow.evaluate_recommendations("Rated", splits=file, network=network)


def test_paths_that_find_nothing_weigh_little_and_a_link_may_have_the_name_of_a_topic_link(tmp_path):
    films(tmp_path, noise=1)
    file = tmp_path / "network.yaml"
    file.write_text(file.read_text().replace("OfGenre", "PT"))
    task = RecommendQuestion(hinflow.open_network(tmp_path), "Rated").recommender().task
    weights = {each.path: each.weight for each in task.evidence if each.measure == "walk"}
    assert weights["UFGF"] > 5 * min(weights.values())
