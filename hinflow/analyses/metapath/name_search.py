"""Finds names from what people type: parts of words, in any order, without accents, or with a typo."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.text.folding import fold, fold_column

_WORD_BYTES = 32
_WORD = f"S{_WORD_BYTES}"
_MOST_TERMS = 16
_SPELLINGS = 5
"""So many of the best names may be one vertex's."""
_MOST_SCORED, _MOST_COMPARED = 20_000, 200
_MOST_HOLDERS = 300
"""Of the words that hold a term somewhere past their start."""
_TYPO_START, _TYPO, _INSIDE, _START, _WHOLE = 1, 3, 4, 7, 9
"""What a term gains for a name, by how it matches a word. Being the best known gains `_FAME`."""
_FAME, _COVERAGE, _SAME_WORDS = 6, 4, 12


class WordIndex(NamedTuple):
    """An inverted index, as plain arrays. A *rank* is a vertex's place when the best known come first."""

    words: np.ndarray
    starts: np.ndarray
    ranks: np.ndarray
    """`ranks[starts[w]:starts[w + 1]]` have the word `words[w]`."""
    trigrams: np.ndarray
    """In order. Each holds three bytes from past a word's start, and below them that word's number."""
    vertices: np.ndarray
    """This and the rest are by rank."""
    lengths: np.ndarray
    fame: np.ndarray


def index_names(names: pa.Array, renown: np.ndarray) -> WordIndex:
    from scipy.sparse import csr_array

    order = np.argsort(-renown, kind="stable").astype(np.int32)
    fame = np.log1p(renown[order]) / np.log1p(renown.max(initial=1_000))
    split = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(fold_column(names.take(as_arrow(order)))))
    coded, starts = split.values.dictionary_encode(), np.from_dlpack(split.offsets)
    words, numbers = np.unique(
        np.array(coded.dictionary.cast(pa.binary()).to_pylist(), _WORD), return_inverse=True
    )
    columns = numbers.astype(np.int32)[np.from_dlpack(coded.indices).view(np.int32)]
    uses = csr_array((np.ones(len(columns), bool), columns, starts), (len(names), len(words))).tocsc()
    lengths = np.diff(starts).clip(1, 255).astype(np.uint8)
    return WordIndex(
        words, uses.indptr, uses.indices, _trigrams(words), order, lengths, fame.astype(np.float32)
    )


def _trigrams(words: np.ndarray) -> np.ndarray:
    letters, found = words.view(np.uint8).reshape(-1, _WORD_BYTES), []
    for at in range(1, _WORD_BYTES - 2):
        long_enough = np.flatnonzero(letters[:, at + 2])
        found.append(letters[long_enough, at : at + 3] @ np.array([1 << 48, 1 << 40, 1 << 32]) + long_enough)
    return np.sort(np.concatenate(found))


