"""The types that RDF Schema entails."""

from collections.abc import Sequence

import numpy as np


def entailed_types(
    facts: np.ndarray,
    stated: np.ndarray,
    subclasses: np.ndarray,
    ends: Sequence[tuple[int, int, int]],
    literals: range,
) -> np.ndarray:
    """Distinct rows of entity and class, in order.

    `ends` has a predicate, the column of `facts` (0 for a domain, 2 for a range) and the class. A literal
    gets no class from a range, as a datatype says nothing that the predicate does not.
    """
    parts = [stated]
    ordered = facts[np.argsort(facts[:, 1])] if ends else facts
    predicates = np.ascontiguousarray(ordered[:, 1])
    for predicate, column, kind in ends:
        low, high = np.searchsorted(predicates, np.array([predicate, predicate + 1], predicates.dtype))
        members = np.unique(ordered[low:high, column])
        members = members[(members < literals.start) | (members >= literals.stop)]
        parts.append(np.column_stack([members, np.full(len(members), kind)]))
    pairs = np.concatenate(parts)
    if not len(pairs):
        return pairs.astype(np.int32)
    from scipy.sparse import csr_array

    size = int(max(pairs.max(), subclasses.max(initial=0))) + 1
    known, above = (
        csr_array((np.ones(len(rows), bool), tuple(rows.T)), (size, size)) for rows in (pairs, subclasses)
    )
    new = known
    while new.nnz:
        new = (new @ above) > known
        known = known + new
    return np.column_stack(known.sorted_indices().nonzero()).astype(np.int32)
