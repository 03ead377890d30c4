"""Facts in one file, which the processes of one machine map, so that they share one copy."""

import mmap
import pickle
from pathlib import Path

from hinflow.rules.graph.knowledge_graph import Facts

_ALIGNMENT = 64


class MappedFacts:
    """It pickles as the file's name and layout, and has `value` as a Spark broadcast does."""

    def __init__(self, facts: Facts, file: Path) -> None:
        arrays: list[pickle.PickleBuffer] = []
        self.file, self.spans = file, list[slice]()
        self.rest = pickle.dumps(facts, protocol=5, buffer_callback=arrays.append)
        with file.open("wb") as stream:
            for array in arrays:
                start = stream.seek(-stream.tell() % _ALIGNMENT, 1)
                self.spans.append(slice(start, start + stream.write(array.raw())))
            stream.write(b"\0")

    @property
    def value(self) -> Facts:
        with self.file.open("rb") as stream:
            # Copy on write, since numba would compile every kernel a second time for read-only arrays.
            content = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY))
        facts: Facts = pickle.loads(self.rest, buffers=[content[span] for span in self.spans])
        return facts
