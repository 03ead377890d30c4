"""Finds vertices by the id, the DOI, the name or the conditions that a user typed."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.metapath.arrays import as_text
from hinflow.analyses.metapath.conditions import selected
from hinflow.analyses.metapath.links import warn_of_empty_links
from hinflow.analyses.metapath.namesakes import choice_among, marked_namesakes
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path import MetaPath
from hinflow.base.runtime.notes import note
from hinflow.base.text.folding import fold, fold_column
from hinflow.base.text.tex import MAY_BE_TEX, plain_text
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.spellings import spellings
from hinflow.sources.aminer.normalise_text import bare_doi

_SUGGESTED = 3
_ID_START = "(?s)^.*[/:#]"
_SPELLINGS = WeakKeyDictionary[Network, dict[str, tuple[pa.Array, np.ndarray]]]()
_SCANNED_PER_SEARCH = 200
"""A scan passes about so many ids in the time of one binary search."""


def find_vertices(network: Network, vertex_type: str, keys: Sequence[str]) -> np.ndarray:
    """The index of each key's vertex, in the order of the keys.

    A key is an id, else a name or another spelling as stored or as shown, else one but for case, accents,
    spacing and punctuation, else what `identified` finds.
    """
    kind = network.schema.vertex_type(vertex_type).name
    bearers = bearers_of(network, kind, keys)
    for key in keys:
        if len(bearers.get(key, ())) != 1:
            if key in bearers:
                raise InputError(choice_among(network, kind, key, bearers[key]))
            hint = _suggestions(network, [kind], key)
            raise InputError(f"no {kind} has the id or name {key!r}.{hint}")
    for key in keys if len(keys) <= _SUGGESTED else ():
        if others := [at for at in marked_namesakes(network, kind, key) if _is_named(network, kind, at, key)]:
            first = network.ids(kind)[others[0]].as_py()
            note(f"{key!r} is the id of one {kind}. Others of that name: {len(others):,}, such as {first!r}.")
    return np.array([bearers[key][0] for key in keys], np.int32)


def bearers_of(
    network: Network, kind: str, keys: Sequence[str], exactly: bool = False
) -> dict[str, list[int]]:
    """The vertices that each key can mean, for the keys that mean any."""
    bearers = _by_id(network.ids(kind), set(keys)) if keys else {}
    if unknown := set(keys) - bearers.keys():
        others, owners = other_spellings(network, kind)
        names = pa.concat_arrays([network.names(kind), others])
        owners = np.append(np.arange(network.size(kind)), owners)
        bearers |= _positions(names, unknown, owners)
        if unknown := unknown - bearers.keys():
            in_tex = pc.indices_nonzero(pc.match_substring_regex(names, MAY_BE_TEX))
            shown = as_text([*map(plain_text, names.take(in_tex).to_pylist())])
            bearers |= _positions(shown, unknown, owners[np.from_dlpack(in_tex).view(np.int64)])
        if not exactly and (unknown := unknown - bearers.keys()):
            letters = pc.replace_substring(fold_column(names), " ", "")
            alike = _positions(letters, {*map(_letters, unknown)} - {""}, owners)
            bearers |= {key: alike[_letters(key)] for key in unknown if _letters(key) in alike}
            if codes := [*filter(is_identifier, unknown - bearers.keys())]:
                index, all_ids = index_identifiers(network, kind), network.ids(kind)
                bearers |= {key: found for key in codes if (found := identified(index, all_ids, key))}
    return bearers


class IdentifierIndex(NamedTuple):
    keys: pa.Array
    """The DOIs, and the last part of each id, in lower case and in order."""
    vertices: np.ndarray


def is_identifier(text: str) -> bool:
    """Whether it could be a DOI or the end of an id. Nothing else is worth an `IdentifierIndex`."""
    return bool(bare_doi(text) or (len(text) > 3 and " " not in text and re.search(r"\d", text)))


def index_identifiers(network: Network, kind: str) -> IdentifierIndex:
    columns = [pc.replace_substring_regex(network.ids(kind), _ID_START, "")]
    for column in network.schema.vertex_type(kind).attributes:
        if column.name == "doi" and column.type == "string":
            columns.append(network.vertices(kind, ["doi"]).column(0).combine_chunks())
    keys = pc.utf8_lower(pa.concat_arrays(columns))
    order = pc.sort_indices(keys)[: len(keys) - keys.null_count]
    return IdentifierIndex(
        keys.take(order), (np.from_dlpack(order) % max(network.size(kind), 1)).astype(np.int32)
    )


def identified(index: IdentifierIndex, ids: pa.Array, text: str) -> list[int]:
    """The vertices with this DOI, or else with an id that ends so, whatever the case.

    `W42` is https://openalex.org/W42, and `db01156` is Compound::DB01156.
    """

    def having(key: str) -> list[int]:
        first, last = (
            find(index.keys, key, key=pa.StringScalar.as_py) for find in (bisect_left, bisect_right)
        )
        return list(index.vertices[first:last].tolist())

    doi = bare_doi(text)
    if doi and (found := having(doi)):
        return found
    ending = doi or text.lower()
    return [at for at in having(re.sub(_ID_START, "", ending)) if ids[at].as_py().lower().endswith(ending)]


def type_of_vertices(network: Network, keys: Sequence[str], flag: str) -> str:
    """The type in which most keys name a vertex. `flag` is the option that settles a doubt."""
    kinds = [kind.name for kind in network.schema.vertex_types]
    for exactly in (True, False):
        found = {kind: bearers_of(network, kind, keys, exactly) for kind in kinds}
        if (most := max(map(len, found.values()))) == len(set(keys)):
            break
    if not most:
        hint = _suggestions(network, kinds, keys[0])
        raise InputError(f"no vertex has the id or name {keys[0]!r}.{hint}")
    first, *others = (kind for kind in kinds if len(found[kind]) == most)
    if others:
        either = " or ".join([first, *others])
        raise InputError(f"{min(found[first])!r} may be of the type {either}. Say which with {flag}.")
    return first


def warn_of_unmatched(network: Network, paths: Iterable[MetaPath]) -> None:
    """A mistake in a condition's value would otherwise only give an empty result."""
    paths = list(paths)
    warn_of_empty_links(network, (step for path in paths for step in path.steps))
    for position in dict.fromkeys(position for path in paths for position in path.positions):
        if (mask := selected(network, position)) is not None and not mask.any():
            note(f"No vertex matches {format_path(MetaPath((position,), ()), network.schema)}.")


