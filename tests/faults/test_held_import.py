"""A first load that brings its topics along is held and taken over like any other. Run with `-m faults`."""

import pytest

from hinflow import generate
from hinflow.pipeline.loads.servers import release_servers
from hinflow.pipeline.stages import topic_stages
from tests.pipeline.stages import ALL_STAGES, Pipeline
from tests.pipeline.test_resume import on_a_full_disk, taken_over

pytestmark = pytest.mark.faults


def test_an_import_with_its_topics_is_not_repeated(tmp_path, monkeypatch):
    monkeypatch.setattr(topic_stages, "IMPORT_TOPICS_FROM", 1)
    generate(dump := tmp_path / "dump.jsonl", 300)
    pipeline = Pipeline(tmp_path, None, ALL_STAGES)
    try:
        with pytest.raises(OSError, match="No space"):
            pipeline.run(sources=[str(dump)], instead={"tag_topics": on_a_full_disk})
        last = pipeline.run(sources=[str(dump)])
    finally:
        release_servers(pipeline.home)
    assert taken_over(last) == list(ALL_STAGES)[1:9]
    assert last.record.stage("tag_topics").note.endswith("before the import")
    assert last.network.link_count("PT") >= 300
