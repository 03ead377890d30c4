"""The way out, for notebooks and scripts."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from hinflow.analyses.topics.layers import layered
from hinflow.base.io.location import drafting
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, did_you_mean
from hinflow.graph.network import Network
from hinflow.interfaces.exporters import bibtex, json_formats, library_objects, xml_formats
from hinflow.interfaces.exporters.exported_graph import ExportedGraph, along_path, papers_along, whole_network
from hinflow.sources.open_source import NetworkLike, open_network

_TEXTS: dict[str, Callable[[ExportedGraph], Iterator[str]]] = {
    "networkx": json_formats.node_link,
    "graphml": xml_formats.graphml,
    "gexf": xml_formats.gexf,
}
_OBJECTS = {"networkx": library_objects.networkx_graph, "pyg": library_objects.hetero_data}
FORMS = (*_TEXTS, "vosviewer", "pyg", "bibtex")


def export(
    to: str,
    out: str | os.PathLike[str] | None = None,
    *,
    path: str | None = None,
    min_weight: float = 0,
    dimensions: int = 64,
    vertex_type: str | None = None,
    labels: Any = None,
    attribute: str | None = None,
    splits: Any = None,
    network: NetworkLike = None,
) -> Any:
    """Give the network, or the graph along a meta-path, to another tool.

    Args:
        to: "networkx", "pyg", "graphml", "gexf", "vosviewer" or "bibtex".
        out: The file to write. "networkx" and "pyg" need none.
        path: A meta-path such as "APA". Its ends are linked, with the number of instances for a weight.
            For "bibtex" it chooses the papers at its end.
        min_weight: With `path`, leave out the links of fewer instances.
        dimensions: For "pyg", the width of each type's features `x`, its vectors. 0 leaves them out.
        vertex_type: For "pyg", the type that gets the labels `y`, and masks.
        labels, attribute, splits: Its known labels, and a split of them, as for `evaluate_labels`.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        With no `out`, a NetworkX graph or PyTorch Geometric's `HeteroData`. Otherwise the file's `Path`.

    Example:
        >>> coauthors = hinflow.export("networkx", path="APA", network="papers.jsonl")
        >>> coauthors["Ada Reed"]["Ben Cole"]
        {'type': 'APA', 'weight': 1.0}
    """
    form = to.lower()
    if form not in FORMS:
        raise InputError(
            f"there is no export to {to!r}.{did_you_mean(to, FORMS)} There are {', '.join(FORMS)}."
        )
    if out is None and form not in _OBJECTS:
        raise InputError(f"{form} is a file format, so give `out`.")
    if not 0 <= min_weight < math.inf or (min_weight and path is None):
        raise InputError("--min-weight is a number, 0 or more, and goes with --path.")
    learning = vertex_type, labels, attribute, splits
    if any(own is not None for own in learning) and (form != "pyg" or vertex_type is None):
        raise InputError("--labels, --attribute and --splits go with --type, and with --to pyg.")
    if not (dimensions == 0 or 2 <= dimensions <= 1_024):
        raise InputError(f"dimensions must be 0, or from 2 to 1,024, not {dimensions}.")
    file = None if out is None else Path(out).expanduser()
    if file and file.is_dir():
        raise InputError(f"{file}: this is a folder. Name a file.")
    opened = layered(open_network(network), path)
    if file and form == "bibtex":
        papers = None if path is None else papers_along(opened, path, min_weight)
        if papers == []:
            note(f"No paper lies at the end of {path}, so the file is empty.")
        with _written(file) as stream:
            stream.writelines(f"{entry}\n".encode() for _, entry in bibtex.entries(opened, papers))
        return file
    graph = whole_network(opened) if path is None else along_path(opened, path, min_weight)
    if form == "pyg":
        from hinflow.interfaces.exporters.learning_arrays import for_learning

        graph = for_learning(graph, opened, dimensions, *learning)
    if file is None:
        return _OBJECTS[form](graph)
    _write(graph, opened, form, file)
    return file


@contextmanager
def _written(file: Path) -> Iterator[BinaryIO]:
    """A file appears whole or not at all. A pipe or a device is written to as it is."""
    is_special = file.exists() and not file.is_file()
    with nullcontext(file) if is_special else drafting(file.resolve()) as place, place.open("wb") as stream:
        yield stream


def _write(graph: ExportedGraph, network: Network, form: str, file: Path) -> None:
    with _written(file) as stream:
        if form in _TEXTS:
            stream.writelines(text.encode() for text in _TEXTS[form](graph))
        elif form == "vosviewer":
            from hinflow.interfaces.exporters.vosviewer import vosviewer

            stream.writelines(text.encode() for text in vosviewer(graph, network))
        elif file.suffix.lower() == ".npz":
            np.savez_compressed(stream, allow_pickle=False, **library_objects.hetero_arrays(graph))
        else:
            stores = library_objects.hetero_data(graph).to_dict()
            import torch

            # Plain containers, which `torch.load` opens without running any code.
            torch.save(stores, stream)
