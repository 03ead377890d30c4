"""The invariants of `connect`'s and `discover`'s tables, and the first connections counted again."""

from typing import Any

import numpy as np

from hinflow.analyses.connectivity.connections import ConnectedPair
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.sparse.simple_paths.typed_chain import MOST_LINKS
from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.reference.path_scores import step_matrices
from hinflow.pipeline.quality.reference.simple_path_scores import dwpc_scores

_RECOMPUTED = 5


def check_connections(audit: Audit, pair: ConnectedPair, table: Table) -> None:
    audit.require(table, {"adjusting lowers no p-value": "adjusted_p >= p"})
    audit.forbid(
        "the most surprising comes first",
        table,
        f"FROM {table} QUALIFY coalesce(adjusted_p, 2) < lag(coalesce(adjusted_p, 2)) OVER ()",
    )
    wrong: list[dict[str, Any]] = []
    for text, *listed in audit.db.execute(
        f'SELECT path, "count", dwpc FROM {table} LIMIT {_RECOMPUTED}'
    ).fetchall():
        if len(path := parse_path(text, audit.network.schema)) <= MOST_LINKS:
            steps, types = step_matrices(audit.network, path), [at.vertex_type for at in path.positions]
            again = [float(dwpc_scores(steps, types, w)(pair.source)[pair.target]) for w in (0, pair.damping)]
            if not np.allclose(listed, again, rtol=1e-6, atol=0):
                wrong.append({"path": text, "listed": listed, "recomputed": again})
    audit.none_of("the first counts and DWPCs, computed again, agree", table.name, wrong)


def check_discovered(audit: Audit, _: None, table: Table) -> None:
    audit.forbid(
        "the weights add up to 1",
        table,
        f"SELECT sum(weight) AS weight FROM {table} HAVING abs(sum(weight) - 1) > 0.001",
    )
    texts = [text for (text,) in audit.db.execute(f"SELECT path FROM {table}").fetchall()]
    direct = [{"path": text} for text in texts if len(parse_path(text, audit.network.schema)) < 2]
    audit.none_of("no path is the pair's own link", table.name, direct)
