"""The measures' definitions in dense matrices of exact fractions, and small networks to try them on."""

import random
from fractions import Fraction
from functools import reduce

import numpy as np

from hinflow.analyses.metapath.conditions import selected
from hinflow.analyses.metapath.notation import parse_path
from tests.networks import build_network

SYMMETRIC = ["APA", "APVPA", "VPAPV", "(APVPA)^2", "APTPA", "TPT", "P->P<-P", "AP[year>=2003]VP[year>=2003]A"]
OTHER = ["AP", "APV", "VPA", "APTW", "AP->PA", "P->P", "(P->P)^3", "A[id!='a3']P[year<2004]VPA", "APVPT"]
CASES = [(path, "pathsim") for path in SYMMETRIC] + [
    (path, measure) for path in SYMMETRIC + OTHER for measure in ("count", "pcrw", "avgsim", "hetesim")
]


def random_network(folder, seed, authors=26, papers=36):
    """Skewed, so that scores tie, and with some vertices that have no links."""
    draw = random.Random(seed)

    def some(prefix, count, most):
        return {f"{prefix}{int(count * draw.random() ** 2)}" for _ in range(draw.randint(0, most))}

    ids = [f"p{number}" for number in range(papers)]
    links = {
        "AP": [(author, paper) for paper in ids for author in sorted(some("a", authors, 4))],
        "PV": [(paper, venue) for paper in ids for venue in sorted(some("v", 6, 2))],
        "Cite": [(paper, cited) for paper in ids for cited in sorted(some("p", papers, 3) - {paper})],
        "PT": [
            (paper, topic, draw.randint(0, 10) / 10) for paper in ids for topic in sorted(some("t", 4, 3))
        ],
        "TW": [
            (f"t{n}", word, draw.randint(1, 10) / 10) for n in range(4) for word in sorted(some("w", 6, 4))
        ],
    }
    vertices = {
        "Author": {f"a{number}": {"name": f"Author {number}"} for number in range(authors)},
        "Paper": {paper: {"year": draw.randint(2000, 2006)} for paper in ids},
    }
    return build_network(folder, links, vertices)


def scores(network, text, measure, weighted=False):
    """A dense matrix. Exact, so that equal scores are equal; HeteSim's root is taken last."""
    matrices = _matrices(network, parse_path(text, network.schema), weighted)
    backwards = [matrix.T for matrix in reversed(matrices)]
    if measure == "count":
        return _product(matrices)
    if measure == "pathsim":
        counts = _product(matrices)
        return _divide(2 * counts, counts.diagonal()[:, None] + counts.diagonal())
    if measure == "pcrw":
        return _walk(matrices)
    if measure == "avgsim":
        return (_walk(matrices) + _walk(backwards).T) * Fraction(1, 2)
    half = len(matrices) // 2
    left, right = matrices[:half], backwards[:half]
    if len(matrices) % 2:
        middle = matrices[half]
        starts, ends = np.nonzero(middle)
        left.append(np.eye(middle.shape[0], dtype=int)[:, starts] * middle[starts, ends])
        right.append(np.eye(middle.shape[1], dtype=int)[:, ends] * middle[starts, ends])
    x, y = _walk(left), _walk(right)
    return np.sqrt(_divide(_product([x, y.T]) ** 2, np.outer((x * x).sum(1), (y * y).sum(1))).astype(float))


def expected_rows(network, text, matrix, top=10, threshold=0, include_self=False):
    """(source, target, rank, score) for every source."""
    path = parse_path(text, network.schema)
    sources, targets = (network.ids(kind).to_pylist() for kind in (path.source_type, path.target_type))
    rows = []
    for source, row in zip(sources, matrix, strict=True):
        kept = sorted(
            (-score, target)
            for target, score in zip(targets, row, strict=True)
            if score > 0 and float(score) >= threshold and (include_self or target != source)
        )
        rows += [(source, t, rank, float(-s)) for rank, (s, t) in enumerate(kept[: top or None], 1)]
    return rows


def assert_same(frame, expected):
    assert list(zip(frame["source"], frame["target"], frame["rank"], strict=True)) == [
        r[:3] for r in expected
    ]
    np.testing.assert_allclose(frame["score"].to_numpy(float), [row[3] for row in expected], rtol=1e-10)


def _matrices(network, path, weighted):
    matrices = []
    for at, step in enumerate(path.steps):
        link = network.schema.link_type(step.link)
        matrix = np.zeros((network.size(link.source), network.size(link.target)), object)
        for row in network.links(link.name).to_pylist():
            weight = Fraction(str(row.get("weight", 1))) if weighted else 1
            matrix[row["source_index"], row["target_index"]] = weight
        matrix = matrix if step.forward else matrix.T
        for side, position in ((matrix, path.positions[at]), (matrix.T, path.positions[at + 1])):
            if (mask := selected(network, position)) is not None:
                side[~mask] = 0
        matrices.append(matrix)
    return matrices


def _divide(numerators, denominators):
    return np.frompyfunc(lambda a, b: Fraction(a, b) if a else 0, 2, 1)(numerators, denominators)


def _product(matrices):
    def times(left, right):
        product = np.zeros((len(left), right.shape[1]), object)
        for middle, column in zip(*np.nonzero(right), strict=True):
            rows = np.flatnonzero(left[:, middle])
            product[rows, column] += left[rows, middle] * right[middle, column]
        return product

    return reduce(times, matrices)


def _walk(matrices):
    return _product([_divide(matrix, matrix.sum(axis=1, keepdims=True)) for matrix in matrices])


def simple_paths(network, text, damping=0.4, weighted=False):
    """Every instance in which no vertex repeats, as vertex indexes, with its degree-weighted product."""
    path = parse_path(text, network.schema)
    matrices = [matrix.astype(float) for matrix in _matrices(network, path, weighted)]
    types = [position.vertex_type for position in path.positions]
    found = [((vertex,), 1.0) for vertex in range(len(matrices[0]))]
    for at, matrix in enumerate(matrices):
        out, into = matrix.sum(axis=1), matrix.sum(axis=0)
        found = [
            ((*so_far, to), weight * matrix[so_far[-1], to] * (out[so_far[-1]] * into[to]) ** -damping)
            for so_far, weight in found
            for to in np.flatnonzero(matrix[so_far[-1]]).tolist()
            if (types[at + 1], to) not in zip(types, so_far, strict=False)
        ]
    return found


def dwpc(network, text, damping=0.4, weighted=False):
    """Rounded, so that equal scores are equal."""
    path = parse_path(text, network.schema)
    matrix = np.zeros((network.size(path.source_type), network.size(path.target_type)))
    for vertices, weight in simple_paths(network, text, damping, weighted):
        matrix[vertices[0], vertices[-1]] += weight
    return matrix.round(13)
