"""A step is one kind of change to rows of one type, as a Parquet file. A folder of them is read in order.

Its rows have `id`, or `source` and `target`, and for the step's n-th property `oldN` and `newN`: what is
there before, and after. A binary column holds values as `stored_values` packs them.
A rename gives the node with that `id` the id `new0`. A move takes a user's links from the one node to the
other, and its one key is their type.
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.base.io.location import drafting, link_or_copy
from hinflow.graph.network import LinkType, VertexType
from hinflow.graph.network.versions import decode_versioned
from hinflow.graph.store.database.connection import BATCH_ROWS, bounded
from hinflow.graph.store.journal.stored_values import unpacked

FORMAT_VERSION = 2
Action = Literal["create", "update", "delete", "rename", "move"]
_METADATA = b"hinflow.step"


class Header(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    action: Action
    table: str
    name: str
    """The label, or the relationship type."""
    ends: tuple[str, str] | None
    """A link's two labels."""
    keys: tuple[str, ...]


@dataclass(frozen=True)
class Step:
    header: Header
    file: Path
    rows: int

    def columns(self) -> Iterator[dict[str, list[Any]]]:
        """Its rows, a transaction's worth at a time."""
        with pq.ParquetFile(self.file, page_checksum_verification=True) as parquet:
            packed = [column.name for column in parquet.schema_arrow if column.type == pa.binary()]
            for batch in chain.from_iterable(map(bounded, parquet.iter_batches(BATCH_ROWS))):
                columns = batch.to_pydict()
                yield columns | {name: [*map(unpacked, columns[name])] for name in packed}


def read_steps(folder: Path) -> list[Step]:
    steps = []
    for file in sorted(folder.glob("[0-9]*.parquet")):
        about = pq.read_metadata(file)
        header = decode_versioned(about.metadata[_METADATA], Header, FORMAT_VERSION, f"{file}: journal")
        steps.append(Step(header, file, about.num_rows))
    return steps


def write_step(
    folder: Path,
    action: Action,
    kind: VertexType | LinkType,
    keys: Iterable[str],
    rows: Iterable[pa.RecordBatch],
) -> Step | None:
    """With no rows there is no step."""
    batches = (batch for batch in rows if len(batch))
    if (first := next(batches, None)) is None:
        return None
    ends = (kind.source, kind.target) if isinstance(kind, LinkType) else None
    header = Header(action=action, table=kind.table.name, name=kind.name, ends=ends, keys=tuple(keys))
    schema = first.schema.with_metadata({_METADATA: msgspec.json.encode(header)})
    file, count = _next_file(folder), 0
    with (
        drafting(file) as draft,
        pq.ParquetWriter(
            draft, schema, compression="zstd", use_dictionary=False, write_page_checksum=True
        ) as writer,
    ):
        for batch in chain([first], batches):
            writer.write_batch(batch)
            count += len(batch)
    return Step(header, file, count)


def copy_step(step: Step, folder: Path) -> None:
    """Append it to the folder's steps, and see it onto the disk."""
    with drafting(_next_file(folder)) as draft:
        link_or_copy(step.file, draft)
        _sync(draft)
    _sync(folder)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _next_file(folder: Path) -> Path:
    return folder / f"{len(list(folder.glob('[0-9]*.parquet'))):05}.parquet"
