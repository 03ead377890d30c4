"""Numbers strings as they stream past, so that links are held and sorted as integers.

Arrow builds its hash table anew for each call, and a dict costs three times the memory and holds the
interpreter lock.
"""

import numpy as np
import pyarrow as pa

from hinflow.base.runtime.jit import kernel

NONE = -1
"""The code of a null or empty string."""

_GROUP = 64


class StringTable:
    """Each distinct string has a code: 0, 1, 2… in order of first appearance."""

    def __init__(self) -> None:
        self.size = 0
        self._bytes = np.empty(1 << 16, np.uint8)
        self._starts = np.zeros(1 << 10, np.int64)
        self._slots = np.zeros(1 << 10, np.uint64)
        """Open addressing. A slot holds a string's 32-bit hash above its code plus one."""

    def codes(self, strings: pa.StringArray) -> np.ndarray:
        _, offset_buffer, data_buffer = strings.buffers()
        offsets = np.frombuffer(offset_buffer, np.int32, len(strings) + 1, 4 * strings.offset)
        data = np.frombuffer(data_buffer or b"", np.uint8)
        offsets.flags.writeable = data.flags.writeable = False
        self._reserve(len(strings), int(offsets[-1] - offsets[0]))
        codes = np.empty(len(strings), np.int32)
        self.size = _intern(data, offsets, self._slots, self._bytes, self._starts, self.size, codes)
        return codes

    def finish(self) -> pa.LargeStringArray:
        """The strings by code. No more can be added."""
        del self._slots
        starts = self._starts[: self.size + 1]
        return pa.LargeStringArray.from_buffers(
            self.size, pa.py_buffer(starts), pa.py_buffer(self._bytes[: starts[-1]])
        )

    def _reserve(self, strings: int, size: int) -> None:
        self._bytes = _with_room(self._bytes, int(self._starts[self.size]), size)
        self._starts = _with_room(self._starts, self.size + 1, strings)
        needed = (self.size + strings) * 4 // 3 + 1
        if needed > len(self._slots):
            self._slots = _rehashed(self._slots, 1 << needed.bit_length())


def _with_room(array: np.ndarray, used: int, more: int) -> np.ndarray:
    if used + more <= len(array):
        return array
    # Pages that are never written take no memory.
    larger = np.empty(2 * (used + more), array.dtype)
    larger[:used] = array[:used]
    return larger


@kernel
def _rehashed(slots: np.ndarray, size: int) -> np.ndarray:
    larger = np.zeros(size, np.uint64)
    for slot in slots:
        if slot:
            at = np.int64(slot >> np.uint64(32)) & (size - 1)
            while larger[at]:
                at = (at + 1) & (size - 1)
            larger[at] = slot
    return larger


@kernel
def _intern(
    data: np.ndarray,
    offsets: np.ndarray,
    slots: np.ndarray,
    store: np.ndarray,
    starts: np.ndarray,
    size: int,
    codes: np.ndarray,
) -> int:
    mask, hashes = len(slots) - 1, np.empty(_GROUP, np.int64)
    for first in range(0, len(codes), _GROUP):
        count = min(_GROUP, len(codes) - first)
        for n in range(count):
            hashes[n] = _hash(data[offsets[first + n] : offsets[first + n + 1]])
        # Touching what a whole group will need lets its cache misses overlap.
        for n in range(count):
            codes[first + n] = max(np.int64(slots[hashes[n] & mask] & np.uint64(0xFFFFFFFF)) - 1, 0)
        for n in range(count):
            codes[first + n] = store[min(starts[codes[first + n]], len(store) - 1)]
        for n in range(count):
            text = data[offsets[first + n] : offsets[first + n + 1]]
            at, code = hashes[n] & mask, NONE
            while len(text) and code == NONE:
                slot = slots[at]
                if not slot:
                    slots[at] = np.uint64(hashes[n]) << np.uint64(32) | np.uint64(size + 1)
                    starts[size + 1] = starts[size] + len(text)
                    for byte in range(len(text)):
                        store[starts[size] + byte] = text[byte]
                    code, size = size, size + 1
                elif np.int64(slot >> np.uint64(32)) == hashes[n]:
                    known = int(np.int64(slot & np.uint64(0xFFFFFFFF))) - 1
                    if _equal(text, store[starts[known] : starts[known + 1]]):
                        code = known
                at = (at + 1) & mask
            codes[first + n] = code
    return size


@kernel(inline="always")
def _hash(text: np.ndarray) -> np.int64:
    state = np.uint64(0)
    for at in range(len(text)):
        state = state * np.uint64(257) + np.uint64(text[at])
    state = (state ^ state >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64(state >> np.uint64(32))


@kernel(inline="always")
def _equal(left: np.ndarray, right: np.ndarray) -> bool:
    if len(left) != len(right):
        return False
    difference = 0
    for at in range(len(left)):
        difference |= left[at] ^ right[at]
    return difference == 0
