"""The steps that take Neo4j from one derived graph to the next, under the user's own edits.

A value is written only where the two graphs differ in it. A vertex or a link is made wherever Neo4j lacks
it, and goes only if it still is just as the earlier graph had it.
"""

from collections import Counter, defaultdict
from typing import Any

import pyarrow as pa

from hinflow.base.runtime.sql import literal
from hinflow.graph.network import LinkType, Network, NetworkSchema, VertexType
from hinflow.graph.network.declarations import TOPIC_TABLES
from hinflow.graph.store.batch_views import Kind, count, kinds_of, rows_of, streamed, values_of
from hinflow.graph.store.database.connection import BATCH_ROWS
from hinflow.graph.store.database.cypher import (
    COMPUTED,
    DIGEST,
    GIVEN,
    OWNER,
    escaped,
    keys_by_link,
    no_users_link,
)
from hinflow.graph.store.format_1 import first_digest, first_values
from hinflow.graph.store.load.write_changes import Changes, differs

_GIVEN_LINKS = f"COUNT {{ (x)-[r]-() WHERE r.{OWNER} <> {COMPUTED} }}"


class Comparison:
    """All steps name a vertex by the id that it has now. The last ones give the new ids."""

    def __init__(self, changes: Changes, schema: NetworkSchema, before: Network, after: Network) -> None:
        self.changes, self.db, self.schema, self.networks = changes, changes.db, schema, (before, after)
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)
        """By table, the rows that are `new`, `changed` and `removed`."""
        self.reassigned: Counter[str] = Counter()
        """As in a `Difference`."""
        self.kept = 0
        """The vertices that would go, had a user not added to them."""
        given = [kind for kind in kinds_of(schema) if any(self._tables(kind, own) for own in self.networks)]
        self.kinds = [kind for kind in given if isinstance(kind, VertexType)]
        self.links = [kind for kind in given if isinstance(kind, LinkType)]
        self._changing: list[VertexType] = []
        self._made = 0

    def plan(self, new_ids: str) -> None:
        """`new_ids` is a query for vertices that may have new ids. It becomes a table of that name."""
        for kind in self.kinds:
            self.changes.confine(kind.name, self._ids(kind))
        self.db.execute(f"CREATE TEMP TABLE new_ids AS FROM ({new_ids}) WHERE old <> new")
        changing = {label for (label,) in self.db.sql("SELECT DISTINCT type FROM new_ids").fetchall()}
        self._changing = [kind for kind in self.kinds if kind.name in changing]
        self._find_renamed()
        self._move_users_links()
        going = self._remove()
        for kind in self.kinds:
            present = self.changes.present(kind.name)
            self._write(kind, self._new(kind), f"FROM {present}")
        for link in self.links:
            rows = self._new(link)
            if link.name == "Cite" and "Paper" in going:
                there = (
                    f"SELECT id FROM {self.changes.present('Paper')} ANTI JOIN {going['Paper']} USING (id)"
                )
                papers = self._new(self.schema.vertex_type("Paper"))
                rows = self._table(f"FROM {rows} WHERE target IN ({there} UNION ALL SELECT id FROM {papers})")
            # An author may have thousands of papers, and a paper has few authors.
            end = "target" if link.target == "Paper" != link.source else "source"
            self._write(
                link,
                rows,
                self.changes.existing_links(link, f"SELECT {end} AS id FROM {rows}", end == "target"),
            )
        for kind in self.kinds:
            rows = f"SELECT old AS id, new AS new0 FROM renamed WHERE type = {literal(kind.name)} ORDER BY 1"
            self.counts[kind.table.name]["changed"] += self.changes.add(
                "rename", kind, ["id"], streamed(self.db, rows)
            )

    def _ids(self, kind: VertexType) -> str:
        ids = [f"SELECT id FROM {self._rows(kind, own)}" for own in self.networks]
        if kind.name == "Paper":
            cited = (
                self._rows(link, own) for link in self.links if link.name == "Cite" for own in self.networks
            )
            ids += [f"SELECT target FROM {rows}" for rows in cited]
        return "FROM " + self._table(f"SELECT DISTINCT id FROM ({' UNION ALL '.join(ids)})")

    def _find_renamed(self) -> None:
        """A vertex that goes, and one that comes in its place, are one node. So a user's links stay on it."""
        self.db.execute("CREATE TEMP TABLE renamed AS FROM new_ids LIMIT 0")
        for kind in self._changing:
            old, new, there = (
                f"SELECT id FROM {rows} WHERE id IS NOT NULL"
                for rows in (
                    *(self._rows(kind, own) for own in self.networks),
                    self.changes.present(kind.name),
                )
            )
            pairs = (
                f"FROM new_ids WHERE type = {literal(kind.name)} "
                f"AND old IN ({old} INTERSECT {there} EXCEPT {new}) "
                f"AND new IN ({new} EXCEPT {old} EXCEPT {there})"
            )
            self.db.execute(
                "INSERT INTO renamed SELECT DISTINCT ON (new) * FROM "
                f"(SELECT DISTINCT ON (old) * FROM ({pairs}) ORDER BY old, new) ORDER BY new, old"
            )

    def _move_users_links(self) -> None:
        """From each vertex that becomes part of another, which is `absorbed`, to that one."""
        self.db.execute("CREATE TEMP TABLE absorbed AS FROM new_ids LIMIT 0")
        for kind in self._changing:
            there, of_type = self.changes.present(kind.name), f"type = {literal(kind.name)}"
            self.db.execute(f"""
                INSERT INTO absorbed SELECT DISTINCT ON (old) * FROM (
                    SELECT type, own.old, coalesce(renamed.old, new) AS new
                    FROM new_ids own LEFT JOIN renamed USING (type, new) WHERE {of_type})
                WHERE old IN (SELECT id FROM {self._lost(kind)}) AND new IN (SELECT id FROM {there})
                ORDER BY old, new""")
            pairs = self.db.sql(f"SELECT old AS id, new AS new0 FROM absorbed WHERE {of_type} ORDER BY 1")
            by_type = defaultdict(list)
            for batch in pairs.to_arrow_table().to_batches(BATCH_ROWS):
                for at, name in self.changes.graph.read(
                    "UNWIND range(0, size($id) - 1) AS i "
                    f"MATCH (:{escaped(kind.name)} {{id: $id[i]}})-[r]-() WHERE r.{OWNER} IS NULL "
                    "RETURN DISTINCT i, type(r)",
                    id=batch["id"].to_pylist(),
                ):
                    by_type[name].append(batch.slice(at, 1))
            for name, rows in sorted(by_type.items()):
                self.changes.add("move", kind, [name], [pa.concat_batches(rows)])

    def _remove(self) -> dict[str, str]:
        """Returns, by label, a table of the vertices that go."""
        left = {kind.name: self._lost(kind) for kind in self.kinds}
        lost = {link: f"SELECT *, true AS is_lost FROM {self._lost(link)}" for link in self.links}
        for link in (link for link in self.links if link.name == "Cite" and "Paper" in left):
            # A reference stays in its record when the cited paper goes, and waits for it again.
            cited = (
                f"FROM {self._rows(link, self.networks[0])} "
                f"SEMI JOIN {self._new(link)} USING (source, target)"
            )
            lost[link] += (
                f" UNION ALL SELECT *, false FROM ({cited}) WHERE target IN (SELECT id FROM {left['Paper']})"
            )
        removable = {link: self._untouched(link, rows) for link, rows in lost.items()}
        going = {kind.name: self._going(kind, left[kind.name], removable) for kind in self.kinds}
        for link, rows in removable.items():
            self._count_reassigned(link, f"(FROM {rows} WHERE is_lost)")
            orphaned = f" OR target IN (FROM {going[link.target]})" if link.target in going else ""
            self.counts[link.table.name]["removed"] = self.changes.delete(
                link, f"FROM {rows} WHERE is_lost{orphaned}"
            )
        for link in self.schema.link_types:
            if (
                link.table.name in TOPIC_TABLES
                and link.source in going
                and count(self.db, going[link.source])
            ):
                computed = self.changes.existing_links(link, f"FROM {going[link.source]}")
                self.counts[link.table.name]["removed"] += self.changes.delete(
                    link, computed, f"x.{OWNER} = {COMPUTED}"
                )
        for kind in self.kinds:
            self._count_reassigned(kind, going[kind.name])
            self.counts[kind.table.name]["removed"] = self.changes.delete(kind, f"FROM {going[kind.name]}")
            self._strip(kind, f"FROM {left[kind.name]} ANTI JOIN {going[kind.name]} USING (id)")
        return going

    def _count_reassigned(self, kind: Kind, removed: str) -> None:
        labels = (kind.source, kind.target) if isinstance(kind, LinkType) else (kind.name,)
        ends = (
            f"{column} IN (SELECT old FROM new_ids WHERE type = {literal(label)})"
            for column, label in zip(kind.table.key, labels, strict=True)
        )
        if self._changing:
            self.reassigned[kind.table.name] = count(self.db, f"(FROM {removed} WHERE {' OR '.join(ends)})")

    def _strip(self, kind: VertexType, rows: str) -> None:
        """A vertex that only a user keeps alive loses what the sources gave it, but for its name."""
        names = [column.name for column in kind.attributes]

        def choose(row: dict[str, Any], stored: list[Any]) -> list[Any]:
            return [
                there if name == kind.named_by or differs(there, row[value]) else None
                for name, value, there in zip(names, values_of(kind), stored, strict=True)
            ]

        self.counts[kind.table.name]["changed"] += self.changes.set_values(kind, rows, names, choose)

    def _going(self, kind: VertexType, left: str, removable: dict[LinkType, str]) -> str:
        """Those that no user has changed or added to, and that lose every link but the computed ones."""
        ends = [
            f"SELECT {end} AS id, {n} AS link, source, target FROM {rows}"
            for n, (link, rows) in enumerate(removable.items())
            for end in ("source", "target")
            if getattr(link, end) == kind.name
        ]
        lost = " UNION ".join(ends or ["SELECT NULL::VARCHAR AS id"])
        losses = f"SELECT id, count(*) AS links FROM ({lost}) GROUP BY id"
        there = f"FROM {left} SEMI JOIN {self.changes.present(kind.name)} USING (id)"
        absorbed = f"id IN (SELECT old FROM absorbed WHERE type = {literal(kind.name)}) AS is_absorbed"
        rows = (
            f"SELECT * REPLACE (coalesce(links, 0) AS links), {absorbed} "
            f"FROM ({there}) LEFT JOIN ({losses}) USING (id)"
        )
        alone = f"{no_users_link('x', may_make='$is_absorbed[i]')} AND {_GIVEN_LINKS} = $links[i]"
        going = self._table(
            f"SELECT id FROM {self._untouched(kind, rows, alone, link_keys=keys_by_link(self.schema))}"
        )
        self.kept += count(self.db, f"({there})") - count(self.db, going)
        return going

    def _write(self, kind: Kind, rows: str, existing: str) -> None:
        key, values, counts = ", ".join(kind.table.key), values_of(kind), self.counts[kind.table.name]
        counts["new"] = self.changes.create(kind, f"FROM {rows} ANTI JOIN ({existing}) USING ({key})", GIVEN)
        if not values:
            return
        first = first_values(kind) if isinstance(kind, VertexType) else []

        def choose(row: dict[str, Any], stored: list[Any]) -> list[Any]:
            wanted = [
                row[name] if differs(row[name], row[f"old_{name}"]) else there
                for name, there in zip(values, stored, strict=False)
            ]
            if first and stored[-1] == row["digest"] and all(row[f"old_{name}"] is None for name in first):
                # Format 1 has no record of a user's edits, but its digest shows that the source is unchanged.
                wanted = [
                    there if name in first else own
                    for name, own, there in zip(values, wanted, stored, strict=False)
                ]
            return [*wanted, stored[-1]]

        old = ", ".join(f"old.{name} AS old_{name}" for name in values)
        differing = " OR ".join(f"new.{name} IS DISTINCT FROM old.{name}" for name in values)
        changed = (
            f"SELECT new.*, {old} FROM (FROM {rows} SEMI JOIN ({existing}) USING ({key})) new "
            f"LEFT JOIN {self._rows(kind, self.networks[0])} old USING ({key}) WHERE {differing}"
        )
        keys = [*(column.name for column in kind.attributes), DIGEST]
        counts["changed"] += self.changes.set_values(
            kind, f"SELECT *, {first_digest(kind)} AS digest FROM ({changed})", keys, choose
        )

    def _lost(self, kind: Kind) -> str:
        key = ", ".join(kind.table.key)
        return self._table(
            f"FROM {self._rows(kind, self.networks[0])} ANTI JOIN {self._new(kind)} USING ({key})"
        )

    def _new(self, kind: Kind) -> str:
        """The later graph's rows, under the ids that their vertices have now."""
        rows = self._rows(kind, self.networks[1])
        labels = (kind.source, kind.target) if isinstance(kind, LinkType) else (kind.name,)
        for column, label in zip(kind.table.key, labels, strict=True) if count(self.db, "renamed") else ():
            renamed = f"(FROM renamed WHERE type = {literal(label)}) renamed"
            # A reference to an id that its paper gives up is a reference to no paper.
            rows = f"(FROM {rows} own ANTI JOIN {renamed} ON old = {column})"
            rows = (
                f"(SELECT own.* REPLACE (coalesce(old, {column}) AS {column}) "
                f"FROM {rows} own LEFT JOIN {renamed} ON new = {column})"
            )
        return rows

    def _rows(self, kind: Kind, network: Network) -> str:
        tables = self._tables(kind, network) or [kind.table.name]
        return f"({' UNION ALL '.join(rows_of(self.db, network, kind, table) for table in tables)})"

    def _tables(self, kind: Kind, network: Network) -> list[str]:
        """A reference to a paper outside the part is a citation too, if Neo4j has that paper."""
        tables = [kind.table.name, *(["pending"] if kind.table.name == "links/Cite" else [])]
        return [table for table in tables if network.manifest.counts.get(table)]

    def _untouched(self, kind: Kind, rows: str, where: str = "true", **parameters: Any) -> str:
        self.db.register("untouched", self.changes.untouched(kind, rows, where, **parameters))
        return self._table("FROM untouched")

    def _table(self, query: str) -> str:
        self._made += 1
        self.db.execute(f"CREATE TEMP TABLE compared_{self._made} AS {query}")
        return f"compared_{self._made}"
