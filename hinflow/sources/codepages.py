"""Tells the code page of text that is not UTF-8.

General detectors judge a whole text by its language. A bibliography is English with a few accented names
from everywhere, which misleads them, so only the words that hold a non-ASCII byte are judged here.
"""

import re
import unicodedata
from collections import Counter
from itertools import islice

# The first wins a tie.
CANDIDATES = ("cp1252", "gb18030", "cp1250", "mac_roman", "cp850", "cp1251", "cp932")

_ENOUGH_WORDS = 2000
_WORD = re.compile(rb"[A-Za-z]{0,2}(?:[\x80-\xff][\x30-\x7e]{0,2}){1,40}")
_COMMON_LETTERS = "áàâäãåæçéèêëíîïñóôöõøúüßýčćěęłńřšśžżőşğ"
_COMMON_MARKS = "‘’“”–—…°×±µ©®\xa0"


class CodePageVotes:
    """Weighs each candidate by how much like writing the words seen so far are under it."""

    def __init__(self) -> None:
        self._scores: Counter[str] = Counter()
        self._words = 0

    def add(self, line: bytes) -> None:
        for word in islice(_WORD.finditer(line), max(_ENOUGH_WORDS - self._words, 0)):
            self._words += 1
            for candidate in CANDIDATES:
                self._scores[candidate] += _plausibility(word[0].decode(candidate, "replace"))

    @property
    def leader(self) -> str:
        return max(CANDIDATES, key=lambda candidate: self._scores[candidate])


def _plausibility(word: str) -> int:
    padded = f" {word} "
    triples = zip(padded, word, padded[2:], strict=False)
    return sum(_in_place(before, own, after) for before, own, after in triples if not own.isascii())


def _in_place(before: str, own: str, after: str) -> int:
    beside_ascii = any(other.isascii() and other.isalpha() for other in (before, after))
    if own in _COMMON_MARKS:
        within_word = before.isalpha() and after.isalpha()
        return -1 if within_word and own not in "’–—" else 3 if own in "‘’“”–—" else 2
    script = unicodedata.name(own, "").partition(" ")[0]
    if script in ("HIRAGANA", "KATAKANA"):
        return 6
    if script == "CJK":
        return 5 if not beside_ascii and own.encode("gb2312", "ignore") else -2
    if not own.isalpha() or (own.isupper() and before.islower()):
        return -2
    if script == "CYRILLIC":
        return -2 if beside_ascii else 3 if own.islower() else 1
    if script != "LATIN":
        return -2
    # Accented letters seldom stand in a row.
    return (3 if own.lower() in _COMMON_LETTERS else 2) if beside_ascii else 0
