"""Whether two spellings can be one person's name."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from hinflow.base.text.folding import fold, unaccented
from hinflow.base.text.names import parse_name
from hinflow.sources.aminer.clean_records import resolved

Authors = Mapping[str, str | None]
"""A paper's authors: each one's name by id."""


class _Name(NamedTuple):
    given: str
    family: str
    number: str
    """By which dblp tells namesakes apart."""


def authors_of(mentions: Iterable[str | None] | None) -> Authors:
    return {key: name for key, name in map(resolved, filter(None, mentions or ())) if key}


def same_authors(first: Authors, second: Authors) -> dict[str, str]:
    """For each of `second`, the one of `first` that has its id, or else the only one that fits its name."""
    found = {key: key for key in second if key in first}
    by_family: dict[str, list[tuple[str, _Name]]] = {}
    for key in first.keys() - found.keys():
        name = _parts(first[key])
        by_family.setdefault(name.family, []).append((key, name))
    fitting = {}
    for key in second.keys() - found.keys():
        own = _parts(second[key])
        others = [other for other, name in by_family.get(own.family, ()) if own.family and _fit(own, name)]
        if len(others) == 1:
            fitting[key] = others[0]
    taken = list(fitting.values())
    return found | {key: other for key, other in fitting.items() if taken.count(other) == 1}


def spelled_out_alike(first: str | None, second: str | None) -> bool:
    """Whether both have the same given name, and not only its initial."""
    one, other = _parts(first), _parts(second)
    return len(one.given) > 1 and one[:2] == other[:2]


def _fit(one: _Name, other: _Name) -> bool:
    if one.number and other.number and one.number != other.number:
        return False
    return one.given.startswith(other.given) or other.given.startswith(one.given)


def _parts(name: str | None) -> _Name:
    words = re.findall(r"\w+", unaccented(parse_name(name or "").text))
    number = words.pop() if words and words[-1].isdecimal() else ""
    words = [word for word in words if word not in ("Jr", "Sr", "II", "III")]
    is_initials = [len(word) == 1 or (len(word) <= 3 and word.isupper()) for word in words]
    if len(words) > 1 and is_initials[-1] and not is_initials[0]:
        # Norr I.M., as Scopus and PubMed write it.
        at = is_initials.index(True)
        return _Name(fold(words[at][0]), fold(words[at - 1]), number)
    given = "" if len(words) < 2 else words[0][0] if is_initials[0] else words[0]
    return _Name(fold(given), fold(words[-1]) if words else "", number)
