"""A meta-path's first instances, found by its program's motif on just the subgraph that holds them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession

from hinflow.analyses.datalog.engines.motif_frames import MotifFrames
from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.instances import Instances
from hinflow.graph.network.graph import as_numpy


def first_instances(
    spark: SparkSession, program: Program, output: str, instances: Instances, rows: int
) -> list[np.ndarray]:
    """The vertex indexes at each position, for `rows` instances in the order of their ids.

    Each position keeps the vertices that it has in those instances, which also meets its conditions. All but
    one of them have had every way onward listed, so no join exceeds `rows` times the number of positions.
    """
    network = program.vertices.network
    layers = [np.unique(np.concatenate(parts)) for parts in zip(*instances.batches(rows), strict=True)]
    link_of = {link.table.name: link.name for link in network.schema.link_types}
    operands, motif = [], []
    for predicate, (source, target) in _link_atoms(program, output, range(len(layers))):
        matrix = network.shared_matrix(link_of[program.relations[predicate].scans[0].table])
        # A vertex is numbered by its place in its layer. No variable spans two layers.
        links = matrix[layers[source]][:, layers[target]].tocoo()
        ends = (f"c{source}", f"c{target}")
        table = pa.table([as_arrow(places.astype(np.int32)) for places in links.coords], ends)
        operands.append((spark.createDataFrame(table), ends))
        motif.append(ends)
    frames = MotifFrames(spark, max(map(len, layers)))
    found = frames.match(operands, motif).toArrow()
    found = found.sort_by([(f"c{number}", "ascending") for number in range(len(layers))]).slice(0, rows)
    return [layer[as_numpy(found[f"c{number}"])] for number, layer in enumerate(layers)]


def _link_atoms(
    program: Program, predicate: str, positions: Sequence[int]
) -> Iterator[tuple[str, Sequence[int]]]:
    """The links that a predicate joins once its views are unfolded, each with the positions of its ends."""
    if not (rules := program.defining(predicate)):
        yield predicate, positions
        return
    position = dict(zip(rules[0].head.variables, positions, strict=True))
    for atom in rules[0].positive:
        # An atom of one vertex is a condition.
        if len(atom.variables) > 1:
            yield from _link_atoms(program, atom.predicate, [position[name] for name in atom.variables])
