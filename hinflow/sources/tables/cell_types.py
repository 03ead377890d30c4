"""Gives the text cells of a network.yaml's table their types, and each row that cannot be used its fault."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from hinflow.base.io.delimited import MISSING, ROUNDED
from hinflow.base.runtime.notes import note
from hinflow.base.runtime.sql import parquet_rows, quoted
from hinflow.errors import InputError, legible
from hinflow.graph.network.schema import Column, ColumnType
from hinflow.sources.tables.network_yaml import AttributeType, Description, EdgeDescription, TableDescription
from hinflow.sources.tables.select_rows import unsplit_lists
from hinflow.sources.tables.table_reader import ReadTable

NAMING = ("name", "title", "label")

_COLUMN_TYPES: dict[AttributeType, ColumnType] = {
    "string": "string",
    "int": "int64",
    "float": "float64",
    "bool": "bool",
}
_MISSING = "lower({0}) IN ('" + "', '".join(MISSING) + "')"
# '0,5' is a half. '1,234' could be either of two numbers, so it is none.
_DECIMAL = r"if(regexp_full_match({0}, '[+-]?[1-9]\d{{0,2}},\d{{3}}'), NULL, replace({0}, ',', '.'))"
_CODE = r"^0\d|_|^\d{19}"
_NUMERAL = r"[+-]?\p{Nd}[\p{Nd}.,．\x{a0}\x{202f} ]*"
_POINTED_THOUSANDS = r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"
_WIDE, _NARROW = "０１２３４５６７８９．，＋－−", "0123456789.,+--"
_SPACED = r"[ ’\x27\x{a0}\x{202f}\x{2009}]"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d+)?"
_SURELY_GROUPED = r"[+-]?[1-9]\d{{0,2}}{0}\d{{3}}(({0}\d{{3}})+|({0}\d{{3}})*{1}\d+)"
_KINDS_OF_ROW = ("type", "kind", "label", "metaedge", "relation", "predicate", "edge_type", "link_type")
_VALUES: dict[AttributeType, str] = {
    "string": "nfc_normalize(replace(nullif({0}, ''), chr(160), ' '))",
    "int": r"CASE WHEN regexp_full_match({0}, '[+-]?\d+(\.0)?') THEN try_cast({0} AS BIGINT) END",
    "float": f"CASE WHEN isfinite(try_cast({_DECIMAL} AS DOUBLE)) THEN try_cast({_DECIMAL} AS DOUBLE) END",
    "bool": "try_cast({0} AS BOOLEAN)",
}


@dataclass(frozen=True)
class TypedTable:
    view: str
    """Typed rows: the key, the attributes as `a0`, `a1`…, each row's place, and its `fault` if it has one."""
    attributes: tuple[Column, ...]
    read: ReadTable

    def firsts(self, key: str, same: str | None = None) -> str:
        """The sound rows, a repeated key counting once. `same` is what makes a repeat, if not the key."""
        named = (f"a{at} AS {quoted(column.name)}" for at, column in enumerate(self.attributes))
        return f"""
            SELECT {", ".join([key, *named])} FROM {self.view} WHERE ordinal IN
                (SELECT min(ordinal) FROM {self.view} WHERE fault IS NULL GROUP BY {same or key})
            """

    def other_vertices(self, named_by: str) -> str:
        """The rows that repeat an id under another name, as rows of `set_aside`."""
        name = f"a{[column.name for column in self.attributes].index(named_by)}"
        return f"""
            SELECT file, line, 'line ' || first_line || ' gives its id to ' || first_name AS reason, text
            FROM {self.view} JOIN (
                SELECT id, arg_min(line, ordinal) AS first_line, arg_min_null({name}, ordinal) AS first_name
                FROM {self.view} WHERE fault IS NULL GROUP BY id HAVING count(*) > 1
            ) USING (id) WHERE fault IS NULL AND lower({name}) <> lower(first_name)
            """

    def sound_rows(self, db: DuckDBPyConnection) -> int:
        """A table that has rows, and none that is sound, is refused."""
        sound: int = db.sql(f"SELECT count(*) FROM {self.view} WHERE fault IS NULL").fetchall()[0][0]
        first = f"SELECT file, line, fault FROM {self.view} ORDER BY ordinal LIMIT 1"
        if not sound and (faults := db.sql(first).fetchall()):
            file, line, reason = faults[0]
            advice = "No row of this table can be used; check its `columns`."
            raise InputError(f"{file}:{line}: {legible(reason)}. {advice}")
        return sound


