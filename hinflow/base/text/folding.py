"""The one form in which names and titles are compared: plain text with no case, accents or punctuation."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.text.tex import GREEK, MAY_BE_TEX, plain_text

_NO_DECOMPOSITION = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i"}
_IN_ASCII = str.maketrans(_NO_DECOMPOSITION | {a.upper(): b.upper() for a, b in _NO_DECOMPOSITION.items()})
_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff]")
_ASCII_FOLDED = bytes(ord(chr(n).lower()) if n < 128 and chr(n).isalnum() else 32 for n in range(256))
_GREEK_NAMES = str.maketrans({letter: f" {name} " for name, letter in GREEK.items()})
_GREEK_WORD = re.compile("[α-ω]{3}")
_INDEX = re.compile(r"[_^](?<![A-Za-z]{5}.)(?=\d(?!\d))")
"""As in AdS_5, which is also written AdS₅ and AdS5. Apollo_11 is two words."""


def fold(text: str) -> str:
    """Its words in lower case and without accents, parted by single spaces: "Søren O'Neil" is "soren o neil".

    Each character of Chinese or Japanese is a word. A Greek letter in a formula is its name.
    """
    text = plain_text(text)
    if "_" in text or "^" in text:
        text = _INDEX.sub("", text)
    if text.isascii():
        return " ".join(text.encode().translate(_ASCII_FOLDED).decode().split())
    letters = unaccented(unicodedata.normalize("NFKD", text).casefold())
    spaced = "".join(c if c.isalnum() else " " for c in letters)
    if not _GREEK_WORD.search(spaced):
        spaced = spaced.translate(_GREEK_NAMES)
    return " ".join(_UNSPACED.sub(r" \g<0> ", spaced).split())


def unaccented(text: str) -> str:
    """The part of `fold` for where case or signs count: "Søren O'Néil" is "Soren O'Neil"."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(letters).translate(_IN_ASCII)


def fold_column(texts: pa.Array) -> pa.Array:
    """`fold` of each text, but that there may be more spaces. Most are ASCII, and take one pass."""
    texts = texts.cast(pa.string())
    valid, offsets, data = texts.buffers()
    quick = pa.py_buffer(bytes(data or b"").translate(_ASCII_FOLDED))
    others = pc.or_(
        pc.invert(pc.string_is_ascii(texts)), pc.match_substring_regex(texts, rf"{MAY_BE_TEX}|[_^]\d")
    )
    slow = [fold(text).encode() for text in texts.filter(others).to_pylist()]
    # From buffers, since handing Python strings to Arrow imports pandas, which takes longer than this.
    ends = np.cumsum([0, *map(len, slow)], dtype=np.int32)
    return pc.replace_with_mask(
        pa.Array.from_buffers(pa.string(), len(texts), [valid, offsets, quick], offset=texts.offset),
        others,
        pa.StringArray.from_buffers(len(slow), pa.py_buffer(ends), pa.py_buffer(b"".join(slow))),
    )
