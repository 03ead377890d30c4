"""Journalled writes to a graph, as the pipeline's stages make them."""

import itertools
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from hinflow.network import Network
from hinflow.state.home import GraphFolder, Published
from hinflow.store.connection import GraphConnection
from hinflow.store.export.export_snapshot import export
from hinflow.store.export.patch_snapshot import patch
from hinflow.store.journal.entries import Journal
from hinflow.store.journal.take_back import take_back
from hinflow.store.ledger.ledger_file import Ledger
from hinflow.store.load.plan_changes import carry_out, plan_load
from hinflow.store.load.restore_snapshot import plan_restore
from hinflow.store.load.withdraw_source import plan_withdrawal
from tests.store.dumps import staged
from tests.store.servers import cypher


class Journalled:
    def __init__(self, server, folder):
        self.server, self.folder = server, folder
        self.journal = Journal(GraphFolder(folder / "graph"))
        self.ledger = Ledger(self.journal.graph)
        self._runs = itertools.count()

    def batch(self, name, papers):
        return staged(self.folder / name, papers)

    def plan(self, batch):
        return plan_load(batch, self.server, self.folder / "plan", self.ledger)

    def write(self, batch):
        """Leaves the entry open, and goes on with one that is."""
        return self._write("load", self.plan(batch), batch)

    def load(self, name, papers):
        self.write(self.batch(name, papers)).commit()

    def withdraw(self, *names):
        """With no name, it prunes."""
        sources = [str(self.folder / name) for name in names]
        difference = plan_withdrawal(sources, self.journal, self.server, self.folder / "plan")
        self._write("withdraw", difference).commit()
        return difference

    def restore(self, snapshot):
        self._write("restore", plan_restore(snapshot, self.server, self.folder / "plan"), snapshot).commit()

    def undo(self):
        return take_back(self.journal.entries()[-1], self.server)

    def publish(self):
        """Returns the snapshot, and whether it was made without reading Neo4j."""
        out = self.scratch()
        patched = patch(self.server, self.ledger, out)
        manifest = patched or export(self.server, out, ledger=self.ledger)
        self.journal.graph.publish(Published(str(out)))
        self.ledger.adopt(manifest.digest)
        return Network(out), patched is not None

    def scratch(self):
        return Path(tempfile.mkdtemp(dir=self.folder))

    def _write(self, purpose, difference, batch=None):
        entry = self.journal.unfinished() or self.journal.begin(
            purpose, f"run{next(self._runs)}", "", [], difference
        )
        carry_out(self.folder / "plan", self.server, entry, batch)
        return entry


def everything(server):
    """Every node and link with every property, hinflow's own records too."""
    nodes = cypher(server, "MATCH (n) RETURN labels(n), properties(n)")
    links = cypher(server, "MATCH (s)-[r]->(t) RETURN [s.id, type(r), t.id], properties(r)")
    return sorted(repr((name, sorted(values.items()))) for name, values in nodes + links)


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
