"""Says what steps do, or what taking them back would: in counts, and with examples."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from duckdb import DuckDBPyConnection
from msgspec.structs import replace

from hinflow.errors import legible
from hinflow.graph.network import Network, NetworkSchema
from hinflow.graph.network.declarations import TOPIC_TABLES, bibliographic_schema
from hinflow.graph.network.table_rows import table_view
from hinflow.graph.store.database.cypher import RESERVED
from hinflow.graph.store.journal.entries import Entry
from hinflow.graph.store.journal.steps import Step, read_steps
from hinflow.graph.store.summary import Difference, Example, Tally

_EXAMPLES = 3


def examples_of(steps: Iterable[Step], schema: NetworkSchema) -> tuple[Example, ...]:
    return tuple(example for step in steps for example in islice(_examples(step, schema), _EXAMPLES))


def describe_import(db: DuckDBPyConnection, batch: Network) -> Difference:
    counts, examples = batch.manifest.counts, []
    for spec in batch.schema.tables:
        named_by = [k.named_by for k in batch.schema.vertex_types if k.table == spec and k.named_by]
        for row in db.table(table_view(db, batch, spec.name)).limit(_EXAMPLES).to_arrow_table().to_pylist():
            text = _named({key: row[key] for key in spec.key}, *(row[key] for key in named_by))
            examples.append(Example(spec.name, "new", text))
    return Difference(
        tables={spec.name: Tally(new=counts[spec.name]) for spec in batch.schema.tables},
        examples=tuple(examples),
        references_pending=counts.get("pending", 0),
    )


def describe_undo(entry: Entry) -> Difference:
    """From the journal alone, so it does not know what stays because a user has added to it."""
    facts = entry.facts
    tables = {name: Tally(t.removed, t.changed, 0, t.new) for name, t in facts.difference.tables.items()}
    examples = [replace(one, change="removed") for one in facts.difference.examples if facts.imported]
    seen = set()
    for step in read_steps(entry.steps):
        table, action = step.header.table, step.header.action
        if (table, action) in seen or (action == "update" and set(step.header.keys) <= set(RESERVED)):
            continue
        seen.add((table, action))
        schema = (
            facts.before.catalog.schema
            if facts.before and facts.before.catalog.sources
            else bibliographic_schema()
        )
        examples += islice(_examples(step, schema, backwards=True), _EXAMPLES)
        # Topics are written after the difference was worked out.
        field = {"create": "removed", "delete": "new"}.get(action, "changed")
        if table in TOPIC_TABLES and not getattr(tables.get(table, Tally()), field):
            tables[table] = replace(tables.get(table, Tally()), **{field: step.rows})
    return Difference(tables=tables, examples=tuple(examples))


def _examples(step: Step, schema: NetworkSchema, backwards: bool = False) -> Iterator[Example]:
    header = step.header
    before, after = ("new", "old") if backwards else ("old", "new")
    shown = {n: key for n, key in enumerate(header.keys) if key not in RESERVED}
    named_by = [kind.named_by for kind in schema.vertex_types if kind.table.name == header.table]
    if header.action == "update" and not shown:
        return
    for columns in step.columns():
        for values in zip(*columns.values(), strict=True):
            row = dict(zip(columns, values, strict=True))
            if header.action in ("rename", "move"):
                old, new = (row["new0"], row["id"]) if backwards else (row["id"], row["new0"])
                what = "id" if header.action == "rename" else f"your {_short(header.keys[0])} links"
                yield Example(
                    header.table, "changed", f"{_short(old)}  {what}: {_short(old)} → {_short(new)}"
                )
            elif header.action != "update":
                side = "new" if header.action == "create" else "old"
                names = (row[f"{side}{n}"] for n, key in shown.items() if key in named_by)
                yield Example(header.table, "new" if side == after else "removed", _named(row, *names))
            elif changed := [
                (key, row[f"{before}{n}"], row[f"{after}{n}"])
                for n, key in shown.items()
                if row[f"old{n}"] != row[f"new{n}"]
            ]:
                told = "; ".join(f"{key}: {_short(old)} → {_short(new)}" for key, old, new in changed[:3])
                yield Example(header.table, "changed", f"{_named(row)}  {told}")


def _named(row: Mapping[str, Any], name: Any = None) -> str:
    if "id" not in row:
        return f"{_short(row['source'])} → {_short(row['target'])}"
    return _short(row["id"]) + ("" if name in (None, row["id"]) else f" ({_short(name)})")


def _short(value: Any) -> str:
    text = "(none)" if value is None else str(value)
    return legible(text, 60) + ("…" if len(text) > 60 else "")
