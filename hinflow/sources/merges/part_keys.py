"""Keeps a paper off another that the graph has under the same key, such as `smith2019` or a row's number."""

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.runtime.notes import note
from hinflow.sources.records import title_mark

_PAPERS_IN = {
    "Paper": ["id"],
    "origins": ["id"],
    "AP": ["target"],
    "PV": ["source"],
    "pending": ["source"],
    "Cite": ["source", "target"],
}
# An edited record keeps its DOI, its authors, or most of its title.
_OTHER_PAPERS = """
    WITH retitled AS MATERIALIZED (
        SELECT id FROM batch_Paper b JOIN graph_Paper g USING (id) WHERE lower(b.title) <> lower(g.title)
    ), own AS (
        SELECT target AS id, list_sort(list(source)) AS own FROM batch_AP
        WHERE target IN (FROM retitled) GROUP BY 1
    ), theirs AS (
        SELECT target AS id, list_sort(list(source)) AS theirs FROM graph_AP
        WHERE target IN (FROM retitled) GROUP BY 1
    )
    SELECT id, b.title FROM retitled JOIN batch_Paper b USING (id) JOIN place USING (id)
    JOIN graph_Paper g USING (id) LEFT JOIN own USING (id) LEFT JOIN theirs USING (id)
    WHERE has_own_keys AND coalesce(
        b.doi <> g.doi,
        NOT coalesce(own = theirs, false)
            AND 4 * levenshtein(left(lower(b.title), 300), left(lower(g.title), 300))
                > least(length(b.title), length(g.title), 300))
    ORDER BY id"""


def part_keys(db: DuckDBPyConnection) -> bool:
    """Give each such paper another id in the views that `merge_batch` makes, and say whether there is one."""
    if not db.sql("FROM files WHERE has_own_keys").fetchall():
        return False
    new = {key: f"{key}~{title_mark(title)}" for key, title in db.sql(_OTHER_PAPERS).fetchall()}
    if not new:
        return False
    key, changed = next(iter(new.items()))
    note(
        f"The graph has another paper under the key {key!r}, so this one is {changed!r}. "
        f"Keys changed in all: {len(new):,}."
    )
    db.register("parted", pa.table({"was": [*new], "now": [*new.values()]}))
    for table, columns in _PAPERS_IN.items():
        changed = ", ".join(
            f"coalesce((SELECT now FROM parted WHERE was = {c}), {c}) AS {c}" for c in columns
        )
        db.execute(f"ALTER VIEW batch_{table} RENAME TO keyed_{table}")
        db.execute(f"CREATE VIEW batch_{table} AS SELECT * REPLACE ({changed}) FROM keyed_{table}")
    return True
