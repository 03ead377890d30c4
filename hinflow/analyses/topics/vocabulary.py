"""Turns text into terms: words with their inflections merged, and frequent phrases."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.topics.inflection import base_form
from hinflow.analyses.topics.words import Documents, forms_in, split_forms

GAP = -1
"""Stands for a stop word, a rare word or punctuation, which no phrase spans."""

_MAX_WORDS = 50_000
_PHRASE_ROUNDS = 2
_PHRASE_MIN_NPMI = 0.55
_PHRASE_MIN_COUNT = 10


@dataclass(frozen=True)
class Term:
    id: str
    name: str
    forms: tuple[str, ...] = ()
    """A word's spellings in text."""
    parts: tuple[int, ...] = ()
    """The positions of the two terms that a phrase joins."""
    round: int = 0
    """Phrases are joined in rounds, so that one of round 2 can hold one of round 1."""


@dataclass(frozen=True)
class Vocabulary:
    """Words first, then phrases by round, the strongest of a round first."""

    terms: tuple[Term, ...]

    def __len__(self) -> int:
        return len(self.terms)

    def encode(self, papers: pa.Table | pa.RecordBatch) -> Documents:
        """Each paper as the positions of its terms."""
        documents = self.words_of(*split_forms(papers))
        for phrases in self._rounds:
            documents = _join_phrases(documents, *phrases)
        return documents.keeping(documents.tokens != GAP)

    def words_of(self, forms: pa.Array, documents: Documents) -> Documents:
        known, words = self._forms
        return documents.renumbered(words[np.asarray(pc.index_in(forms, known).fill_null(len(known)))])

    @cached_property
    def _forms(self) -> tuple[pa.Array, np.ndarray]:
        forms = pa.array([form for term in self.terms for form in term.forms], pa.large_string())
        words = [position for position, term in enumerate(self.terms) for _ in term.forms]
        return forms, np.array([*words, GAP], np.int32)

    @cached_property
    def _rounds(self) -> list[tuple[np.ndarray, int]]:
        rounds = []
        for number in sorted({term.round for term in self.terms} - {0}):
            positions = [position for position, term in enumerate(self.terms) if term.round == number]
            rounds.append((np.array([self.terms[position].parts for position in positions]), positions[0]))
        return rounds


def learn_vocabulary(papers: pa.Table, stop_words: Iterable[str] = ()) -> tuple[Vocabulary, Documents]:
    """The vocabulary of these papers, and the papers encoded with it."""
    forms, documents = split_forms(papers)
    counts = np.bincount(documents.tokens, minlength=len(forms))
    stops = built_in_stop_words() | set(forms_in(list(stop_words)))
    terms = _words(dict(zip(forms.to_pylist(), counts.tolist(), strict=True)), stops)
    documents = Vocabulary(tuple(terms)).words_of(forms, documents)
    for number in range(1, _PHRASE_ROUNDS + 1):
        phrases = _phrases(documents, terms, number)
        if phrases:
            documents = _join_phrases(documents, np.array([phrase.parts for phrase in phrases]), len(terms))
            terms += phrases
    return Vocabulary(tuple(terms)), documents.keeping(documents.tokens != GAP)


@cache
def built_in_stop_words() -> frozenset[str]:
    lines = (files(__package__) / "stop_words.txt").read_text("utf-8").splitlines()
    return frozenset(chain.from_iterable(line.split() for line in lines if not line.startswith("#")))


def _words(counts: dict[str, int], stops: frozenset[str]) -> list[Term]:
    known = {**counts, **dict.fromkeys(stops, math.inf)}
    spellings: dict[str, list[str]] = {}
    for form in sorted(counts, key=lambda form: (-counts[form], form)):
        if 2 <= len(form) <= 30 and any(map(str.isalpha, form)) and form not in stops:
            spellings.setdefault(base_form(form, known), []).append(form)
    totals = {base: sum(counts[form] for form in forms) for base, forms in spellings.items()}
    bases = [base for base in spellings if totals[base] > 1 and base not in stops]
    bases.sort(key=lambda base: (-totals[base], base))
    return [Term(base, _name(spellings[base], counts), tuple(spellings[base])) for base in bases[:_MAX_WORDS]]


def _name(forms: list[str], counts: dict[str, int]) -> str:
    """The most used form. A past form reads badly in a label, so it must lead by far."""
    return max(forms, key=lambda form: counts[form] / (3 if form.endswith("ed") else 1))


def _phrases(documents: Documents, terms: list[Term], number: int) -> list[Term]:
    """Neighbours that occur together far more often than chance would have them."""
    _, keys = _neighbours(documents.tokens)
    keys, together = np.unique(keys, return_counts=True)
    left, right = keys >> 32, keys & 0xFFFFFFFF
    alone = np.bincount(documents.tokens[documents.tokens != GAP], minlength=len(terms))
    total = float(alone.sum())
    npmi = np.log(together * total / alone[left] / alone[right]) / np.log(total / together)
    strong = np.flatnonzero((together >= _PHRASE_MIN_COUNT) & (npmi >= _PHRASE_MIN_NPMI) & (left != right))
    phrases: dict[str, Term] = {}
    for pair in strong[np.argsort(-npmi[strong], kind="stable")]:
        first, second = terms[left[pair]], terms[right[pair]]
        key, parts = f"{first.id} {second.id}", (int(left[pair]), int(right[pair]))
        phrases.setdefault(key, Term(key, f"{first.name} {second.name}", parts=parts, round=number))
    taken = {term.id for term in terms}
    return [phrase for key, phrase in phrases.items() if key not in taken]


def _neighbours(tokens: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    places = np.flatnonzero((tokens[:-1] != GAP) & (tokens[1:] != GAP))
    return places, tokens[places].astype(np.int64) << 32 | tokens[places + 1]


def _join_phrases(documents: Documents, pairs: np.ndarray, first: int) -> Documents:
    """Replace each occurrence of `pairs[i]` by the term `first + i`. In an overlap the lower i wins."""
    places, keys = _neighbours(documents.tokens)
    found = pc.index_in(pa.array(keys), pa.array(pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]))
    rank = np.full(len(documents.tokens) + 1, len(pairs), np.int32)
    rank[places] = np.from_dlpack(found.fill_null(len(pairs)))
    places = places[(rank[places] < rank[places - 1]) & (rank[places] < rank[places + 1])]
    tokens, wanted = documents.tokens.copy(), np.ones(len(documents.tokens), bool)
    tokens[places], wanted[places + 1] = first + rank[places], False
    return Documents(tokens, documents.starts).keeping(wanted)
