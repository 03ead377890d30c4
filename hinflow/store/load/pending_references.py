"""References to papers that have not arrived, and their turning into links when those do."""

from collections.abc import Sequence

from hinflow.network import Network
from hinflow.network.declarations import bibliographic_schema
from hinflow.store.batch_views import count, pending_texts, table_view, waiting_texts
from hinflow.store.cypher import PENDING
from hinflow.store.load.write_changes import Changes

__all__ = ["References", "StoredReferences", "pending_texts"]


def _other_names(batch: Network, papers: str) -> str:
    """A query for each DOI or merged id (`target`) under which a reference may wait for a paper (`kept`)."""
    names = {"doi": "doi", "merged_ids": "unnest(json_keys(merged_ids))"}
    given = [names[c.name] for c in batch.schema.vertex_type("Paper").attributes if c.name in names]
    rows = " UNION ".join(f"SELECT {name} AS target, id FROM {papers}" for name in given or ["NULL::VARCHAR"])
    return f"SELECT target, min(id) AS kept FROM ({rows}) GROUP BY 1 HAVING count(target) = 1"


class StoredReferences:
    """The references that wait in the graph."""

    def __init__(self, changes: Changes) -> None:
        self._changes, self._texts = changes, changes.waiting()
        owners = "TRY_CAST(TRY_CAST(waiting AS JSON) AS MAP(VARCHAR, INTEGER))"
        self.rows = (
            "SELECT source, unnest(map_keys(owners)) AS target, unnest(map_values(owners)) AS owner "
            f"FROM (SELECT source, {owners} AS owners FROM {self._texts})"
        )

    def replace(self, references: str) -> None:
        """Make these the ones that wait."""
        due = waiting_texts(self._changes.db, references)
        self._changes.swap_values(
            bibliographic_schema().vertex_type("Paper"),
            PENDING,
            "SELECT coalesce(id, source) AS id, stored.waiting AS old0, due.waiting AS new0 "
            f"FROM {due} due FULL JOIN {self._texts} stored ON id = source",
        )


class References:
    """The references that wait in the graph and those that a batch of papers brings."""

    resolved = "SELECT source, target, owner FROM waiting WHERE arrived"
    """A query for those whose paper is now there."""

    def __init__(self, changes: Changes, batch: Network, owner: int, corrected: Sequence[int]) -> None:
        self._changes = changes
        db = changes.db
        papers, cites = table_view(db, batch, "vertices/Paper"), table_view(db, batch, "links/Cite")
        given = table_view(db, batch, "pending")
        db.execute(
            "CREATE TABLE citing AS "
            f'SELECT id FROM {papers} WHERE "index" IN (SELECT source_index FROM {cites})'
        )
        db.execute(
            f"INSERT INTO citing SELECT DISTINCT source FROM {given} WHERE source NOT IN (FROM citing)"
        )
        self.citing = "SELECT id FROM citing"
        """A query for the batch's papers that give any reference."""
        self._stored = StoredReferences(changes)
        # One large join or grouping a statement, since DuckDB cannot spill several at once.
        db.execute(f"""
            CREATE TABLE stored AS {self._stored.rows};
            CREATE TABLE other_names AS {_other_names(batch, papers)};
            CREATE OR REPLACE TABLE stored AS
            SELECT source, coalesce(kept, target) AS target, owner
            FROM stored LEFT JOIN other_names USING (target) WHERE kept IS DISTINCT FROM source;

            CREATE TABLE waiting AS SELECT source, target, coalesce(owner, {owner}) AS owner
            FROM {given} LEFT JOIN stored USING (source, target);
            INSERT INTO waiting FROM stored
            WHERE NOT (list_contains({list(corrected)}::INTEGER[], owner) AND source IN ({self.citing}));
            CREATE OR REPLACE TABLE waiting AS
            SELECT source, target, min(owner) AS owner FROM waiting GROUP BY source, target;

            CREATE TABLE arrived AS SELECT id FROM (
                SELECT id FROM {papers} UNION ALL SELECT id FROM {changes.present("Paper")}
            ) SEMI JOIN waiting ON id = target;
            CREATE OR REPLACE TABLE waiting AS SELECT *, target IN (FROM arrived) AS arrived FROM waiting;
            DROP TABLE stored; DROP TABLE other_names; DROP TABLE arrived
            """)

    def count_waiting(self) -> int:
        return count(self._changes.db, "waiting WHERE NOT arrived")

    def store(self) -> None:
        """Comes after the links are written, so that a kill in between loses no reference."""
        self._stored.replace("FROM waiting WHERE NOT arrived")
