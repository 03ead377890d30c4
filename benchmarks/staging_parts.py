"""The hand-written parts of staging, each beside the library that could take its place."""

import argparse
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import pyarrow as pa

from benchmarks.measure import best_seconds, record
from benchmarks.parsing import prepared
from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import database
from hinflow.graph.network import Network
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.writer import writing_snapshot
from hinflow.sources.aminer.clean_records import Cleaner
from hinflow.sources.aminer.string_table import StringTable
from hinflow.sources.derive.derive_graph import derive
from hinflow.sources.derive.record_set import RECORDS, RecordSet
from hinflow.sources.layouts import dump_members, json_objects
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage


def cleaned(dump: Path) -> list[pa.RecordBatch]:
    cleaner = Cleaner(SourceSettings())
    return [cleaner.clean(batch) for _, _, batches in dump_members(dump) for batch in batches]


def cleaned_by_msgspec(dump: Path) -> list[pa.RecordBatch]:
    with patch.object(json_objects, "KERNEL_FROM_LINE", sys.maxsize):
        return cleaned(dump)


def sorted_by_us(batch: Path) -> dict[str, int]:
    with tempfile.TemporaryDirectory(dir=batch.parent) as out, database(spill_beside=batch) as db:
        return derive(RecordSet.open(db, Location.of(batch / RECORDS)), Path(out)).counts


def sorted_by_duckdb(batch: Path) -> dict[str, int]:
    """From the same records, through the writer of every other snapshot. It does not normalise names."""
    schema = Network(batch).schema
    with tempfile.TemporaryDirectory(dir=batch.parent) as out, writing_snapshot(Path(out), schema) as writer:
        db = writer.db
        rows = RecordSet.open(db, Location.of(batch / RECORDS)).resolved()
        db.execute(f"""
            CREATE TABLE records AS FROM {rows};
            CREATE TABLE AP AS SELECT source, target, min(place) AS position
            FROM (
                SELECT unnest(authors) AS source, id AS target, generate_subscripts(authors, 1) AS place
                FROM records
            ) GROUP BY ALL;
            CREATE TABLE PV AS SELECT id AS source, arg_min(venue, line) AS target FROM records GROUP BY id;
            CREATE TABLE cited AS SELECT DISTINCT *, target IN (SELECT id FROM records) AS inside
            FROM (SELECT id AS source, unnest("references") AS target FROM records) WHERE source <> target;
            """)
        attributes = (column.name for column in schema.vertex_type("Paper").attributes)
        firsts = ", ".join(f"arg_min({name}, line) AS {name}" for name in attributes)
        writer.vertices("Paper", db.sql(f"SELECT id, {firsts} FROM records GROUP BY id"))
        writer.vertices("Author", db.sql("SELECT DISTINCT source AS id, source AS name FROM AP"))
        writer.vertices("Venue", db.sql("SELECT DISTINCT target AS id, target AS name FROM PV"))
        for link, pairs in (("AP", "AP"), ("PV", "PV"), ("Cite", "cited WHERE inside")):
            writer.links(link, db.sql(f"FROM {pairs}"))
        writer.table(declared_tables()["pending"], db.sql("FROM cited WHERE NOT inside"))
        origins = "SELECT id, arg_min(file, line) AS file, min(line) AS line FROM records GROUP BY id"
        writer.table(declared_tables()["origins"], db.sql(origins))
        return writer.finish().counts


def numbered_by_us(ids: pa.Array) -> int:
    table = StringTable()
    for start in range(0, len(ids), 100_000):
        table.codes(ids[start : start + 100_000])
    return table.size


def numbered_by_duckdb(ids: pa.Array) -> int:
    with database() as db:
        db.register("ids", pa.Table.from_batches(pa.table({"id": ids}).to_batches(100_000)))
        numbers = "SELECT id, row_number() OVER () AS code FROM (SELECT DISTINCT id FROM ids)"
        return int(db.sql(f"SELECT max(code) FROM ids JOIN ({numbers}) USING (id)").fetchall()[0][0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="keeps the input between runs")
    parser.add_argument("--papers", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    dump, staged = prepared("small", options.papers, options.work), options.work / "staged"
    stage([dump], staged, SourceSettings(as_written=True))
    ids = pa.concat_arrays([batch["references"].flatten() for batch in cleaned(dump)])
    cases = {
        "v10_kernel": (lambda: sum(map(len, cleaned(dump))), lambda: sum(map(len, cleaned_by_msgspec(dump)))),
        "external_sort": (lambda: sorted_by_us(staged), lambda: sorted_by_duckdb(staged)),
        "interning": (lambda: numbered_by_us(ids), lambda: numbered_by_duckdb(ids)),
    }
    for case, (ours, theirs) in cases.items():
        assert ours() == theirs(), case
        own, peer = (best_seconds(side, options.repeats) for side in (ours, theirs))
        figures = {
            "own_seconds": round(own, 3),
            "peer_seconds": round(peer, 3),
            "ratio": round(peer / own, 2),
        }
        record("staging_parts", case, {"papers": options.papers, **figures})


if __name__ == "__main__":
    main()
