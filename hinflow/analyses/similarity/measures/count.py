"""C[s,t], the number of path instances from s to t."""

from hinflow.analyses.similarity.factors import counts
from hinflow.analyses.similarity.measure import Measure, Term

MEASURE = Measure(lambda path: [Term(counts(path))], counts=True)
