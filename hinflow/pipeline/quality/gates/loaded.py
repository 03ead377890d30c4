"""Neo4j holds every row of the staged batch. Needs `network` (the batch) and `server`.

If `ledger` knows the graph, its counts are checked, and only the new rows and a sample are read back.
"""

from hinflow.graph.store.load.missing_rows import missing_from_graph
from hinflow.pipeline.quality.audit import Audit
from hinflow.pipeline.quality.checks.known_graph import check_known_load, record_missing

_ADVICE = "Run again. If these rows were removed from Neo4j on purpose, remove them from the source too."


def inspect(audit: Audit) -> None:
    batch = audit.network
    if check_known_load(audit, _ADVICE):
        return
    for table, missing in missing_from_graph(batch, audit.server).items():
        rows = batch.manifest.counts[table]
        record_missing(audit, "every row of the sources is in Neo4j", table, missing, rows, advice=_ADVICE)