def typed_table(
    db: DuckDBPyConnection,
    description: Description,
    name: str,
    read: ReadTable,
    earlier: Mapping[str, TypedTable],
) -> TypedTable:
    """`earlier` has the node tables, whose ids the ends of a link must be among."""
    table, view = description.tables[name], f"table_{len(earlier)}"
    ends = {"source": table.source, "target": table.target} if isinstance(table, EdgeDescription) else {}
    keys = list(ends) or ["id"]
    cells = {role: f"c{at}" for at, role in enumerate(read.roles) if at >= len(keys)}
    if unknown := sorted(table.types.keys() - cells.keys()):
        raise InputError(f"{description.file}: {name}: `types` names {unknown[0]!r}, which is no attribute.")
    text = _Text(db, f"{view}_text", read, len(keys))
    values = [f"{text.id(f'c{at}')} AS {key}" for at, key in enumerate(keys)]
    faults = [f"WHEN ordinal = {text.totals} THEN 'the row holds the totals of the rows above'"]
    for key, role in zip(keys, read.roles, strict=False):
        faults += [
            f"WHEN {key} IS NULL THEN 'the row has no `{role}`'",
            f"WHEN regexp_full_match({key}, '{ROUNDED}') THEN 'a spreadsheet has rounded the id ' || {key}",
        ]
    faults += [
        f"WHEN {key} NOT IN (SELECT id FROM {earlier[end].view} WHERE fault IS NULL) "
        f"THEN 'no {end} has the id ' || {key}"
        for key, end in ends.items()
        if end in earlier
    ]
    attributes = []
    for at, (role, cell) in enumerate(cells.items()):
        is_weight = bool(ends) and role == "weight"
        stated = "float" if is_weight else _stated_kind(table, read, role)
        is_plain = stated in ("string", "bool") or read.format == "parquet"
        number = cell if is_plain else text.number(cell, _stated_kind(table, read, role) == "int")
        kind = stated or text.inferred_kind(role, cell, number)
        if kind == "float" and role not in table.types | read.types:
            text.question_points(role, number)
        attributes.append(Column(role, _COLUMN_TYPES[kind], nullable=True, minimum=0 if is_weight else None))
        values.append(f"{_VALUES[kind].format(cell if kind == 'string' else number)} AS a{at}")
        wanted = "a weight of 0 or more, such as 1234.5" if is_weight else f"a value of type {kind}"
        wrong = f"(a{at} IS NULL AND NOT {_MISSING.format(cell)}){f' OR a{at} < 0' if is_weight else ''}"
        faults.append(f"WHEN {wrong} THEN '''' || {cell} || ''' is not {wanted}'")
    db.execute(
        f"CREATE VIEW {view} AS SELECT *, CASE {' '.join(faults)} END AS fault "
        f"FROM (SELECT *, {', '.join(values)} FROM {text.view})"
    )
    for at, (key, role) in enumerate(zip(ends, read.roles, strict=False)):
        if isinstance(table, EdgeDescription) and table.split is None:
            unknown_only = "AND fault IS NOT NULL" if ends[key] in earlier else ""
            first = f"""SELECT file, line, c{at} FROM {view}
                WHERE ordinal < 5000 AND c{at} <> '' {unknown_only} ORDER BY ordinal"""
            if advice := unsplit_lists(name, role, db.sql(first).fetchall()):
                if not unknown_only:
                    raise InputError(advice)
                # These rows are quarantined, since no vertex has such an id.
                note(advice)
    shares_file = sum(other.file == table.file for other in description.nodes.values()) > 1
    if not table.where and (ends or shares_file):
        text.question_kinds(
            name, {role: cell for role, cell in cells.items() if role.lower() in _KINDS_OF_ROW}
        )
    if not table.where and any(_same_rows(description, name, other) for other in earlier):
        note(f"{description.file}: {name} has the very rows of another type. Select its own with `where`.")
    return TypedTable(view, tuple(attributes), read)


def _same_rows(description: Description, name: str, other: str) -> bool:
    both = [description.nodes.get(own) for own in (name, other)]
    return len({node and repr((node.file, node.columns, node.where)) for node in both} - {None}) == 1 and all(
        both
    )


def _stated_kind(table: TableDescription, read: ReadTable, role: str) -> AttributeType | None:
    is_name = role in NAMING or role == getattr(table, "named_by", None)
    return table.types.get(role) or ("string" if is_name else read.types.get(role))


