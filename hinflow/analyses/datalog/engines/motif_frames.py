"""Frames as Spark DataFrames, joined by GraphFrames motifs."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce

import pyarrow as pa
from graphframes import GraphFrame
from py4j.protocol import Py4JJavaError
from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hinflow.analyses.datalog.engines.frames import NegativeFactorError
from hinflow.analyses.datalog.planning.joins import Ends
from hinflow.analyses.spark.cluster import is_cluster
from hinflow.analyses.spark.tables import read_frame
from hinflow.base.io.location import Location

_MAX_PARTS = 8
_COLLECTED_ROWS = 2_000_000


@dataclass(eq=False)
class _Cached:
    """Blocks in the executors' memory, shared by the frames that read them."""

    free: Callable[[], object]
    readers: int = 0


class MotifFrames:
    whole_division = "div"
    raise_error = "raise_error"

    def __init__(self, spark: SparkSession, vertices: int, by_source: bool = True) -> None:
        self.spark, self.by_source = spark, by_source
        self._vertices = spark.range(vertices).selectExpr("CAST(id AS INT) AS id")
        self._held: dict[int, tuple[DataFrame, list[_Cached]]] = {}
        self._arranged: set[int] = set()

    def text(self, value: str) -> str:
        return f"CAST(X'{value.encode().hex()}' AS STRING)"

    def stored(self, folder: Location, columns: Sequence[str]) -> DataFrame:
        return read_frame(self.spark, folder, columns).toDF(*(f"a{n}" for n in range(len(columns))))

    def given(self, rows: pa.RecordBatchReader) -> DataFrame:
        return self.spark.createDataFrame(rows.read_all())

    def values(self, rows: str) -> DataFrame:
        return self.spark.sql(f"SELECT * FROM {rows}")

    def select(self, frame: DataFrame, columns: Mapping[str, str]) -> DataFrame:
        return frame.selectExpr(*(f"{value} AS {name}" for name, value in columns.items()))

    def where(self, frame: DataFrame, condition: str) -> DataFrame:
        return frame.where(condition)

    def group(self, frame: DataFrame, keys: Sequence[str], aggregates: Mapping[str, str]) -> DataFrame:
        if not aggregates:
            return frame.distinct()
        return frame.groupBy(*keys).agg(*(F.expr(f"{value} AS {name}") for name, value in aggregates.items()))

    def union(self, frames: Sequence[DataFrame]) -> DataFrame:
        return reduce(lambda a, b: a.union(b), frames)

    def match(self, operands: Sequence[tuple[DataFrame, Sequence[str]]], motif: Sequence[Ends]) -> DataFrame:
        owners: dict[str, str] = {}
        equal = []
        for number, (_, columns) in enumerate(operands):
            for name in columns:
                owner = owners.setdefault(name, f"e{number}.{name}")
                by_motif = motif and name in motif[number] and name in motif[int(owner[1:].partition(".")[0])]
                equal += [] if by_motif or owner == f"e{number}.{name}" else [f"{owner} = e{number}.{name}"]
        if motif:
            joined = self._find([frame for frame, _ in operands], motif)
        else:
            joined = reduce(
                lambda a, b: a.crossJoin(b), (f.alias(f"e{n}") for n, (f, _) in enumerate(operands))
            )
        return self.select(joined.where(" AND ".join(equal)) if equal else joined, owners)

    def _find(self, frames: list[DataFrame], motif: Sequence[Ends]) -> DataFrame:
        """The operands' rows are the edges of one graph. Spark prunes each term to its own operand."""
        edges = (
            frame.selectExpr("*", f"{source or 0} AS src", f"{target or 0} AS dst", f"{number} AS term")
            for number, (frame, (source, target)) in enumerate(zip(frames, motif, strict=True))
        )
        graph = GraphFrame(
            self._vertices, reduce(lambda a, b: a.unionByName(b, allowMissingColumns=True), edges)
        )
        # Each named vertex costs a join with the vertex table, so only those that join two terms are named.
        uses = Counter(name for ends in motif for name in ends if name)
        named = [[name if name and uses[name] > 1 else "" for name in ends] for ends in motif]
        pattern = "; ".join(
            f"({source})-[e{number}]->({target})" for number, (source, target) in enumerate(named)
        )
        return graph.find(pattern).where(" AND ".join(f"e{n}.term = {n}" for n in range(len(motif))))

    def without(self, frame: DataFrame, other: DataFrame, condition: str, few: bool = False) -> DataFrame:
        if few:
            # Spark broadcasts only the right side of an anti join, and would shuffle all of `other`.
            other = F.broadcast(other.join(F.broadcast(frame), F.expr(condition), "left_semi"))
        # A join, since a motif's negation would merge equal rows and so corrupt counts.
        return frame.join(other, F.expr(condition), "left_anti")

    def hold(self, frame: DataFrame) -> tuple[DataFrame, int]:
        with _faults():
            # A checkpoint cannot be computed again, so on a cluster a second executor holds a copy.
            copies = StorageLevel.MEMORY_AND_DISK_2 if is_cluster(self.spark.sparkContext) else None
            cut = frame.localCheckpoint(eager=False, storageLevel=copies)
            blocks = cut._jdf.queryExecution().analyzed().rdd()
            try:
                rows = blocks.count()
            except BaseException:
                blocks.unpersist(False)
                raise
        # A checkpoint inherits its plan's size estimate, whose digits double in each non-linear round.
        bare = self.spark._jsparkSession.internalCreateDataFrame(blocks, cut._jdf.schema(), False)
        return self._holding(DataFrame(bare, self.spark), [_Cached(lambda: blocks.unpersist(True))]), rows

    def recomputed(self, frame: DataFrame, free: Callable[[], object]) -> DataFrame:
        """Hold a frame that is cheap to compute each time it is read. `free` drops what it reads."""
        return self._holding(frame, [_Cached(free)])

    def load(self, frame: DataFrame) -> DataFrame:
        return self._cached(frame, [])

    def for_lookup(self, held: DataFrame) -> DataFrame:
        if id(held) in self._arranged:
            return held
        arranged = self._cached(held, self._held[id(held)][1])
        self.release(held)
        return arranged

    def _cached(self, frame: DataFrame, behind: list[_Cached]) -> DataFrame:
        """Spark knows a cached frame's true size, and so broadcasts it if it is small."""
        arranged = (frame.repartition(frame.columns[0]) if self.by_source else frame.select("*")).persist()
        self._arranged.add(id(arranged))
        return self._holding(arranged, [_Cached(lambda: arranged.unpersist(True)), *behind])

    def extend(self, held: DataFrame, rows: DataFrame) -> DataFrame:
        parts = self._held[id(held)][1] + self._held[id(rows)][1]
        whole = held.union(rows)
        if len(parts) > _MAX_PARTS:
            whole, _ = self.hold(whole.coalesce(self.spark.sparkContext.defaultParallelism))
        else:
            self._holding(whole, parts)
        self.release(held)
        return whole

    def _holding(self, frame: DataFrame, parts: list[_Cached]) -> DataFrame:
        for part in parts:
            part.readers += 1
        self._held[id(frame)] = frame, parts
        return frame

    def release(self, frame: DataFrame) -> None:
        self._arranged.discard(id(frame))
        for part in self._held.pop(id(frame))[1]:
            part.readers -= 1
            if not part.readers:
                part.free()

    def close(self) -> None:
        for frame, _ in list(self._held.values()):
            self.release(frame)

    def batches(self, frame: DataFrame, limit: int | None = None) -> Iterator[pa.RecordBatch]:
        limited = frame if limit is None else frame.limit(limit)
        with _faults():
            if limit is not None and limit <= _COLLECTED_ROWS:
                yield from limited.toArrow().to_batches()
                return
            # Small partitions, since the driver takes one whole partition at a time.
            packed = limited.mapInArrow(_packed, "batch binary").repartition(256)
            for (content,) in packed.toLocalIterator():
                yield from pa.ipc.open_stream(content)


def unsized(frame: DataFrame) -> DataFrame:
    """The same rows and lineage, without Spark's estimate of their size."""
    spark, rows = frame.sparkSession, frame._jdf.queryExecution().toRdd()
    return DataFrame(spark._jsparkSession.internalCreateDataFrame(rows, frame._jdf.schema(), False), spark)


def _packed(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, batch.schema) as writer:
            writer.write_batch(batch)
        yield pa.record_batch({"batch": [sink.getvalue().to_pybytes()]})


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except (PySparkException, Py4JJavaError) as error:
        if "_OVERFLOW]" in str(error):
            raise OverflowError from error
        if NegativeFactorError.__name__ in str(error):
            raise NegativeFactorError from error
        if "OutOfMemoryError" in str(error):
            raise MemoryError from error
        raise