class NameSearch:
    """Over the names of one vertex type, for one thread. Scores compare across types."""

    def __init__(
        self, names: pa.Array | pa.ChunkedArray, index: WordIndex, owners: np.ndarray | tuple[()] = ()
    ) -> None:
        """The last names may be other spellings, and then `owners` has the vertex of each."""
        self._names, self._index, self._owners = names, index, owners
        self._tallies = np.empty((3, len(names)), np.uint8)
        # Each keystroke repeats the words before the last.
        self._matches = lru_cache(1_000)(self._find_matches)

    def best(self, text: str, top: int, missing: int = 0) -> list[tuple[float, int]]:
        """The score and index of the best names that match all words of the text, or all but `missing`."""
        index, typed = self._index, fold(text).split()
        terms = list(dict.fromkeys(typed))[:_MOST_TERMS]
        matches = list(filter(None, map(self._matches, terms)))
        if not matches or len(matches) < len(terms) - missing:
            return []
        gains, matched, gain = self._tallies
        self._tallies[:2] = 0
        for runs in matches:
            gain[:] = 0
            for worth, first, last in runs:
                gain[index.ranks[first:last].astype(np.intp)] = worth
            gains += gain
            matched += gain > 0
        ranks = np.flatnonzero(matched >= max(len(terms) - missing, 1))
        if len(ranks) > _MOST_SCORED:
            rest = ranks[_MOST_SCORED:]
            ranks = np.concatenate([ranks[:_MOST_SCORED], rest[index.lengths[rest] == len(typed)]])
        gains, lengths = gains[ranks], index.lengths[ranks]
        scores = gains + _FAME * index.fame[ranks] + _COVERAGE * np.minimum(len(typed) / lengths, 1)
        same = (gains == _WHOLE * len(terms)) & (lengths == len(typed))
        scores += _SAME_WORDS * same
        for at in np.flatnonzero(same)[:_MOST_COMPARED]:
            scores[at] += _FAME * (fold(self._names[index.vertices[ranks[at]]].as_py()).split() == typed)
        chosen, first = (
            top_k(scores, top * (_SPELLINGS if len(self._owners) else 1)),
            len(self._names) - len(self._owners),
        )
        found: dict[int, float] = {}
        for score, at in zip(scores[chosen].tolist(), index.vertices[ranks[chosen]].tolist(), strict=True):
            found.setdefault(at if at < first else int(self._owners[at - first]), score)
        return [(score, at) for at, score in found.items()][:top]

    def _find_matches(self, term: str) -> list[tuple[int, int, int]]:
        """Runs of `ranks`, each with its gain, the least first."""
        runs = []
        if len(term) > 3 and not term.isdigit():
            edits = _one_edit_from(term)
            firsts, wholes, lasts = self._runs(edits)
            # Three letters start too many words.
            lasts = np.where([len(edit) > 3 for edit in edits], lasts, firsts)
            for worth, ends in ((_TYPO_START, lasts), (_TYPO, wholes)):
                runs += [(worth, firsts[at], ends[at]) for at in np.flatnonzero(ends > firsts)]
        if len(term) > 2:
            runs += [(_INSIDE, word, word + 1) for word in self._holders(term.encode())]
        (first,), (whole,), (last,) = self._runs([term])
        runs += [(_START, first, last), (_WHOLE, first, whole)]
        return [(worth, self._index.starts[a], self._index.starts[b]) for worth, a, b in runs if a < b]

    def _runs(self, terms: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each term would stand among the words, past itself, and past the words that it starts."""
        words, spelled = self._index.words, [term.encode() for term in terms]
        low, high = np.array(spelled, _WORD), np.array([term + b"\xff" for term in spelled], _WORD)
        return words.searchsorted(low), words.searchsorted(low, "right"), words.searchsorted(high, "right")

    def _holders(self, part: bytes) -> list[int]:
        """The most used of the words that hold this part."""
        index = self._index
        codes = np.array([int.from_bytes(part[at : at + 3]) << 32 for at in range(len(part) - 2)])
        firsts, lasts = index.trigrams.searchsorted([codes, codes + (1 << 32)])
        rarest = np.argmin(lasts - firsts)
        words = index.trigrams[firsts[rarest] : lasts[rarest]] & 0xFFFFFFFF
        words = words[np.strings.find(index.words[words], part, 1) > 0]
        return list(words[top_k(index.starts[words + 1] - index.starts[words], _MOST_HOLDERS)])


@lru_cache(16)
def _one_edit_from(term: str) -> list[str]:
    """A letter left out, added or changed, or two swapped. Letters come from the term's own alphabet."""
    term, last = term[:_WORD_BYTES], ord(max(term))
    letters = [chr(n) for n in (range(97, 123) if last < 128 else range(last & ~127, (last | 127) + 1))]
    halves = [(term[:at], term[at:]) for at in range(len(term) + 1)]
    edits = {a + b[1:] for a, b in halves} | {a + b[1::-1] + b[2:] for a, b in halves}
    edits |= {a + c + b[skip:] for a, b in halves for c in letters if c.isalpha() for skip in (0, 1)}
    return sorted(edits - {term})


def best_of_types(searches: dict[str, NameSearch], text: str, top: int) -> list[tuple[str, int]]:
    """The type and index of the best names. Only where none has every word may one be missing."""
    for missing in (0, 1):
        found = [
            (x, kind, at) for kind, search in searches.items() for x, at in search.best(text, top, missing)
        ]
        if found:
            break
    return [(kind, at) for _, kind, at in sorted(found, key=lambda each: -each[0])[:top]]
