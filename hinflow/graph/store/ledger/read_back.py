"""Holds some of a snapshot's rows against Neo4j, each looked up by its key."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.io.location import Location
from hinflow.base.runtime import threads
from hinflow.graph.network import Column, LinkType, Network, VertexType
from hinflow.graph.network.absent_rows import ENDS, ends_of, link_ends, positions
from hinflow.graph.network.id_columns import ABSENT, IdColumns
from hinflow.graph.network.parquet import open_part, parts
from hinflow.graph.store.batch_views import Kind
from hinflow.graph.store.database.connection import BATCH_ROWS, GraphConnection, bounded, in_threads
from hinflow.graph.store.database.cypher import RESERVED, converted, escaped
from hinflow.graph.store.journal.steps import Step

Key = tuple[str, ...]
SAMPLE = 1_000
"""The rows of each table that are drawn at random."""
MOST_CHANGED = BATCH_ROWS
"""The rows of each step that `changed_keys` gives."""


def drawn_keys(network: Network, kind: Kind, ids: IdColumns, random: np.random.Generator) -> pa.RecordBatch:
    rows = network.manifest.counts[kind.table.name]
    drawn = np.sort(random.choice(rows, min(rows, SAMPLE), replace=False))
    if isinstance(kind, VertexType):
        return keys_at(network, kind, ids, drawn)
    found, first = [np.empty((2, 0), np.int32)], 0
    for sources, targets in link_ends(network, kind):
        own = drawn[(drawn >= first) & (drawn < first + len(sources))] - first
        found.append(np.stack([sources[own], targets[own]]))
        first += len(sources)
    return keys_at(network, kind, ids, *np.concatenate(found, axis=1))


def keys_at(network: Network, kind: Kind, ids: IdColumns, *indexes: np.ndarray) -> pa.RecordBatch:
    """From the indexes of vertices, or of links' sources and targets."""
    columns = (own.take(index) for own, index in zip(_ids(network, kind, ids), indexes, strict=True))
    return pa.record_batch([column.cast(pa.string()) for column in columns], kind.table.key)


def changed_keys(steps: Iterable[Step], kind: Kind) -> Iterator[Key]:
    for step in steps:
        if step.header.action != "update" or set(step.header.keys) - set(RESERVED):
            for columns in islice(step.columns(), 1):
                yield from zip(*(columns[name][:MOST_CHANGED] for name in kind.table.key), strict=True)


def in_graph(
    graph: GraphConnection, kind: Kind, keys: Iterable[pa.RecordBatch], columns: Sequence[Column] = ()
) -> Iterator[tuple[Key, list[Any] | None]]:
    """Each key with the values that Neo4j has for it, or with None if it has no such row."""
    if isinstance(kind, LinkType):
        match = (
            f"MATCH (s:{escaped(kind.source)} {{id: $source[i]}}), "
            f"(t:{escaped(kind.target)} {{id: $target[i]}}) "
            f"WITH i, s, t SKIP 0 MATCH (s)-[x:{escaped(kind.name)}]->(t)"
        )
    else:
        match = f"MATCH (x:{escaped(kind.name)} {{id: $id[i]}})"
    values = ", ".join(converted(f"x.{escaped(column.name)}", column.type) for column in columns)
    query = f"UNWIND range(0, $size - 1) AS i {match} RETURN collect(i), collect([{values}])"

    def read(batch: pa.RecordBatch) -> list[tuple[Key, list[Any] | None]]:
        given = batch.to_pydict()
        found = dict(zip(*graph.read(query, size=len(batch), **given)[0], strict=True))
        return [(key, found.get(n)) for n, key in enumerate(zip(*given.values(), strict=True))]

    return chain.from_iterable(in_threads(read, chain.from_iterable(map(bounded, keys))))


def in_snapshot(network: Network, kind: Kind, ids: IdColumns, keys: pa.RecordBatch) -> dict[Key, list[Any]]:
    """The values of those of the keys that it has."""
    indexes = [*map(_indexes, keys.columns, _ids(network, kind, ids))]
    is_link, names = isinstance(kind, LinkType), [column.name for column in kind.attributes]
    wanted = (positions(*indexes) if is_link else indexes[0])[np.minimum.reduce(indexes) != ABSENT]
    places = ENDS if is_link else ("index",)

    def wanted_rows(rows: pa.RecordBatch) -> pa.RecordBatch:
        own = positions(*ends_of(rows)) if is_link else np.from_dlpack(rows["index"])
        near = wanted[(wanted >= own[0]) & (wanted <= own[-1])]
        at = np.searchsorted(own, near)
        return rows.take(at[own[at] == near])

    def of_part(part: Location) -> list[pa.RecordBatch]:
        batches = open_part(part).iter_batches(1 << (17 if is_link else 14), columns=[*places, *names])
        return [*filter(len, map(wanted_rows, batches))]

    found: dict[Key, list[Any]] = {}
    for kept in chain.from_iterable(threads.in_threads(of_part, parts(network.location / kind.table.name))):
        named = keys_at(network, kind, ids, *(np.from_dlpack(kept[name]) for name in places)).to_pydict()
        values = ([row[name] for name in names] for row in kept.to_pylist())
        found.update(zip(zip(*named.values(), strict=True), values, strict=True))
    return found


def _indexes(keys: pa.Array, ids: pa.Array) -> np.ndarray:
    """Each key's index, or `ABSENT`. Only the few keys go into a hash table."""
    keys = keys.cast(ids.type)
    own = pc.indices_nonzero(pc.is_in(ids, keys))
    return np.from_dlpack(own.cast(pa.int32()).take(pc.index_in(keys, ids.take(own))).fill_null(ABSENT))


def _ids(network: Network, kind: Kind, ids: IdColumns) -> list[pa.Array]:
    labels = (kind.source, kind.target) if isinstance(kind, LinkType) else (kind.name,)
    return [ids.of(network.location / network.schema.vertex_type(label).table.name) for label in labels]
