"""Splits titles and abstracts into lower-case forms, in compiled code, so that threads run side by side."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.metapath.arrays import as_text
from hinflow.analyses.topics.front_matter import without_debris
from hinflow.base.runtime.jit import kernel

BATCH_PAPERS = 16_384
"""So many are best split together, since a batch rewrites each of its distinct words once."""
MAX_CHARACTERS = 20_000
"""How much of a title or an abstract is read."""

_MULTIPLIER, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
# Stored models were trained on the forms that these rewrites give: a change needs a new model format.
# A full stop stands for anything that a phrase cannot span.
_REWRITES = (
    (r"\p{Mn}|\\?['’\"`]s\b|\\['\"`^~]|['’]", ""),
    (r"^(https?:|www\.).*|.*@.*|\\[a-z]+|</?[a-z][a-z:]*/?>", "."),
    (r"\p{Pd}", "-"),
    (r"[^\pL\pN\pM-]+|--+", " . "),
    (r"\b(non|multi|semi|quasi|pre|re|co|sub|super|inter)-(\pL{3})", r"\1\2"),
    (r"(^| )([\pL\pN])-(\pL{3})", r"\1\2_\3"),
    (r"-to-", "_to_"),
    (r"-", " "),
    (r"_", "-"),
)


@dataclass(frozen=True)
class Documents:
    """Sequences of numbers, end to end. Document `i` is `tokens[starts[i]:starts[i + 1]]`."""

    tokens: np.ndarray
    starts: np.ndarray

    def __len__(self) -> int:
        return len(self.starts) - 1

    def keeping(self, wanted: np.ndarray) -> "Documents":
        """Without the tokens at which `wanted` is false."""
        kept = np.flatnonzero(wanted)
        return Documents(self.tokens[kept], np.searchsorted(kept, self.starts))

    def renumbered(self, numbers: np.ndarray) -> "Documents":
        return Documents(numbers[self.tokens], self.starts)


def split_forms(papers: pa.Table | pa.RecordBatch) -> tuple[pa.Array, Documents]:
    """The distinct forms, and each paper as positions among them. Every paper ends with a full stop."""
    nothing, stop, space = as_text(["", ".", " "]).cast(pa.large_string())
    title, abstract = (
        papers[name].cast(pa.large_string()).fill_null(nothing) for name in ("title", "abstract")
    )
    text = without_debris(pc.binary_join_element_wise(title, stop, abstract, stop, nothing, space))
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    offsets, content = (buffer or pa.py_buffer(b"") for buffer in text.buffers()[1:])
    bounds = np.frombuffer(offsets, np.int64, len(text) + 1)
    # Far fewer chunks are distinct than occur, and the rewrites cost more than all else.
    numbers, firsts, spelled, ends = _chunks(np.frombuffer(content, np.uint8, bounds[-1]), bounds)
    pieces = _pieces(pa.LargeStringArray.from_buffers(len(ends) - 1, *map(pa.py_buffer, (ends, spelled))))
    forms = pieces.flatten().dictionary_encode()
    found = _in_pieces(numbers, firsts, np.from_dlpack(pieces.offsets), np.from_dlpack(forms.indices))
    return forms.dictionary, Documents(*found)


def clipped(texts: pa.Array) -> pa.Array:
    longest = pc.max(pc.binary_length(texts)).as_py() or 0
    return pc.utf8_slice_codeunits(texts, 0, MAX_CHARACTERS) if longest > MAX_CHARACTERS else texts


def _chunks(text: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each text as the numbers of its runs of bytes between white space; and the distinct runs."""
    numbers, firsts = np.empty(len(text) // 2 + 1, np.int32), np.zeros(len(bounds), np.int64)
    spelled, ends = np.empty(len(text), np.uint8), np.zeros(len(numbers) + 1, np.uint64)
    size = len(text) // 64 + 16
    while (distinct := _number_chunks(text, bounds, size, numbers, firsts, spelled, ends)) < 0:
        size *= 4
    return numbers[: firsts[-1]], firsts, spelled[: ends[distinct]], ends[: distinct + 1]


@kernel
def _number_chunks(
    text: np.ndarray, bounds: np.ndarray, size: int,
    numbers: np.ndarray, firsts: np.ndarray, spelled: np.ndarray, ends: np.ndarray,
) -> int:  # fmt: skip
    """With a hash table of this size. Returns how many are distinct, or -1 if they need a larger one."""
    slots, count, distinct, one = np.full(size + size // 2, -1, np.int32), 0, 0, np.uint64(1)
    for document in range(len(bounds) - 1):
        at, last = np.uint64(bounds[document]), np.uint64(bounds[document + 1])
        while at < last:
            first, state = at, np.uint64(0)
            # Every text ends with a space.
            while not (text[at] <= 32 and (text[at] == 32 or 9 <= text[at] <= 13)):
                state, at = (state + np.uint64(text[at])) * _MULTIPLIER, at + one
            length, place = at - first, np.int64((state >> _HALF) * np.uint64(size) >> _HALF)
            at += one
            if not length:
                continue
            number = slots[place]
            while number >= 0:
                own, differs = ends[number], ends[number + 1] - ends[number] != length
                for byte in range(np.uint64(0) if differs else length):
                    differs |= spelled[own + byte] != text[first + byte]
                if not differs:
                    break
                place += 1
                number = slots[place]
            if number < 0:
                if distinct + 1 >= size // 2:
                    return -1
                number = slots[place] = distinct
                ends[number + 1], distinct = ends[number] + length, distinct + 1
                spelled[ends[number] : ends[number + 1]] = text[first : first + length]
            numbers[count], count = number, count + 1
        firsts[document + 1] = count
    return distinct


@kernel
def _in_pieces(
    chunks: np.ndarray, firsts: np.ndarray, offsets: np.ndarray, forms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The documents with each chunk replaced by its forms."""
    count = 0
    for chunk in chunks.view(np.uint32):
        count += offsets[chunk + np.uint32(1)] - offsets[chunk]
    tokens, starts, count = np.empty(count, np.int32), np.zeros_like(firsts), 0
    for document in range(len(firsts) - 1):
        for chunk in chunks[firsts[document] : firsts[document + 1]].view(np.uint32):
            for at in range(np.uint32(offsets[chunk]), np.uint32(offsets[chunk + np.uint32(1)])):
                tokens[count], count = forms[at], count + 1
        starts[document + 1] = count
    return tokens, starts


def forms_in(text: list[str]) -> list[str]:
    return list(_pieces(pa.array(" ".join(text).split(), pa.string())).flatten().to_pylist())


def _pieces(chunks: pa.Array) -> pa.ListArray:
    chunks = pc.utf8_lower(pc.utf8_normalize(chunks, "NFKD"))
    others = chunks.filter(is_other := pc.invert(pc.ascii_is_alpha(chunks)))
    for pattern, replacement in _REWRITES:
        others = pc.replace_substring_regex(others, pattern, replacement)
    return pc.ascii_split_whitespace(pc.replace_with_mask(chunks, is_other, pc.ascii_trim_whitespace(others)))