class _Text:
    """What the cells of a table show about its columns."""

    def __init__(self, db: DuckDBPyConnection, view: str, read: ReadTable, keys: int) -> None:
        self.db, self.view = db, view
        parquet_rows(db, [read.scratch]).create_view(view)
        self.totals = self._totals([f"c{at}" for at in range(keys, len(read.roles))])
        """The ordinal of the row of totals, or -1."""
        # A row with no key, such as one of units, says nothing about the data.
        keyed = " AND ".join(f"c{at} <> ''" for at in range(keys))
        self.data = f"(FROM {view} WHERE {keyed} AND ordinal <> {self.totals})"

    def id(self, cell: str) -> str:
        """pandas writes whole numbers as 7.0 throughout a column that has a gap."""
        other = self.db.sql(f"FROM {self.data} WHERE NOT regexp_full_match({cell}, '\\d+\\.0') LIMIT 1")
        return _VALUES["string"].format(cell if other.fetchall() else f"regexp_replace({cell}, '\\.0$', '')")

    def number(self, cell: str, is_whole: bool) -> str:
        """The cell in ASCII digits, less what groups its thousands where the column shows which sign does."""
        marked = f"FROM {self.data} WHERE regexp_matches({cell}, '[^ -~]|\\d[., \\x27]\\d{{3}}') LIMIT 1"
        if not self.db.sql(marked).fetchall():
            return cell
        plain = f"translate({cell}, '{_WIDE}', '{_NARROW}')"
        signs = ((",", "[.]"), ("[.]", ","))
        shown = (f"bool_or(regexp_full_match({plain}, '{_SURELY_GROUPED.format(*own)}'))" for own in signs)
        sure = self.db.sql(f"SELECT {', '.join(shown)} FROM {self.data}").fetchall()[0]
        cases = [(_GROUPED.format(_SPACED, "[.,]"), _SPACED)]
        for own, is_sure, rival in zip(signs, sure, sure[::-1], strict=True):
            form = _GROUPED if is_whole or (is_sure and not rival) else _SURELY_GROUPED
            cases.append((form.format(*own), own[0]))
        whens = (
            f"WHEN regexp_full_match({plain}, '{form}') "
            f"THEN replace(regexp_replace({plain}, '{sign}', '', 'g'), ',', '.')"
            for form, sign in cases
        )
        return f"(CASE {' '.join(whens)} ELSE {plain} END)"

    def question_kinds(self, name: str, cells: Mapping[str, str]) -> None:
        """Warn where a column says that the rows are of several types."""
        for role, cell in cells.items():
            others = f"{self.data} WHERE {cell} <> (SELECT arg_min({cell}, ordinal) FROM {self.data})"
            advice = f"is not the first row's `{role}`, yet both are {name}. Select rows with `where`."
            self._warn(others, cell, advice)

    def inferred_kind(self, role: str, cell: str, number: str) -> AttributeType:
        """A number if every value is one. A leading zero marks a code, such as 007."""
        given = f"(FROM {self.data} WHERE NOT {_MISSING.format(cell)})"
        is_int, is_float = (f"{_VALUES[kind].format(number)} IS NOT NULL" for kind in ("int", "float"))
        coded, ints, floats, numerals = self.db.sql(f"""
            SELECT bool_or(regexp_matches({cell}, '{_CODE}')), bool_and({is_int}), bool_and({is_float}),
                avg(({is_float} OR regexp_full_match({cell}, '{_NUMERAL}'))::INT) FROM {given}
            """).fetchall()[0]
        if coded or not numerals or numerals <= 0.5:
            return "string"
        if ints or floats:
            return "int" if ints else "float"
        advice = f"is no plain number, so `{role}` is read as text. State its type under `types`."
        self._warn(f"{given} WHERE NOT {is_float}", cell, advice)
        return "string"

    def question_points(self, role: str, cell: str) -> None:
        """Warn where every point in a column could be one that groups thousands."""
        pointed = f"{self.data} WHERE contains({cell}, '.')"
        sure = f"FROM {pointed} AND NOT regexp_full_match({cell}, '{_POINTED_THOUSANDS}') LIMIT 1"
        if not self.db.sql(sure).fetchall():
            advice = f"is read with a decimal point. If `{role}` has thousands separators, remove them."
            self._warn(pointed, cell, advice)

    def _warn(self, rows: str, cell: str, advice: str) -> None:
        first = self.db.sql(f"SELECT file, line, {cell}[:60] FROM {rows} ORDER BY ordinal LIMIT 1")
        for file, line, value in first.fetchall():
            note(f"{file}:{line}: {value!r} {advice}")

    def _totals(self, cells: list[str]) -> int:
        """The last row, if it is so labelled and holds the sum of a column; a firm may be named Total."""
        last = f"SELECT ordinal, c0 FROM {self.view} ORDER BY ordinal DESC LIMIT 1"
        ordinal, label = next(iter(self.db.sql(last).fetchall()), (-1, ""))
        if ordinal < 2 or (label or "").lower().rstrip(":") not in ("total", "totals", "grand total", "sum"):
            return -1
        for cell in cells:
            value = _VALUES["float"].format(cell)
            sums = f"sum({value}) FILTER (ordinal = {ordinal}), sum({value}) FILTER (ordinal < {ordinal})"
            own, above = self.db.sql(f"SELECT {sums} FROM {self.view}").fetchall()[0]
            if own and above and math.isclose(own, above, rel_tol=1e-6):
                return int(ordinal)
        return -1
