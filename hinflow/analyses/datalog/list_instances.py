"""The instances of a meta-path, between given ends, on any engine."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa

from hinflow.analyses.datalog.settings import ON_SPARK, Engine
from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.instances import Instances
from hinflow.analyses.metapath.lookup import find_vertices, warn_of_unmatched
from hinflow.analyses.metapath.notation import parse_pattern
from hinflow.analyses.metapath.path import Condition, PathPattern, Position
from hinflow.analyses.metapath.translation import Translation, translate_pattern
from hinflow.base.runtime import progress
from hinflow.errors import LimitError
from hinflow.graph.network import Network

UNLIMITED_ROWS = 10_000_000


@dataclass(frozen=True)
class Listing:
    network: Network
    translation: Translation
    count: int
    indexes: Callable[[int], Iterator[list[pa.Array]]]
    """The first so many instances, as batches of vertex indexes by position."""

    def rows(self, limit: int | None) -> int:
        if limit is None and self.count > UNLIMITED_ROWS:
            raise LimitError(
                f"{self.translation.path} has {self.count:,} instances, and at most {UNLIMITED_ROWS:,} are "
                "listed unasked. Narrow it with --source, --target or conditions, or give --limit or --count."
            )
        return self.count if limit is None else min(limit, self.count)

    def reader(self, limit: int | None) -> pa.RecordBatchReader:
        """The id at each position, then the name at each."""
        rows, types, columns = self.rows(limit), self.translation.types, self.translation.columns
        ids, names = (
            {kind: read(kind) for kind in set(types)} for read in (self.network.ids, self.network.names)
        )
        labels = [*(ids[kind] for kind in types), *(names[kind] for kind in types)]
        schema = pa.schema([(name, pa.string()) for name in (*columns, *(f"{c}_name" for c in columns))])
        batches = (
            pa.RecordBatch.from_arrays(
                [a.take(at) for a, at in zip(labels, 2 * indexes, strict=True)], schema=schema
            )
            for indexes in self.indexes(rows)
        )
        return pa.RecordBatchReader.from_batches(
            schema, progress.counted(f"Listing {rows:,} instances", rows, batches)
        )


def between(network: Network, path: str, source: str | None, target: str | None) -> PathPattern:
    """The parsed path, with its ends, given by id or name, as conditions."""

    def end(vertex_type: str, key: str | None) -> PathPattern:
        found: list[int] = [] if key is None else find_vertices(network, vertex_type, [key]).tolist()
        conditions = (Condition("id", "=", network.ids(vertex_type)[index].as_py()) for index in found)
        return PathPattern.at(Position(vertex_type, frozenset(conditions)))

    pattern = parse_pattern(path, network.schema)
    return end(pattern.source_type, source).then(pattern).then(end(pattern.target_type, target))


@contextmanager
def listing(network: Network, pattern: PathPattern, engine: Engine) -> Iterator[Listing]:
    translation = translate_pattern(pattern, network.schema)
    warn_of_unmatched(network, pattern.parts + pattern.loops)
    if pattern.loops or engine in ON_SPARK:
        with _by_program(network, translation, engine) as listed:
            yield listed
        return
    instances = Instances(network, pattern.parts[0])
    yield Listing(
        network,
        translation,
        instances.count,
        lambda rows: ([*map(as_arrow, b)] for b in instances.batches(rows)),
    )


@contextmanager
def _by_program(network: Network, translation: Translation, engine: Engine) -> Iterator[Listing]:
    from hinflow.analyses.datalog.engines.evaluation import Limits
    from hinflow.analyses.datalog.facts import evaluated
    from hinflow.analyses.datalog.language.check import check_program
    from hinflow.analyses.datalog.language.source import Source
    from hinflow.graph.network.graph import as_numpy

    program, output = check_program(Source(translation.program, "meta-path"), network, translation.output)
    firsts = [program.vertices.first[kind] for kind in translation.types]
    with evaluated(program, output, engine, Limits()) as facts:

        def indexes(rows: int) -> Iterator[list[pa.Array]]:
            for batch in filter(len, facts.batches(rows)):
                numbers = pa.Table.from_batches([batch]).columns
                yield [
                    as_arrow(as_numpy(column) - first) for column, first in zip(numbers, firsts, strict=True)
                ]

        yield Listing(network, translation, facts.count, indexes)
