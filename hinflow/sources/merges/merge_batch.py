"""Writes a staged batch again, with each paper and author that is another under that other's id.

Against the graph this happens before the load, which then sees only ids that it knows. Taking the load
back therefore takes its merges back.
"""

import shutil
import tempfile
from collections import Counter
from itertools import chain, product
from pathlib import Path
from string import ascii_uppercase

import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation
from msgspec.structs import asdict, replace

from hinflow.network import Manifest, Network, NetworkSchema, SourceInfo
from hinflow.network.declarations import bibliographic_schema, declared_tables
from hinflow.network.manifest import MANIFEST, write_manifest
from hinflow.network.table_rows import table_rows
from hinflow.network.writer import SnapshotWriter
from hinflow.runtime.sql import database
from hinflow.sources import drop_reasons
from hinflow.sources.merges.match_records import BY_DOI, Matches, Merge, match
from hinflow.sources.merges.part_keys import part_keys
from hinflow.sources.records import WITH_OWN_KEYS

_EVERY_OPTION = frozenset({"doi", "kind", "keywords", "merged_ids", "institutions"})
_SHARES_A_DOI = """SELECT count(doi) > count(DISTINCT hash(doi)) FILTER (doi IS NOT NULL)
    OR EXISTS (FROM batch_pending WHERE contains(target, '10.')) FROM batch_Paper"""
_BARE_DOI = r"lower(regexp_extract(target, '10\.\d[\d.]*/\S+'))"


def merge_batch(folder: Path, match_titles: bool = False, graph: Network | None = None) -> Manifest:
    """Merge within the batch in `folder`, and with `graph`. A batch with nothing to merge stays as it is."""
    batch = Network(folder)
    if "origins" not in batch.manifest.counts:
        return batch.manifest
    if graph and "vertices/Institution" in batch.manifest.counts:
        batch.manifest = _with_free_letter(batch.manifest, graph.schema)
        write_manifest(batch.location, batch.manifest)
    has_evidence = any({"doi", "merged_ids"} & _columns(own, "Paper") for own in (batch, graph))
    if not (match_titles or has_evidence or (graph and any(map(_has_own_keys, batch.manifest.sources)))):
        return batch.manifest
    with (
        database(spill_beside=folder) as db,
        tempfile.TemporaryDirectory(prefix=".merged-", dir=folder) as draft,
    ):
        _make_views(db, batch, graph)
        if not (graph or match_titles or db.sql(_SHARES_A_DOI).fetchall()[0][0]):
            return batch.manifest
        parted = bool(graph) and part_keys(db)
        found = match(db, match_titles)
        _register(db, found)
        forgotten = (f"FROM earlier_{n} SEMI JOIN inner_{n} USING (kept)" for n in ("Paper", "Author"))
        changed = parted or found.papers or found.authors
        if not (changed or any(len(db.sql(query)) for query in ("FROM renamed", *forgotten))):
            return batch.manifest
        manifest = _Rewrite(db, batch, found).write(Path(draft))
        (folder / MANIFEST).unlink()
        for table in manifest.counts:
            shutil.rmtree(folder / table, ignore_errors=True)
            Path(draft, table).replace(folder / table)
        Path(draft, MANIFEST).replace(folder / MANIFEST)
        return manifest


def _with_free_letter(batch: Manifest, graph: NetworkSchema) -> Manifest:
    """Institution has the letter that it has in the graph, and never takes that of a user's type."""
    taken = {
        letter: kind.name
        for kind in (*batch.schema.vertex_types, *graph.vertex_types)
        for letter in (kind.letter, *kind.aliases)
    }
    there = [kind.letter for kind in graph.vertex_types if kind.name == "Institution"]
    free = (own for own in f"INSU{ascii_uppercase}" if taken.get(own, "Institution") == "Institution")
    letter = next(chain(there, free), "Institution")
    kinds = (replace(k, letter=letter) if k.name == "Institution" else k for k in batch.schema.vertex_types)
    return replace(batch, schema=replace(batch.schema, vertex_types=tuple(kinds)))


def _has_own_keys(source: SourceInfo) -> bool:
    return not WITH_OWN_KEYS.isdisjoint(source.format.split(", "))


