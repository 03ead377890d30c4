"""The estimate of memory and disk, and the budgets."""

import bz2
import gzip
import json
import subprocess
import sys
import zipfile

import pyarrow.json
import pyarrow.parquet as pq
import pytest

from hinflow import generate
from hinflow.base.runtime.sql import MEMORY_VARIABLE, memory_cap
from hinflow.errors import InputError, LimitError
from hinflow.pipeline.settings import read_settings
from hinflow.pipeline.sizing import data_size, estimate
from hinflow.pipeline.sizing.check_resources import expected_seconds
from hinflow.pipeline.stages.stage_table import TASKS
from tests.pipeline.stages import Pipeline
from tests.pipeline.test_resume import on_a_full_disk, taken_over
from tests.pipelines import make_home, states
from tests.store.servers import cypher, graph, neo4j_server

__all__ = ["graph", "neo4j_server"]


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    generate(file := tmp_path_factory.mktemp("dump") / "dump.jsonl", 3000)
    return file


def with_resources(pipeline, text, more=""):
    make_home(pipeline.home.root, more=f"[resources]\n{text}\n{more}")
    return pipeline


@pytest.mark.parametrize("form", ["plain", "gz", "bz2", "zip", "parquet", "parts"])
def test_a_sample_of_the_start_gives_the_rows_however_the_dump_is_packed(dump, tmp_path, monkeypatch, form):
    monkeypatch.setattr(data_size, "_SAMPLE_BYTES", 600_000)
    text, files = dump.read_bytes(), [tmp_path / "packed"]
    lines = text.splitlines(keepends=True)
    rows = sum(2 + len(paper["authors"]) + len(paper["references"]) for paper in map(json.loads, lines))
    if form == "zip":
        with zipfile.ZipFile(files[0], "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("dump.jsonl", text)
    elif form == "parquet":
        pq.write_table(pyarrow.json.read_json(dump), files[0])
    elif form == "parts":
        files = [tmp_path / f"part{n}" for n in range(10)]
        for number, file in enumerate(files):
            file.write_bytes(b"".join(lines[number::10]))
    else:
        files[0].write_bytes({"plain": bytes, "gz": gzip.compress, "bz2": bz2.compress}[form](text))

    size, sampled = data_size.size_of_sources(files)

    assert sampled
    assert estimate.SAMPLED_LEAST * size.rows < rows < 2 * size.rows


def test_the_time_of_an_ingest_holds_though_the_first_papers_cite_nothing(dump, tmp_path, monkeypatch):
    papers = [json.loads(line) for line in dump.read_text().splitlines()]
    for paper in papers[:500]:
        paper["references"] = []
    (file := tmp_path / "dump.jsonl").write_text("\n".join(map(json.dumps, papers)))

    def seconds(sample_bytes):
        monkeypatch.setattr(data_size, "_SAMPLE_BYTES", sample_bytes)
        size = data_size.size_of_sources([file])[0] * 1000
        return estimate.seconds_for("resolve", estimate.Workload(size, size))

    assert 1 / 1.5 < seconds(500_000) / seconds(file.stat().st_size - 1) < 1.5


@pytest.mark.parametrize(("budget", "what"), [('memory = "1GiB"', "memory"), ('disk = "1MB"', "disk")])
def test_a_run_that_cannot_fit_is_refused_before_the_parse_and_can_be_overruled(dump, tmp_path, budget, what):
    pipeline, sources = with_resources(Pipeline(tmp_path, None), budget), [str(dump)]
    said = rf"cannot fit.*needs about .* of {what}, and at least .*`{what}` under .*--ignore-estimate"
    with pytest.raises(LimitError, match=said):
        pipeline.run(sources=sources)
    assert states(pipeline.last.record)["parse"] == "waiting"
    assert not pipeline.home.main.neo4j.exists()

    def warning(**form):
        return pipeline.run(sources=sources, until="fetch", **form).record.stage("fetch").warning

    assert "may not fit" in warning(ignore_estimate=True)
    with_resources(pipeline, f"{budget}\nrefuse = false")
    assert "may not fit" in warning()
    # Nobody knows how much a filter leaves.
    with_resources(pipeline, budget, "[sources]\nfrom_year = 2010")
    assert "may not fit" in warning()
    with_resources(pipeline, "")
    assert "needs about" in pipeline.run(sources=sources, until="fetch").record.stage("fetch").note


@pytest.mark.neo4j
def test_the_load_is_checked_again_by_its_difference_and_a_resumed_or_unchanged_run_is_never_refused(
    graph, tmp_path
):
    pipeline = with_resources(Pipeline(tmp_path, graph), 'memory = "1GiB"', "[sources]\nvenues = ['*']")
    sources = pipeline.source("dblp.json", "Databases")
    with pytest.raises(LimitError, match="cannot fit"):
        pipeline.run(sources=sources)
    assert states(pipeline.last.record)["load"] == "failed"
    assert cypher(graph, "MATCH (n) RETURN count(n)") == [(0,)]
    with pytest.raises(OSError, match="No space"):
        pipeline.run(sources=sources, ignore_estimate=True, instead={"export": on_a_full_disk})
    assert taken_over(pipeline.last) == ["parse", "resolve", "gate_resolved", "compare", "gate_changes"]
    assert "load" in taken_over(last := pipeline.run(sources=sources))
    assert states(pipeline.run(sources=sources).record)["load"] == "skipped"

    forced = pipeline.run(sources=sources, force=True, until="fetch")
    assert expected_seconds(forced, "export") == pytest.approx(TASKS["export"].cost.fixed, rel=0.01)
    assert expected_seconds(last, "export") == pytest.approx(last.record.stage("export").seconds)


def test_the_budgets_reach_a_stage_and_the_processes_that_it_starts(dump, tmp_path, monkeypatch):
    code = """
from hinflow.base.runtime import machine, sql
from hinflow.analyses.spark.configuration import spark_conf
print(machine.memory() >> 20, sql.memory_cap() >> 20, spark_conf("local")["spark.driver.memory"])
"""
    budgets = 'memory = "3GiB"\nduckdb = "200MiB"\nspark_driver = "600MiB"'
    pipeline, usual = with_resources(Pipeline(tmp_path, None), budgets), memory_cap()

    def seen():
        child = {"parse": lambda run: subprocess.check_output([sys.executable, "-c", code], text=True)}
        run = pipeline.run(sources=[str(dump)], until="parse", instead=child, dry_run=True)
        return run.record.stage("parse").note.split()

    assert seen() == ["3072", "200", "600m"]
    assert memory_cap() == usual
    monkeypatch.setenv(MEMORY_VARIABLE, "300MiB")
    assert seen()[1] == "300"


@pytest.mark.parametrize(
    ("text", "said"),
    [('memory = "16"', "write a size"), ("disk = 50", "expected `str"), ('spark_driver = "9MB"', "512MiB")],
)
def test_a_wrong_budget_is_named(tmp_path, text, said):
    with pytest.raises(InputError, match=f"hinflow.toml: in resources.*{said}"):
        read_settings(make_home(tmp_path, more=f"[resources]\n{text}"))
