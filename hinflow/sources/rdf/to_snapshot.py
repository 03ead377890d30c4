"""Triples as a snapshot, so that Datalog, meta-paths and similarity work on them too."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from hinflow.base.io.checksums import sha256
from hinflow.errors import InputError
from hinflow.graph.network.manifest import Manifest, SourceInfo
from hinflow.graph.network.writer import writing_snapshot
from hinflow.sources.rdf.triple_files import read_triples
from hinflow.sources.rdf.triples import ENTITY, distinct_rows


def write_snapshot(files: Sequence[Path], folder: Path) -> Manifest:
    """Every term is an Entity. Each predicate is a link type, and `rdf:type` holds the entailed types."""
    triples = read_triples(files).triples
    if not triples.terms:
        raise InputError(f"{files[0]}: holds no triples.")
    schema, labels = triples.schema(), triples.labels()
    ids = pa.array(triples.terms, pa.large_string())
    names = pa.array(map(labels.get, range(len(ids))), pa.large_string())
    facts = distinct_rows(triples.facts[:, [1, 0, 2]])
    bounds = np.searchsorted(facts[:, 0], np.arange(1, len(triples.predicates) + 1))
    pairs = [*np.split(facts[:, 1:], bounds)[:-1], triples.types]
    with writing_snapshot(folder, schema) as writer:
        writer.vertices(ENTITY.name, writer.db.from_arrow(pa.table({"id": ids, "name": names})))
        for link, rows in zip(schema.link_types, pairs, strict=True):
            table = pa.table({"source": ids.take(rows[:, 0]), "target": ids.take(rows[:, 1])})
            writer.links(link.name, writer.db.from_arrow(table))
        return writer.finish(sources=tuple(SourceInfo(str(file), sha256(file), "triples") for file in files))
