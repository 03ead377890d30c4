"""Loading and export against the plain ways to use Neo4j, on generated papers.

python -m benchmarks.store --work FOLDER [--papers N] prepare first_load export increment
"""

import argparse
import cProfile
import json
import shutil
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measure import best_seconds, record
from hinflow.base.io.location import link_or_copy
from hinflow.base.state.home import GraphFolder, Published
from hinflow.graph.network import Network
from hinflow.graph.network.manifest import MANIFEST
from hinflow.graph.store.database.catalog import constrain_ids
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.graph_totals import graph_counts
from hinflow.graph.store.database.server import LocalNeo4j, Server
from hinflow.graph.store.export import export_snapshot as exporting
from hinflow.graph.store.journal.entries import Journal
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.load.next_records import Change
from hinflow.graph.store.load.plan_changes import GRAPH, carry_out, plan_change
from hinflow.sources.aminer.generator import generate
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage

MERGE_A_RECORD = """
MERGE (p:Paper {id: $id}) SET p.title = $title, p.year = $year, p.abstract = $abstract
FOREACH (name IN $authors | MERGE (a:Author {id: name}) ON CREATE SET a.name = name MERGE (a)-[:AP]->(p))
FOREACH (name IN $venues | MERGE (v:Venue {id: name}) ON CREATE SET v.name = name MERGE (p)-[:PV]->(v))
FOREACH (cited IN $references | MERGE (c:Paper {id: cited}) MERGE (p)-[:Cite]->(c))
"""
MERGE_SAMPLE = 4_000


@dataclass(frozen=True)
class Workload:
    folder: Path
    papers: int

    def dump(self, extra: int = 0) -> Path:
        file = self.folder / f"generated-{self.papers}+{extra}.jsonl"
        if not file.exists():
            generate(file, self.papers, extra=extra)
        return file

    def batch(self, extra: int = 0) -> Network:
        staged = self.dump(extra).with_suffix("")
        if not (staged / MANIFEST).exists():
            # A source is known by its path, so a grown dump must come under the same one.
            source = self.folder / "papers.jsonl"
            source.unlink(missing_ok=True)
            link_or_copy(self.dump(extra), source)
            stage([source], staged, SourceSettings(as_written=True))
        return Network(staged)

    def graph(self, name: str) -> GraphFolder:
        """The journal and the records that belong to the server of this name."""
        return GraphFolder(self.folder / f"graph-{self.papers}-{name}")

    @contextmanager
    def server(self, name: str, fresh: bool = True) -> Iterator[LocalNeo4j]:
        server = LocalNeo4j(self.folder / f"neo4j-{self.papers}-{name}")
        if fresh:
            server.stop()
            shutil.rmtree(server.folder, ignore_errors=True)
            shutil.rmtree(self.graph(name).root, ignore_errors=True)
        try:
            yield server
        finally:
            server.stop()


def load(batch: Network, server: Server, graph: GraphFolder) -> None:
    """As the pipeline does it, but without the gate between the plan and the write."""
    plan = graph.root / "plan"
    difference = plan_change(graph, server, plan, Change(batch))
    entry = Journal(graph).begin("load", uuid.uuid4().hex, "", [], difference)
    carry_out(plan, server, entry, Network(plan / GRAPH))
    entry.enter("written")
    entry.commit()


def publish(batch: Network, server: Server, graph: GraphFolder) -> None:
    """As a run ends. The next load then knows that nobody has deleted what the batch's sources gave."""
    out, ledger = graph.root / "snapshot", Ledger(graph)
    manifest = exporting.export(server, out, ledger=ledger)
    graph.publish(Published(str(out)))
    ledger.adopt(manifest.digest, [source.path for source in batch.manifest.sources])


