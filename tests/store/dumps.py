"""Batches staged from Python values, and snapshots read back into them."""

import json
import tempfile
from pathlib import Path

from hinflow.graph.network import Network
from hinflow.graph.store.export.export_snapshot import export
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage


def paper(key, title="A title", authors=(), venue=None, references=(), **fields):
    return dict(
        id=key, title=title, authors=list(authors), venue=venue, references=list(references), **fields
    )


def staged(file, papers, **settings):
    """Writes the papers to `file`, over what it held, and stages it."""
    file.write_text("".join(json.dumps(record) + "\n" for record in papers))
    out = Path(tempfile.mkdtemp(dir=file.parent))
    stage([file], out, SourceSettings(**settings))
    return Network(out)


def exported(server, folder):
    out = Path(tempfile.mkdtemp(dir=folder))
    export(server, out)
    return Network(out)


def pairs(network, link):
    return {(row["source"], row["target"]) for row in network.links(link).to_pylist()}


def by_id(network, vertex_type):
    rows = network.vertices(vertex_type).drop_columns("index").to_pylist()
    return {row.pop("id"): row for row in rows}


def same_tables(found, expected):
    """Whether `found` has each of `expected`'s vertex and link tables, row for row."""
    vertices = all(
        found.vertices(k.name).equals(expected.vertices(k.name)) for k in expected.schema.vertex_types
    )
    return vertices and all(
        found.links(k.name).equals(expected.links(k.name)) for k in expected.schema.link_types
    )
