"""Gives Spark's tasks a value that holds large arrays."""

import mmap
import pickle
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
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

    @property
    def value(self) -> Any:
        with self.file.open("rb") as file:
            # Nothing writes to it, but numba would compile each kernel again for arrays that are read-only.
            whole = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        return pickle.loads(self.pickled, buffers=[whole[span] for span in self.spans])

    def destroy(self) -> None:
        self.file.unlink(missing_ok=True)


@dataclass(frozen=True)
class _Pickled:
    """Unpickles as the value that it was made from, so that a broadcast need not pickle that again."""

    data: bytes
    buffers: list[bytearray]

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(pickle.loads, buffers=self.buffers), (self.data,)


def share(spark: SparkContext, value: Any, file: Path | None = None) -> Mapped | Broadcast[Any]:
    """A broadcast, which each Python worker copies; or for large arrays in local mode, a mapped file.

    By default the file is a new one in Spark's own folder. The caller destroys the result.
    """
    if is_cluster(spark):
        return spark.broadcast(value)
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(value, 5, buffer_callback=buffers.append)
    arrays = [buffer.raw() for buffer in buffers]
    if sum(array.nbytes for array in arrays) < _LEAST_MAPPED_BYTES:
        return spark.broadcast(_Pickled(pickled, [*map(bytearray, arrays)]))
    mapped = Mapped(file or Path(SparkFiles.getRootDirectory()) / f"shared-{uuid.uuid4()}", pickled, [])
    try:
        with mapped.file.open("wb") as stream:
            for array in arrays:
                stream.write(bytes(-stream.tell() % _CACHE_LINE))
                mapped.spans.append(slice(stream.tell(), stream.tell() + array.nbytes))
                stream.write(array)
    except BaseException:
        mapped.destroy()
        raise
    return mapped


@contextmanager
def shared(
    spark: SparkContext, value: Any, folder: Location | None = None
) -> Iterator[Mapped | Broadcast[Any]]:
    """As `share`, for the length of a block. A folder holds one value at a time."""
    file = Path(folder.path) / ".shared" if folder and folder.is_local else None
    if file:
        # An attempt that was killed leaves its file behind.
        file.unlink(missing_ok=True)
    held = share(spark, value, file)
    del value
    try:
        yield held
    finally:
        held.destroy()


def on_executors(context: SparkContext, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """As `in_threads`. Each item is a job, so the driver holds only a few, and makes the next meanwhile."""

    def job(item: Any) -> Any:
        # The JVM would keep the items of an RDD until Python happened to collect it.
        with shared(context, item) as own:
            return context.parallelize([0], 1).map(lambda _: work(own.value)).collect()[0]

    return in_threads(job, items, context.defaultParallelism + 1, context.defaultParallelism + 2)
