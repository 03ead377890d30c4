"""A mapping says where a layout keeps each field of a paper."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib.resources import files
from types import GenericAlias
from typing import Any, TypedDict

import msgspec

Paths = str | tuple[str, ...]
"""Keys joined by dots, such as `issued.date-parts`. `a + b` joins two texts. Of several, the first that
gives a value is taken."""
Steps = tuple[str | int, ...]
Getter = Callable[[Any], Any]


class Fields(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    id: Paths = ()
    title: Paths = ()
    subtitle: Paths = ()
    year: Paths = ()
    """A year or a date."""
    abstract: Paths = ()
    abstract_index: Paths = ()
    """The positions of each word."""
    doi: Paths = ()
    kind: Paths = ()
    keywords: Paths = ()
    venue: Paths = ()
    venue_id: Paths = ()
    issn: Paths = ()
    authors: Paths = ()
    author_ids: Paths = ()
    """A list beside that of the authors, in the same order. So are the next two."""
    orcids: Paths = ()
    affiliations: Paths = ()
    addresses: Paths = ()
    """Those of the whole paper, in no author's order."""
    correspondence: Paths = ()
    """Web of Science's further addresses, each after its author's name."""
    editors: Paths = ()
    references: Paths = ()
    updated: Paths = ()
    """A date. Of the records of one id, the newest replaces the others."""
    volume: Paths = ()
    issue: Paths = ()
    pages: Paths = ()
    """A range, or the first page."""
    last_page: Paths = ()
    citation_count: Paths = ()
    reference_count: Paths = ()
    distinct_by: Paths | None = None
    """What tells apart records with no id that are otherwise alike. By default it is `pages`."""
    # Within each author, institution and reference, where those are objects:
    author_id: Paths = ("id", "authorId", "author_id")
    author_name: Paths = (
        *("name", "display_name", "full_name", "fullName", "given + family", "first + middle + last"),
        *("first_name + last_name", "firstName + lastName"),
    )
    author_written: Paths = ()
    """The name as this paper has it, where `author_name` is the service's own for the person."""
    author_family: Paths = ("family", "familyName", "last", "last_name", "lastName")
    group_name: Paths = ()
    """An organisation's name, in which a comma means nothing."""
    author_orcid: Paths = ("orcid", "ORCID")
    institutions: Paths = ("affiliation", "affiliations", "org")
    institution_id: Paths = ()
    institution_name: Paths = ("name", "display_name")
    institution_ror: Paths = ("ror",)
    reference_id: Paths = ("id", "paperId")
    reference_doi: Paths = ("doi", "DOI")
    reference_title: Paths = ("title",)
    reference_text: Paths = ()


class KnownMapping(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    evidence: tuple[str, ...]
    """The layout is this one if its records have all the keys of any entry, which spaces part."""
    fields: Fields


_WITHIN = {
    "authors": (
        *("author_id", "author_name", "author_written", "author_family", "group_name", "author_orcid"),
        "institutions",
    ),
    "institutions": ("institution_id", "institution_name", "institution_ror"),
    "references": ("reference_id", "reference_doi", "reference_title", "reference_text"),
}
OF_PAPER = tuple(name for name in Fields.__struct_fields__ if not any(name in v for v in _WITHIN.values()))
_SCALAR: Any = str | int | float | bool | None


@cache
def known_mappings() -> dict[str, KnownMapping]:
    content = (files(__package__) / "known_mappings.yaml").read_bytes()
    return msgspec.yaml.decode(content, type=dict[str, KnownMapping])


def paths_of(paths: Paths | None) -> tuple[str, ...]:
    return (paths,) if isinstance(paths, str) else paths or ()


def alternatives(paths: Paths | None, flat: bool = False) -> list[list[Steps]]:
    """For each alternative the paths that it joins. A table's headings are `flat`: each is one key."""
    listed = paths_of(paths)
    if flat:
        return [[(path,)] for path in listed]
    return [
        [tuple(int(s) if s.isdecimal() else s for s in part.strip().split(".")) for part in path.split(" + ")]
        for path in listed
    ]


def keys_read(fields: Fields, flat: bool = False) -> set[str]:
    joined = (paths for name in OF_PAPER for paths in alternatives(getattr(fields, name), flat))
    return {str(steps[0]) for paths in joined for steps in paths}


def getter(paths: Paths | None, flat: bool = False) -> Getter:
    choices = [_at(own[0]) if len(own) == 1 else _joined(own) for own in alternatives(paths, flat)]
    if len(choices) < 2:
        return choices[0] if choices else lambda _: None

    def first_given(value: Any) -> Any:
        for choice in choices:
            if (found := choice(value)) or found == 0:
                return found
        return None

    return first_given


def leaves(value: Any) -> Iterator[Any]:
    """The values in lists within lists, in order."""
    stack = [value]
    while stack:
        if isinstance(value := stack.pop(), list):
            stack += value[::-1]
        elif value is not None:
            yield value


def decoded_type(fields: Fields) -> Any:
    """A type under which msgspec builds only the values that the mapping reads, and skips the others."""
    tree: dict[str | int, Any] = {}
    _grow(tree, fields, OF_PAPER)
    return _typed_dict(tree)


def _at(steps: Steps) -> Getter:
    def get(value: Any) -> Any:
        for step in steps:
            if type(value) is dict:
                value = value.get(step)
            elif type(value) is not list:
                return None
            elif type(step) is int:
                value = value[step] if step < len(value) else None
            else:
                found = (item.get(step) for item in leaves(value) if type(item) is dict)
                value = [item for item in found if item is not None]
        return value

    key = steps[0]
    return get if steps[1:] else lambda value: value.get(key) if type(value) is dict else get(value)


def _joined(paths: Sequence[Steps]) -> Getter:
    parts = [_at(steps) for steps in paths]

    def joined(value: Any) -> str:
        found = [part(value) for part in parts]
        plain = leaves(found) if list in map(type, found) else found
        return " ".join([str(leaf) for leaf in plain if leaf is not None and leaf != ""])

    return joined


def _grow(tree: dict[str | int, Any], fields: Fields, names: Sequence[str]) -> None:
    """The key "" of a node holds the type of a value that is wanted whole."""
    for name in names:
        for steps in (steps for paths in alternatives(getattr(fields, name)) for steps in paths):
            node = tree
            for step in steps:
                node = node.setdefault(step, {})
            if name in _WITHIN:
                _grow(node, fields, _WITHIN[name])
            else:
                node[""] = dict[str, list[int]] | str | list | None if name == "abstract_index" else Any


def _typed_dict(tree: dict[str | int, Any]) -> Any:
    def kind(node: dict[str | int, Any]) -> Any:
        if "" in node or any(isinstance(step, int) for step in node):
            return node.get("", Any)
        own = _typed_dict(node) | _SCALAR
        return own | GenericAlias(list, own)

    return TypedDict("Object", {str(key): kind(node) for key, node in tree.items()}, total=False)  # type: ignore[operator]