def _by_id(ids: pa.Array, keys: set[str]) -> dict[str, list[int]]:
    if len(keys) * _SCANNED_PER_SEARCH > len(ids):
        return _positions(ids, keys, np.arange(len(ids)))
    places = {key: bisect_left(range(len(ids)), key, key=lambda at: ids[at].as_py()) for key in keys}
    return {key: [at] for key, at in places.items() if at < len(ids) and ids[at].as_py() == key}


def _positions(texts: pa.Array, wanted: set[str], owners: np.ndarray) -> dict[str, list[int]]:
    at, found = pc.indices_nonzero(pc.is_in(texts, as_text([*wanted]))), defaultdict(set)
    for owner, text in zip(
        owners[np.from_dlpack(at).view(np.int64)].tolist(), texts.take(at).to_pylist(), strict=True
    ):
        found[text].add(owner)
    return {text: sorted(own) for text, own in found.items() if text in wanted}


def other_spellings(network: Network, kind: str) -> tuple[pa.Array, np.ndarray]:
    """With the vertex of each. They are read once, since a large network has millions."""
    if kind not in (known := _SPELLINGS.setdefault(network, {})):
        found = spellings(network, kind)
        known[kind] = as_text([text for _, text, _ in found]), np.array([own[0] for own in found], int)
    return known[kind]


def _is_named(network: Network, kind: str, vertex: int, name: str) -> bool:
    return bool(network.names(kind)[vertex].as_py() == name)


def _letters(text: str) -> str:
    return fold(text).replace(" ", "")


def _suggestions(network: Network, kinds: Sequence[str], key: str) -> str:
    """The first names that the explorer's search would offer."""
    from hinflow.analyses.metapath.name_search import NameSearch, best_of_types, index_names
    from hinflow.graph.network.renown import renown

    names = {kind: network.names(kind) for kind in kinds if network.size(kind)}
    searches = {kind: NameSearch(own, index_names(own, renown(network, kind))) for kind, own in names.items()}
    best = best_of_types(searches, key, _SUGGESTED)
    found = dict.fromkeys(plain_text(names[kind][at].as_py()) for kind, at in best)
    return f" Did you mean {' or '.join(map(repr, found))}?" if found else ""
