import random
import re

import pytest

import hinflow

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
