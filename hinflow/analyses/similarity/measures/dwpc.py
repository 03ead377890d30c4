"""The degree-weighted path count (Himmelstein and Baranzini), over instances in which no vertex repeats."""

from functools import partial

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.factors import DAMPING, Damped, counts
from hinflow.analyses.similarity.measure import Measure, Term


def terms(path: MetaPath, damping: float) -> list[Term]:
    types = [position.vertex_type for position in path.positions]
    damped = tuple(factor._replace(form=Damped(damping)) for factor in counts(path))
    return [Term(damped, simple=len(set(types)) < len(types))]


def with_damping(damping: float) -> Measure:
    return Measure(partial(terms, damping=damping), damping=damping, with_damping=with_damping)


MEASURE = with_damping(DAMPING)
