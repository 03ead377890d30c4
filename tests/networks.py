"""Small snapshots written from Python values."""

import pyarrow as pa

from hinflow.graph.network import Network
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.graph.network.writer import writing_snapshot


def build_network(folder, links, vertices=None, schema=None):
    """`links` maps a link type to (source, target[, weight]) rows, `vertices` a type to {id: attributes}.

    A vertex that only a link names has no attributes.
    """
    schema = schema or bibliographic_schema()
    known = {kind.name: dict((vertices or {}).get(kind.name, {})) for kind in schema.vertex_types}
    for name, rows in links.items():
        link = schema.link_type(name)
        for source, target, *_ in rows:
            known[link.source].setdefault(source, {})
            known[link.target].setdefault(target, {})
    with writing_snapshot(folder, schema) as writer:
        for kind in schema.vertex_types:
            rows = [{"id": key, **attributes} for key, attributes in known[kind.name].items()]
            writer.vertices(
                kind.name, writer.db.from_arrow(pa.Table.from_pylist(rows, kind.table.arrow_schema))
            )
        for name, rows in links.items():
            named = [dict(zip(("source", "target", "weight"), row, strict=False)) for row in rows]
            table = pa.Table.from_pylist(named, schema.link_type(name).table.arrow_schema)
            writer.links(name, writer.db.from_arrow(table))
        writer.finish()
    return Network(folder)


def contents(network):
    schema = network.schema
    tables = {kind.name: network.vertices(kind.name).to_pylist() for kind in schema.vertex_types}
    return schema, tables, {link.name: network.links(link.name).to_pylist() for link in schema.link_types}


def links_of(network):
    """By type, each link's ends and its weight."""
    return {
        name: sorted((row["source"], row["target"], row.get("weight")) for row in rows)
        for name, rows in contents(network)[2].items()
    }


def letters_of(network):
    return {kind.name: kind.letter for kind in network.schema.vertex_types}
