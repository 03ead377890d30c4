"""Gives Spark's tasks a value that holds large arrays."""

import mmap
import pickle
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pyspark import Broadcast, SparkContext, SparkFiles

from hinflow.analyses.spark.cluster import is_cluster
from hinflow.base.io.location import Location
from hinflow.base.runtime.threads import in_threads

_LEAST_MAPPED_BYTES = 1 << 20
_CACHE_LINE = 64


class Mapped(NamedTuple):
    """A value whose arrays are in a file. All the processes that map it share one copy in memory."""

    file: Path
    pickled: bytes
    spans: list[slice]

    @classmethod
    def of(cls, value: Any, file: Path) -> "Mapped":
        buffers: list[pickle.PickleBuffer] = []
        mapped = cls(file, pickle.dumps(value, 5, buffer_callback=buffers.append), [])
        with file.open("wb") as stream:
            for raw in map(pickle.PickleBuffer.raw, buffers):
                stream.write(bytes(-stream.tell() % _CACHE_LINE))
                mapped.spans.append(slice(stream.tell(), stream.tell() + raw.nbytes))
                stream.write(raw)
        return mapped

    @property
    def value(self) -> Any:
        with self.file.open("rb") as file:
            # Nothing writes to it, but numba would compile each kernel again for arrays that are read-only.
            whole = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        return pickle.loads(self.pickled, buffers=[whole[span] for span in self.spans])


@contextmanager
def shared(spark: SparkContext, value: Any, folder: Location) -> Iterator[Mapped | Broadcast[Any]]:
    """A broadcast, which each Python worker copies; or in local mode a file that is in `folder` meanwhile."""
    buffers: list[pickle.PickleBuffer] = []
    pickle.dumps(value, 5, buffer_callback=buffers.append)
    if is_cluster(spark) or not folder.is_local or sum(b.raw().nbytes for b in buffers) < _LEAST_MAPPED_BYTES:
        broadcast = spark.broadcast(value)
        del value, buffers
        try:
            yield broadcast
        finally:
            broadcast.destroy()
        return
    file = Path(folder.path) / f".shared-{uuid.uuid4()}"
    try:
        mapped = Mapped.of(value, file)
        del value, buffers
        yield mapped
    finally:
        file.unlink(missing_ok=True)


def on_executors(context: SparkContext, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """As `in_threads`. Each item is a job, so the driver holds only a few, and makes the next meanwhile."""

    def job(item: Any) -> Any:
        # The JVM would keep the items of an RDD until Python happened to collect it.
        with shared(context, item, Location.of(SparkFiles.getRootDirectory())) as own:
            return context.parallelize([0], 1).map(lambda _: work(own.value)).collect()[0]

    return in_threads(job, items, context.defaultParallelism + 1, context.defaultParallelism + 2)
