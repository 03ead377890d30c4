import itertools

import pytest

from hinflow.graph.network import Network
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage


@pytest.fixture(scope="session")
def staged(tmp_path_factory):
    """Stages files, each given as a path or as its content, and opens the result."""
    root, numbers = tmp_path_factory.mktemp("staged"), itertools.count()

    def run(*sources, **settings):
        folder = root / str(next(numbers))
        folder.mkdir()
        files = []
        for source in sources:
            if isinstance(source, str | bytes):
                files.append(folder / f"dump{len(files) or ''}")
                files[-1].write_bytes(source.encode() if isinstance(source, str) else source)
            else:
                files.append(source)
        stage(files, folder / "out", SourceSettings(**settings))
        return Network(folder / "out")

    return run
