"""Keeps arrays that take long to make in a folder, and maps them into memory from there."""

import json
import mmap
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Lock
from weakref import WeakValueDictionary

import numpy as np
import pyarrow as pa

from hinflow import __version__
from hinflow.base.io.location import drafting
from hinflow.graph.network.cache import Cache, cache_key

Arrays = Sequence[np.ndarray]

_LOCKS: WeakValueDictionary[object, Lock] = WeakValueDictionary()
_LOCKS_LOCK = Lock()


class ArrayStore:
    """The folder is a cache: whatever is missing, damaged or cannot be written is made again, in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._held: dict[object, Arrays] = {}

    def get(self, key: object, make: Callable[[], Arrays]) -> Arrays:
        if key not in self._held:
            with _lock((self.folder or self, key)):
                if key not in self._held:
                    self._held[key] = self._stored(key, make)
        return self._held[key]

    def _stored(self, key: object, make: Callable[[], Arrays]) -> Arrays:
        if self.folder is None:
            return make()
        place = self.folder / cache_key(key)
        with suppress(OSError, ValueError, EOFError):
            return _mapped(place)
        arrays = make()
        shutil.rmtree(place, ignore_errors=True)
        with suppress(OSError, ValueError, EOFError):
            with drafting(place) as draft:
                draft.mkdir()
                for number, array in enumerate(arrays):
                    (draft / f"{number}.bin").write_bytes(np.ascontiguousarray(array).data)
                (draft / "layout.json").write_text(json.dumps([(a.dtype.str, a.shape) for a in arrays]))
            return _mapped(place)
        return arrays


def arrays_of(texts: pa.Array) -> Arrays:
    """Texts with no nulls, as their offsets and their bytes."""
    offsets, content = texts.buffers()[1:]
    own = np.frombuffer(offsets or bytes(4), np.int32)[texts.offset : texts.offset + len(texts) + 1]
    return [own, np.frombuffer(content or b"", np.uint8)[: own[-1]]]


def texts_of(arrays: Arrays) -> pa.Array:
    return pa.Array.from_buffers(pa.string(), len(arrays[0]) - 1, [None, *map(pa.py_buffer, arrays)])


def index_entry(cache: Path, digest: str, layout: int) -> Path:
    """A store's folder for a snapshot. Indexes are as large as their networks, so only a few stay."""
    folder = Cache(cache, most_entries=3, largest_spare=2 << 30).entry(digest[:16], __version__, layout)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def _lock(key: object) -> Lock:
    """Stores of one folder share it, so that threads do not make the same arrays twice."""
    with _LOCKS_LOCK:
        return _LOCKS.setdefault(key, Lock())


def _mapped(place: Path) -> Arrays:
    # Not .npy: NumPy reads its header with `ast`, which in Python 3.11 can fail when threads use it at once.
    layout = json.loads((place / "layout.json").read_text())
    return [_array(place / f"{number}.bin", *each) for number, each in enumerate(layout)]


def _array(file: Path, dtype: str, shape: list[int]) -> np.ndarray:
    if not all(shape):
        return np.empty(shape, dtype)
    with file.open("rb") as stream:
        # Copy on write, since numba would compile every kernel a second time for read-only arrays.
        pages = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
    with suppress(AttributeError, OSError):
        # What Linux reads from disk then lies in huge pages, in which random access is twice as fast.
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, dtype).reshape(shape)
