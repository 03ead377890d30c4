"""Text as counts of stemmed words. No paper's terms depend on another paper, so none tells of the future."""

import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array, vstack

from hinflow.analyses.metapath.arrays import as_arrow, as_text
from hinflow.analyses.sparse.product import with_values
from hinflow.analyses.topics.vocabulary import built_in_stop_words
from hinflow.analyses.topics.words import clipped, split_forms
from hinflow.base.runtime.threads import in_threads

_TITLE_WEIGHT = 2
_INFLECTION = re.compile(r"(?<=...)(?:i?e?(?<!s)s|ed|ing|e|y)$")
_DERIVATION = re.compile(
    r"(?<=.....)(?:i[sz]ation|i[sz]er|i[sz]|ation|ator|at|ion|ical|ic|al|abilit|abl|it|iv|ment|er|or)$"
)
_STEM_LETTERS = 9


class Terms(NamedTuple):
    stems: list[str]
    """In alphabetical order, which numbers them."""
    counts: csr_array
    """A row for each text, and a column for each stem."""
    words: list[str]
    """As the texts spell them, for people to read."""
    stem_of: np.ndarray
    starts: np.ndarray
    sequence: np.ndarray
    """Each text's words in order, from its start: twice a word's number, and 1 if it adjoins the last."""


class _Batch(NamedTuple):
    words: pa.Array
    starts: np.ndarray
    """Of each text's title, and of the rest of it."""
    sequence: np.ndarray


def stem(word: str) -> str:
    return _DERIVATION.sub("", _INFLECTION.sub("", word))[:_STEM_LETTERS]


def places_of(texts: pa.Array | pa.ChunkedArray, wanted: Iterable[str]) -> dict[str, int]:
    """Where a few texts are among millions, if they are."""
    places = pc.indices_nonzero(pc.is_in(texts, as_text(list(wanted)).cast(texts.type)))
    return dict(zip(texts.take(places).to_pylist(), places.to_pylist(), strict=True))


def count_terms(batches: Iterable[pa.Table | pa.RecordBatch]) -> Terms:
    """The first column of each batch is a title, and any others are more text."""
    parts = list(in_threads(_split_batch, batches, ahead=3))
    spelled = pa.chunked_array([part.words for part in parts], pa.large_string()).combine_chunks()
    spelled = spelled.dictionary_encode()
    words = spelled.dictionary.to_pylist()
    stemmed = list(map(stem, words))
    numbers = {each: number for number, each in enumerate(sorted(set(stemmed)))}
    stem_of = np.array([numbers[each] for each in stemmed], np.int32)
    firsts = np.cumsum([0, *(len(part.words) for part in parts)])

    def counted(at: int) -> csr_array:
        """It also gives the part's sequence the numbers of all parts' words."""
        (_, starts, sequence), own = parts[at], np.from_dlpack(spelled.indices)[firsts[at] : firsts[at + 1]]
        tokens = own.take(sequence >> 1)
        np.add(2 * tokens, sequence & 1, out=sequence)
        by_text = np.resize(np.array([_TITLE_WEIGHT, 1], np.int32), len(starts) - 1)
        weights = np.repeat(by_text, np.diff(starts))
        entries = weights, stem_of.take(tokens), starts[::2].astype(np.int32)
        counts = csr_array(entries, shape=(len(starts) // 2, len(numbers)))
        counts.sum_duplicates()
        return with_values(counts.copy(), np.minimum(counts.data, 255).astype(np.uint8))

    counts = [csr_array((0, len(numbers)), dtype=np.uint8), *in_threads(counted, range(len(parts)))]
    starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts[::2]) for part in parts)]))
    sequence = np.concatenate([np.empty(0, np.int32), *(part.sequence for part in parts)])
    return Terms(list(numbers), vstack(counts, format="csr"), words, stem_of, starts, sequence)


def _split_batch(batch: pa.Table | pa.RecordBatch) -> _Batch:
    texts = len(batch)
    titles, *others = (clipped(column.cast(pa.large_string())) for column in batch.columns)
    nothing, stop = as_text(["", " . "]).cast(pa.large_string())
    bodies = pa.nulls(texts, pa.large_string())
    if others:
        bodies = pc.binary_join_element_wise(*(column.fill_null(nothing) for column in others), stop)
    stacked = pa.concat_tables([pa.table({"title": titles}), pa.table({"title": bodies})])
    stacked = stacked.take(as_arrow(np.arange(2 * texts).reshape(2, texts).T.ravel()))
    forms, documents = split_forms(stacked.append_column("abstract", pa.nulls(2 * texts, pa.large_string())))
    lengths = np.from_dlpack(pc.utf8_length(forms))
    is_stop = pc.or_(pc.utf8_is_digit(forms), pc.is_in(forms, _stop_forms()))
    is_word = (lengths >= 2) & (lengths <= 30) & (np.from_dlpack(is_stop.cast(pa.uint8())) == 0)
    documents = documents.renumbered(np.where(is_word, 2 * np.cumsum(is_word, dtype=np.int32) - 2, -1))
    counted = documents.tokens >= 0
    # Every text ends with a full stop, so no word adjoins one of another text.
    documents.tokens[1:] += counted[:-1]
    documents = documents.keeping(counted)
    return _Batch(forms.take(as_arrow(np.flatnonzero(is_word))), documents.starts, documents.tokens)


@cache
def _stop_forms() -> pa.Array:
    return as_text([word + end for word in built_in_stop_words() for end in ("", "s")]).cast(
        pa.large_string()
    )
