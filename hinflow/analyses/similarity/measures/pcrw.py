"""Path-constrained random walk (Lao and Cohen): the chance that a walk from s along the path ends at t."""

from hinflow.analyses.similarity.factors import walk
from hinflow.analyses.similarity.measure import Measure, Term

MEASURE = Measure(lambda path: [Term(walk(path))], symmetric=False)
