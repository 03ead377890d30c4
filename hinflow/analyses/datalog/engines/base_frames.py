"""Frames for the relations that no rule derives: the network's tables, and stated facts."""

import pyarrow as pa

from hinflow.analyses.datalog.engines.bodies import NO_COLUMNS, cast, literal
from hinflow.analyses.datalog.engines.frames import F, Frames
from hinflow.analyses.datalog.language.program import Kind, Relation, Scan
from hinflow.graph.network import Network

ARROW_TYPES = {"vertex": pa.int32(), "text": pa.string(), "int": pa.int64(), "float": pa.float64()}
# Past this many facts, parsing them as SQL takes longer than the import of pandas that Arrow brings.
_WRITTEN_OUT = 500


def columns_of(relation: Relation) -> list[str]:
    return [f"c{number}" for number in range(len(relation.columns))] or list(NO_COLUMNS)


def given(frames: Frames[F], relation: Relation, network: Network) -> F:
    kinds = [domain.kind for domain in relation.domains]
    if not relation.scans:
        return _stated(frames, relation, kinds)
    scanned = frames.union([_scanned(frames, scan, kinds, network) for scan in relation.scans])
    # Two link types may join the same pair.
    repeats = len(relation.scans) > 1 and not relation.keyed
    return frames.group(scanned, columns_of(relation), {}) if repeats else scanned


def _stated(frames: Frames[F], relation: Relation, kinds: list[Kind]) -> F:
    names = columns_of(relation)
    if len(relation.facts) > _WRITTEN_OUT:
        columns = zip(zip(*relation.facts, strict=True), kinds, strict=True)
        arrays = [pa.array(map(float, c) if kind == "float" else c, ARROW_TYPES[kind]) for c, kind in columns]
        return frames.given(pa.table(arrays, names).to_reader())
    rows = (
        ", ".join(cast(literal(frames, value), kind) for value, kind in zip(fact, kinds, strict=True)) or "1"
        for fact in relation.facts or [(0,) * len(kinds)]
    )
    frame = frames.values(f"(VALUES ({'), ('.join(rows)})) AS facts({', '.join(names)})")
    return frame if relation.facts else frames.where(frame, "false")


def _scanned(frames: Frames[F], scan: Scan, kinds: list[Kind], network: Network) -> F:
    stored = list(dict.fromkeys(name for field in scan.fields for name in field.columns))
    columns = {}
    for number, (field, kind) in enumerate(zip(scan.fields, kinds, strict=True)):
        choices = [f"a{stored.index(name)}" for name in field.columns]
        choices += [] if field.default is None else [literal(frames, field.default)]
        value = f"coalesce({', '.join(cast(choice, kind) for choice in choices)})"
        columns[f"c{number}"] = f"{value} + {field.offset}" if field.offset else value
    frame = frames.select(frames.stored(network.location / scan.table, stored), columns)
    return frames.where(frame, " AND ".join(f"{name} IS NOT NULL" for name in columns))
