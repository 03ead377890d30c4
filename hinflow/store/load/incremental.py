"""Works out what a batch changes in a graph: only what is new or different."""

from msgspec.structs import replace

from hinflow.network import LinkType, Network
from hinflow.store.batch_views import count, vertex_rows
from hinflow.store.catalog import Catalog, read_catalog
from hinflow.store.load.pending_references import References
from hinflow.store.load.write_changes import Changes, End, write_changes
from hinflow.store.scanner import Scanner
from hinflow.store.summary import LoadSummary, Tally


def load_online(batch: Network, scanner: Scanner) -> LoadSummary:
    changes = Changes(scanner, plan=scanner.scratch / "steps")
    catalog, summary = plan_online(batch, changes)
    write_changes(scanner.graph, catalog, changes.planned)
    return summary


def plan_online(batch: Network, changes: Changes) -> tuple[Catalog, LoadSummary]:
    """The graph's catalog afterwards, and the counts. `changes` takes the steps."""
    load = _OnlineLoad(batch, changes)
    return load.catalog, load.run()


class _OnlineLoad:
    def __init__(self, batch: Network, changes: Changes) -> None:
        self.batch, self.db, self.changes = batch, changes.db, changes
        self.catalog = read_catalog(changes.graph).with_batch(batch.manifest)
        self.owner = self.catalog.number_of(batch.manifest)
        self.corrected = self.catalog.corrected_by(batch.manifest)
        self.every_load = range(1, len(self.catalog.loads) + 1)
        self.tallies: dict[str, Tally] = {}

    def run(self) -> LoadSummary:
        for kind in self.batch.schema.vertex_types:
            if self.batch.size(kind.name):
                rows = vertex_rows(self.db, self.batch, kind)
                self.tallies[kind.table.name] = self.changes.write_vertices(kind, rows, self.owner)
        is_dump = "pending" in self.batch.manifest.counts
        resolved, pending = self._citations() if is_dump else (0, 0)
        for link in self.batch.schema.link_types:
            if (is_dump and link.name == "Cite") or not self.batch.link_count(link.name):
                continue
            if is_dump and link.name in ("AP", "PV"):
                self._links_of_records(link)
            else:
                rows, _ = self.changes.in_question(self.batch, link, self.owner, "source")
                existing = self.changes.existing_links(link, f"SELECT source AS id FROM ({rows})")
                self._count(link, self.changes.write_links(link, rows, existing))
        tables = {table.name: self.tallies.get(table.name, Tally()) for table in self.batch.schema.tables}
        return LoadSummary(
            route="online", tables=tables, references_resolved=resolved, references_pending=pending
        )

    def _links_of_records(self, link: LinkType) -> None:
        """A paper's authors or venue. It has one venue, so a new one replaces that of any source."""
        from_targets = link.target == "Paper"
        paper: End = "target" if from_targets else "source"
        owners = self.corrected if from_targets else self.every_load
        rows, _ = self.changes.in_question(self.batch, link, self.owner, paper)
        existing = self.changes.existing_links(link, f"SELECT {paper} AS id FROM ({rows})", from_targets)
        stale = f"FROM ({existing}) ANTI JOIN ({rows}) USING (source, target)"
        tally = self.changes.write_links(link, rows, existing)
        if owners:
            kind = self.catalog.schema.vertex_type(link.source if from_targets else link.target)
            tally = replace(tally, removed=self.changes.remove_links(link, stale, owners, then_unlinked=kind))
            unlinked = self.changes.count_planned("delete", kind)
            self.tallies[kind.table.name] = replace(self.tallies[kind.table.name], removed=unlinked)
        self._count(link, tally)

    def _count(self, link: LinkType, tally: Tally, others: int = 0) -> None:
        """The rows that were never in question are unchanged too."""
        rows = self.batch.link_count(link.name) + others
        self.tallies[link.table.name] = replace(tally, unchanged=rows - tally.new - tally.changed)

    def _citations(self) -> tuple[int, int]:
        link = self.batch.schema.link_type("Cite")
        references = References(self.changes, self.batch, self.owner, self.corrected)
        arrivals = f"SELECT source AS id FROM ({references.resolved})"
        within, papers = self.changes.in_question(self.batch, link, self.owner, "source", arrivals)
        self.db.execute(
            f"CREATE TABLE across AS FROM ({references.resolved}) ANTI JOIN ({within}) USING (source, target)"
        )
        rows = f"{within} UNION ALL FROM across"
        citing = f"{references.citing} SEMI JOIN ({papers}) USING (id)" if papers else references.citing
        existing = self.changes.existing_links(link, f"{citing} UNION ALL {arrivals}")
        made = f"FROM ({references.resolved}) ANTI JOIN ({existing}) USING (source, target)"
        resolved = count(self.db, f"({made})")
        tally = self.changes.write_links(link, rows, existing)
        if self.corrected:
            self.db.execute(
                f"CREATE TABLE stale AS FROM ({existing}) ANTI JOIN ({rows}) USING (source, target)"
            )
            stale = f"FROM stale WHERE source IN ({references.citing})"
            tally = replace(tally, removed=self.changes.remove_links(link, stale, self.corrected))
        references.store()
        self._count(link, tally, count(self.db, "across"))
        return resolved, references.count_waiting()
