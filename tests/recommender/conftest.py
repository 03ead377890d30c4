import pytest

from tests.recommender.corpus import generated, staged


@pytest.fixture(scope="session")
def records(tmp_path_factory):
    return generated(tmp_path_factory.mktemp("records"), 1_200, years=6)


@pytest.fixture(scope="session")
def papers(tmp_path_factory, records):
    return staged(tmp_path_factory.mktemp("papers"), records)


@pytest.fixture(autouse=True)
def _by_words(monkeypatch):
    monkeypatch.setenv("HINFLOW_ENCODER", "none")
