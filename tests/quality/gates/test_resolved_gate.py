from functools import partial

import pytest

from hinflow.analyses.spark.shared_value import on_executors
from hinflow.base.runtime.sql import database
from hinflow.graph.network import Network
from hinflow.graph.store.load.next_records import Change, next_records
from hinflow.sources.resolution.people import from_bylines
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.quality.faults import PLANT
from tests.quality.verdicts import assert_clean, failure
from tests.sources.resolution.papers import GENOME, OCEAN, SHORT, saved


@pytest.fixture
def resolved(tmp_path):
    stage(
        [saved(tmp_path / "a.jsonl", OCEAN + GENOME + SHORT)],
        tmp_path / "batch",
        SourceSettings(),
        resolve=False,
    )

    def run(name, corrections=(), **options):
        with database() as db:
            next_records(
                db, None, Change(Network(tmp_path / "batch"), (), corrections), tmp_path / name, **options
            )
        return tmp_path / name

    return run


def test_sound_people_pass_and_one_person_twice_on_a_paper_fails(gate, resolved):
    assert_clean(gate("resolved", out := resolved("out")))
    PLANT["resolved"](out)
    assert failure(gate("resolved", out), "two people").observed == "9 exceptions"


def test_a_correction_that_matches_nothing_is_a_warning_with_its_line(gate, resolved, tmp_path):
    (tmp_path / "mend.csv").write_text("action,name\nleave out,Nobody\n")
    verdict = gate("resolved", resolved("out", [str(tmp_path / "mend.csv")]))
    (warning,) = verdict.warnings
    assert verdict.passed
    assert "mend.csv:2" in str(warning.sample)


@pytest.mark.spark
def test_sparks_executors_find_the_same_people_as_threads(spark, resolved, monkeypatch):
    monkeypatch.setattr(from_bylines, "_SHARE", 5)
    folders = resolved("threads"), resolved("spark", share_out=partial(on_executors, spark.sparkContext))
    assert len({(folder / "records/records.json").read_text() for folder in folders}) == 1