def _columns(network: Network | None, vertex_type: str) -> set[str]:
    """A user's own `doi` of another type is not ours."""
    kinds = [kind for kind in network.schema.vertex_types if kind.name == vertex_type] if network else []
    return {c.name for kind in kinds for c in kind.attributes if c.type == "string" or c.name == "year"}


def _make_views(db: DuckDBPyConnection, batch: Network, graph: Network | None) -> None:
    """`batch_Paper`, `graph_AP` and so on, each with every column that it could have."""
    extra = [declared_tables()[name] for name in ("pending", "origins")]
    for side, network in (("batch", batch), ("graph", graph)):
        for spec in (*bibliographic_schema(_EVERY_OPTION).tables, *extra):
            name, columns = spec.name.rpartition("/")[2], spec.arrow_schema.names
            empty = rows = db.from_arrow(spec.arrow_schema.empty_table())
            if network and spec.name in network.manifest.counts:
                rows = table_rows(db, network.location / spec.name)
            typed = (
                f"try_cast({c if c in rows.columns else 'NULL'} AS {kind}) AS {c}"
                for c, kind in zip(columns, empty.types, strict=True)
                if c != "index"
            )
            rows.project(", ".join(typed)).create_view(f"{side}_{name}")
    for name, (table, side) in product(("Paper", "Author"), (("earlier", "graph"), ("inner", "batch"))):
        db.execute(f"""
            CREATE TEMP TABLE {table}_{name} AS
            SELECT unnest(map_keys(ids)) AS id, kept, unnest(map_values(ids)) AS evidence
            FROM (SELECT id AS kept, try_cast(try_cast(merged_ids AS JSON) AS MAP(VARCHAR, VARCHAR)) AS ids
                FROM {side}_{name})
            """)
    paths = [source.path for source in batch.manifest.sources]
    order = {path: at for at, path in enumerate(paths)}

    def position(name: str) -> tuple[int, str]:
        return next((order[str(own)] for own in (name, *Path(name).parents) if str(own) in order), 0), name

    names = sorted(
        (name for (name,) in db.sql("SELECT DISTINCT file FROM batch_origins").fetchall()), key=position
    )
    own_keys = [_has_own_keys(batch.manifest.sources[position(name)[0]]) for name in names]
    db.register("files", pa.table({"name": names, "number": range(len(names)), "has_own_keys": own_keys}))
    db.execute(
        "CREATE VIEW place AS SELECT id, number AS file, line, has_own_keys "
        "FROM batch_origins JOIN files ON file = name"
    )


def _register(db: DuckDBPyConnection, found: Matches) -> None:
    def table(name: str, columns: str, rows: list[tuple[str | None, ...]]) -> None:
        arrays = {c: pa.array([row[at] for row in rows], pa.string()) for at, c in enumerate(columns.split())}
        db.register(name, pa.table(arrays))

    merges: dict[str, Merge]
    for name, merges in (("merged_Paper", found.papers), ("merged_Author", found.authors)):
        table(name, "id kept evidence", [(key, *merge) for key, merge in merges.items()])
    table("on_paper", "target source author", [(*pair, author) for pair, author in found.on_paper.items()])
    db.execute(f"""
        CREATE TEMP TABLE renamed AS
        WITH waiting AS
            (SELECT DISTINCT target FROM batch_pending WHERE target NOT IN (SELECT id FROM candidate))
        SELECT target AS id, min(kept) AS kept FROM (
            SELECT target, kept FROM waiting JOIN earlier_Paper ON id = target
            UNION ALL
            SELECT target, kept FROM (FROM waiting WHERE contains(target, '10.'))
            JOIN named_by_doi ON doi = {_BARE_DOI}
        ) GROUP BY target
        """)


