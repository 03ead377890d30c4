"""AvgSim (Xiao et al.): the mean of the walk from s to t and the reverse walk from t to s."""

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.factors import walk
from hinflow.analyses.similarity.measure import Measure, Term


def terms(path: MetaPath) -> list[Term]:
    return [Term(walk(path), (), weight=0.5), Term((), walk(path.reverse()), weight=0.5)]


MEASURE = Measure(terms)
