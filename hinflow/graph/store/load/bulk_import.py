"""Loads a first batch with Neo4j's bulk importer, which writes the store files directly."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from hinflow.base.runtime import machine
from hinflow.base.runtime.sql import database, literal, quoted
from hinflow.graph.network import Column, LinkType, Network, VertexType
from hinflow.graph.network.declarations import TOPIC_TABLES
from hinflow.graph.network.table_rows import table_view
from hinflow.graph.store.batch_views import digest, stamp
from hinflow.graph.store.database.catalog import Catalog, catalog_properties, write_catalog
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.cypher import CATALOG, COMPUTED, DIGEST, OWNER, TAGGED
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.graph.store.database.transactions import Position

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
    if server.is_unused:
        return True
    with connected(server) as graph:
        return not (
            graph.value("MATCH (n) RETURN count(n)")
            or graph.value("SHOW INDEXES YIELD type WHERE type <> 'LOOKUP' RETURN count(*)")
            or len(graph.read("SHOW USERS")) > 1
        )


def import_offline(
    batch: Network,
    server: LocalNeo4j,
    catalog: Catalog,
    owners: Mapping[str, int | None],
    head: str,
    tagged: Network | None,
) -> Position | None:
    """`head` is the journal's entry. Returns the database's position, unless someone else has written too."""
    with server.import_folder() as folder:
        with database(spill_beside=folder) as db:
            arguments = _ImportFiles(db, folder, tagged).write(batch, catalog, owners, head)
        server.replace_data([*_OPTIONS, *arguments])
    with connected(server) as graph, graph.counting() as commits:
        write_catalog(graph, catalog)
        graph.set_mark()
        position = graph.position()
    return position if position and position.transaction == _OWN_COMMITS + commits.count else None


class _ImportFiles:
    def __init__(self, db: DuckDBPyConnection, folder: Path, tagged: Network | None) -> None:
        self.db, self.folder, self.tagged = db, folder, tagged
        """It was made from all the batch's papers, so it numbers them as the batch does."""
        self.arguments: list[str] = []
        self.longest_text = 0
        self.has_line_breaks = False

    def write(
        self, batch: Network, catalog: Catalog, owners: Mapping[str, int | None], head: str
    ) -> list[str]:
        """Write a CSV file for each table, and return the importer's arguments."""
        first_node, nodes, given = {}, 0, dict.fromkeys(owners, batch)
        if self.tagged:
            owners = {**owners, **dict.fromkeys(TOPIC_TABLES, COMPUTED)}
            given |= dict.fromkeys(TOPIC_TABLES, self.tagged)
        owner = {
            table: "NULL::INTEGER" if number is None else str(number) for table, number in owners.items()
        }
        for kind in batch.schema.vertex_types:
            table, first_node[kind.name] = kind.table.name, nodes
            columns = {":ID": f'"index"::BIGINT + {nodes}', f"{OWNER}:long": owner[table], "id": "id"}
            if owners[table] == COMPUTED:
                columns[f"{DIGEST}:long"] = digest([quoted(column.name) for column in kind.attributes])
            if kind.name == "Paper" and self.tagged:
                columns[TAGGED] = stamp(literal(self.tagged.manifest.settings["topic_model"]))
            rows = table_view(self.db, given[table], table)
            self._table("nodes", kind.name, columns | _attributes(kind.attributes), rows)
            nodes += given[table].size(kind.name)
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
            rows = table_view(self.db, given[link.table.name], link.table.name)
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
        f"{column.name}:{_HEADER_TYPES[column.type]}": spelled(quoted(column.name), column)
        for column in attributes
    }
