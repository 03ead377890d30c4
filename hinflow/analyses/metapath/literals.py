"""How names, constants and faults are written, in meta-paths and in Datalog alike."""

import json
import re

QUOTED_TEXT = r"""(?:"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|“[^“”\n]*”)"""
QUOTED_NAME = r"`(?:[^`]|``)+`"
PLAIN_NAME = r"[^\W\d]\w*"

COMPARISON_SYNONYMS = {"==": "=", "<>": "!=", "< >": "!=", "≠": "!=", "≤": "<=", "≥": ">="}

_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"}
_SHOWN_WIDTH = 100


def spell_name(name: str) -> str:
    """A name as it stands, or in backticks where it is not a plain word."""
    plain = re.fullmatch(PLAIN_NAME, name) and name not in ("not", "declare", "_")
    return name if plain else "`" + name.replace("`", "``") + "`"


def read_name(spelled: str) -> str:
    return spelled[1:-1].replace("``", "`") if spelled.startswith("`") else spelled


def spell_value(value: str | int | float) -> str:
    return json.dumps(value, ensure_ascii=False)


def read_text(spelled: str) -> str:
    """The text between the quotes, with JSON's escapes. Any other backslash stands for itself."""

    def unescape(match: re.Match[str]) -> str:
        code = match[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPES.get(code, code)

    text = re.sub(r"""\\(u[0-9a-fA-F]{4}|[ntrbf"'\\])""", unescape, spelled[1:-1])
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def underlined(line: str, start: int, end: int) -> str:
    """The line, cut to a screen's width, above carets under `line[start:end]`."""
    skipped = max(0, start - _SHOWN_WIDTH * 3 // 4) if len(line) > _SHOWN_WIDTH else 0
    shown = "".join(c if c.isprintable() else " " for c in line[skipped : skipped + _SHOWN_WIDTH])
    carets = max(1, min(end, skipped + len(shown)) - start)
    return f"  {shown.rstrip()}\n  {' ' * (start - skipped)}{'^' * carets}"
