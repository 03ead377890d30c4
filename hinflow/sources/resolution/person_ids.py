"""Gives each person an id that lasts.

A person keeps the id that most of its authorships had before. A new one takes the source's own id, or else
its best spelling. Namesakes get a mark from their first paper, as in `Wei Wang (3f2a)`, so the same files
give the same ids however they are read.
"""

import hashlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.sparse.rows import best_of
from hinflow.sources.aminer.string_table import NONE
from hinflow.sources.resolution.authorship_table import AuthorshipTable
from hinflow.sources.resolution.people import best_spelling
from hinflow.sources.resolution.people.arrays import paired, tally, unpaired

MARK = r" \(([0-9a-f]{4,})\)$"
_MOST = 0.9
"""Whoever has this share of the authorships under a name is known by that name alone."""


def mark_of(paper: str) -> str:
    return hashlib.sha256(paper.encode()).hexdigest()


def unmarked(ids: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(ids, MARK, "")


def best_authorships(table: AuthorshipTable, person: np.ndarray, fullness: np.ndarray) -> np.ndarray:
    """For each person, numbered from 0, the earliest authorship that has the name and key to go by."""
    # A way is one spelling of one person.
    first, way, uses = tally(paired(person, table.name))
    owner, name, is_believed = person[first], table.name[first], table.is_believed[first]
    is_named = table.names["name"].is_valid().to_numpy()[name]
    # Where the source gives an id, its commonest name for that id stands.
    merit = np.where(is_believed, 2 + uses * is_named, best_spelling(owner, name, fullness, uses) == name)
    is_best = np.zeros(len(first), bool)
    is_best[best_of(owner, merit)] = True
    at = np.flatnonzero(is_best[way])
    return at[best_of(person[at], -table.papers["year"].fill_null(10_000).to_numpy()[table.paper[at]])]


def person_ids(table: AuthorshipTable, person: np.ndarray, best: np.ndarray) -> pa.Array:
    keys = table.keys
    written, uses = np.unique(paired(person, table.key), return_counts=True)
    owners, believed, counts = _counted(person[table.is_believed], table.key[table.is_believed])
    holder = np.full(len(keys), NONE)
    chosen = best_of(believed, counts)
    holder[believed[chosen]] = owners[chosen]

    codes = np.full(len(best), NONE)
    heir, earlier, counts = _counted(person[table.earlier != NONE], table.earlier[table.earlier != NONE])
    stem = (
        pc.index_in(unmarked(keys.take(earlier)), keys).fill_null(NONE).to_numpy() if len(heir) else earlier
    )
    # An id whose spelling has left the sources goes with it.
    fits = _are_among(paired(heir, earlier), written) | _are_among(paired(heir, stem), written)
    at = np.flatnonzero(fits & ((holder[earlier] == NONE) | (holder[earlier] == heir)))
    at = at[best_of(earlier[at], counts[at])]
    at = at[best_of(heir[at], holder[earlier[at]] == heir[at], counts[at])]
    codes[heir[at]] = earlier[at]

    people, wanted = np.arange(len(best)), table.key[best]
    share = uses[np.searchsorted(written, paired(people, wanted))] / np.bincount(table.key)[wanted]
    may_have = np.where(holder[wanted] == NONE, share >= _MOST, holder[wanted] == people)
    is_plain = (codes == NONE) & may_have & ~np.isin(wanted, codes)
    codes[is_plain] = wanted[is_plain]

    ids, is_marked = keys.take(pa.array(codes, mask=codes == NONE)), codes == NONE
    if not is_marked.any():
        return ids
    in_use = keys.take(np.append(codes[~is_marked], believed))
    taken, marked = set(in_use.filter(pc.ends_with(in_use, ")")).to_pylist()), []
    papers = table.papers["id"].take(table.paper[best[is_marked]]).to_pylist()
    for key, paper in zip(keys.take(wanted[is_marked]).to_pylist(), papers, strict=True):
        mark, digits = mark_of(paper), 4
        while (own := f"{key} ({mark.ljust(digits, '0')[:digits]})") in taken:
            digits += 1
        taken.add(own)
        marked.append(own)
    return pc.replace_with_mask(ids, is_marked, pa.array(marked, ids.type))


def _are_among(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    return ordered[np.searchsorted(ordered, values).clip(max=len(ordered) - 1)] == values


def _counted(person: np.ndarray, code: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    pairs, counts = np.unique(paired(person, code), return_counts=True)
    return *unpaired(pairs), counts
