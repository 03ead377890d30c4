"""A `storage` setting that cannot work stops a run at its first stage."""

import pytest

from hinflow import generate
from hinflow.base.io.location import Location, _object_store
from hinflow.base.state.run_records import StageRecord
from hinflow.errors import InputError, ServiceError
from hinflow.pipeline.runs.run import Run, perform
from hinflow.pipeline.runs.run_index import open_record
from hinflow.pipeline.stages.finish_run import report, report_page
from hinflow.pipeline.stages.ingest import fetch
from tests.deployment import servers
from tests.pipelines import copy_home, make_home, states


@pytest.fixture(scope="module")
def s3_environment(tmp_path_factory):
    with servers.s3(tmp_path_factory.mktemp("server"), "bucket") as environment:
        yield environment


@pytest.fixture
def s3(s3_environment, monkeypatch):
    for name, value in s3_environment.items():
        monkeypatch.setenv(name, value)
    _object_store.cache_clear()
    yield
    _object_store.cache_clear()


def new_run(folder, storage):
    home = make_home(folder / "home", pipeline=f'storage = "{storage}"')
    stages = [StageRecord(task, task) for task in ("fetch", "report_ingest")]
    return Run(home, open_record(home, "hinflow_ingest", "1", "pipeline", stages, {}))


def test_a_store_that_works_gets_only_the_name_of_its_home(s3, tmp_path):
    for storage in ("s3://bucket/graphs", tmp_path / "new" / "folder"):
        assert fetch(new_run(tmp_path, storage)) == "a generated sample of 600 papers"
        assert Location.of(storage).children() == [Location.of(storage) / ".home"]


@pytest.mark.parametrize(("papers", "kept"), [(600, True), (599, False)])
def test_a_home_keeps_its_sample_while_that_has_the_size_asked_for(tmp_path, papers, kept):
    run = new_run(tmp_path, tmp_path / "store")
    generate(file := run.home.sample.root / "generated-sample.jsonl", papers, seed=7)
    before = file.read_text()
    fetch(run)
    assert (file.read_text() == before, file.read_text().count("\n")) == (kept, 600)


def test_a_store_serves_one_home_and_follows_it_when_it_moves(tmp_path):
    store = tmp_path / "store"
    fetch(first := new_run(tmp_path / "first", store))
    copy_home(first.home, tmp_path / "copy" / "home")
    for other in ("copy", "unrelated"):
        with pytest.raises(InputError, match=f"belongs to the home {first.home.root}"):
            fetch(new_run(tmp_path / other, store))
    (tmp_path / "first").rename(tmp_path / "moved")
    fetch(new_run(tmp_path / "moved", store))
    with pytest.raises(InputError, match=f"remove {store}/.home"):
        fetch(new_run(tmp_path / "unrelated", store))
    (store / ".home").unlink()
    fetch(new_run(tmp_path / "unrelated", store))


@pytest.mark.parametrize("wrong", ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"])
def test_a_wrong_key_is_refused_with_no_retry_and_the_run_has_its_report(s3, tmp_path, monkeypatch, wrong):
    monkeypatch.setenv(wrong, "mistyped")
    run = new_run(tmp_path, "s3://bucket/graphs")
    with pytest.raises(InputError, match=r"^s3://bucket/graphs: cannot write here.*AWS credentials"):
        perform(run.record, "fetch", lambda: fetch(run), last_try=False)
    perform(run.record, "report_ingest", lambda: report(run), last_try=False)
    assert states(run.record) == {"fetch": "failed", "report_ingest": "done"}
    assert "s3://bucket/graphs: cannot write here" in report_page(run.home, run.record).read_text()


def test_a_server_that_is_down_is_worth_a_retry(s3, tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{servers.free_port()}")
    with pytest.raises(ServiceError, match=r"^s3://bucket/graphs: cannot write here"):
        fetch(new_run(tmp_path, "s3://bucket/graphs"))


@pytest.mark.parametrize("storage", ["file", "file/folder"])
def test_a_file_in_the_folders_place_is_refused_and_kept(tmp_path, storage):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match=r"cannot write here: Not a directory.*pipeline\.storage"):
        fetch(new_run(tmp_path, tmp_path / storage))
    assert (tmp_path / "file").read_text() == "mine"
