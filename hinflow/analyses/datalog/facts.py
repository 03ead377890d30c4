"""Evaluates a checked program on the chosen engine, and gives its output with the source's own ids."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hinflow.analyses.datalog.engines.base_frames import ARROW_TYPES
from hinflow.analyses.datalog.engines.evaluation import WAY_OUT, Evaluation, Limits
from hinflow.analyses.datalog.engines.frames import Frames
from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.datalog.planning.planner import QueryPlan, make_plan
from hinflow.analyses.datalog.planning.searches import Search
from hinflow.analyses.datalog.settings import ON_SPARK, Engine
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import note
from hinflow.errors import LimitError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hinflow.analyses.datalog.engines.motif_frames import MotifFrames

SORTED_ROWS = 1_000_000


class DerivedFacts:
    """The facts of one predicate: counted already, and listed on demand."""

    def __init__(
        self, plan: QueryPlan, frames: Frames[Any], limits: Limits, evaluation: Evaluation[Any] | None = None
    ) -> None:
        self._evaluation = evaluation or Evaluation(plan, frames, limits)
        self.frames, self.limits, self.vertices = frames, limits, plan.program.vertices
        self.relation = plan.program.relations[plan.output]
        self.searched = bool(plan.steps) and isinstance(plan.steps[-1].work, Search)
        self.numbered: Any
        """A `Reach` if `searched`, else one of the engine's frames. Its vertices are numbers."""
        self.numbered, self.count = self._evaluation.output()
        types = (pa.string() if kind == "vertex" else ARROW_TYPES[kind] for kind, _ in self.relation.domains)
        # A predicate without arguments has one fact or none, and a table needs a column to show which.
        self.schema = pa.schema(
            list(zip(self.relation.columns, types, strict=True)) or [("holds", pa.int32())]
        )

    @cached_property
    def frame(self) -> Any:
        """As one of the engine's frames, searched or not."""
        return self._evaluation.listed(self.numbered) if self.searched else self.numbered

    def rows(self, limit: int | None) -> int:
        """How many rows will be listed. Too many are refused before any is."""
        rows = self.count if limit is None else min(limit, self.count)
        if rows > self.limits.facts:
            size = f"{self.count:,} facts, past the limit of {self.limits.facts:,}"
            raise LimitError(f"{self.relation.label!r} has {size}. Use --count or --limit. {WAY_OUT}")
        return rows

    def reader(self, limit: int | None = None) -> pa.RecordBatchReader:
        rows = self.rows(limit)
        ids = self.vertices.lookup(kind for domain in self.relation.domains for kind in domain.types)
        vertex = [domain.kind == "vertex" for domain in self.relation.domains] or [False]

        def with_ids(batch: pa.RecordBatch) -> pa.RecordBatch:
            columns = [
                ids.take(c) if is_vertex else c for c, is_vertex in zip(batch.columns, vertex, strict=True)
            ]
            return pa.RecordBatch.from_arrays(columns, schema=self.schema)

        batches = progress.counted(f"Listing {rows:,} facts", rows, self.batches(rows, with_ids))
        return pa.RecordBatchReader.from_batches(self.schema, batches)

    def batches(
        self, rows: int, finish: Callable[[pa.RecordBatch], pa.RecordBatch] = lambda batch: batch
    ) -> Iterator[pa.RecordBatch]:
        """With vertices as numbers. They are in order unless there are more than `SORTED_ROWS` facts."""
        if not rows:
            return
        if self.count <= SORTED_ROWS:
            found = (
                self.numbered.batches() if self.searched else self.frames.batches(self.numbered, self.count)
            )
            table = pa.Table.from_batches(list(found))
            ordered = table.sort_by([(name, "ascending") for name in table.column_names])
            yield from map(finish, ordered.slice(0, rows).to_batches())
        elif self.searched:
            yield from _first(self.numbered.batches(finish), rows)
        else:
            yield from map(finish, self.frames.batches(self.numbered, rows))


def _first(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield batch.slice(0, rows)
        if (rows := rows - len(batch)) <= 0:
            return


def _session() -> SparkSession:
    """PySpark would take Ctrl-C over from a program that has a handler of its own, as the commands do."""
    from hinflow.analyses.spark.session import spark_session

    handler = signal.getsignal(signal.SIGINT)
    with progress.task("Starting Spark"):
        spark = spark_session("query")
    if handler not in (None, signal.default_int_handler, signal.getsignal(signal.SIGINT)):
        signal.signal(signal.SIGINT, handler)
    return spark


def _by_broadcast(plan: QueryPlan, frames: MotifFrames, limits: Limits) -> DerivedFacts | None:
    from hinflow.analyses.datalog.engines.broadcast_searches import SparkEvaluation, TooManyLinksError

    try:
        return DerivedFacts(plan, frames, limits, SparkEvaluation(plan, frames, limits))
    except TooManyLinksError as error:
        note(f"{error} The program is evaluated by joins, which is slower.")
        frames.close()
        return None


@contextmanager
def evaluated(
    program: Program, output: str, engine: Engine, limits: Limits, spark: SparkSession | None = None
) -> Iterator[DerivedFacts]:
    plan = make_plan(program, output, engine)
    if engine in ON_SPARK:
        from hinflow.analyses.datalog.engines.motif_frames import MotifFrames

        with closing(MotifFrames(spark or _session(), len(program.vertices))) as on_spark:
            searched = _by_broadcast(plan, on_spark, limits) if engine == "spark" else None
            plan = plan if searched or engine == "motif" else make_plan(program, output, "motif")
            yield searched or DerivedFacts(plan, on_spark, limits)
    else:
        from hinflow.analyses.datalog.engines.duckdb_frames import duck_frames

        with duck_frames() as in_process:
            yield DerivedFacts(plan, in_process, limits)
