"""What a graph neural network needs besides the links: features, labels and masks, under PyG's names."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from hinflow.analyses.labels.classifier import folds
from hinflow.analyses.labels.embedding import embed
from hinflow.analyses.labels.known_labels import Labels, Split, known_labels, read_splits
from hinflow.analyses.labels.path_features import NothingSharedError, path_features
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.interfaces.exporters.exported_graph import ExportedGraph


def for_learning(
    graph: ExportedGraph,
    network: Network,
    dimensions: int,
    vertex_type: str | None,
    labels: Any,
    attribute: str | None,
    splits: Any,
) -> ExportedGraph:
    arrays, hidden = {kind: dict[str, np.ndarray]() for kind in graph.vertices}, set[str]()
    if vertex_type is not None:
        if (labelled := network.schema.vertex_type(vertex_type).name) not in arrays:
            raise InputError(f"the export has no {labelled} vertices to label.")
        known, hidden = known_labels(network, labelled, labels, attribute)
        arrays[labelled] = _targets(known, read_splits(network, labelled, splits))
    for kind, own in arrays.items():
        try:
            if dimensions:
                own["x"] = embed(path_features(network, kind, hidden), dimensions).vectors
        except NothingSharedError:
            own["x"] = np.zeros((network.size(kind), dimensions), np.float32)
        rows = pc.index_in(graph.vertices[kind].ids, network.ids(kind)).to_numpy()
        arrays[kind] = {name: values[rows] for name, values in own.items()}
    if vertex_type is not None:
        arrays[labelled]["classes"] = np.array(known.classes)
    for link in graph.links:
        if link.name in hidden:
            note(f"The {link.name} links hold the labels, so the export leaves them out.")
    return replace(graph, links=[link for link in graph.links if link.name not in hidden], learning=arrays)


def _targets(known: Labels, splits: list[Split]) -> dict[str, np.ndarray]:
    size, rows = known.matrix.shape[0], known.rows
    if known.are_several:
        y = known.matrix.toarray()
    else:
        y = np.full(size, -1, np.int64)
        y[rows] = known.matrix.indices
    if not splits:
        (rest, test), (_, val), *_ = *folds(known, 0), (rows, rows[:0])
        splits = [Split("", np.setdiff1d(rest, val), test, val)]
    arrays = {"y": y}
    for part in ("train", "val", "test"):
        masks = [np.isin(np.arange(size), np.intersect1d(getattr(split, part), rows)) for split in splits]
        arrays[f"{part}_mask"] = np.column_stack(masks) if len(masks) > 1 else masks[0]
    return arrays
