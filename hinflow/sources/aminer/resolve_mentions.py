"""From the ways in which records mention authors or venues to one vertex each."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources.aminer.clean_records import ID_MARK, resolved
from hinflow.sources.aminer.string_table import NONE

_CHUNK = 1 << 14
_SCHEMA = pa.schema({"id": pa.large_string(), "name": pa.large_string()})
_IS_CLEAN = f"^([ -~]+{ID_MARK})?[!-%'-~]+( [!-%'-~]+)*$"
"""A name in ASCII with single spaces and no entity, which cleaning would leave as it is."""


@dataclass(frozen=True)
class Vocabulary:
    """What is known of one type's vertices, besides their mentions in the records at hand."""

    merged: pa.Table
    """Each `id` that is another, the `kept` one."""
    described: pa.Table
    """The `merged_ids` of each `id` that has any."""
    names: pa.Table
    """The `name` of each `id` whose mentions do not decide that. One with none is left out."""
    others: pa.Table | None = None
    """The `uses` of a `mention` in other records."""


def resolve(mentions: pa.Array | pa.ChunkedArray, merged: pa.Table | None = None) -> pa.Table:
    """The `id` and `name` of each mention, and whether it `is_merged` into the vertex of that id."""
    mentions = mentions.combine_chunks() if isinstance(mentions, pa.ChunkedArray) else mentions
    chunks = (mentions[start : start + _CHUNK] for start in range(0, len(mentions), _CHUNK))
    found = pa.Table.from_batches([*map(_resolved, chunks)], _SCHEMA).combine_chunks()
    kept = looked_up(found["id"], merged, "kept") if merged else pa.nulls(len(found), pa.large_string())
    return pa.table(
        {"id": pc.coalesce(kept, found["id"]), "name": found["name"], "is_merged": kept.is_valid()}
    )


def renamed(mentions: pa.Table, names: pa.Table) -> pa.Table:
    """Resolved mentions, under the `names` of a vocabulary."""
    if not len(names):
        return mentions
    ids, given = mentions["id"], looked_up(mentions["id"], names, "name")
    is_left_out = pc.and_(pc.is_in(ids, names["id"].cast(ids.type)), given.is_null())
    changed = {"id": pc.if_else(is_left_out, None, ids), "name": pc.coalesce(given, mentions["name"])}
    return pa.table(changed | {"is_merged": mentions["is_merged"]})


def looked_up(ids: pa.ChunkedArray, table: pa.Table, column: str) -> pa.ChunkedArray:
    return table[column].take(pc.index_in(ids, table["id"].cast(ids.type))).cast(ids.type)


def _resolved(mentions: pa.Array) -> pa.RecordBatch:
    parts = pc.split_pattern(mentions.cast(pa.large_string()), ID_MARK)
    offsets = parts.offsets.to_numpy()
    columns = [parts.values.take(offsets[:-1]), parts.values.take(offsets[1:] - 1)]
    unusual = pc.invert(pc.match_substring_regex(mentions, _IS_CLEAN))
    for at, cleaned in enumerate(zip(*map(resolved, mentions.filter(unusual).to_pylist()), strict=True)):
        columns[at] = pc.replace_with_mask(columns[at], unusual, pa.array(cleaned, pa.large_string()))
    return pa.record_batch(columns, schema=_SCHEMA)


def identify(mentions: pa.Table, uses: np.ndarray) -> tuple[pa.Table, np.ndarray]:
    """The vertices that are mentioned, in the order of their ids, and for each code its index or NONE.

    `uses` counts the mentions by code. Like the indexes it has one more entry, at the end, for the code NONE.
    A vertex gets the name that its own mentions use most.
    """
    ids, names = mentions["id"], mentions["name"]
    keys = pa.table(
        {
            "id": ids,
            "nameless": names.is_null(),
            "merged": mentions["is_merged"],
            "rarity": -uses[:-1],
            "name": names,
        }
    )
    order = pc.sort_indices(keys, [(key, "ascending") for key in keys.column_names]).to_numpy()
    order = order[(ids.is_valid().to_numpy() & (uses[:-1] > 0))[order]]
    first, ordered = np.ones(len(order), bool), ids.take(order)
    first[1:] = pc.not_equal(ordered[1:], ordered[:-1]).to_numpy() if len(order) else ()
    index_by_code = np.full(len(uses), NONE, np.int32)
    index_by_code[order] = np.cumsum(first) - 1
    return mentions.select(["id", "name"]).take(order[first]), index_by_code
