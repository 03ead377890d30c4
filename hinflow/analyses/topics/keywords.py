"""The keywords of papers: those that a source gives, and the phrases that recur in titles."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from hinflow.analyses.sparse.rows import row_numbers
from hinflow.analyses.topics.inflection import base_form
from hinflow.analyses.topics.vocabulary import built_in_stop_words
from hinflow.base.text.folding import fold
from hinflow.base.text.tex import plain_text
from hinflow.sources.front_matter_titles import is_front_matter

_LONGEST_PHRASE = 4
_LEAST_ENDING = 0.35
"""A noun phrase often stands last before a stop word or punctuation. "Efficient" hardly ever does."""
_MOST_WITHIN = 0.65
"""A phrase that is more often than this inside one longer phrase, as "hoc networks" is, is a fragment."""
_VAGUE = (
    "algorithm analysis application behavior comparison data design development effect environment "
    "evaluation framework implementation information method model pattern performance perspective problem "
    "process property research review solution structure survey system technique theory tool type"
)
"""Alone, these words of a title say nothing of its subject."""
_CASE_SAMPLE = 4_000
_PUNCTUATED = re.compile(r"(\W*)(.*?(?:\w\([^()]*\)|[\w+#]))(\W*)|(.*)()()", re.DOTALL)
_MID_SENTENCE = re.compile(r"(?<=[a-z,] )\w[\w/+&'-]*")
_INDEX = re.compile(r"(?<![A-Za-z]{5})_([0-9])\b")
_BRITISH = (
    (re.compile(r"(?<=\w{3})([iy])s(?=(?:ation|e|ed|er|ing)s?$)"), r"\1z"),
    (re.compile(r"(?<=\w{3})our(?=s?$|al|hood|ing|ed)"), "or"),
    (re.compile(r"(?<=\w{3})ll(?=ing$|ed$)"), "l"),
    (re.compile(r"(?<=\w[bt])re(?=s?$)"), "er"),
)


@dataclass(frozen=True)
class Keywords:
    names: list[str]
    """Each in its commonest spelling. No two are alike in lower case."""
    matrix: csr_array
    """Papers by keywords, of ones."""


def keywords_of(papers: pa.Table, all_titles: bool = False) -> Keywords:
    """`papers` has `title`, and may have `abstract` and `keywords`.

    A paper gets the phrases of its title if it has no keywords of its own, or with `all_titles`.
    """
    count, titles = len(papers), papers["title"].combine_chunks().fill_null("")
    listed = papers["keywords"].to_pylist() if "keywords" in papers.column_names else []
    given = [
        (paper, " ".join(plain_text(each).split()).strip(" ."))
        for paper, own in enumerate(listed)
        for each in re.split(";" if ";" in (own or "") else ",", own or "")
    ]
    shown = [*map(plain_text, pc.if_else(pa.array(is_front_matter(titles)), "", titles).to_pylist())]
    words = pc.utf8_split_whitespace(pa.array(shown, pa.large_string()))
    chunks = words.flatten().dictionary_encode()
    distinct, spellings = chunks.dictionary.to_pylist(), Counter(text for _, text in given)
    spelling = _Spelling([*distinct, *spellings, _VAGUE], _prose(papers, shown))
    keys = {text: spelling.key(text) for text in spellings}
    given = [(paper, text) for paper, text in given if keys[text]]
    found = [(np.array([paper for paper, _ in given], int), np.arange(len(given)), [t for _, t in given])]
    drawn = np.ones(count, bool)
    drawn[found[0][0]] = all_titles
    paper_of = row_numbers(np.asarray(words.offsets))
    for places, phrases, texts in _phrases(np.asarray(chunks.indices), distinct, paper_of, spelling):
        wanted = drawn[paper_of[places]]
        found.append((paper_of[places[wanted]], phrases[wanted], texts))
    return _joined(found, spelling, count)


class _Spelling:
    """Which texts are one keyword, and how a keyword is written."""

    def __init__(self, texts: list[str], prose: str) -> None:
        self._folded = {text: fold(text.replace("++", "pp").replace("#", "sharp")).split() for text in texts}
        known = Counter(word for words in self._folded.values() for word in words)
        known.update(built_in_stop_words())
        self._bases = {word: _american(_singular(word, known)) for word in known}
        self._stops = {self._bases[word] for word in built_in_stop_words()}
        self._known = known
        forms = Counter(_MID_SENTENCE.findall(prose)).most_common()
        self._cased = {form.lower(): form for form, _ in reversed(forms)}

    def key(self, text: str) -> str:
        """Alike whatever the case, the accents, the hyphens, the number and the side of the Atlantic."""
        words = self._folded.get(text) or fold(text.replace("++", "pp").replace("#", "sharp")).split()
        return "".join(self._bases.get(word, word) for word in words)

    def is_stop(self, word: str) -> bool:
        key = self.key(word)
        return (
            key in self._stops or base_form(key, self._known) in self._stops or len(key) < 2 or key.isdigit()
        )

    def written(self, text: str) -> str:
        """With the capitals that its words have within a sentence, as titles have too many."""

        def cased(word: str) -> str:
            is_acronym = re.search(r"[\w&][A-Z]|\d", word) and not (word.isupper() and len(word) > 5)
            return self._cased.get(word.lower(), word if is_acronym else word.lower())

        return _INDEX.sub(lambda index: chr(ord("₀") + int(index[1])), " ".join(map(cased, text.split())))


def _singular(word: str, known: Counter[str]) -> str:
    """For a key, which nobody reads. "Treemaps" must meet "tree map", though no text has "treemap"."""
    base = base_form(word, known) if word.endswith("s") else word
    return base.removesuffix("s") if len(base) > 4 and not base.endswith("ss") else base


def _american(word: str) -> str:
    for pattern, replacement in _BRITISH if len(word) > 4 else ():
        word = pattern.sub(replacement, word)
    return word


def _prose(papers: pa.Table, titles: list[str]) -> str:
    """Text in which capitals mean something."""
    every = np.arange(0, len(papers), len(papers) // _CASE_SAMPLE + 1)
    abstracts = papers["abstract"].take(every).to_pylist() if "abstract" in papers.column_names else []
    sample = titles[:: len(titles) // (10 * _CASE_SAMPLE) + 1]
    return "\n".join([*filter(None, abstracts), *filter(_is_sentence, sample)])


def _is_sentence(title: str) -> bool:
    return len(re.findall(" [a-z]{4}", title)) > len(re.findall(" [A-Z][a-z]{3}", title))


def _phrases(
    chunks: np.ndarray, distinct: list[str], paper_of: np.ndarray, spelling: _Spelling
) -> Iterator[tuple[np.ndarray, np.ndarray, list[str]]]:
    """For each length: where a phrase begins, the number of its spelling there, and the spellings."""
    if not len(chunks):
        return
    parts = [match.groups("")[:3] for match in map(_PUNCTUATED.fullmatch, distinct) if match]
    opens, closes = (np.array([bool(each[side]) for each in parts])[chunks] for side in (0, 2))
    keys = ["" if spelling.is_stop(word) else spelling.key(word) for _, word, _ in parts]
    words = (np.unique(["", *keys], return_inverse=True)[1][1:] - 1)[chunks]
    forms = np.unique([word.lower() for _, word, _ in parts], return_inverse=True)[1].astype(np.uint64)[
        chunks
    ]
    goes_on = np.append((words[1:] >= 0) & ~opens[1:] & (paper_of[1:] == paper_of[:-1]), False) & ~closes
    least = 2 if paper_of[-1] < 2_000 else 3 if paper_of[-1] < 20_000 else 5
    places = np.flatnonzero(words >= 0)
    codes, written, lengths = words[places], forms[places], []
    for length in range(1, _LONGEST_PHRASE + 2):
        _, codes, counts = np.unique(codes, return_inverse=True, return_counts=True)
        places, codes, written = (each[counts[codes] >= least] for each in (places, codes, written))
        lengths.append((places, codes, counts, written))
        places, codes, written = (each[goes_on[places + length - 1]] for each in (places, codes, written))
        codes = codes.astype(np.int64) << 32 | words[places + length]
        written = written * np.uint64(2_147_483_647) + forms[places + length]
    covered = np.zeros(len(chunks), bool)
    for length in range(_LONGEST_PHRASE, 0, -1):
        (places, codes, counts, written), (starts, longer, longer_counts, _) = lengths[
            length - 1 : length + 1
        ]
        longer_at, within = np.zeros(len(chunks) + 1, int), np.zeros(len(counts), int)
        longer_at[starts] = longer_counts[longer]
        np.maximum.at(within, codes, np.maximum(longer_at[places], longer_at[places - 1]))
        endings = np.bincount(codes, ~goes_on[places + length - 1], len(counts))
        kept = ((endings >= _LEAST_ENDING * counts) & (within <= _MOST_WITHIN * counts))[codes]
        if length == 1:
            kept &= ~covered[places] & ~np.isin(keys, [*map(spelling.key, _VAGUE.split())])[chunks[places]]
        places, written = places[kept], written[kept]
        covered[places[:, None] + np.arange(length)] = True
        _, firsts, spellings = np.unique(written, return_index=True, return_inverse=True)
        texts = [" ".join(parts[c][1] for c in chunks[at : at + length]) for at in places[firsts].tolist()]
        yield places, spellings, texts


def _joined(
    found: list[tuple[np.ndarray, np.ndarray, list[str]]], spelling: _Spelling, count: int
) -> Keywords:
    """`found` has papers, the number of a text for each, and those texts."""
    uses = Counter[str]()
    for _, numbers, texts in found:
        for text, times in zip(texts, np.bincount(numbers, minlength=len(texts)).tolist(), strict=True):
            uses[text] += times
    keys, names = {text: spelling.key(text) for text in uses}, dict[str, str]()
    for text, times in uses.most_common():
        if times and keys[text] not in names:
            names[keys[text]] = spelling.written(text)
    column = {key: at for at, key in enumerate(sorted(names, key=lambda key: names[key].lower()))}
    columns = [np.array([column.get(keys[t], 0) for t in texts], int)[own] for _, own, texts in found]
    ends = np.concatenate([papers for papers, _, _ in found]), np.concatenate(columns)
    matrix = csr_array((np.ones(len(ends[0]), np.float32), ends), shape=(count, len(column)))
    return Keywords([names[key] for key in column], matrix.sign())
