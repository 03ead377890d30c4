import pytest

import hinflow
from tests.datalog.library import build_library


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    return build_library(tmp_path_factory.mktemp("library"))


@pytest.fixture(params=["kernel", pytest.param("motif", marks=pytest.mark.spark)])
def engine(request):
    if request.param == "motif":
        request.getfixturevalue("spark")
    return request.param


@pytest.fixture
def ask(library):
    """A program's output as a list of tuples."""

    def rows(program, output=None, network=library, **options):
        return list(
            hinflow.query(program, output, network=network, **options).itertuples(index=False, name=None)
        )

    return rows
