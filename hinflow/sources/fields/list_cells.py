"""Lists as they are written within one cell or field."""

import ast
import re
import warnings
from contextlib import suppress
from threading import Lock
from typing import Any

import msgspec

from hinflow.base.io.delimited import MISSING
from hinflow.sources.aminer.normalise_text import unescaped

_PLAIN_LIST = re.compile(r"\['[^'\\]*+'(?:, '[^'\\]*+')*+\]")
_WIDE_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_SEPARATOR = re.compile("[;|；\n]")
_PARSING = Lock()
"""In Python 3.11 `ast` can fail when threads use it at once."""


def literal_list(text: str) -> list[Any] | None:
    """A list as Python or JSON writes it, or None for any other text."""
    if _PLAIN_LIST.fullmatch(text):
        return [*text[2:-2].split("', '")]
    if not (text.startswith("[") and text.endswith("]")):
        return None
    with suppress(msgspec.DecodeError, RecursionError):
        return msgspec.json.decode(text, type=list)
    try:
        with _PARSING, warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(_WIDE_SPACE.sub(" ", text))
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return None
    if not isinstance(value, list):
        return None
    # An escape can spell half a surrogate pair, which is no character.
    return None if any(re.search("[\ud800-\udfff]", str(item)) for item in value) else value


def items(text: str, commas: bool = True) -> list[str]:
    """What semicolons or bars part, or failing those, commas. An empty item keeps its place."""
    # An indented line goes on with the item above it.
    text = re.sub(r"\n[ \t]+", " ", unescaped(text).strip())
    if text.lower() in MISSING:
        return []
    parts = _SEPARATOR.split(text.removesuffix(";"))
    return [part.strip() for part in (parts[0].split(",") if commas and len(parts) == 1 else parts)]
