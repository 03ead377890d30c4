"""What is exported: the whole network, or the graph along a meta-path, as tables in the order of indexes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import matmul
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_array, csr_array

from hinflow.analyses.metapath.conditions import selected
from hinflow.analyses.metapath.links import as_symmetric, step_matrix
from hinflow.analyses.metapath.lookup import warn_of_unmatched
from hinflow.analyses.metapath.notation import format_path, parse_path
from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.sparse.product import scaled
from hinflow.errors import InputError, LimitError
from hinflow.graph.network import Column, LinkType, Network, NetworkSchema
from hinflow.graph.network.graph import as_numpy
from hinflow.sources.graphs.export_header import ExportHeader, exported_names

MAX_PATH_LINKS = 20_000_000

_BLOCK_ROWS = 256


@dataclass(frozen=True)
class Vertices:
    ids: pa.Array
    labels: pa.Array
    attributes: dict[str, pa.ChunkedArray]


@dataclass(frozen=True)
class Links:
    name: str
    source_type: str
    target_type: str
    sources: np.ndarray
    targets: np.ndarray
    attributes: dict[str, Any]
    symmetric: bool = False
    """Whether each link is here twice, once in each direction."""


@dataclass(frozen=True)
class ExportedGraph:
    vertices: dict[str, Vertices]
    links: list[Links]
    header: ExportHeader
    directed: bool = True
    """If not, each pair is linked once."""
    learning: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    """For PyTorch Geometric: by vertex type, the features, labels and masks."""

    @cached_property
    def keys(self) -> dict[str, list[str]]:
        """By type, what each vertex is called in the export. Ids of different types may be equal."""
        prefix = "{}:" if len(self.vertices) > 1 else ""
        return {
            kind: [prefix.format(kind) + key for key in own.ids.to_pylist()]
            for kind, own in self.vertices.items()
        }

    def nodes(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each key with its `type`, its `label` and the attributes that have a value."""
        for kind, own in self.vertices.items():
            values = _rows({"label": own.labels, **own.attributes}, len(own.ids))
            yield from (
                (key, {"type": kind, **row}) for key, row in zip(self.keys[kind], values, strict=True)
            )

    def edges(self) -> Iterator[tuple[str, str, dict[str, Any]]]:
        for own in self.links:
            sources, targets = self.keys[own.source_type], self.keys[own.target_type]
            rows = zip(own.sources, own.targets, _rows(own.attributes, len(own.sources)), strict=True)
            yield from ((sources[s], targets[t], {"type": own.name, **row}) for s, t, row in rows)


def whole_network(network: Network) -> ExportedGraph:
    """Without the types that are empty."""
    kinds = [kind.name for kind in network.schema.vertex_types if network.size(kind.name)]
    links = []
    for link in network.schema.link_types:
        if network.link_count(link.name):
            table = network.links(link.name, [column.name for column in link.table.columns[2:]])
            attributes = _attributes(table, link.attributes)
            if link.weighted:
                attributes["weight"] = table["weight"].fill_null(1)
            ends = as_numpy(table["source_index"]), as_numpy(table["target_index"])
            links.append(Links(link.name, link.source, link.target, *ends, attributes, link.symmetric))
    header = ExportHeader(network.schema, tuple(kinds), network.manifest.generated)
    return ExportedGraph({kind: _vertices(network, kind) for kind in kinds}, links, header)


