import pytest

from hinflow import open_network
from tests.similarity.oracle import random_network


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return random_network(tmp_path_factory.mktemp("small"), seed=1)


@pytest.fixture(scope="session")
def dbis(data):
    return open_network(data / "dbis" / "network.yaml")
