"""Clusters that need no meta-path, and how well any clusters match known labels."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.labels.embedding import embed, shares_any
from hinflow.analyses.labels.known_labels import Labels
from hinflow.analyses.labels.path_features import path_features
from hinflow.analyses.similarity.spectral import check_clusters, k_means
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError
from hinflow.graph.network import Network

_FEWEST_DIMENSIONS, _MOST_DIMENSIONS = 16, 128


def vector_clusters(
    network: Network, kind: str, clusters: int, seed: int, without: Collection[str]
) -> pa.Table:
    features = path_features(network, kind, without)
    members = np.flatnonzero(shares_any(features))
    check_clusters(clusters, len(members), "share something with another")
    if apart := network.size(kind) - len(members):
        note(f"{apart:,} of the vertices share nothing with any other, and are in no cluster.")
    # Further dimensions would tell finer groups apart than were asked for.
    vectors = embed(features, min(max(2 * clusters, _FEWEST_DIMENSIONS), _MOST_DIMENSIONS), seed).vectors
    return k_means(network, kind, members, vectors[members], clusters, np.random.default_rng(seed))


def cluster_scores(network: Network, kind: str, labels: Labels, rows: pa.Table) -> dict[str, float]:
    """Over the clustered vertices that have a label. One with several counts once for each."""
    from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

    own = labels.matrix[pc.index_in(rows["id"], network.ids(kind)).to_numpy()].tocoo()
    if not own.nnz:
        raise InputError("none of the clustered vertices has a label to score the clusters against.")
    pairs = own.col, rows["cluster"].to_numpy()[own.row]
    nmi, ari = (
        round(float(score(*pairs)), 4) for score in (normalized_mutual_info_score, adjusted_rand_score)
    )
    note(f"Against {own.nnz:,} known labels, the clusters have an NMI of {nmi:.3f} and an ARI of {ari:.3f}.")
    return {"nmi": nmi, "ari": ari}
