"""PathSim (Sun et al.): 2·C[s,t] / (C[s,s] + C[t,t]), where C counts the instances of a symmetric path."""

import numpy as np

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.factors import counts
from hinflow.analyses.similarity.measure import Measure, Term
from hinflow.errors import InputError


def terms(path: MetaPath) -> list[Term]:
    if not path.is_symmetric:
        raise InputError(
            "pathsim needs a symmetric path, one that goes to its middle and back the same way, conditions "
            "included. avgsim, hetesim, pcrw and count take any path."
        )
    half = counts(path.first_half())
    return [Term(half, half, offset=_halved)]


def _halved(self_counts: np.ndarray) -> np.ndarray:
    return self_counts / 2


MEASURE = Measure(terms)
