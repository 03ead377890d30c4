"""Splits titles and abstracts into lower-case forms, inside Arrow, so that threads run side by side."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.metapath.arrays import as_text
from hinflow.analyses.topics.front_matter import without_debris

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
    text = without_debris(pc.binary_join_element_wise(title, stop, abstract, stop, space))
    chunks = pc.ascii_split_whitespace(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)
    # Far fewer chunks are distinct than occur, and the rewrites cost more than all else.
    distinct = chunks.flatten().dictionary_encode()
    pieces = _pieces(distinct.dictionary)
    forms = pieces.flatten().dictionary_encode()
    occurring = pa.ListArray.from_arrays(pieces.offsets, forms.indices).take(distinct.indices)
    starts = occurring.offsets.take(chunks.offsets)
    return forms.dictionary, Documents(
        np.from_dlpack(occurring.flatten()), np.from_dlpack(starts).astype(np.int64)
    )


def forms_in(text: list[str]) -> list[str]:
    return list(_pieces(pa.array(" ".join(text).split(), pa.string())).flatten().to_pylist())


def _pieces(chunks: pa.Array) -> pa.ListArray:
    chunks = pc.utf8_lower(pc.utf8_normalize(chunks, "NFKD"))
    for pattern, replacement in _REWRITES:
        chunks = pc.replace_substring_regex(chunks, pattern, replacement)
    return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(chunks))
