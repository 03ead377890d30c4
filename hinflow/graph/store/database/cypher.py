"""The pieces from which queries are built. Values always travel as parameters; only names are spelled out."""

from hinflow.graph.network import LinkType, NetworkSchema, VertexType
from hinflow.graph.network.schema import ColumnType

OWNER = "_hinflow"
"""On every node and link that hinflow made: `COMPUTED`, or a higher number for what a source gives."""
COMPUTED, GIVEN = 0, 1
DIGEST = "_hinflow_digest"
"""On a topic or a word, and in format 1 on any node: a hash of the attributes that it was last given."""
PENDING = "_hinflow_pending"
"""In format 1, on a paper: JSON from each cited id that has not arrived to the load that cited it."""
TAGGED = "_hinflow_tagged"
"""On a paper: the topic model that tagged it, with a hash of the text that the model saw."""
RESERVED = (OWNER, DIGEST, PENDING, TAGGED)
MOVED = {"source": "_hinflow_sources", "target": "_hinflow_targets"}
"""On a user's link that has followed a merged vertex: the ids that this end had, so that an undo finds it."""
VECTOR = "_hinflow_vector"
"""On a vertex: its vector from `embed`. It is a result, so it is neither exported nor journalled."""
TEXT_KEYS = ("title", "abstract")

CATALOG = "_Hinflow"
"""The label of the one node that describes the graph."""

_CONVERSIONS: dict[ColumnType, str] = {
    "string": "toStringOrNull({0})",
    "int32": "[whole IN [toIntegerOrNull({0})] WHERE -2147483648 <= whole <= 2147483647][0]",
    "int64": "toIntegerOrNull({0})",
    "float64": "toFloatOrNull({0})",
    "bool": "toBooleanOrNull({0})",
    "list<string>": "CASE WHEN {0} IS :: LIST<STRING> THEN {0} WHEN {0} IS :: STRING THEN [{0}] END",
}


def escaped(name: str) -> str:
    """A label, relationship type or property key, whatever characters it has."""
    # Cypher expands \u escapes before it looks for the closing backtick.
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def converted(expression: str, column_type: ColumnType) -> str:
    """`expression` as a value of the column's type, or null where it cannot be one."""
    return _CONVERSIONS[column_type].format(expression)


def match_by_id(variable: str, label: str, expression: str) -> str:
    # The hint matters in a first load, when statistics still say that a scan would be cheap.
    node = f"{variable}:{escaped(label)}"
    return f"MATCH ({node} {{id: {expression}}}) USING INDEX {node}(id)"


def match_ends(link: LinkType) -> str:
    """Binds `s` and `t` for row `i` of the parameters `source` and `target`."""
    return f"{match_by_id('s', link.source, '$source[i]')} {match_by_id('t', link.target, '$target[i]')}"


def own_keys(kind: VertexType | LinkType) -> list[str]:
    """The properties that hinflow itself writes on such a node or relationship."""
    ids = ["id", VECTOR] if isinstance(kind, VertexType) else [*MOVED.values()]
    return [*RESERVED, *ids, *(column.name for column in kind.attributes)]


def keys_by_link(schema: NetworkSchema) -> dict[str, list[str]]:
    return {link.name: own_keys(link) for link in schema.link_types}


def no_users_link(node: str, may_make: str = "false") -> str:
    """Whether a user made or added to none of the node's links. It takes `keys_by_link` as `$link_keys`.

    A link that hinflow made, of a type that no source has, is a written-back result. Where the
    condition `may_make` holds, links that the user made do not count.
    """
    own = f"coalesce($link_keys[type(r)], ['{OWNER}', 'score', 'rank'])"
    users = (
        f"CASE WHEN r.{OWNER} IS NULL THEN NOT {may_make} ELSE any(key IN keys(r) WHERE NOT key IN {own}) END"
    )
    return f"NOT EXISTS {{ ({node})-[r]-() WHERE {users} }}"
