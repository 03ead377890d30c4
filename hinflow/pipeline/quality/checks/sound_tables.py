"""Quick ways to see that a snapshot's tables are right. Where one is not, SQL counts the faults."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.io.location import Location
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network import Network, TableSpec
from hinflow.graph.network.absent_rows import ENDS, AbsentRows, ends_of, positions
from hinflow.graph.network.parquet import open_part, parts, read_batches
from hinflow.pipeline.quality.audit import Audit


def is_sound(audit: Audit, network: Network, spec: TableSpec) -> bool:
    """Whether the rows are in strict order and every index is right. Ask about vertices first."""
    folder, sound = network.location / spec.name, False
    if any(kind.table.name == spec.name for kind in network.schema.vertex_types):
        sound = _are_numbered(folder)
    for link in (link for link in network.schema.link_types if link.table.name == spec.name):
        ends = [
            network.location / network.schema.vertex_type(end).table.name
            for end in (link.source, link.target)
        ]
        sound = audit.sound.issuperset(ends) and _are_linked(folder, *map(audit.ids.of, ends))
    if sound:
        audit.sound.add(folder)
    return sound


def lacks_none(audit: Audit, compared: AbsentRows, spec: TableSpec) -> bool:
    """Whether the audited snapshot has each row of a table of another, which has passed its own gate."""
    earlier, audited = compared.network.schema, compared.other
    if audited.location / spec.name not in audit.sound:
        return False
    for kind in (kind for kind in earlier.vertex_types if kind.table.name == spec.name):
        return not len(compared.vertices(kind.name))
    link = next(link for link in earlier.link_types if link.table.name == spec.name)
    if (link.name, link.source, link.target) in {
        (k.name, k.source, k.target) for k in audited.schema.link_types
    }:
        # The other may have been damaged since.
        with suppress(IndexError, pa.ArrowTypeError):
            return next(compared.links(link), None) is None
    return False


def _are_numbered(vertices: Location) -> bool:
    first, last = 0, None
    for batch in filter(len, read_batches(vertices, ["index", "id"])):
        index, ids = batch["index"], batch["id"]
        if index.null_count or ids.null_count or (last is not None and last >= ids[0].as_py()):
            return False
        counts_up = np.array_equal(np.from_dlpack(index), np.arange(first, first + len(batch)))
        if not counts_up or pc.any(pc.greater_equal(ids[:-1], ids[1:])).as_py():
            return False
        first, last = first + len(batch), ids[-1].as_py()
    return True


def _are_linked(links: Location, sources: pa.Array, targets: pa.Array) -> bool:
    def span(batch: pa.RecordBatch) -> tuple[int, int] | None:
        """The positions of its first and last link, unless it has a fault."""
        if any(column.null_count for column in batch.columns):
            return None
        for end, ids, index in zip(("source", "target"), (sources, targets), ends_of(batch), strict=True):
            if index.min() < 0 or index.max() >= len(ids):
                return None
            if not ids.take(batch[f"{end}_index"]).equals(batch[end].cast(ids.type)):
                return None
        order = positions(*ends_of(batch))
        return (order[0], order[-1]) if (order[1:] > order[:-1]).all() else None

    def spans_of(part: Location) -> list[tuple[int, int] | None]:
        return [*map(span, filter(len, open_part(part).iter_batches(columns=["source", "target", *ENDS])))]

    found = [own for spans in in_threads(spans_of, parts(links)) for own in spans]
    spans = [own for own in found if own is not None]
    return len(spans) == len(found) and all(one[1] < other[0] for one, other in pairwise(spans))
