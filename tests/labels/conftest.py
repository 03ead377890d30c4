import numpy as np
import pandas as pd
import pytest

import hinflow

SIZE = 300


@pytest.fixture(scope="session")
def truth():
    return pd.Series([f"class {n % 3}" for n in range(SIZE)], [f"f{n:03}" for n in range(SIZE)])


@pytest.fixture(scope="session")
def tables(truth):
    """Actors and title words mostly keep to one class. Cinemas are noise, and the last film has nothing."""
    random, films = np.random.default_rng(0), list(enumerate(truth.index[:-1]))

    def drawn(n, count):
        classes = np.where(random.random(count) < 0.9, n % 3, random.integers(3, size=count))
        return ["abc"[own] + random.choice([*"xzuvwqrfgh"]) + random.choice([*"klm"]) for own in classes]

    def links(rows):
        return pd.DataFrame(rows, columns=["source", "target"])

    titles = [" ".join(f"zz{word}" for word in drawn(n, 3)) for n, _ in films]
    return {
        "Film": pd.DataFrame({"id": truth.index, "title": [*titles, None]}),
        ("Film", "Cast", "Actor"): links([(film, actor) for n, film in films for actor in drawn(n, 3)]),
        ("Film", "Shown", "Cinema"): links([(film, random.integers(12)) for _, film in films]),
    }


@pytest.fixture(scope="session")
def open_tables(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    return lambda tables: hinflow.open_network(tables, home=home)


@pytest.fixture(scope="session")
def films(tables, open_tables):
    return open_tables(tables)


@pytest.fixture(scope="session")
def known(truth):
    return truth[:15]
