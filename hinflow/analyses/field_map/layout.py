"""Places vertices in the plane by t-SNE, with the repulsion summed on a grid. A place is x + iy."""

from functools import cache

import numpy as np
from scipy import fft
from scipy.sparse import csr_array

from hinflow.analyses.field_map.clusters import membership
from hinflow.analyses.field_map.embedding import unit
from hinflow.analyses.sparse.product import with_values
from hinflow.analyses.sparse.rows import row_numbers

_PHASES = ((35, 8.0), (35, 3.0), (90, 1.0))
"""So many steps with the attraction so exaggerated."""
_AFFINITY = np.array([0.3, 0.4, 0.8, 1.0])
"""Of neighbours, by the number of levels at which they share a cluster."""
_COHESION = 0.02
"""Draws each vertex towards the middle of its cluster, so that a cluster stays in one piece."""
_GRAVITY = (0.017, 0.036)
"""Closes the gaps between clusters, and makes the map wider than it is high."""
_MOMENTUM = 0.8
_SOFTNESS = 1.3
"""Neighbours that are nearer than about this hardly attract, so that points do not cover one another."""


def lay_out(
    vectors: np.ndarray,
    levels: np.ndarray,
    neighbours: np.ndarray,
    before: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """Places between 0 and 1. Each cluster starts from its places `before`, where those are not NaN."""
    size, known = len(vectors), ~np.isnan(before)
    rows = np.repeat(np.arange(size, dtype=np.int32), neighbours.shape[1])
    columns = neighbours.ravel().astype(np.int32)
    depth = (levels[rows] == levels[columns]).cumprod(axis=1).sum(axis=1)
    graph = csr_array((_AFFINITY[depth] * (rows != columns), (rows, columns)), shape=(size, size))
    graph = (graph + graph.T).tocsr()
    # Rows that sum to 1 keep a vertex that is the nearest of very many from being flung about.
    graph = with_values(
        graph, (graph.data / (graph.sum(axis=1) + 1e-9)[row_numbers(graph.indptr)]).astype("f4")
    )
    members = membership(levels[:, 0], levels[:, 0].max() + 1)
    if known.mean() > 0.5:
        centres = (members @ np.where(known, before - before[known].mean(), 0)) / (members @ known + 1e-3)
    else:
        centres = _centres(unit(members @ vectors), random)
    starts = 3 * (centres / (centres.std() or 1))[levels[:, 0]] + random.normal(0, 0.1, (size, 2)) @ [1, 1j]
    places = _t_sne(starts.astype(np.complex64), graph, members, random)
    places -= complex(places.real.min(), places.imag.min())
    return places / (max(places.real.max(), places.imag.max()) or 1)


def _centres(directions: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Where the clusters start: the best of several scalings that keep the short distances."""
    apart = (1.02 - directions @ directions.T).clip(0.02, 1.1) ** 2
    weights = (1 - np.eye(len(apart))) / apart**2
    places = random.normal(size=(24, len(apart), 2)) @ [1, 1j]
    for _ in range(150):
        offsets = places[:, :, None] - places[:, None]
        wanted = places[:, None] + apart * offsets / (abs(offsets) + 1e-9)
        places = (places + (weights * wanted).sum(axis=2) / (weights.sum(axis=1) + 1e-9)) / 2
    best = places[(weights * (abs(offsets) - apart) ** 2).sum(axis=(1, 2)).argmin()]
    best -= best.mean()
    return best * np.exp(-0.5j * np.angle((best**2).sum()))


def _t_sne(
    places: np.ndarray, graph: csr_array, members: csr_array, random: np.random.Generator
) -> np.ndarray:
    size, degrees, sizes = len(places), np.diff(graph.indptr), members.sum(axis=1)
    side = 32 if size < 500 else 96 if size < 10_000 else 192
    velocity = np.zeros_like(places)

    @cache
    def kernels(spacing: float) -> tuple[np.ndarray, np.ndarray]:
        along = fft.fftfreq(2 * side, 1 / (2 * side * spacing))
        offsets = (along[:, None] + 1j * along).astype(np.complex64)
        closeness = 1 / (1 + abs(offsets) ** 2)
        return fft.fft2(closeness).real, fft.fft2(offsets * closeness**2)

    def repulsion() -> np.ndarray:
        extent = max(np.ptp(places.real), np.ptp(places.imag), 1)
        spacing = float(1.15 ** np.ceil(np.log(extent / (side - 2)) / np.log(1.15)))
        # The grid shifts at every step, so that its lines leave no trace.
        across, down = (
            ((axis - axis.min()) / spacing + random.random()).astype(np.int32)
            for axis in (places.real, places.imag)
        )
        counts = np.bincount(across * 2 * side + down, minlength=4 * side**2).astype(np.float32)
        density, (closeness, force) = fft.fft2(counts.reshape(2 * side, -1)), kernels(spacing)
        total = float((abs(density) ** 2 * closeness).mean()) - size
        return fft.ifft2(density * force)[across, down] * (size / max(total, 1))

    for steps, exaggeration in _PHASES:
        for _ in range(steps):
            offsets = places[graph.indices] - np.repeat(places, degrees)
            squares = offsets.real**2 + offsets.imag**2
            offsets *= graph.data * squares / ((1 + squares) * (_SOFTNESS + squares))
            attraction = np.add.reduceat(np.append(offsets, np.complex64(0)), graph.indptr[:-1]) * (
                degrees > 0
            )
            home = members.T @ (members @ places / sizes) - places
            attraction += _COHESION * home / (1 + abs(home))
            attraction -= (_GRAVITY[0] * places.real + 1j * _GRAVITY[1] * places.imag) / places.std()
            velocity = _MOMENTUM * velocity + (attraction + repulsion() / exaggeration)
            places = places + velocity
    return places
