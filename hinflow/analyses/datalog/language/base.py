"""The relations that a network gives every program: links, `Edge`, `Vertex`, types and attributes."""

from collections import defaultdict

from hinflow.analyses.datalog.language.program import Domain, Field, Kind, Relation, Scan
from hinflow.graph.network.schema import ColumnType, LinkType, VertexType
from hinflow.graph.network.vertex_numbers import Vertices

_KINDS: dict[ColumnType, Kind] = {
    "string": "text",
    "int32": "int",
    "int64": "int",
    "bool": "int",
    "float64": "float",
}
_TEXT = Domain("text")


class BaseRelations:
    """Each name has one relation for each arity that it takes."""

    def __init__(self, vertices: Vertices) -> None:
        self._first, self._schema = vertices.first, vertices.network.schema
        self.links = {link.name: self._link(link) for link in self._schema.link_types}
        types = {kind.name: [self._type(kind)] for kind in self._schema.vertex_types}
        self._others = self._attributes() | types | {"Vertex": [self._vertex()], "Edge": self._edge()}
        self.names = [*self.links, *self._others]

    def find(self, name: str) -> list[Relation]:
        """A link of exactly this name comes first. Otherwise case does not matter."""
        if exact := self.links.get(name) or self._others.get(name):
            return exact
        known = (*self._others.items(), *self.links.items())
        return next((found for label, found in known if label.casefold() == name.casefold()), [])

    def _ends(self, link: LinkType) -> tuple[Field, ...]:
        source, target = self._first[link.source], self._first[link.target]
        return Field(("source_index",), source), Field(("target_index",), target)

    def _link(self, link: LinkType) -> list[Relation]:
        columns, domains = ("source", "target"), (_among(link.source), _among(link.target))
        plain = Relation(link.name, columns, domains, scans=(Scan(link.table.name, self._ends(link)),))
        extra = [column for column in link.attributes if column.type in _KINDS]
        if not extra:
            return [plain]
        fields = tuple(Field((c.name,), default=1.0 if c.name == "weight" else None) for c in extra)
        full = Relation(
            link.name,
            (*columns, *(column.name for column in extra)),
            (*domains, *(Domain(_KINDS[column.type]) for column in extra)),
            scans=(Scan(link.table.name, self._ends(link) + fields),),
        )
        return [plain, full]

    def _edge(self) -> list[Relation]:
        links = self._schema.link_types
        domains = (_among(*(link.source for link in links)), _among(*(link.target for link in links)))
        scans = tuple(Scan(link.table.name, self._ends(link)) for link in links)
        with_length = tuple(Scan(table, (*fields, Field((), default=1))) for table, fields in scans)
        return [
            Relation("Edge", ("source", "target"), domains, scans=scans),
            Relation("Edge", ("source", "target", "length"), (*domains, Domain("int")), scans=with_length),
        ]

    def _scan(self, kind: VertexType, *fields: Field) -> Scan:
        return Scan(kind.table.name, (Field(("index",), self._first[kind.name]), *fields))

    def _type(self, kind: VertexType) -> Relation:
        return Relation(kind.name, ("id",), (_among(kind.name),), scans=(self._scan(kind),), keyed=True)

    def _vertex(self) -> Relation:
        kinds = self._schema.vertex_types
        scans = tuple(self._scan(kind, Field((), default=kind.name), _name(kind)) for kind in kinds)
        domains = (_among(*(kind.name for kind in kinds)), _TEXT, _TEXT)
        return Relation("Vertex", ("id", "type", "name"), domains, scans=scans, keyed=True)

    def _attributes(self) -> dict[str, list[Relation]]:
        holders: dict[str, list[tuple[VertexType, Field, Kind]]] = defaultdict(list)
        for kind in self._schema.vertex_types:
            own = {c.name: (Field((c.name,)), _KINDS[c.type]) for c in kind.attributes if c.type in _KINDS}
            for name, (field, holds) in {**own, "id": (Field(("id",)), "text")}.items():
                holders[name].append((kind, field, holds))
            if "name" not in own:
                holders["name"].append((kind, _name(kind), "text"))
        return {name: [self._attribute(name, held)] for name, held in holders.items()}

    def _attribute(self, name: str, held: list[tuple[VertexType, Field, Kind]]) -> Relation:
        widest: Kind = max((holds for *_, holds in held), key=["int", "float", "text"].index)
        domains = (_among(*(kind.name for kind, *_ in held)), Domain(widest))
        scans = tuple(self._scan(kind, field) for kind, field, _ in held)
        return Relation(name, ("vertex", "value"), domains, scans=scans, keyed=True)


def _among(*types: str) -> Domain:
    return Domain("vertex", frozenset(types))


def _name(kind: VertexType) -> Field:
    return Field((kind.named_by, "id") if kind.named_by else ("id",))
