"""The graph as objects of NetworkX and PyTorch Geometric, which hinflow does not install."""

from importlib import import_module
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from hinflow.errors import InputError
from hinflow.interfaces.exporters.exported_graph import ExportedGraph
from hinflow.sources.graphs.export_header import HEADER

Stores = dict[str | tuple[str, str, str], dict[str, Any]]


def networkx_graph(graph: ExportedGraph) -> Any:
    networkx = _library("networkx", "networkx", "Or give `out`, which writes its JSON.")
    kind = (
        networkx.MultiDiGraph
        if len(graph.links) > 1
        else networkx.DiGraph
        if graph.directed
        else networkx.Graph
    )
    result = kind(**{HEADER: graph.header.json()})
    result.add_nodes_from(graph.nodes())
    result.add_edges_from(graph.edges())
    return result


def hetero_data(graph: ExportedGraph) -> Any:
    advice = "Or write a file that ends in .npz, which needs neither."
    torch = _library("torch", "torch torch_geometric", advice)
    data = _library("torch_geometric.data", "torch torch_geometric", advice).HeteroData()
    for key, store in _stores(graph).items():
        for name, value in store.items():
            if isinstance(value, np.ndarray):
                value = value.tolist() if value.dtype.kind == "U" else torch.tensor(value)
            data[key][name] = value
    return data


def hetero_arrays(graph: ExportedGraph) -> dict[str, np.ndarray]:
    """What `HeteroData` holds, under keys such as `Paper|num_nodes` and `Author|AP|Paper|edge_index`."""
    arrays = {
        "|".join([*([key] if isinstance(key, str) else key), name]): np.asarray(value)
        for key, store in _stores(graph).items()
        for name, value in store.items()
        # NumPy would pad every label to the longest.
        if name != "label"
    }
    columns = {kind: _inexact({"id": own.ids, **own.attributes}) for kind, own in graph.vertices.items()}
    for link in graph.links:
        columns[f"{link.source_type}|{link.name}|{link.target_type}"] = {
            name: values * (1 if graph.directed else 2) for name, values in _inexact(link.attributes).items()
        }
    added = []
    for kind, own in graph.learning.items():
        displaced = {name: column for name, column in graph.vertices[kind].attributes.items() if name in own}
        columns[kind] |= {name: column.to_pylist() for name, column in displaced.items()}
        added += [f"{kind}|{name}" for name in (*own, *(f"{name}_" for name in displaced))]
    supplement = msgspec.json.encode({"header": graph.header, "columns": columns, "added": added})
    return arrays | {HEADER: np.frombuffer(supplement, np.uint8)}


def _inexact(attributes: dict[str, Any]) -> dict[str, list[Any]]:
    """The columns that the arrays lack, or hold rounded. hinflow needs them to read the file back."""
    numbers = _numbers(attributes)
    return {
        name: column.to_pylist()
        for name, column in attributes.items()
        if name not in numbers
        or column.null_count
        or "|" in name
        or (name == "weight" and (numbers[name].astype(np.float32) != numbers[name]).any())
    }


def _stores(graph: ExportedGraph) -> Stores:
    stores: Stores = {}
    for kind, own in graph.vertices.items():
        names = {"num_nodes": len(own.ids), "id": own.ids.to_pylist(), "label": own.labels.to_pylist()}
        learning = graph.learning.get(kind, {})
        numbers = {
            name + "_" * (name in learning): values for name, values in _numbers(own.attributes).items()
        }
        stores[kind] = numbers | names | learning
    for link in graph.links:
        index, values = np.stack([link.sources, link.targets]).astype(np.int64), _numbers(link.attributes)
        if not graph.directed:
            index = np.concatenate([index, index[::-1]], axis=1)
            values = {name: np.tile(column, 2) for name, column in values.items()}
        if "weight" in values:
            values["edge_weight"] = values.pop("weight").astype(np.float32)
        stores[link.source_type, link.name, link.target_type] = values | {"edge_index": index}
    return stores


def _numbers(attributes: dict[str, Any]) -> dict[str, Any]:
    """A column with a missing value is of floats, with NaN there."""
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean)
    return {
        name: np.array(column.cast(pa.float64(), safe=False) if column.null_count else column)
        for name, column in attributes.items()
        if any(is_kind(column.type) for is_kind in kinds)
    }


def _library(module: str, packages: str, advice: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(f"this export needs `pip install {packages}`. {advice}") from error
