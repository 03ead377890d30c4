"""Loads a first batch with Neo4j's bulk importer, which writes the store files directly."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from hinflow.network import Column, LinkType, Network, VertexType
from hinflow.runtime import machine
from hinflow.runtime.sql import database
from hinflow.store.batch_views import numbered, table_view, vertex_rows, waiting_texts
from hinflow.store.catalog import TOPIC_TABLES, Catalog, catalog_properties, write_catalog
from hinflow.store.connection import connected
from hinflow.store.cypher import CATALOG, COMPUTED, DIGEST, OWNER, PENDING, TAGGED
from hinflow.store.load.imported_topics import ImportedTopics
from hinflow.store.server import LocalNeo4j
from hinflow.store.summary import LoadSummary, Tally
from hinflow.store.transactions import Position

_FIRST_LOAD = 1
_OWN_COMMITS = 4
"""An import leaves two transactions, and a database's first constraint takes two more than others."""
_HEADER_TYPES = {"string": "string", "int32": "long", "int64": "long", "float64": "double", "bool": "boolean"}
_PLAIN_NAME = re.compile(r"\w([\w .-]*\w)?")
_OPTIONS = (
    # The snapshot's indexes serve as node numbers, so the importer has no ids to look up.
    "--id-type=actual",
    "--legacy-style-quoting=false",
    "--bad-tolerance=0",
)


def can_import(batch: Network) -> bool:
    """The importer's headers have no way to quote a name, nor its lists a separator."""
    kinds: list[VertexType | LinkType] = [*batch.schema.vertex_types, *batch.schema.link_types]
    columns = [column for kind in kinds for column in kind.attributes]
    names = [kind.name for kind in kinds] + [column.name for column in columns]
    plain = all(map(_PLAIN_NAME.fullmatch, names))
    return plain and all(column.type in _HEADER_TYPES for column in columns)


def is_blank(server: LocalNeo4j) -> bool:
    """Whether replacing the server's data would lose nothing: no node, index, constraint or second user."""
    if not server.has_data and server.pid() is None:
        return True
    with connected(server) as graph:
        return not (
            graph.value("MATCH (n) RETURN count(n)")
            or graph.value("SHOW INDEXES YIELD type WHERE type <> 'LOOKUP' RETURN count(*)")
            or len(graph.read("SHOW USERS")) > 1
        )


def first_owners(batch: Network) -> dict[str, int | None]:
    return {table.name: _FIRST_LOAD for table in batch.schema.tables}


def load_offline(
    batch: Network,
    server: LocalNeo4j,
    catalog: Catalog | None = None,
    owners: Mapping[str, int | None] | None = None,
    head: str | None = None,
    if_alone: Callable[[Position], None] = lambda position: None,
    topics: ImportedTopics | None = None,
) -> LoadSummary:
    """`owners` is by table; one with None is written as a user's own. `head` is the journal's entry.

    `if_alone` is called if the database has seen no transaction but those of the import.
    """
    catalog = catalog or Catalog().with_batch(batch.manifest)
    with server.import_folder() as folder:
        with database(spill_beside=folder) as db:
            arguments = _ImportFiles(db, folder, topics).write(
                batch, catalog, owners or first_owners(batch), head
            )
        server.replace_data([*_OPTIONS, *arguments])
    with connected(server) as graph, graph.counting() as commits:
        write_catalog(graph, catalog)
        if (position := graph.position()) and position.transaction == _OWN_COMMITS + commits.count:
            if_alone(position)
    counts = batch.manifest.counts
    return LoadSummary(
        route="offline",
        tables={table.name: Tally(new=counts[table.name]) for table in batch.schema.tables},
        references_pending=counts.get("pending", 0),
    )


