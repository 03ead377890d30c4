"""What the sources' own ids say, and how people are joined without going against it."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.sparse.rows import run_starts
from hinflow.sources.resolution.people.arrays import distinct, first_alike, neighbours, paired, unpaired
from hinflow.sources.resolution.people.forms import NUMBERED

FIXED, NUMBER, ORCID, STYLES = range(4)
"""The keys of claims. Each style of id has its own, from `STYLES` on, and each paper a higher one.

Claims are 3 × n: who makes the claim, its key, and its value, which is above 0. Two who claim different
values for one key are two people.
"""


def codes(texts: pa.ChunkedArray) -> np.ndarray:
    """From 1, and 0 for a null."""
    indices = texts.combine_chunks().dictionary_encode().indices
    return np.nan_to_num(indices.to_numpy(zero_copy_only=False), nan=-1).astype(np.int64) + 1


def id_claims(names: pa.Table) -> np.ndarray:
    """Those of each row of `Bylines.names`."""
    own, name = names["id"], names["name"]
    # A style is what stands before an id's number. Ids that do not end in a number are all of one style.
    style = pc.replace_substring_regex(own, r"^[0-9a-f]{24}$", "hex0")
    style = pc.replace_substring_regex(style, r"^(?:(\D*\d)\d*|.*)$", r"\1")
    style = codes(pc.replace_substring_regex(style, r"\d", "0"))
    is_fixed = names["fixed"].to_numpy()
    is_numbered = pc.match_substring_regex(name, NUMBERED).to_numpy().astype(bool)
    ids, spelled = codes(own), codes(name)
    values = [np.where(ids, 2 * ids + 1, 2 * spelled) * is_fixed, (spelled + 1) * is_numbered]
    rows = np.arange(len(names))
    keys = [np.full(len(names), key) for key in (FIXED, NUMBER, ORCID)] + [STYLES + style]
    claims = np.stack([np.tile(rows, 4), np.hstack(keys), np.hstack([*values, codes(names["orcid"]), ids])])
    return claims[:, claims[2] > 0]


def identities(claims: np.ndarray, count: int) -> np.ndarray:
    """For each name, the first that ids show to be the same person. A source's id outweighs an ORCID."""
    is_firm = (claims[1] == FIXED) | (claims[1] >= STYLES)
    firm, other = (neighbours(paired(*claims[1:, own]), claims[0, own]) for own in (is_firm, ~is_firm))
    person = components(count, firm)
    return unite(count, person[other], claims_of(claims, person))[person]


def claims_of(claims: np.ndarray, person: np.ndarray) -> np.ndarray:
    """Those of each person, with one value for a key."""
    keys, first = np.unique(paired(person[claims[0]], claims[1]), return_index=True)
    return np.stack([*unpaired(keys), claims[2, first]])


def components(count: int, pairs: np.ndarray) -> np.ndarray:
    """For each of `count` items, the lowest of those to which a chain of pairs leads."""
    lowest = np.arange(count)
    while (pairs := pairs[:, pairs[0] != pairs[1]]).size:
        np.minimum.at(lowest, pairs.max(axis=0), pairs.min(axis=0))
        while (lowest != (further := lowest[lowest])).any():
            lowest = further
        pairs = lowest[pairs]
    return lowest


def unite(
    count: int,
    pairs: np.ndarray,
    claims: np.ndarray,
    forms: np.ndarray | None = None,
    fit: Callable[[int, int], object] = lambda one, other: True,
) -> np.ndarray:
    """`components`, without each pair that would join two people given the pairs before it.

    `forms` is 2 × n: an item and a form of its name. All forms of one person must `fit` each other.
    """
    forms = np.empty((2, 0), int) if forms is None else forms
    whole = components(count, pairs)
    is_torn = np.zeros(count, bool)
    keys = paired(whole[claims[0]], claims[1])
    is_torn[whole[claims[0, claims[2] != claims[2, first_alike(keys)]]]] = True
    owner, form = unpaired(distinct(paired(whole[forms[0]], forms[1])))
    is_checked = np.bincount(whole[pairs[0]], minlength=count) > 0
    is_checked &= np.bincount(owner, minlength=count) > 1
    owner, form = owner[is_checked[owner]], form[is_checked[owner]].tolist()
    edges = [*run_starts(owner).tolist(), len(owner)]
    for start, end in pairwise(edges):
        if not all(fit(form[one], form[other]) for one in range(start, end) for other in range(start, one)):
            is_torn[owner[start]] = True
    is_torn = is_torn[whole]

    # Few chains hold a contradiction. Those are joined a pair at a time.
    said: dict[int, dict[int, int]] = {item: {} for item in np.flatnonzero(is_torn).tolist()}
    called: dict[int, set[int]] = {item: set() for item in said}
    members = {item: [item] for item in said}
    head = {item: item for item in said}
    for item, key, value in claims[:, is_torn[claims[0]]].T.tolist():
        said[item][key] = value
    for item, own in forms[:, is_torn[forms[0]]].T.tolist():
        called[item].add(own)
    kept = ~is_torn[pairs[0]]
    for at, (one, other) in zip(np.flatnonzero(~kept).tolist(), pairs[:, ~kept].T.tolist(), strict=True):
        small, large = sorted((head[one], head[other]), key=lambda item: len(members[item]))
        if small == large or any(said[large].get(key, value) != value for key, value in said[small].items()):
            continue
        if all(fit(own, theirs) for own in called[small] - called[large] for theirs in called[large]):
            kept[at] = True
            said[large] |= said[small]
            called[large] |= called[small]
            members[large] += members[small]
            head |= dict.fromkeys(members[small], large)
    return components(count, pairs[:, kept]) if said else whole
