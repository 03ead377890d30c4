"""A graph's facts as SQL, and rules measured on them by plain joins, with no code of the miner's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from hinflow.base.runtime.sql import literal
from hinflow.graph.network.parquet import count_rows
from hinflow.pipeline.quality.audit import Audit
from hinflow.sources.rdf.schema_terms import TYPE


@dataclass(frozen=True)
class Atom:
    predicate: str
    subject: str
    object: str

    @property
    def is_typing(self) -> bool:
        """Whether it gives its subject a type, which is its object."""
        return self.predicate == TYPE


@dataclass(frozen=True)
class Counts:
    support: int
    body_size: int
    pca_body_size: int


class FactViews:
    """The links of `Evidence.network`, or else the staged triples in `Evidence.triples`."""

    def __init__(self, audit: Audit) -> None:
        self.audit, self.staged = audit, audit.evidence.triples
        self._subject_side: dict[str, bool] = {}
        if self.staged:
            self.triples, self.size = audit.view(self.staged / "triples"), count_rows(self.staged / "triples")
        else:
            network = audit.network
            self.links = {link.name: audit.links(link.name) for link in network.schema.link_types}
            self.size = sum(map(network.link_count, self.links))

    def pairs(self, predicate: str) -> str:
        """The predicate's facts as (s, o): vertex indexes in a network, ids in triples."""
        if self.staged:
            own = f"{self.triples} WHERE predicate = {literal(predicate)}"
            return f"(SELECT subject AS s, object AS o FROM {own})"
        return f"(SELECT source_index AS s, target_index AS o FROM {self._links(predicate)})"

    def statements(self) -> str:
        """Every fact as (subject, predicate, object), by id."""
        if self.staged:
            return self.triples
        each = (
            f"SELECT source AS subject, {literal(name)} AS predicate, target AS object FROM {view}"
            for name, view in self.links.items()
        )
        return f"({' UNION ALL '.join(each)})"

    def among(self, ids: str) -> str:
        """A table of the statements with both ends among a query's ids, so that they are scanned once."""
        self.audit.db.execute(f"""
            CREATE OR REPLACE TEMP TABLE named AS SELECT DISTINCT * FROM ({ids});
            CREATE OR REPLACE TEMP TABLE relevant AS FROM {self.statements()}
            WHERE subject IN (FROM named) AND object IN (FROM named)""")
        return "relevant"

    def sizes(self) -> str:
        return f"(SELECT predicate, count(*) AS facts FROM {self.statements()} GROUP BY predicate)"

    def single_valued(self, predicates: Sequence[str], end: str, fewest: int, share: float) -> list[str]:
        """Those that have so many entities at this end, and just one fact for this share of them."""
        if self.staged:
            ends = [f"SELECT predicate, {end} AS v FROM {self.triples}"]
        else:
            own = (name for name in predicates if name in self.links)
            ends = [
                f"SELECT {literal(name)} AS predicate, {end[0]} AS v FROM {self.pairs(name)}" for name in own
            ]
        test = f"count(*) >= {fewest} AND count(*) FILTER (n = 1) >= {share}::DOUBLE * count(*)"
        counts = (f"SELECT predicate, v, count(*) AS n FROM ({each}) GROUP BY ALL" for each in ends)
        queries = (f"SELECT predicate FROM ({each}) GROUP BY 1 HAVING {test}" for each in counts)
        return [row[0] for query in queries for row in self.audit.db.sql(query).fetchall()]

    def members(self, kind: str) -> str:
        if self.staged:
            return f"(SELECT entity AS s FROM {self._types} WHERE type = {literal(kind)})"
        if TYPE in self.links:
            return f"(SELECT source_index AS s FROM {self.links[TYPE]} WHERE target = {literal(kind)})"
        return f'(SELECT "index" AS s FROM {self.audit.vertices(kind)})'

    def instances(self, body: Sequence[Atom]) -> float:
        """An upper bound on the body's instances, found without listing them."""
        here, ways, left = "x", None, [atom for atom in body if not atom.is_typing]
        while step := next((atom for atom in left if here in (atom.subject, atom.object)), None):
            near, far, here = ("s", "o", step.object) if step.subject == here else ("o", "s", step.subject)
            joined = f"JOIN ({ways}) w ON w.v = f.{near}" if ways else ""
            total = "sum(w.n)" if ways else "count(*)::DOUBLE"
            ways = (
                f"SELECT f.{far} AS v, {total} AS n FROM {self.pairs(step.predicate)} f {joined} GROUP BY 1"
            )
            left = [] if here == "y" else [atom for atom in left if atom is not step]
        return float(self.audit.figures(f"SELECT coalesce(sum(n), 0) FROM ({ways})")[0]) if ways else 0.0

    def measure(self, head: str, body: Sequence[Atom], distinct: bool) -> Counts:
        facts = self.pairs(head)
        side, variable = ("s", "x") if self._is_subject_side(head) else ("o", "y")
        return Counts(
            *self.audit.figures(
                f"SELECT count(h.s), count(*), count(known.v) FROM ({self._body_pairs(body, distinct)}) b "
                f"LEFT JOIN {facts} h ON h.s = b.x AND h.o = b.y "
                f"LEFT JOIN (SELECT DISTINCT {side} AS v FROM {facts}) known ON known.v = b.{variable}"
            )
        )

    def measure_with_constant(
        self, head: str, ends: tuple[str | None, str | None], body: Atom, constant: str | None, distinct: bool
    ) -> Counts:
        """For a head with the id of a constant at one of its `ends`, and a body of one atom."""
        variable, free, fixed = ("x", "s", "o") if ends[0] is None else ("y", "o", "s")
        near, far = "so" if body.subject == variable else "os"
        constants = [self._entity(head, fixed, str(ends[fixed == "o"]))]
        table, conditions, variables = (
            self.members(body.object) if body.is_typing else self.pairs(body.predicate),
            ["true"],
            [("b." + near, self._kind(head, free))],
        )
        if not body.is_typing and constant is None:
            variables.append(("b." + far, self._kind(body.predicate, far)))
        elif not body.is_typing:
            constants.append(self._entity(body.predicate, far, str(constant)))
            conditions.append(f"b.{far} = {constants[-1][0]}")
        if distinct:
            terms = product(variables, variables + constants)
            conditions += [f"{a} <> {b}" for (a, kind), (b, other) in terms if a != b and kind == other]
        members = f"SELECT {free} FROM {self.pairs(head)}"
        return Counts(
            *self.audit.figures(
                f"SELECT count(*) FILTER (v IN ({members} WHERE {fixed} = {constants[0][0]})), count(*), "
                f"count(*) FILTER (v IN ({members})) "
                f"FROM (SELECT DISTINCT b.{near} AS v FROM {table} b WHERE {' AND '.join(conditions)})"
            )
        )

    def _kind(self, predicate: str, end: str) -> str | None:
        if self.staged:
            return None
        link = self.audit.network.schema.link_type(predicate)
        return link.source if end == "s" else link.target

    def _entity(self, predicate: str, end: str, key: str) -> tuple[str, str | None]:
        """An id as `pairs` has it at that end, and its vertex type."""
        if (kind := self._kind(predicate, end)) is None:
            return literal(key), None
        return f'(SELECT "index" FROM {self.audit.vertices(kind)} WHERE id = {literal(key)})', kind

    @cached_property
    def _types(self) -> str:
        assert self.staged
        return self.audit.view(self.staged / "entity_types")

    def _links(self, predicate: str) -> str:
        return self.links[self.audit.network.schema.link_type(predicate).name]

    def _is_subject_side(self, head: str) -> bool:
        if head not in self._subject_side:
            query = f"SELECT count(DISTINCT s) >= count(DISTINCT o) FROM {self.pairs(head)}"
            (self._subject_side[head],) = self.audit.figures(query)
        return self._subject_side[head]

    def _body_pairs(self, body: Sequence[Atom], distinct: bool) -> str:
        tables, conditions = [], ["true"]
        columns: dict[str, str] = {}
        for number, atom in enumerate(body):
            typing = atom.is_typing
            tables.append(f"{self.members(atom.object) if typing else self.pairs(atom.predicate)} a{number}")
            for variable, end in [(atom.subject, "s"), (atom.object, "o")][: 1 if typing else 2]:
                column = f"a{number}.{end}"
                if columns.setdefault(variable, column) != column:
                    conditions.append(f"{columns[variable]} = {column}")
        if distinct:
            kinds = self._kinds(body)
            conditions += [
                f"{columns[one]} <> {columns[other]}"
                for one in columns
                for other in columns
                if one < other and kinds.get(one) == kinds.get(other)
            ]
        x, y = (columns.get(variable, "NULL") for variable in "xy")
        return f"SELECT DISTINCT {x} AS x, {y} AS y FROM {', '.join(tables)} WHERE {' AND '.join(conditions)}"

    def _kinds(self, body: Sequence[Atom]) -> dict[str, str]:
        """Each variable's vertex type, since equal indexes of two types are two entities."""
        kinds: dict[str, str] = {}
        for atom in () if self.staged else (atom for atom in body if not atom.is_typing):
            link = self.audit.network.schema.link_type(atom.predicate)
            kinds |= {atom.subject: link.source, atom.object: link.target}
        return kinds
