"""Splits titles and abstracts into lower-case forms, in compiled code, so that threads run side by side."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.metapath.arrays import as_arrow, as_text
from hinflow.analyses.topics.front_matter import without_debris
from hinflow.base.runtime.jit import kernel

BATCH_PAPERS = 16_384
"""So many are best split together, since a batch rewrites each of its distinct words once."""
MAX_CHARACTERS = 20_000
"""How much of a title or an abstract is read."""

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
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
    offsets, content = text.buffers()[1:]
    places, hashes = _chunks(
        np.frombuffer(content or b"", np.uint8, np.frombuffer(offsets, np.int64)[len(text)])
    )
    # Far fewer chunks are distinct than occur, and the rewrites cost more than all else.
    distinct = as_arrow(hashes).dictionary_encode()
    some = np.empty(len(distinct.dictionary), np.int64)
    some[np.from_dlpack(distinct.indices).view(np.int32)] = np.arange(len(hashes))
    chunks = pa.LargeStringArray.from_buffers(len(hashes), pa.py_buffer(places), content or pa.py_buffer(b""))
    pieces = _pieces(pc.ascii_trim_whitespace(chunks.take(as_arrow(some))))
    forms = pieces.flatten().dictionary_encode()
    occurring = pa.ListArray.from_arrays(pieces.offsets, forms.indices).take(distinct.indices)
    firsts = np.searchsorted(places, np.frombuffer(offsets, np.int64, len(text) + 1))
    starts = np.from_dlpack(occurring.offsets)[firsts].astype(np.int64)
    return forms.dictionary, Documents(np.from_dlpack(occurring.flatten()), starts)


def clipped(texts: pa.Array) -> pa.Array:
    longest = pc.max(pc.binary_length(texts)).as_py() or 0
    return pc.utf8_slice_codeunits(texts, 0, MAX_CHARACTERS) if longest > MAX_CHARACTERS else texts


@kernel
def _chunks(text: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of bytes between white space starts and the text ends, and a 64-bit hash of each run."""
    places, hashes = np.empty(len(text) // 2 + 2, np.int64), np.empty(len(text) // 2 + 2, np.uint64)
    count, state, within = np.uint64(0), np.uint64(0), np.uint64(0)
    for at, byte in enumerate(text):
        goes_on = np.uint64((byte != 32) & ((byte < 9) | (byte > 13)))
        hashes[count] = state
        count += within & ~goes_on
        places[count + within * goes_on] = at
        state, within = (state * _MULTIPLIER + np.uint64(byte) + goes_on) & -goes_on, goes_on
    places[count] = len(text)
    return places[: np.int64(count) + 1], hashes[:count]


def forms_in(text: list[str]) -> list[str]:
    return list(_pieces(pa.array(" ".join(text).split(), pa.string())).flatten().to_pylist())


def _pieces(chunks: pa.Array) -> pa.ListArray:
    chunks = pc.utf8_lower(pc.utf8_normalize(chunks, "NFKD"))
    others = chunks.filter(is_other := pc.invert(pc.ascii_is_alpha(chunks)))
    for pattern, replacement in _REWRITES:
        others = pc.replace_substring_regex(others, pattern, replacement)
    return pc.ascii_split_whitespace(pc.replace_with_mask(chunks, is_other, pc.ascii_trim_whitespace(others)))
