"""Tells who is who: joins the spellings of one person, and parts namesakes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hinflow.base.runtime.threads import in_threads
from hinflow.base.text.folding import fold
from hinflow.sources.resolution.people.bylines import DECISIONS, Bylines, Earlier, People

__all__ = ["Bylines", "Earlier", "People", "best_spelling", "find_people"]

ShareOut = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


def find_people(bylines: Bylines, earlier: Earlier | None = None, share_out: ShareOut = in_threads) -> People:
    names = bylines.names.to_pylist()
    keys = [row["id"] or (f"={row['name']}" if row["fixed"] else fold(row["name"] or "")) for row in names]
    of_name = np.unique(np.array(keys, object), return_inverse=True)[1]
    _, first, person = np.unique(of_name[bylines.name], return_index=True, return_inverse=True)
    fullness = np.array([len(fold(row["name"] or "")) for row in names], np.int32)
    return People(first[person], np.ones(len(person), bool), DECISIONS.empty_table(), b"{}", fullness)


def best_spelling(person: np.ndarray, name: np.ndarray, fullness: np.ndarray) -> np.ndarray:
    """For each authorship, the row of `names` by which its person is best called: the fullest, then the most used.

    `person` may be any numbers from 0, and `name` is `Bylines.name`.
    """
    pairs, inverse, uses = np.unique(
        person.astype(np.int64) * len(fullness) + name, return_inverse=True, return_counts=True
    )
    owner, spelling = np.divmod(pairs, max(len(fullness), 1))
    ranked = np.lexsort((spelling, -uses, -fullness[spelling], owner))
    return spelling[ranked[np.searchsorted(owner, owner)]][inverse]
