"""Journalled writes to a graph, as the pipeline's stages make them."""

import shutil
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pytest
from msgspec.structs import replace

from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import database
from hinflow.base.state.home import GraphFolder, Published
from hinflow.graph.network import Network, SourceInfo
from hinflow.graph.network.parquet import read_table, write_part
from hinflow.graph.store.database.catalog import read_catalog
from hinflow.graph.store.database.connection import GraphConnection, connected
from hinflow.graph.store.export.export_snapshot import export
from hinflow.graph.store.export.patch_snapshot import patch
from hinflow.graph.store.journal.entries import Journal
from hinflow.graph.store.journal.take_back import take_back
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.load.next_records import Change
from hinflow.graph.store.load.plan_changes import GRAPH, carry_out, plan_change, plan_restore
from hinflow.graph.store.load.topic_tags import untagged_papers, write_stamps, write_topics
from hinflow.graph.store.summary import Difference
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.stage_batch import keep_tables
from tests.store.dumps import staged
from tests.store.servers import cypher


class Journalled:
    def __init__(self, server, folder):
        self.server, self.folder = server, folder
        self.journal = Journal(GraphFolder(folder / "graph"))
        self._plan, self._read = folder / "plan", []

    @property
    def ledger(self):
        return Ledger(self.journal.graph)

    @property
    def rows_due(self):
        return Network(self._plan / GRAPH)

    def batch(self, name, papers):
        return staged(self.folder / name, papers)

    def plan(self, batch):
        return plan_change(self.journal.graph, self.server, self._plan, Change(batch))

    def write(self, batch):
        """Leaves the entry unpublished. One that is so already is rolled back first."""
        if self.journal.unfinished():
            self.undo()
        self._read = [source.path for source in batch.manifest.sources]
        return self._write("load", self.plan(batch))

    def load(self, name, papers):
        return self.commit(self.batch(name, papers))

    def commit(self, batch):
        difference = (entry := self.write(batch)).facts.difference
        entry.commit()
        return difference

    def withdraw(self, *names):
        """With no name, it prunes."""
        sources = [str(self.folder / name) for name in names]
        difference = plan_change(self.journal.graph, self.server, self._plan, Change(withdrawn=sources))
        self._write("withdraw", difference).commit()
        return difference

    def restore(self, snapshot):
        self._write("restore", plan_restore(snapshot, self.server, self._plan), snapshot).commit()

    def undo(self):
        return take_back(self.journal.entries()[-1], self.server)

    def untagged(self, model, ledger=None):
        """The papers that are handed to the model."""
        found = untagged_papers(self.server, model, folder := self.folder / "untagged", ledger or self.ledger)
        papers = read_table(Location.of(folder), ["id", "title", "abstract"]).to_pylist()
        assert found == len(papers)
        return sorted(papers, key=str)

    def tag(self, tagged, model):
        """As part of the unpublished entry, or else of one of its own."""
        entry = self.journal.unfinished()
        own = entry or self.journal.begin("load", uuid.uuid4().hex, "", [], Difference(tables={}))
        wanted, seen = set(tagged.ids("Paper").to_pylist()), self.scratch()
        texts = [paper for paper in self.untagged(None) if paper["id"] in wanted]
        write_part(Location.of(seen), pa.Table.from_pylist(texts))
        write_stamps(seen, model, self.folder / "stamps.parquet")
        write_topics(self.server, tagged, self.folder / "stamps.parquet", own)
        if not entry:
            own.enter("written")
            own.commit()

    def publish(self, tagged_by=None):
        """Returns the snapshot, and whether it was made without reading Neo4j."""
        out = self.scratch()
        patched = patch(self.server, self.ledger, out, tagged_by=tagged_by)
        manifest = patched or export(self.server, out, ledger=self.ledger)
        if manifest.records:
            shutil.copytree(self.journal.records(manifest.records), out / "records")
        self.journal.graph.publish(Published(str(out)))
        self.ledger.adopt(manifest.digest, self._read)
        return Network(out), patched is not None

    def scratch(self):
        return Path(tempfile.mkdtemp(dir=self.folder))

    def _write(self, purpose, difference, rows=None):
        entry = self.journal.begin(purpose, uuid.uuid4().hex, "", [], difference)
        carry_out(self._plan, self.server, entry, rows or self.rows_due)
        entry.enter("written")
        return entry


def load(batch, server, folder=None):
    """Into the graph whose journal is beside the batch. Returns the difference."""
    return Journalled(server, folder or Path(batch.location.path).parent).commit(batch)


def as_source(network, name="network.yaml"):
    """A network that a test has built, as the batch of a network.yaml."""
    out = Path(network.location.path)
    with database() as db:
        manifest = replace(
            network.manifest, sources=(SourceInfo(name, network.manifest.digest, "network.yaml"),)
        )
        keep_tables(RecordDraft(db, out / "records"), out, manifest)
    return Network(out)


def everything(server):
    """Every node and link with every property, hinflow's own too, but for the mark of each write."""
    nodes = cypher(server, "MATCH (n) RETURN labels(n), n {.*, mark: null, catalog: null}")
    links = cypher(server, "MATCH (s)-[r]->(t) RETURN [s.id, type(r), t.id], properties(r)")
    with connected(server) as graph:
        catalog = repr(read_catalog(graph))
    return [catalog, *sorted(repr((name, sorted(values.items()))) for name, values in nodes + links)]


class Killed(BaseException):
    pass


@contextmanager
def killed_after(writes):
    """The block is cut off once so many transactions have been committed. Yields a list of those made."""
    write, made = GraphConnection.write, []

    def write_or_die(self, query, /, **parameters):
        if len(made) >= writes:
            raise Killed
        made.append(query)
        return write(self, query, **parameters)

    with pytest.MonkeyPatch.context() as patching, suppress(Killed):
        patching.setattr(GraphConnection, "write", write_or_die)
        yield made