def prepare(work: Workload) -> None:
    work.batch()
    work.batch(extra=work.papers // 100)


def first_load(work: Workload) -> dict[str, Any]:
    """From no server at all to one that answers, against MERGE on a server that is already warm."""
    batch = work.batch()
    with work.server("imported") as server:
        seconds = best_seconds(lambda: load(batch, server, work.graph("imported")), repeats=1)
        assert graph_counts(server)["links/Cite"] == batch.link_count("Cite")
    with work.server("merged") as server:
        start_seconds = best_seconds(server.start, repeats=1)
        peer_rate = _merge_rate(work.dump(), server)
    return {
        "seconds": round(seconds, 1),
        "records_per_second": round(work.papers / seconds),
        "merge_records_per_second": round(peer_rate),
        "ratio": round(work.papers / seconds / peer_rate, 1),
        "empty_server_start_seconds": round(start_seconds, 1),
    }


def _merge_rate(dump: Path, server: LocalNeo4j) -> float:
    """Over the dump's last records. As many before them warm the server, untimed."""
    with dump.open() as lines:
        records = [json.loads(line) for line in deque(lines, 2 * MERGE_SAMPLE)]
    with connected(server) as graph, graph.session() as session:
        constrain_ids(graph, ("Paper", "Author", "Venue"))
        for half in (records[: len(records) // 2], records[len(records) // 2 :]):
            start = time.perf_counter()
            for paper in half:
                fields = {key: paper.get(key) for key in ("id", "title", "year", "abstract")}
                lists = {key: paper.get(key) or [] for key in ("authors", "references")}
                venues = [paper["venue"]] if paper.get("venue") else []
                session.run(MERGE_A_RECORD, fields | lists, venues=venues).consume()
    return len(half) / (time.perf_counter() - start)


def export_links(work: Workload) -> dict[str, Any]:
    """Links from the server to Parquet; and beside that the whole export, with vertices and abstracts."""
    batch, out = work.batch(), work.folder / "exported"
    with work.server("imported", fresh=False) as server:
        if not server.has_data:
            load(batch, server, work.graph("imported"))
        server.start()
        cold = best_seconds(lambda: exporting.export(server, out), repeats=1)
        assert Network(out).manifest.counts["links/Cite"] == batch.link_count("Cite")
        seconds, whole = _export_in_phases(server, out)
        peer = best_seconds(lambda: _record_a_link(batch, server, work.folder / "peer.parquet"), repeats=1)
    return {
        "links": sum(batch.link_count(link.name) for link in batch.schema.link_types),
        "seconds": round(seconds, 2),
        "record_a_link_seconds": round(peer, 1),
        "ratio": round(peer / seconds, 1),
        "whole_export_seconds": round(whole, 1),
        "whole_export_seconds_on_a_cold_server": round(cold, 1),
    }


def _export_in_phases(server: LocalNeo4j, out: Path) -> tuple[float, float]:
    """The seconds that an export spends reading and writing links, and those that it takes in all."""
    profile = cProfile.Profile()
    whole = best_seconds(lambda: profile.runcall(exporting.export, server, out), repeats=1)
    phases = (exporting.read_links.__code__, exporting.write_links.__code__)
    return sum(entry.totaltime for entry in profile.getstats() if entry.code in phases), whole


def _record_a_link(batch: Network, server: LocalNeo4j, out: Path) -> None:
    schema = pa.schema({"source": pa.string(), "target": pa.string()})
    with connected(server) as graph, graph.session(fetch_size=50_000) as session:
        for link in batch.schema.link_types:
            result = session.run(f"MATCH (s)-[:{link.name}]->(t) RETURN s.id, t.id")
            with pq.ParquetWriter(out, schema, compression="zstd") as writer:
                while rows := result.fetch(50_000):
                    writer.write_table(pa.table(list(zip(*rows, strict=True)), schema=schema))


def increment(work: Workload) -> dict[str, Any]:
    """Both loads go online. The second is given the whole dump again, with 1% more records at its end."""
    whole, grown = work.batch(), work.batch(extra=work.papers // 100)
    with work.server("online") as server:
        endpoint, graph = server.start(), work.graph("online")
        full = best_seconds(lambda: load(whole, endpoint, graph), repeats=1)
        publish(whole, endpoint, graph)
        seconds = best_seconds(lambda: load(grown, endpoint, graph), repeats=1)
        assert graph_counts(server)["links/Cite"] == grown.link_count("Cite")
    return {"full_seconds": round(full, 1), "seconds": round(seconds, 1), "share": round(seconds / full, 3)}


CASES: dict[str, Callable[[Workload], dict[str, Any] | None]] = {
    "prepare": prepare,
    "first_load": first_load,
    "export": export_links,
    "increment": increment,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--work", type=Path, required=True, help="a folder for inputs and servers, reused")
    parser.add_argument("--papers", type=int, default=100_000)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    for case in options.cases:
        if figures := CASES[case](Workload(options.work.absolute(), options.papers)):
            record("store", f"{case}, {options.papers:,} generated papers", figures)


if __name__ == "__main__":
    main()