class _ImportFiles:
    def __init__(self, db: DuckDBPyConnection, folder: Path, topics: ImportedTopics | None) -> None:
        self.db, self.folder, self.topics = db, folder, topics
        self.arguments: list[str] = []
        self.longest_text = 0
        self.has_line_breaks = False

    def write(
        self, batch: Network, catalog: Catalog, owners: Mapping[str, int | None], head: str | None
    ) -> list[str]:
        """Write a CSV file for each table, and return the importer's arguments."""
        first_node, nodes = {}, 0
        owner = {
            table: "NULL::INTEGER" if number is None else str(number) for table, number in owners.items()
        }
        given = dict.fromkeys(owners, batch)
        if self.topics:
            owner |= dict.fromkeys(TOPIC_TABLES, str(COMPUTED))
            given |= dict.fromkeys(TOPIC_TABLES, self.topics.tagged)
        for kind in batch.schema.vertex_types:
            first_node[kind.name] = nodes
            columns = {
                ":ID": f'"index"::BIGINT + {nodes}',
                f"{OWNER}:long": owner[kind.table.name],
                "id": "id",
            }
            columns |= {f"{DIGEST}:long": "digest", **_attributes(kind.attributes)}
            rows = f"({vertex_rows(self.db, given[kind.table.name], kind)})"
            if kind.name == "Paper" and self.topics:
                columns[TAGGED] = self.topics.stamp(kind)
            if kind.name == "Paper" and batch.manifest.counts.get("pending"):
                waiting = f"SELECT *, {_FIRST_LOAD} AS owner FROM {table_view(self.db, batch, 'pending')}"
                rows += f" LEFT JOIN {waiting_texts(self.db, waiting)} USING (id)"
                # Joined first and sorted then, since DuckDB cannot spill both at once.
                self.db.execute(f"CREATE TEMP TABLE papers AS FROM {rows}")
                rows = 'papers ORDER BY "index"'
                columns[PENDING] = "waiting"
            self._table("nodes", kind.name, columns, rows)
            nodes += given[kind.table.name].size(kind.name)
        self.db.execute(
            "CREATE TABLE about AS SELECT $format_version AS v, $catalog AS c, $head::VARCHAR AS h",
            catalog_properties(catalog) | {"head": head},
        )
        self._table(
            "nodes",
            CATALOG,
            {":ID": str(nodes), "format_version:long": "v", "catalog": "c", "head": "h"},
            "about",
        )
        for link in batch.schema.link_types:
            columns = {
                ":START_ID": f"source_index::BIGINT + {first_node[link.source]}",
                ":END_ID": f"target_index::BIGINT + {first_node[link.target]}",
                f"{OWNER}:long": owner[link.table.name],
            }
            selected = ", ".join(["source_index, target_index", *numbered(link.attributes)])
            rows = f"(SELECT {selected} FROM {table_view(self.db, given[link.table.name], link.table.name)})"
            self._table("relationships", link.name, columns | _attributes(link.attributes), rows)
        return [
            # Fields of several lines confine the importer to one parsing thread.
            f"--multiline-fields={str(self.has_line_breaks).lower()}",
            f"--read-buffer-size={(4 << 20) + 2 * self.longest_text}",
            f"--max-off-heap-memory={machine.memory() // 8}",
            # Its stages wait on one another, so one thread a core leaves cores idle.
            f"--threads={2 * machine.cores()}",
            *self.arguments,
        ]

    def _table(self, option: str, name: str, columns: dict[str, str], rows: str) -> None:
        file = self.folder / f"table{len(self.arguments)}.csv"
        selected = ", ".join(f'{expression} AS "{header}"' for header, expression in columns.items())
        table = self.db.sql(f"SELECT {selected} FROM {rows}")
        table.write_csv(str(file), header=True)
        # A stamp is short and has one line, and would take a second hashing of all the text.
        typed = zip(table.columns, table.types, strict=True)
        texts = [f'"{column}"' for column, kind in typed if kind == "VARCHAR" and column != TAGGED]
        if texts:
            line = table.project(f"concat({', '.join(texts)}) AS line")
            measures = "max(strlen(line)), bool_or(contains(line, chr(10)) OR contains(line, chr(13)))"
            longest, has_line_breaks = line.aggregate(measures).fetchall()[0]
            self.longest_text = max(self.longest_text, longest or 0)
            self.has_line_breaks |= bool(has_line_breaks)
        self.arguments.append(f"--{option}={name}={file.name}")


def _attributes(attributes: Sequence[Column]) -> dict[str, str]:
    def spelled(value: str, column: Column) -> str:
        if column.type != "float64":
            return value
        return f"replace(replace({value}::VARCHAR, 'inf', 'Infinity'), 'nan', 'NaN')"

    return {
        f"{column.name}:{_HEADER_TYPES[column.type]}": spelled(f"a{position}", column)
        for position, column in enumerate(attributes)
    }
