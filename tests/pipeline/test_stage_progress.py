import logging
import time

import pytest
from msgspec.structs import replace

from hinflow.base.runtime import progress
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import StageRecord
from hinflow.interfaces.cli.progress import showing_stages
from hinflow.pipeline.runs import stage_progress
from hinflow.pipeline.runs.run import perform
from hinflow.pipeline.runs.run_index import open_record
from hinflow.pipeline.runs.stage_progress import progress_of
from tests.pipelines import wait_for

RUNNING = StageRecord("load", "Load", "running", started=1000)


@pytest.fixture
def record(tmp_path, monkeypatch):
    monkeypatch.setattr(stage_progress, "_COUNT_SECONDS", 0.02)
    monkeypatch.setattr(stage_progress, "_LOG_SECONDS", 0.05)
    return open_record(Home.of(tmp_path), "ingest", "a", "pipeline", [StageRecord("load", "Load")], {})


@pytest.mark.parametrize(
    ("expected", "told"),
    [(None, "2 min"), (420, "2 min, about 5 min left"), (60, "2 min, past the 60 s expected")],
)
def test_a_stage_that_keeps_no_count_goes_by_its_estimate(expected, told):
    assert progress_of(replace(RUNNING, expected=expected), now=1120) == told


def test_a_count_gives_the_time_left_in_the_terminal_and_in_the_log(record, caplog):
    def work():
        with progress.task("Writing") as writing, progress.task("A detail"):
            writing.started -= 60
            writing.advance(0.25)
            wait_for(lambda: "25%" in caplog.text, seconds=30, interval=0.02)
            return progress_of(record.stage("load"), now=writing.started + 60)

    with caplog.at_level(logging.INFO):
        assert perform(record, "load", work, True).endswith("; Writing, 25%, about 3 min left of this step")
    assert "Writing, 25%" in (record.folder / "logs/load.log").read_text()
    assert list((record.folder / "progress").iterdir()) == []


@pytest.mark.spark
def test_a_spark_job_is_counted_by_its_tasks(record, spark, tmp_path):
    log = record.folder / "logs/load.log"

    def wait_to_be_seen(number):
        deadline = time.monotonic() + 60
        while number == 3 and "3 of 4 Spark tasks" not in log.read_text() and time.monotonic() < deadline:
            time.sleep(0.05)

    perform(
        record,
        "load",
        lambda: str(spark.sparkContext.parallelize(range(4), 4).foreach(wait_to_be_seen)),
        True,
    )
    assert "3 of 4 Spark tasks, 75%, about" in log.read_text()


def test_without_a_terminal_an_hour_gets_a_few_lines(capsys, monkeypatch):
    with showing_stages() as watch:
        for second in range(3600):
            monkeypatch.setattr(time, "time", lambda second=second: 1000 + second)
            watch([replace(RUNNING, expected=3600)])
    lines = capsys.readouterr().err.splitlines()
    # After 30 s, 1, 2, 4 and 8 minutes, and then every 5.
    assert len(lines) == 15
    assert lines[2].endswith("2 min, about 58 min left")
