"""Builds the network that a network.yaml describes."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection

from hinflow.errors import InputError, did_you_mean
from hinflow.network import Column, LinkType, NetworkSchema, SourceInfo, VertexType
from hinflow.network.schema import ColumnType
from hinflow.network.writer import SnapshotWriter
from hinflow.sources import reasons
from hinflow.sources.checksums import sha256
from hinflow.sources.description import AttributeType, Description, EdgeDescription, TableDescription
from hinflow.sources.headers import TableShape
from hinflow.sources.link_tables import ReadTable, TableReader
from hinflow.sources.set_aside import SetAsideWriter
from hinflow.sql import quoted

_NAMING = ("name", "title", "label")
_COLUMN_TYPES: dict[AttributeType, ColumnType] = {
    "string": "string",
    "int": "int64",
    "float": "float64",
    "bool": "bool",
}
_MISSING = "lower({0}) IN ('', 'na', 'n/a', 'nan', 'null', 'none', '#n/a', '\\n')"
# '0,5' is a half. '1,234' could be either of two numbers, so it is none.
_DECIMAL = r"if(regexp_full_match({0}, '[+-]?[1-9]\d{{0,2}},\d{{3}}'), NULL, replace({0}, ',', '.'))"
_ROUNDED = r"\d[.,]\d+E\+\d\d"
_CODE = r"^0\d|_|^\d{19}"
_VALUES: dict[AttributeType, str] = {
    "string": "nfc_normalize(nullif({0}, ''))",
    "int": r"CASE WHEN regexp_full_match({0}, '[+-]?\d+(\.0)?') THEN try_cast({0} AS BIGINT) END",
    "float": f"CASE WHEN isfinite(try_cast({_DECIMAL} AS DOUBLE)) THEN try_cast({_DECIMAL} AS DOUBLE) END",
    "bool": "try_cast({0} AS BOOLEAN)",
}


@dataclass(frozen=True)
class _Table:
    view: str
    """Typed rows: the key, the attributes as `a0`, `a1`…, each row's place, and its `fault` if it has one."""
    attributes: tuple[Column, ...]
    read: ReadTable

    def firsts(self, key: str) -> str:
        """The sound rows, a repeated key counting once."""
        named = (f"a{at} AS {quoted(column.name)}" for at, column in enumerate(self.attributes))
        return f"""
            SELECT {", ".join([key, *named])} FROM {self.view} WHERE ordinal IN
                (SELECT min(ordinal) FROM {self.view} WHERE fault IS NULL GROUP BY {key})
            """


