import shutil

import pytest

from hinflow.base.io.location import Location
from hinflow.graph.network import Network
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.sources.aminer.generator import generate
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage


@pytest.fixture(scope="session")
def dump(tmp_path_factory):
    file = tmp_path_factory.mktemp("dump") / "generated.jsonl"
    generate(file, 400)
    return file


@pytest.fixture(scope="session")
def batch(dump):
    """400 generated papers, staged. Tests that plant a fault take a `copy`."""
    stage([dump], dump.parent / "batch", SourceSettings())
    return Network(dump.parent / "batch")


@pytest.fixture
def copy(tmp_path):
    return lambda folder: shutil.copytree(str(folder), tmp_path / "copy")


@pytest.fixture
def gate(tmp_path):
    def run(name, output=None, settings=None, **evidence):
        given = Evidence(output=output and Location.of(output), **evidence)
        return run_gate(name, given, GateSettings(**settings or {}), tmp_path / "gates")

    return run