class _Rewrite:
    def __init__(self, db: DuckDBPyConnection, batch: Network, found: Matches) -> None:
        self.db, self.batch, self.found = db, batch, found
        given = _columns(batch, "Paper") | ({"merged_ids"} if found.papers or found.authors else set())
        self.has_institutions = "links/AI" in batch.manifest.counts
        declared = bibliographic_schema(frozenset(given)).vertex_types
        kinds = (*declared, *batch.schema.vertex_types[len(declared) :])
        self.schema = replace(batch.schema, vertex_types=kinds)

    def write(self, folder: Path) -> Manifest:
        db, before = self.db, self.batch.manifest
        writer = SnapshotWriter(folder, self.schema, db)
        self._make_links()
        writer.vertices("Paper", self._made(self._papers()))
        names = "SELECT id, name, 1 AS turn FROM batch_Author UNION ALL SELECT id, name, 2 FROM graph_Author"
        authors = f"""SELECT id, arg_min(name, turn) AS name FROM ({names})
            WHERE id IN (SELECT source FROM AP) GROUP BY id"""
        writer.vertices(
            "Author", db.sql(f"FROM ({authors}) LEFT JOIN ({self._merged_ids('Author')}) USING (id)")
        )
        writer.vertices("Venue", db.sql("FROM venue WHERE id IN (SELECT target FROM PV)"))
        if self.has_institutions:
            writer.vertices(
                "Institution", db.sql("FROM batch_Institution WHERE id IN (SELECT target FROM AI)")
            )
        for link in ("AP", "PV", "AI")[: 2 + self.has_institutions]:
            writer.links(link, db.sql(f"FROM {link}"))
        inside = "target IN (SELECT kept FROM member)"
        writer.links("Cite", db.sql(f"FROM cited WHERE {inside} AND source <> target"))
        writer.table(declared_tables()["pending"], self._made(f"FROM cited WHERE NOT {inside}"))
        origins = "SELECT kept AS id, arg_min(o.file, turn) AS file, arg_min(o.line, turn) AS line"
        writer.table(
            declared_tables()["origins"],
            db.sql(f"{origins} FROM member JOIN batch_origins o USING (id) GROUP BY kept"),
        )
        shutil.copytree(self.batch.location.path + "/set_aside", folder / "set_aside")
        writer.counts["set_aside"] = before.counts["set_aside"]
        facts = asdict(before)
        kept = {
            name: facts[name]
            for name in facts.keys()
            - {"created", "schema", "counts", "checksums", "dropped", "digest_version"}
        }
        return writer.finish(**kept, dropped=self._dropped(writer.counts))

    def _made(self, query: str) -> DuckDBPyRelation:
        """Its rows as a table, so that they are joined first and sorted then."""
        self.db.execute(f"CREATE OR REPLACE TEMP TABLE made AS {query}")
        return self.db.table("made")

    def _make_links(self) -> None:
        self.db.execute("""
            CREATE TEMP TABLE member AS
            SELECT id, coalesce(kept, id) AS kept, rank AS turn
            FROM batch_Paper JOIN candidate USING (id) LEFT JOIN merged_Paper USING (id);

            -- One large join or grouping a statement, since DuckDB cannot spill several at once.
            CREATE TEMP TABLE credited AS
            SELECT source AS was, coalesce(a.kept, author) AS source, coalesce(m.kept, target) AS target
            FROM (
                SELECT source, if(o.target IS NULL, source, author) AS author, target
                FROM batch_AP LEFT JOIN on_paper o USING (source, target)
            ) LEFT JOIN merged_Paper m ON m.id = target LEFT JOIN merged_Author a ON a.id = author
            WHERE author IS NOT NULL;
            CREATE TEMP TABLE AP AS SELECT DISTINCT source, target FROM credited;

            -- An affiliation follows its author, if all that author's papers went to one.
            CREATE TEMP TABLE became AS SELECT DISTINCT was, source FROM credited
            WHERE EXISTS (FROM batch_AI);
            CREATE TEMP TABLE moved AS SELECT was AS source, min(b.source) AS author FROM became b
            WHERE was NOT IN (SELECT was FROM became WHERE was = source) GROUP BY was HAVING count(*) = 1;
            INSERT INTO moved SELECT was, was FROM became WHERE was = source;
            CREATE TEMP TABLE AI AS SELECT author AS source, target FROM batch_AI JOIN moved USING (source);
            CREATE OR REPLACE TEMP TABLE AI AS SELECT DISTINCT * FROM AI;

            -- Two venues of one name on a merged paper are one.
            CREATE TEMP TABLE venue AS
            SELECT id, min(name) AS name FROM (FROM batch_Venue UNION FROM graph_Venue) GROUP BY id;
            CREATE TEMP TABLE same_venue AS
            SELECT own.target, min(other.target) AS joined
            FROM merged_Paper m JOIN batch_PV own ON own.source = m.id
            JOIN (FROM batch_PV UNION ALL FROM graph_PV) other ON other.source = m.kept
            JOIN venue a ON a.id = own.target JOIN venue b ON b.id = other.target
            WHERE lower(a.name) = lower(b.name) AND a.id NOT IN (SELECT id FROM graph_Venue)
            GROUP BY own.target HAVING count(DISTINCT other.target) = 1;

            CREATE TEMP TABLE PV AS
            SELECT kept AS source, coalesce(joined, target) AS target, turn
            FROM batch_PV JOIN member ON id = source LEFT JOIN same_venue USING (target)
            WHERE id = kept OR kept NOT IN
                (SELECT source FROM graph_PV WHERE source IN (SELECT kept FROM merged_Paper));
            CREATE OR REPLACE TEMP TABLE PV AS
            FROM PV QUALIFY row_number() OVER (PARTITION BY source ORDER BY turn) = 1;

            CREATE TEMP TABLE cited AS
            SELECT coalesce(m.kept, source) AS source, coalesce(t.kept, r.kept, target) AS target
            FROM (SELECT source, target FROM batch_Cite UNION ALL SELECT source, target FROM batch_pending)
            LEFT JOIN merged_Paper m ON m.id = source LEFT JOIN renamed r ON r.id = target
            LEFT JOIN merged_Paper t ON t.id = coalesce(r.kept, target);
            CREATE OR REPLACE TEMP TABLE cited AS SELECT DISTINCT * FROM cited;
            """)

    def _papers(self) -> str:
        """Each value is the kept record's, else the graph's, else that of the first record that has one."""
        columns = [c.name for c in self.schema.vertex_type("Paper").attributes if c.name != "merged_ids"]
        listed = ", ".join(columns)
        involved = "(SELECT kept FROM merged_Paper)"
        records = f"""
            SELECT kept AS id, {listed}, if(kept = member.id, -1, turn) AS turn
            FROM batch_Paper JOIN member USING (id) WHERE kept IN {involved}
            UNION ALL SELECT id, {listed}, 0 FROM graph_Paper WHERE id IN {involved}"""
        firsts = ", ".join(f"arg_min({column}, turn) AS {column}" for column in columns)
        return f"""
            FROM (SELECT id, {firsts} FROM ({records}) GROUP BY id UNION ALL
                SELECT id, {listed} FROM batch_Paper
                WHERE id IN (SELECT kept FROM member) AND id NOT IN {involved})
            LEFT JOIN ({self._merged_ids("Paper")}) USING (id)"""

    def _merged_ids(self, vertex_type: str) -> str:
        new, earlier = f"merged_{vertex_type}", f"earlier_{vertex_type}"
        every = f"""
            WITH own AS (FROM {new} UNION SELECT i.id, coalesce(n.kept, i.kept), i.evidence
                FROM inner_{vertex_type} i LEFT JOIN {new} n ON n.id = i.kept)
            FROM own WHERE id <> kept
            UNION FROM {earlier} SEMI JOIN own USING (kept) ANTI JOIN own USING (id)"""
        entries = "string_agg(to_json(m.id) || ':' || to_json(evidence), ',' ORDER BY m.id)"
        return f"SELECT kept AS id, '{{' || {entries} || '}}' AS merged_ids FROM ({every}) m GROUP BY kept"

    def _dropped(self, counts: dict[str, int]) -> dict[str, int]:
        before, dropped = self.batch.manifest.counts, Counter(self.batch.manifest.dropped)
        own = len(self.db.sql("FROM cited WHERE source = target"))
        links = ("links/AP", "links/Cite", "pending")
        dropped[drop_reasons.REPEATED_RECORD] += before["vertices/Paper"] - counts["vertices/Paper"]
        dropped[drop_reasons.REPEATED_LINK] += sum(before[table] - counts[table] for table in links) - own
        dropped[drop_reasons.SELF_CITATION] += own
        dropped[drop_reasons.OUTSIDE_REFERENCE] = counts["pending"]
        dropped[drop_reasons.MERGED_AUTHOR] += len(self.found.authors)
        for merge in self.found.papers.values():
            dropped[drop_reasons.MERGED_BY_DOI if merge.by == BY_DOI else drop_reasons.MERGED_BY_TITLE] += 1
        return dict(sorted((+dropped).items()))
