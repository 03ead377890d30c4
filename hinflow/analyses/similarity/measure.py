"""What a measure is made of. Each module in `measures/` defines one, as `MEASURE`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from numbers import Real

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.factors import Factor
from hinflow.analyses.similarity.measures import measure_name
from hinflow.analyses.sparse.product import scaled
from hinflow.analyses.sparse.topk.quotient import Quotient
from hinflow.errors import InputError, LimitError

ByNorm = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Term:
    """weight · scale(|x|²) · scale(|y|²) · ⟨x, y⟩ / (offset(|x|²) + offset(|y|²)).

    x is the source's row of the product `from_source`, and y the target's row of `from_target`. An empty
    product is the identity. With no `scale` or no `offset`, that part is left out.
    """

    from_source: tuple[Factor, ...]
    from_target: tuple[Factor, ...] = ()
    weight: float = 1.0
    scale: ByNorm | None = None
    offset: ByNorm | None = None
    simple: bool = False
    """Whether only the instances count in which no vertex repeats. `from_source` is then the whole path."""

    @property
    def needs_norms(self) -> bool:
        return bool(self.scale or self.offset)

    def quotient(self, left: csr_array, right: csr_array, norms: tuple[np.ndarray, ...]) -> Quotient:
        """The term's scores, given two factors of ⟨x, y⟩ and, if it needs them, both sides' squared norms."""
        if not all(np.isfinite(side).all() for side in norms):
            raise LimitError("this path has more than 1e308 instances. Use a shorter one, pcrw or avgsim.")
        if self.scale:
            left, right = scaled(left, self.scale(norms[0])), scaled(right, None, self.scale(norms[1]))
        left = left if self.weight == 1 else left * self.weight
        if self.offset:
            return Quotient(left, right, self.offset(norms[0]), self.offset(norms[1]))
        return Quotient.of_product(left, right)


@dataclass(frozen=True)
class Measure:
    terms: Callable[[MetaPath], list[Term]]
    """The score is the sum of these. Raises `InputError` for a path that the measure does not allow."""
    symmetric: bool = True
    """Whether score(s, t) equals score(t, s) on a symmetric path."""
    counts: bool = False
    """Whether scores count path instances."""
    damping: float | None = None
    """The exponent by which degrees weaken a link, in a measure that has one."""
    with_damping: Callable[[float], Measure] | None = None

    @property
    def bounded(self) -> bool:
        """Whether scores lie between 0 and 1."""
        return not self.counts and self.damping is None


def find_measure(name: str, damping: float | None = None) -> Measure:
    measure: Measure = import_module(f"hinflow.analyses.similarity.measures.{measure_name(name)}").MEASURE
    if damping is None:
        return measure
    if measure.with_damping is None:
        raise InputError(f"damping goes with the measure dwpc, and {name} has none.")
    return measure.with_damping(checked_damping(damping))


def checked_damping(damping: float) -> float:
    if not (isinstance(damping, Real) and 0 <= damping <= 1):
        raise InputError(f"damping must be between 0 and 1, not {damping!r}.")
    return float(damping)