def along_path(network: Network, text: str, min_weight: float = 0) -> ExportedGraph:
    """A link's weight counts the path's instances between its ends. No vertex is linked to itself."""
    path = as_symmetric(network, parse_path(text, network.schema))
    warn_of_unmatched(network, [path])
    name = format_path(path, network.schema)
    sources, targets, weights = _counts(network, path, name, min_weight)
    wanted = {kind: np.zeros(network.size(kind), bool) for kind in (path.source_type, path.target_type)}
    for end in (path.positions[0], path.positions[-1]):
        mask = selected(network, end)
        wanted[end.vertex_type] |= True if mask is None else mask
    places = {kind: np.cumsum(mask) - 1 for kind, mask in wanted.items()}
    ends = places[path.source_type][sources], places[path.target_type][targets]
    weight = Column("weight", "float64", nullable=True, minimum=0)
    link = LinkType(name, path.source_type, path.target_type, (weight,), symmetric=path.is_symmetric)
    schema = NetworkSchema(tuple(map(network.schema.vertex_type, wanted)), (link,))
    return ExportedGraph(
        {kind: _vertices(network, kind, mask) for kind, mask in wanted.items()},
        [Links(name, path.source_type, path.target_type, *ends, {"weight": pa.array(weights)})],
        ExportHeader(schema, tuple(wanted), network.manifest.generated),
        directed=not path.is_symmetric,
    )


def papers_along(network: Network, text: str, min_weight: float = 0) -> list[int]:
    """The papers at which instances of the path end, `min_weight` of them or more."""
    path = parse_path(text, network.schema, least_steps=0)
    if path.target_type != "Paper":
        raise InputError(
            f"for BibTeX, --path must end at papers. {text} ends at the type {path.target_type}."
        )
    warn_of_unmatched(network, [path])
    counts = np.ones(network.size(path.source_type))
    for step, position in zip((None, *path.steps), path.positions, strict=True):
        counts = counts if step is None else counts @ step_matrix(network, step)
        counts = counts if (mask := selected(network, position)) is None else counts * mask
    return np.flatnonzero((counts > 0) & (counts >= min_weight)).tolist()


def _counts(network: Network, path: MetaPath, name: str, min_weight: float) -> list[np.ndarray]:
    masks = [selected(network, position) for position in path.positions]
    first, *rest = (scaled(step_matrix(network, s), *masks[at : at + 2]) for at, s in enumerate(path.steps))

    def block(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        found = coo_array(reduce(matmul, rest, csr_array(first[rows])))
        sources, targets = rows[found.row], found.col
        kept = (found.data > 0) & (found.data >= min_weight)
        if path.source_type == path.target_type:
            kept &= sources < targets if path.is_symmetric else sources != targets
        order = np.lexsort((targets[kept], sources[kept]))
        return sources[kept][order], targets[kept][order], found.data[kept][order]

    def check(links: float) -> None:
        if links > MAX_PATH_LINKS:
            raise LimitError(
                f"{name} links about {links:,.0f} pairs or more, and the limit is {MAX_PATH_LINKS:,}. "
                "Raise --min-weight, or narrow the path with a condition such as P[year>=2020]."
            )

    size = first.shape[0]
    sample = np.random.default_rng(0).permutation(size)[:_BLOCK_ROWS]
    check(len(block(sample)[0]) * size / max(len(sample), 1) / 2)
    blocks, total = [block(sample[:0])], 0
    for start in range(0, size, _BLOCK_ROWS):
        blocks.append(block(np.arange(start, min(start + _BLOCK_ROWS, size))))
        check(total := total + len(blocks[-1][0]))
    return [np.concatenate(columns) for columns in zip(*blocks, strict=True)]


def _vertices(network: Network, kind: str, mask: np.ndarray | None = None) -> Vertices:
    table, labels = network.vertices(kind), network.names(kind)
    if mask is not None:
        table, labels = table.filter(mask), labels.filter(mask)
    attributes = _attributes(table, network.schema.vertex_type(kind).attributes)
    return Vertices(table["id"].combine_chunks(), labels, attributes)


def _attributes(table: pa.Table, columns: Sequence[Column]) -> dict[str, pa.ChunkedArray]:
    return {exported: table[name] for name, exported in exported_names(columns).items()}


def _rows(columns: dict[str, Any], count: int) -> Iterator[dict[str, Any]]:
    if not columns:
        yield from ({} for _ in range(count))
        return
    for batch in pa.table(columns).to_batches(10_000):
        yield from ({name: v for name, v in row.items() if v is not None} for row in batch.to_pylist())
