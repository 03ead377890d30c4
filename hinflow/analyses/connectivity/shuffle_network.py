"""Makes and keeps the null distributions of a network's meta-paths."""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import Any

from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.connectivity.fit_nulls import fit_and_keep
from hinflow.analyses.connectivity.path_search import check_length
from hinflow.analyses.metapath.enumeration import count_meta_paths, meta_paths
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.measure import checked_damping
from hinflow.analyses.sparse.simple_paths.typed_chain import MOST_LINKS
from hinflow.errors import InputError
from hinflow.graph.network import Network

MOST_PATHS = 2_000


def shuffle_network(
    network: Network, between: Sequence[str] | None, shuffles: int, seed: int, max_length: int, damping: float
) -> tuple[list[dict[str, Any]], list[str]]:
    """The rows of the table `null_pools`, and a note on any meta-paths that are left out."""
    check_length(max_length, 1, MOST_LINKS)
    if between is not None and len(between) != 2:
        raise InputError(f"between names two vertex types, not {between!r}.")
    links, schema = DampedLinks(network, checked_damping(damping)), network.schema
    kinds = [schema.vertex_type(kind).name for kind in between or [kind.name for kind in schema.vertex_types]]
    pairs = [(kinds[0], kinds[1])] if between else list(product(kinds, kinds))

    def shortest_first() -> Iterator[MetaPath]:
        for length, pair in product(range(1, max_length + 1), pairs):
            yield from (
                path for path in meta_paths(*pair, schema, length, links.usable) if len(path) == length
            )

    paths = list(islice(shortest_first(), MOST_PATHS))
    if not paths:
        raise InputError(
            f"no meta-path of up to {max_length} links joins {' and '.join(between or ['two vertices'])}."
        )
    rows = [
        {
            "path": format_path(path, schema),
            "pairs": int(null.pools[..., 0].sum()),
            "least_p": 1 / (float(null.pools[..., 0].max()) + 1),
            "least_p_at_worst": 1 / (min(filter(None, null.pools[..., 0].ravel().tolist()), default=0) + 1),
        }
        for path, null in fit_and_keep(links, paths, shuffles, seed).items()
    ]
    allowed = sum(sum(count_meta_paths(*pair, schema, max_length, links.usable)) for pair in pairs)
    note = (
        f"The schema allows {allowed:,} meta-paths, and only the shortest {len(paths):,} were done. "
        "`hinflow connect --shuffles 20` does those that join one pair."
    )
    return rows, [note] if allowed > len(paths) else []
