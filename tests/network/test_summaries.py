from importlib import import_module

import pytest

from hinflow.analyses.topics import summary as topics
from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network.summaries import read_summary
from hinflow.pipeline.stages.results import read_results_manifest

KINDS = [
    "analyses.datalog.summary.Summary",
    "analyses.similarity.summary.Summary",
    "analyses.rules.summary.Summary",
    "sources.rdf.staged_triples.Staged",
    "graph.store.summary.Difference",
]
NEWER = r"format 99 is newer than this release reads \(\d\)\. Upgrade hinflow"


@pytest.fixture
def folder(tmp_path):
    for name in ("summary.json", "manifest.json"):
        (tmp_path / name).write_text('{"format_version": 99, "paths": "of another form"}')
    return tmp_path


@pytest.mark.parametrize("kind", KINDS)
def test_a_later_releases_summary_is_refused_as_newer_and_not_as_damaged(folder, kind):
    module, _, name = kind.rpartition(".")
    with pytest.raises(InputError, match=NEWER):
        read_summary(Location.of(folder), getattr(import_module(f"hinflow.{module}"), name))


def test_so_are_its_topics_and_its_results(folder):
    with pytest.raises(InputError, match=NEWER):
        topics.read_summary(folder)
    with pytest.raises(InputError, match=NEWER):
        read_results_manifest(Location.of(folder))
