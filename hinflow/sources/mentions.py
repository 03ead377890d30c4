"""From the ways in which records mention authors or venues to one vertex each."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources.cleaning import resolved
from hinflow.sources.interning import NONE

_CHUNK = 1 << 14
_SCHEMA = pa.schema({"id": pa.large_string(), "name": pa.large_string()})


def resolve(mentions: pa.Array) -> pa.Table:
    """The `id` and `name` of each mention."""
    chunks = (mentions[start : start + _CHUNK].to_pylist() for start in range(0, len(mentions), _CHUNK))
    columns = (list(map(list, zip(*map(resolved, chunk), strict=True))) for chunk in chunks)
    return pa.Table.from_batches([pa.record_batch(both, schema=_SCHEMA) for both in columns], _SCHEMA)


def identify(mentions: pa.Table, codes: np.ndarray) -> tuple[pa.Table, np.ndarray]:
    """The vertices that `codes` mention, in the order of their ids, and for each code its index or NONE.

    A vertex bears the name that its mentions use most.
    """
    # One more entry, at the end, for the code NONE.
    uses = np.zeros(len(mentions) + 1, np.int64)
    np.add.at(uses, codes, 1)
    counted = {"code": np.arange(len(mentions)), "uses": uses[:-1], "nameless": mentions["name"].is_null()}
    table = pa.table({"id": mentions["id"], "name": mentions["name"], **counted}).combine_chunks()
    table = table.filter(pc.and_(table["id"].is_valid(), pa.array(uses[:-1] > 0)))
    keys = {"id": "ascending", "nameless": "ascending", "uses": "descending", "name": "ascending"}
    table = table.take(pc.sort_indices(table, list(keys.items())))
    first = np.ones(len(table), bool)
    first[1:] = pc.not_equal(table["id"][1:], table["id"][:-1]).to_numpy()
    index_by_code = np.full(len(uses), NONE, np.int32)
    index_by_code[table["code"].to_numpy()] = np.cumsum(first) - 1
    return table.select(["id", "name"]).filter(pa.array(first)).combine_chunks(), index_by_code[codes]
