import pytest

from hinflow.base.state.home import Home
from hinflow.base.state.run_records import StageRecord
from hinflow.errors import GateError, ServiceError
from hinflow.pipeline.runs.run import perform
from hinflow.pipeline.runs.run_index import find_record, new_run_id, open_record

INGEST, ANALYSE = [StageRecord("fetch", "Fetch")], [StageRecord("select", "Select")]


@pytest.fixture
def home(tmp_path):
    return Home.of(tmp_path)


def ingested(home, dag_run, graph="main"):
    record = open_record(home, "ingest", dag_run, "pipeline", INGEST, {})
    record.update_header(snapshot="somewhere", graph=graph)
    return record


def test_the_analysis_continues_the_record_of_its_ingest_run(home):
    record = ingested(home, "a")
    assert open_record(home, "analyse", "b", "pipeline", ANALYSE, {}, [record.id]) == record
    assert [stage.task for stage in record.stages()] == ["fetch", "select"]
    assert find_record(home, "ingest", "a") == find_record(home, "analyse", "b") == record


def test_of_several_waiting_runs_the_one_with_real_data_is_analysed_and_the_others_end(home):
    real, sample = ingested(home, "a"), ingested(home, "b", "sample")
    assert open_record(home, "analyse", "c", "pipeline", ANALYSE, {}, [real.id, sample.id]) == real
    assert sample.header.ended
    assert sample.stage("select").state == "skipped"


def test_triggering_again_with_an_old_form_makes_a_new_record(home):
    old = ingested(home, "a")
    assert open_record(home, "ingest", "b", "pipeline", INGEST, {}, [old.id]) != old


def test_a_proposed_id_is_taken_only_if_it_is_one(home):
    proposed = new_run_id()
    assert open_record(home, "ingest", "a", "pipeline", INGEST, {}, [proposed]).id == proposed
    assert open_record(home, "ingest", "../b", "pipeline", INGEST, {}, ["../../c"]).folder.parent == home.runs


@pytest.mark.parametrize(
    ("error", "last_try", "state"),
    [
        (ServiceError("down"), False, "running"),
        (ServiceError("down"), True, "failed"),
        (GateError("down"), False, "failed"),
    ],
)
def test_only_a_passing_fault_with_tries_left_keeps_a_stage_open(home, error, last_try, state):
    def work():
        raise error

    record = ingested(home, "a")
    with pytest.raises(type(error)):
        perform(record, "fetch", work, last_try)
    assert record.stage("fetch").state == state
    assert record.stage("fetch").note.endswith("down")
    assert "Traceback" in (record.folder / "logs" / "fetch.log").read_text()
