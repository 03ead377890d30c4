"""Whether two spellings can be one person's name."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from hinflow.sources.aminer.clean_records import resolved
from hinflow.sources.resolution.people.forms import NUMBERED, Form, fit, form_of

Authors = Mapping[str, str | None]
"""A paper's authors: each one's name by id."""


class _Name(NamedTuple):
    form: Form
    """With the first given name alone."""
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
        by_family.setdefault(name.form.family, []).append((key, name))
    fitting = {}
    for key in second.keys() - found.keys():
        own = _parts(second[key])
        others = [other for other, name in by_family.get(own.form.family, ()) if _fit(own, name)]
        if len(others) == 1 and own.form.family:
            fitting[key] = others[0]
    taken = list(fitting.values())
    return found | {key: other for key, other in fitting.items() if taken.count(other) == 1}


def spelled_out_alike(first: str | None, second: str | None) -> bool:
    """Whether both have the same given name, and not only its initial."""
    one, other = _parts(first).form, _parts(second).form
    return bool(one.first) and one == other


def _fit(one: _Name, other: _Name) -> bool:
    """On one paper, the first names need only start alike."""
    if one.number and other.number and one.number != other.number:
        return False
    own, theirs = "".join(one.form.given), "".join(other.form.given)
    return own.startswith(theirs) or theirs.startswith(own) or bool(fit(one.form, other.form))


def _parts(name: str | None) -> _Name:
    form, number = form_of(name or ""), re.search(NUMBERED, name or "")
    return _Name(Form(form.family, form.given[:1]), number[0] if number else "")