class DescribedNetwork:
    """Reads the tables, which settles the schema. `write` then cleans them into a snapshot."""

    def __init__(
        self, description: Description, db: DuckDBPyConnection, scratch: Path, encoding: str | None
    ) -> None:
        self.description, self.db = description, db
        self.tables: dict[str, _Table] = {}
        unreadable = scratch / "set_aside.parquet"
        with SetAsideWriter(unreadable) as set_aside:
            for name, table in description.tables.items():
                if table.file:
                    ends = [table.source, table.target] if isinstance(table, EdgeDescription) else [name]
                    reader = TableReader(TableShape(table, ends), table.encoding or encoding, set_aside)
                    read = reader.read(description.path(table), scratch / f"{len(self.tables)}.parquet")
                    self.tables[name] = self._typed(name, table, read)
        db.read_parquet(str(unreadable)).create_view("unreadable")
        faulty = (
            f"SELECT file, line, fault, text FROM {t.view} WHERE fault IS NOT NULL"
            for t in self.tables.values()
        )
        self.set_aside = db.sql(
            " UNION ALL ".join(["SELECT file, line, reason, text FROM unreadable", *faulty])
        )

    @property
    def schema(self) -> NetworkSchema:
        links = (
            LinkType(name, edge.source, edge.target, self.tables[name].attributes, edge.description)
            for name, edge in self.description.edges.items()
        )
        return NetworkSchema(tuple(map(self._vertex_type, self.description.nodes)), tuple(links))

    @property
    def sources(self) -> list[SourceInfo]:
        file = self.description.file
        return [SourceInfo(str(file), sha256(file), "network.yaml")] + [
            SourceInfo(str(part), sha256(part), table.read.format, records)
            for table in self.tables.values()
            for part, records in table.read.records.items()
        ]

    def write(self, writer: SnapshotWriter) -> Counter[str]:
        dropped: Counter[str] = Counter()
        for name in self.description.nodes:
            rows = self.tables[name].firsts("id") if name in self.tables else self._ends(name)
            writer.vertices(name, self.db.sql(rows))
            if name in self.tables:
                dropped[reasons.REPEATED_RECORD] += (
                    self._sound_rows(name) - writer.counts[writer.schema.vertex_type(name).table.name]
                )
        for name in self.description.edges:
            writer.links(name, self.db.sql(self.tables[name].firsts("source, target")))
            dropped[reasons.REPEATED_LINK] += (
                self._sound_rows(name) - writer.counts[writer.schema.link_type(name).table.name]
            )
        return dropped

    def _sound_rows(self, name: str) -> int:
        view = self.tables[name].view
        sound = self.db.sql(f"SELECT count(*) FROM {view} WHERE fault IS NULL").fetchall()[0][0]
        if not sound and (
            faults := self.db.sql(f"SELECT file, line, fault FROM {view} ORDER BY ordinal LIMIT 1").fetchall()
        ):
            raise InputError(
                "{}:{}: {}. No row of this table can be used; check its `columns`.".format(*faults[0])
            )
        return sound

    def _ends(self, node: str) -> str:
        ends = [
            f"SELECT {column} AS id FROM {self.tables[name].view} WHERE fault IS NULL"
            for name, edge in self.description.edges.items()
            for column, end in (("source", edge.source), ("target", edge.target))
            if end == node
        ]
        return f"SELECT DISTINCT id FROM ({' UNION ALL '.join(ends)})" if ends else "SELECT '' AS id LIMIT 0"

    def _vertex_type(self, name: str) -> VertexType:
        node = self.description.nodes[name]
        attributes = self.tables[name].attributes if name in self.tables else ()
        texts = [column.name for column in attributes if column.type == "string"]
        if node.named_by is not None and node.named_by not in texts:
            raise InputError(
                f"{self.description.file}: nodes.{name}: `named_by` must be a column of text, and "
                f"{node.named_by!r} is none.{did_you_mean(node.named_by, texts)}"
            )
        named_by = node.named_by or next((column for column in _NAMING if column in texts), None)
        return VertexType(name, self.description.letter(name), (), attributes, named_by, node.description)

    def _typed(self, name: str, table: TableDescription, read: ReadTable) -> _Table:
        view = f"table_{len(self.tables)}"
        self.db.read_parquet(str(read.scratch)).create_view(f"{view}_text")
        ends = {"source": table.source, "target": table.target} if isinstance(table, EdgeDescription) else {}
        keys = list(ends) or ["id"]
        for role in table.types.keys() - read.roles[len(keys) :]:
            raise InputError(
                f"{self.description.file}: {name}: `types` names {role!r}, which is no attribute."
            )
        values = [f"{self._id(f'{view}_text', f'c{at}')} AS {key}" for at, key in enumerate(keys)]
        faults = [
            f"WHEN {key} IS NULL THEN 'the row has no `{role}`'"
            for key, role in zip(keys, read.roles, strict=False)
        ]
        faults += [
            f"WHEN regexp_full_match({key}, '{_ROUNDED}') THEN 'a spreadsheet has rounded the id ' || {key}"
            for key in keys
        ]
        faults += [
            f"WHEN {key} NOT IN (SELECT id FROM {self.tables[end].view} WHERE fault IS NULL) "
            f"THEN 'no {end} has the id ' || {key}"
            for key, end in ends.items()
            if end in self.tables
        ]
        attributes = []
        for at, role in enumerate(read.roles[len(keys) :]):
            cell, is_weight = f"c{at + len(keys)}", bool(ends) and role == "weight"
            kind = "float" if is_weight else self._kind(table, read, role, f"{view}_text", cell)
            attributes.append(
                Column(role, _COLUMN_TYPES[kind], nullable=True, minimum=0 if is_weight else None)
            )
            values.append(f"{_VALUES[kind].format(cell)} AS a{at}")
            wanted = "a weight of 0 or more, such as 1234.5" if is_weight else f"a value of type {kind}"
            wrong = f"(a{at} IS NULL AND NOT {_MISSING.format(cell)}){f' OR a{at} < 0' if is_weight else ''}"
            faults.append(f"WHEN {wrong} THEN '''' || {cell} || ''' is not {wanted}'")
        self.db.execute(
            f"CREATE VIEW {view} AS SELECT *, CASE {' '.join(faults)} END AS fault "
            f"FROM (SELECT *, {', '.join(values)} FROM {view}_text)"
        )
        return _Table(view, tuple(attributes), read)

    def _id(self, view: str, cell: str) -> str:
        """pandas writes whole numbers as 7.0 throughout a column that has a gap."""
        other = self.db.sql(
            f"FROM {view} WHERE NOT regexp_full_match({cell}, '(\\d+\\.0)?') LIMIT 1"
        ).fetchall()
        return _VALUES["string"].format(cell if other else f"{cell}[:-3]")

    def _kind(
        self, table: TableDescription, read: ReadTable, role: str, view: str, cell: str
    ) -> AttributeType:
        """As declared; else a number if every value is one. A leading zero marks a code, such as 007."""
        if role in table.types:
            return table.types[role]
        if role in _NAMING or role == getattr(table, "named_by", None):
            return "string"
        if role in read.types:
            return read.types[role]
        numbers: tuple[AttributeType, ...] = ("int", "float")
        every = (
            f"bool_and({_VALUES[kind].format(cell)} IS NOT NULL AND NOT regexp_matches({cell}, '{_CODE}'))"
            for kind in numbers
        )
        fits = self.db.sql(
            f"SELECT {', '.join(every)} FROM {view} WHERE NOT {_MISSING.format(cell)}"
        ).fetchall()[0]
        return next((kind for kind, fit in zip(numbers, fits, strict=True) if fit), "string")
