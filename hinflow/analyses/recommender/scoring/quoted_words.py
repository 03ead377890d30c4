"""Turns a stem that two texts share into the words that they use for it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hinflow.analyses.metapath.arrays import as_arrow, as_text
from hinflow.analyses.recommender.history.array_store import Arrays
from hinflow.analyses.recommender.history.past_network import PastNetwork
from hinflow.analyses.recommender.history.text_terms import Terms, places_of
from hinflow.base.runtime.jit import kernel

PHRASE_WORDS = 3
_TEXTS, _USES = 4, 4
"""So many texts of each side are compared, and so many uses of the stem in each."""


class Side(NamedTuple):
    """For each reason, the texts that may be quoted for one of its ends: `texts[firsts[n]:lasts[n]]`."""

    starts: np.ndarray
    sequence: np.ndarray
    """These two are as in `Terms`."""
    texts: np.ndarray
    firsts: np.ndarray
    lasts: np.ndarray


class Quoter:
    """A quote has a row for the target and one for the source: a text, then its words, or -1.

    Where the two use the same word, the first row has the phrase that they share and the second no word.
    """

    def __init__(self, past: PastNetwork) -> None:
        self._past = past

    @cached_property
    def words(self) -> pa.Array:
        return self._past.cached_texts("words", lambda: as_text(self._past.timeline.terms.words))

    @cached_property
    def _arrays(self) -> Arrays:
        def make() -> Arrays:
            terms = self._past.timeline.terms
            numbers = {word: number for number, word in enumerate(terms.words)}
            singulars = [numbers.get(word.removesuffix("s"), number) for word, number in numbers.items()]
            # The last entries serve word -1: one of a draft's that the network lacks, or none.
            by_word = (np.append(each, -1).astype(np.int32) for each in (terms.stem_of, singulars))
            return [terms.starts, terms.sequence, *by_word]

        return self._past.cached("word order", make)

    def prepare(self) -> None:
        _ = self.words, self._arrays

    def renumbered(self, drafts: Terms) -> pa.Array:
        """Each draft's sequence, in the numbers of the network's words."""
        numbers = places_of(self.words, drafts.words)
        known = np.array([numbers.get(word, -1) for word in drafts.words], np.int32)
        sequence = 2 * known[drafts.sequence >> 1] + (drafts.sequence & 1)
        return pa.LargeListArray.from_arrays(as_arrow(drafts.starts), as_arrow(sequence))

    def among(self, texts: np.ndarray, firsts: np.ndarray, lasts: np.ndarray) -> Side:
        starts, sequence, *_ = self._arrays
        return Side(starts, sequence, texts, firsts.astype(np.int64), lasts.astype(np.int64))

    def only(self, texts: np.ndarray, drafts: pa.Array | None = None) -> Side:
        """One text for each reason, or none for -1: of the network, or of `renumbered` drafts."""
        firsts = np.arange(len(texts))
        side = self.among(texts.astype(np.int32), firsts, firsts + (texts >= 0))
        if drafts is None:
            return side
        starts, sequence = (np.from_dlpack(each).copy() for each in (drafts.offsets, drafts.values))
        return side._replace(starts=starts, sequence=sequence)

    def quotes(self, stems: np.ndarray, target: Side, source: Side) -> np.ndarray:
        return _quotes(stems.astype(np.int32), target, source, *self._arrays[2:])

    def holds(self, quotes: np.ndarray, stems: np.ndarray) -> np.ndarray:
        """Whether each quote has a word of that stem."""
        return (self._arrays[2][quotes[:, 0, 1:]] == stems[:, None]).any(axis=1) & (stems >= 0)


@kernel
def _quotes(
    stems: np.ndarray, target: Side, source: Side, stem_of: np.ndarray, singular: np.ndarray
) -> np.ndarray:
    out = np.full((len(stems), 2, 1 + PHRASE_WORDS), -1, np.int32)
    theirs, own = np.empty((_TEXTS * _USES, 2), np.int64), np.empty((_TEXTS * _USES, 2), np.int64)
    for row, stem in enumerate(stems):
        if stem < 0:
            continue
        n_theirs, n_own = _uses(target, row, stem, stem_of, theirs), _uses(source, row, stem, stem_of, own)
        longest = 0
        for a in range(n_theirs):
            for b in range(n_own):
                first, length = _shared(target.sequence, theirs[a, 1], source.sequence, own[b, 1], singular)
                if length > longest:
                    longest, out[row, 0, 0], out[row, 1, 0] = length, theirs[a, 0], own[b, 0]
                    for at in range(length):
                        out[row, 0, 1 + at] = target.sequence[first + at] >> 1
        if longest:
            continue
        if n_theirs and n_own:
            _with_neighbour(target.sequence, theirs[0], out[row, 0])
            _with_neighbour(source.sequence, own[0], out[row, 1])
        elif n_theirs:
            out[row, 0, 0], out[row, 0, 1] = theirs[0, 0], target.sequence[theirs[0, 1]] >> 1
        elif n_own:
            out[row, 1, 0], out[row, 0, 1] = own[0, 0], source.sequence[own[0, 1]] >> 1
    return out


@kernel
def _uses(side: Side, row: int, stem: int, stem_of: np.ndarray, found: np.ndarray) -> int:
    """Fills `found` with a text and a place in the sequence for each use of the stem, and counts them."""
    count = texts = 0
    for text in side.texts[side.firsts[row] : side.lasts[row]]:
        before = count
        for at in range(side.starts[text], side.starts[text + 1]):
            if stem_of[side.sequence[at] >> 1] == stem and count < before + _USES:
                found[count, 0], found[count, 1] = text, at
                count += 1
        texts += count > before
        if texts == _TEXTS:
            break
    return count


@kernel
def _shared(one: np.ndarray, a: int, other: np.ndarray, b: int, singular: np.ndarray) -> tuple[int, int]:
    """The start in `one` and the length of the phrase that both have around these places."""
    if singular[one[a] >> 1] != singular[other[b] >> 1]:
        return a, 0
    length = 1
    while length < PHRASE_WORDS and a + length < len(one) and b + length < len(other):
        x, y = one[a + length], other[b + length]
        if not (x & y & 1 and singular[x >> 1] == singular[y >> 1]):
            break
        length += 1
    while length < PHRASE_WORDS and one[a] & other[b] & 1:
        if singular[one[a - 1] >> 1] != singular[other[b - 1] >> 1]:
            break
        a, b, length = a - 1, b - 1, length + 1
    return a, length


@kernel
def _with_neighbour(sequence: np.ndarray, use: np.ndarray, out: np.ndarray) -> None:
    """The word before, or else the one after, tells "source code" from "video coding"."""
    out[0], at = use[0], use[1]
    if sequence[at] & 1 and sequence[at - 1] >= 0:
        at -= 1
    out[1] = sequence[at] >> 1
    if at + 1 < len(sequence) and sequence[at + 1] & 1:
        out[2] = sequence[at + 1] >> 1
