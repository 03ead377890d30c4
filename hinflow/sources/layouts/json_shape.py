"""What the start of a JSON text shows: whether its records lie within pages, and which keys they have."""

import re
from functools import lru_cache

STRING = rb'"[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"'
LISTS = "results|items|data|message|papers|works|records|entries|docs|articles|publications"
"""The keys under which a service's answer holds its records."""
ABOUT_PAGE = (
    "meta|status|message-type|message-version|facets|total-results|next-cursor|items-per-page|query|"
    "group_by|total|offset|next|token|count|total_records|total_searched"
)

_PAGE = re.compile(rf'[^{{]*\{{\s*"(?:(?:{ABOUT_PAGE})"\s*:|(?:{LISTS})"\s*:\s*[\[{{])')
_TOKEN = re.compile(rf"({STRING.decode()})(?:\s*:\s*(?=(.)))?|[{{}}]|\n(?=[,\[]?\{{)")
_RECORDS_SEEN = 200


@lru_cache(maxsize=2)
def shape_of(head: str) -> tuple[bool, dict[str, str]]:
    """Whether the text is pages, and for each key of its first records how its values start."""
    if _PAGE.match(head) and "title" not in (outer := _keys(head, paged=False)):
        inner = _keys(head, paged=True)
        return (True, inner) if any(re.fullmatch(LISTS, key) for key in outer) else (False, outer)
    return False, _keys(head, paged=False)


def _keys(head: str, paged: bool) -> dict[str, str]:
    found: dict[str, str] = {}
    within: list[str] = []
    """For each open object its latest key."""
    records = 0
    for token in _TOKEN.finditer(head):
        if token[0] == "{":
            within.append("")
        elif token[0] == "}":
            del within[-1:]
            if (records := records + (not within)) == _RECORDS_SEEN:
                break
        elif token[0] == "\n" and not paged and head.count("\n", 0, token.start()) < _RECORDS_SEEN:
            # A line that was cut off must not hide the keys of the next.
            del within[: len(within) * (head[token.start() - 1] not in "[,")]
        elif token[2] and within:
            key = within[-1] = token[1][1:-1]
            if _is_record(within[:-1], key, paged) and found.get(key, "n") == "n":
                found[key] = token[2]
    return found


def _is_record(outer: list[str], key: str, paged: bool) -> bool:
    if not paged:
        return not outer
    is_page_key = outer == ["message"] and re.fullmatch(f"{LISTS}|{ABOUT_PAGE}", key)
    return bool(outer) and all(re.fullmatch(LISTS, step) for step in outer) and not is_page_key
