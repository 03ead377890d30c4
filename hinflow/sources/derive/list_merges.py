"""The decisions on who is who: those that the vertices remember, and those that the records hold."""

from collections.abc import Sequence

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.graph.network import Network
from hinflow.graph.network.spellings import spellings
from hinflow.sources.derive.record_set import CONTENTS, RECORDS, Contents, RecordSet
from hinflow.sources.resolution.summary import DOUBTFUL

_VERTEX = pa.schema(dict.fromkeys(("type", "id", "name"), pa.string()))


def merge_table(db: DuckDBPyConnection, network: Network, wanted: tuple[str, str] | None = None) -> pa.Table:
    """Of every vertex, or of the one with this type and id."""
    _register(db, network)
    rows = """
        SELECT type, id, name, other AS merged_id, merged.evidence, NULL AS apart_from, probability
        FROM merged LEFT JOIN (FROM decided WHERE is_same) USING (type, id, other) JOIN named USING (type, id)
        UNION ALL SELECT type, id, name, NULL, evidence, other, probability
        FROM decided JOIN named USING (type, id) WHERE NOT is_same
        UNION SELECT 'Reference', target, name, text, evidence, NULL, NULL
        FROM cited JOIN named ON (named.type, named.id) = (cited.type, target) WHERE text IS NOT NULL"""
    own = "WHERE type IN ($1, 'Reference') AND $2 IN (id, apart_from)" if wanted else ""
    return db.sql(f"FROM ({rows}) {own} ORDER BY ALL", params=wanted).to_arrow_table()


def doubtful_table(db: DuckDBPyConnection, network: Network) -> pa.Table:
    """As rows of a file of corrections. Those with the most papers at stake come first."""
    _register(db, network)
    return db.sql(f"""
        SELECT '' AS action, type, id AS name, other, '' AS paper, if(is_same, 'same', 'different') AS found,
            probability, papers, evidence
        FROM decided WHERE {DOUBTFUL}
        ORDER BY papers * if(is_same, 1 - probability, probability) DESC, type, id, other""").to_arrow_table()


def _register(db: DuckDBPyConnection, network: Network) -> None:
    kinds = [kind.name for kind in network.schema.vertex_types]
    merged, named = [], [_VERTEX.empty_table()]
    folder = network.location / RECORDS
    records = (
        RecordSet.open(db, folder) if (folder / CONTENTS).exists() else RecordSet(db, folder, Contents())
    )
    db.execute(f"""
        CREATE TEMP VIEW decided AS FROM {records.rows("decisions")};
        CREATE TEMP VIEW cited AS FROM {records.rows("references")} WHERE type = 'Paper'""")
    decided = {kind for (kind,) in db.sql("SELECT type FROM decided UNION SELECT type FROM cited").fetchall()}
    for kind in kinds:
        if (found := spellings(network, kind)) or kind in decided:
            ids = network.ids(kind)
            merged += [(kind, ids[at].as_py(), *own) for at, *own in found]
            named.append(
                pa.table([pa.repeat(kind, len(ids)), ids, network.names(kind)], _VERTEX.names).cast(_VERTEX)
            )
    db.register("named", pa.concat_tables(named))
    db.register("merged", _texts(("type", "id", "other", "evidence"), merged))


def _texts(names: Sequence[str], rows: Sequence[Sequence[str]]) -> pa.Table:
    return pa.table({name: pa.array([row[at] for row in rows], pa.string()) for at, name in enumerate(names)})
