"""The public functions that need the pipeline."""

from pathlib import Path

import pytest

import hinflow
from hinflow.base.state.home import Home
from tests.docs.reader import Reader
from tests.docs.test_docstrings import NEED_THE_PIPELINE, sections
from tests.pipelines import copy_home, processes_of

pytestmark = [pytest.mark.pipeline, pytest.mark.slow]


def test_run_returns_what_is_published_and_shows_each_stage_to_its_watcher(sample_run, tmp_path):
    home, seen = copy_home(sample_run[0], tmp_path / "home"), []
    result = hinflow.run(home=home.root, watch=seen.append)
    published = home.sample.published()
    assert (result.snapshot, result.results) == (published.snapshot, published.results)
    assert Path(result.report).is_relative_to(home.reports)
    assert Path(result.report).is_file()
    assert {stage.task: stage.state for stage in seen[-1]}["fetch"] == "done"
    assert processes_of(home) == []


def test_run_refuses_a_missing_source_before_anything_starts(tmp_path):
    with pytest.raises(hinflow.InputError, match=r"missing\.jsonl"):
        hinflow.run(tmp_path / "missing.jsonl", home=tmp_path / "home")
    assert not Home.of(tmp_path / "home").airflow.exists()


def test_the_example_in_its_docstring_prints_what_it_shows(sample_run, tmp_path, monkeypatch):
    copy_home(sample_run[0], tmp_path / "home")
    reader = Reader(tmp_path, monkeypatch)
    reader.names["hinflow"] = hinflow
    reader.doctest(sections(hinflow.run)["Example"])


@pytest.mark.faults
def test_a_load_can_be_taken_back_as_the_docstrings_show(tmp_path, monkeypatch):
    reader = Reader(tmp_path, monkeypatch)
    result = hinflow.run("papers.jsonl")
    assert hinflow.open_network(result.snapshot).link_count("Cite") == 10
    reader.names["hinflow"] = hinflow
    for name in sorted(NEED_THE_PIPELINE - {"run"}):
        reader.doctest(sections(getattr(hinflow, name))["Example"])
