import numpy as np
import pyarrow.parquet as pq
import pytest

from hinflow.base.runtime.sql import MEMORY_VARIABLE, database, memory_cap
from hinflow.errors import InputError, LimitError
from hinflow.graph.network import LinkType, NetworkSchema, VertexType
from hinflow.graph.network.writer import writing_snapshot
from hinflow.pipeline.runs.failures import is_final


@pytest.mark.parametrize(("text", "size"), [("500MB", 500_000_000), (" 1.5 gib", 3 << 29), ("1TB", 10**12)])
def test_the_memory_cap_is_a_setting(monkeypatch, text, size):
    monkeypatch.setenv(MEMORY_VARIABLE, text)
    assert memory_cap() == size


@pytest.mark.parametrize("text", ["8", "0GB", "-1GB", "half"])
def test_a_cap_that_is_no_size_is_refused(monkeypatch, text):
    monkeypatch.setenv(MEMORY_VARIABLE, text)
    with pytest.raises(InputError, match=f"{MEMORY_VARIABLE} is '{text}'"):
        memory_cap()


def test_a_query_that_cannot_fit_names_the_setting_and_is_not_tried_again(monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, "16MiB")
    with pytest.raises(LimitError, match=f"cap of 16.0 MiB.*{MEMORY_VARIABLE}") as raised, database() as db:
        db.sql("SELECT list(i) FROM range(50_000_000) t(i)").to_arrow_reader().read_all()
    assert is_final(raised.value)


def test_no_room_to_spill_is_told_as_a_full_disk(monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, "16MiB")
    query = "SET max_temp_directory_size = '1MB'; CREATE TABLE t AS SELECT hash(range) FROM range(1e8::INT)"
    with pytest.raises(OSError, match="No space left"), database() as db:
        db.execute(query)


def test_links_larger_than_the_cap_are_joined_and_sorted_on_disk(tmp_path, monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, "100MB")
    monkeypatch.setenv("HINFLOW_THREADS", "2")
    papers, links = 300_000, 2_100_000
    schema = NetworkSchema((VertexType("Paper", "P"),), (LinkType("Cite", "Paper", "Paper"),))
    with writing_snapshot(tmp_path, schema) as writer:
        db = writer.db
        # As the export has them: ids are looked up by the server's node numbers.
        db.sql(f"SELECT node, lpad(node::VARCHAR, 40, '0') AS id FROM range({papers}) t(node)").write_parquet(
            nodes := str(tmp_path / "nodes.parquet")
        )
        db.read_parquet(nodes).create_view("nodes")
        writer.vertices("Paper", db.sql("FROM nodes"))
        ends = f"JOIN nodes s ON s.node = i % {papers} "
        ends += f"JOIN nodes t ON t.node = (31 * i + i // {papers}) % {papers}"
        writer.links("Cite", db.sql(f"SELECT s.id AS source, t.id AS target FROM range({links}) r(i) {ends}"))
    number = np.arange(links)
    expected = np.sort(number % papers * papers + (31 * number + number // papers) % papers)
    found = pq.read_table(tmp_path / "links/Cite", columns=["source_index", "target_index"])
    sources, targets = (column.to_numpy().astype(np.int64) for column in found.columns)
    assert np.array_equal(sources * papers + targets, expected)
