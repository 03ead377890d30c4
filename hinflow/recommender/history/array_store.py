"""Keeps arrays that take long to make in a folder, and maps them into memory from there."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Lock
from weakref import WeakValueDictionary

import numpy as np
import pyarrow as pa

from hinflow.io.location import drafting

Arrays = Sequence[np.ndarray]

SCRATCH = "cuts-"
_INDEXES_KEPT, _LARGEST_SPARE = 3, 2 << 30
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

    @staticmethod
    def name_of(key: object) -> str:
        return hashlib.sha256(ascii(key).encode()).hexdigest()[:20]

    def _stored(self, key: object, make: Callable[[], Arrays]) -> Arrays:
        if self.folder is None:
            return make()
        place = self.folder / self.name_of(key)
        with suppress(OSError, ValueError, EOFError):
            return _mapped(place)
        arrays = make()
        shutil.rmtree(place, ignore_errors=True)
        with suppress(OSError, ValueError, EOFError):
            with drafting(place) as draft:
                draft.mkdir()
                for number, array in enumerate(arrays):
                    array.tofile(draft / f"{number}.bin")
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


def use_index(folder: Path) -> None:
    """Makes a store's folder. Indexes are as large as their networks, so only those last used stay."""
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    os.utime(folder)
    others = sorted(folder.parent.glob("[!.]*"), key=os.path.getmtime)[:-1]
    for age, other in enumerate(reversed(others), 1):
        if age >= _INDEXES_KEPT or (is_new and _is_large(other)):
            shutil.rmtree(other, ignore_errors=True)


def _is_large(index: Path) -> bool:
    """The arrays of a training that is under way are no index, and stay."""
    with suppress(OSError):
        size = sum(file.stat().st_size for file in index.glob("*/*.bin"))
        return size > _LARGEST_SPARE and not index.name.startswith(SCRATCH)
    return False


def _lock(key: object) -> Lock:
    """Stores of one folder share it, so that threads do not make the same arrays twice."""
    with _LOCKS_LOCK:
        return _LOCKS.setdefault(key, Lock())


def _mapped(place: Path) -> Arrays:
    # Not .npy: NumPy reads its header with `ast`, which in Python 3.11 can fail when threads use it at once.
    layout = json.loads((place / "layout.json").read_text())
    return [_array(place / f"{number}.bin", *each) for number, each in enumerate(layout)]


def _array(file: Path, dtype: str, shape: list[int]) -> np.ndarray:
    # Copy on write, since numba would compile every kernel a second time for read-only arrays.
    return (np.asarray(np.memmap(file, dtype, "c")) if all(shape) else np.empty(0, dtype)).reshape(shape)
