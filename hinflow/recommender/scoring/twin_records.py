"""Tells records that are probably one work or one person, and so are no suggestion for each other."""

import re
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.text.folding import fold, fold_column
from hinflow.text.tex import plain_text

_IGNORED = re.compile(r"\([^()]*\)|[-‐'’]")


def twin_numbers(names: pa.Array, alike: Literal["title", "person"]) -> np.ndarray:
    """The same number for the same title, or for the same words of a name in any order."""
    if alike == "title":
        keys = pc.replace_substring(fold_column(names), " ", "")
    else:
        keys = pa.array(map(_name_key, names.to_pylist()), pa.string())
    return np.from_dlpack(keys.dictionary_encode().indices).copy()


def _name_key(name: str) -> str:
    """Initials count only where there is no whole given name."""
    words = fold(_IGNORED.sub("", plain_text(name))).split()
    whole = [word for word in words if len(word) > 1 or not word.isalpha()]
    return " ".join(sorted(whole) if len(whole) > 1 else words)
