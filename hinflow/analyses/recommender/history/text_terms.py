"""Text as counts of stemmed words. No paper's terms depend on another paper, so none tells of the future."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from hinflow.analyses.metapath.arrays import as_arrow, as_text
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


@lru_cache(maxsize=1 << 18)
def stem(word: str) -> str:
    return _DERIVATION.sub("", _INFLECTION.sub("", word))[:_STEM_LETTERS]


def places_of(texts: pa.Array | pa.ChunkedArray, wanted: Iterable[str]) -> dict[str, int]:
    """Where a few texts are among millions, if they are."""
    places = pc.indices_nonzero(pc.is_in(texts, as_text(list(wanted)).cast(texts.type)))
    return dict(zip(texts.take(places).to_pylist(), places.to_pylist(), strict=True))


def count_terms(batches: Iterable[pa.Table | pa.RecordBatch]) -> Terms:
    """The first column of each batch is a title, and any others are more text."""
    parts = list(in_threads(_count_batch, batches, ahead=3))
    stems = sorted({each for part in parts for each in part.stems})
    numbers = {each: number for number, each in enumerate(stems)}
    words: dict[str, int] = {}
    sizes, sequences = [np.zeros(1, np.int64)], [np.empty(0, np.int32)]
    columns, lengths, values = [np.empty(0, np.int32)], [np.zeros(1, np.int64)], [np.empty(0, np.uint8)]
    for part in parts:
        own = np.array([numbers[each] for each in part.stems], np.int32)
        spelled = np.array([words.setdefault(each, len(words)) for each in part.words], np.int32)
        np.add(2 * spelled[part.sequence >> 1], part.sequence & 1, out=part.sequence)
        sequences.append(part.sequence)
        sizes.append(np.diff(part.starts))
        columns.append(own[part.counts.indices])
        lengths.append(np.diff(part.counts.indptr))
        values.append(part.counts.data)
    starts = np.cumsum(np.concatenate(lengths))
    entries = (
        np.concatenate(values),
        np.concatenate(columns),
        starts.astype(np.int32 if starts[-1] < 2**31 else int),
    )
    counts = csr_array(entries, shape=(len(starts) - 1, len(stems)))
    stem_of = np.array([numbers[stem(word)] for word in words], np.int32)
    in_order = np.cumsum(np.concatenate(sizes)), np.concatenate(sequences)
    return Terms(stems, counts, list(words), stem_of, *in_order)


def _count_batch(batch: pa.Table | pa.RecordBatch) -> Terms:
    texts = len(batch)
    titles, *others = (clipped(column.cast(pa.large_string())) for column in batch.columns)
    nothing, stop = as_text(["", " . "]).cast(pa.large_string())
    bodies = pa.nulls(texts, pa.large_string())
    if others:
        bodies = pc.binary_join_element_wise(*(column.fill_null(nothing) for column in others), stop)
    stacked = pa.concat_tables([pa.table({"title": titles}), pa.table({"title": bodies})])
    forms, documents = split_forms(stacked.append_column("abstract", pa.nulls(2 * texts, pa.large_string())))
    stops, spellings = built_in_stop_words(), forms.to_pylist()
    is_word = np.array(
        [
            2 <= len(w) <= 30 and not (w.isdigit() or w in stops or w.removesuffix("s") in stops)
            for w in spellings
        ],
        bool,
    )
    spelled, words = (
        np.where(is_word, np.cumsum(is_word, dtype=np.int32) - 1, -1),
        [*compress(spellings, is_word)],
    )
    stemmed = list(map(stem, words))
    numbers = {each: number for number, each in enumerate(sorted(set(stemmed)))}
    stem_of = np.array([numbers[each] for each in stemmed], np.int32)
    documents = documents.renumbered(spelled)
    counted = documents.tokens >= 0
    # Every text ends with a full stop, so no word adjoins one of another text.
    adjoins, documents = np.roll(counted, 1)[counted], documents.keeping(counted)
    ones, shape = np.ones(len(documents.tokens), np.int32), (2 * texts, len(numbers))
    both = csr_array((ones, stem_of[documents.tokens], documents.starts), shape=shape)
    counts = _TITLE_WEIGHT * both[:texts] + both[texts:]
    counts.sum_duplicates()
    counts.data = np.minimum(counts.data, 255).astype(np.uint8)
    title_then_body = as_arrow(np.arange(2 * texts).reshape(2, texts).T.ravel())
    sequence = as_arrow(2 * documents.tokens + adjoins)
    lists = pa.LargeListArray.from_arrays(as_arrow(documents.starts), sequence).take(title_then_body)
    in_order = np.from_dlpack(lists.offsets)[::2], np.from_dlpack(lists.values).copy()
    return Terms(list(numbers), counts, words, stem_of, *in_order)
