"""Reads the labels that are known, from a table or from the network itself, and a user's splits."""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csr_array

from hinflow.analyses.labels.path_features import incidence, is_text
from hinflow.analyses.metapath.links import step_matrix, steps_from
from hinflow.analyses.metapath.lookup import bearers_of, find_vertices
from hinflow.analyses.sparse.product import keeping
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.io.delimited import MISSING
from hinflow.base.io.encoding import stated_encoding
from hinflow.base.io.user_table import read_records
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, did_you_mean
from hinflow.graph.network import Network
from hinflow.sources.records import id_text

_COMPARED = 1_000


class Labels(NamedTuple):
    classes: list[str]
    """In alphabetical order."""
    matrix: csr_array
    """A row for each vertex of the type, with a 1 for each of its classes."""

    @property
    def rows(self) -> np.ndarray:
        """The vertices that have a label."""
        return np.flatnonzero(np.diff(self.matrix.indptr))

    @property
    def are_several(self) -> bool:
        return self.matrix.nnz > len(self.rows)

    def only(self, vertices: np.ndarray) -> "Labels":
        wanted = np.isin(row_numbers(self.matrix.indptr), vertices)
        return Labels(self.classes, keeping(self.matrix, wanted))


class Split(NamedTuple):
    name: str
    train: np.ndarray
    test: np.ndarray
    val: np.ndarray = np.empty(0, int)


def known_labels(
    network: Network, kind: str, table: Any, attribute: str | None, without: Sequence[str] = ()
) -> tuple[Labels, set[str]]:
    """The labels, and the attributes and link types that features must not come from."""
    if (table is None) == (attribute is None):
        raise InputError("give the known labels either as --labels FILE or as --attribute NAME.")
    hidden = {own_name(network, kind, name) for name in without}
    if attribute is None:
        labels = _of_table(network, kind, table)
    else:
        hidden.add(attribute := own_name(network, kind, attribute))
        labels = _labels(*next(_carried(network, kind, [attribute], np.arange(network.size(kind))))[1:])
    if len(labels.classes) < 2:
        found = f"only {labels.classes[0]!r}" if labels.classes else "none"
        raise InputError(f"two different labels or more are needed, and the {kind} vertices have {found}.")
    for name in sorted(_copies(network, kind, labels) - hidden):
        note(f"{name} holds the labels themselves, so it is not used as evidence.")
        hidden.add(name)
    return labels, hidden


def own_name(network: Network, kind: str, name: str) -> str:
    """An attribute or a link type of `kind`. A link type may be named by the type that it leads to."""
    if name in (names := _own_names(network, kind)):
        return name
    steps = steps_from(kind, network.schema)
    if len(links := {step.link for step, reached in steps if reached.lower() == name.lower()}) == 1:
        return links.pop()
    hint = did_you_mean(name, names) or f" It has {', '.join(names[:20]) or 'none'}."
    raise InputError(f"{kind} has no attribute or link type {name!r}.{hint}")


def read_splits(network: Network, kind: str, table: Any) -> list[Split]:
    """From a table of `id` and `part`, in which any further columns tell several splits apart.

    With none, from the attributes `train_mask`, `test_mask` and `val_mask`, if the type has them.
    """
    if table is None:
        masks = [
            name for name in ("train_mask", "test_mask", "val_mask") if name in _own_names(network, kind)
        ]
        if masks[:2] != ["train_mask", "test_mask"]:
            return []
        columns = network.vertices(kind, masks).columns
        return [Split("masks", *(np.flatnonzero([v in (1, "true") for v in c.to_pylist()]) for c in columns))]
    name, records = _records(table, "part")
    vertices, splits = _vertices(network, kind, name, records), dict[str, dict[int, str]]()
    for vertex, (line, row) in zip(vertices.tolist(), records, strict=True):
        part = {"valid": "val", "validation": "val", "dev": "val"}.get(
            row["part"].lower(), row["part"].lower()
        )
        if part not in ("train", "val", "test"):
            raise InputError(f"{name}:{line}: part is train, val or test, not {row['part']!r}.")
        own = ", ".join(
            f"{key} {value}" for key, value in row.items() if key not in ("id", "part", "label", "name")
        )
        if (other := splits.setdefault(own, {}).setdefault(vertex, part)) != part:
            raise InputError(f"{name}:{line}: {row['id']!r} is in both {other} and {part}.")
    return [
        Split(
            own or "own",
            *(np.array([v for v in parts if parts[v] == p], int) for p in ("train", "test", "val")),
        )
        for own, parts in (splits or {"": {}}).items()
    ]


def _own_names(network: Network, kind: str) -> list[str]:
    attributes = (column.name for column in network.schema.vertex_type(kind).attributes)
    return list(dict.fromkeys(chain(attributes, (step.link for step, _ in steps_from(kind, network.schema)))))


def _carried(
    network: Network, kind: str, names: Sequence[str], vertices: np.ndarray
) -> Iterator[tuple[str, csr_array, pa.Array]]:
    """What these vertices have under each name: values, or neighbours by their names and then their ids."""
    attributes = [
        column.name for column in network.schema.vertex_type(kind).attributes if column.name in names
    ]
    table = network.vertices(kind, ["index", *attributes]).take(vertices)
    for name in attributes:
        yield name, *incidence(table[name].combine_chunks())
    for step, reached in steps_from(kind, network.schema):
        if step.link in names and network.size(reached):
            matrix = step_matrix(network, step)[vertices]
            yield from (
                (step.link, matrix, texts) for texts in (network.names(reached), network.ids(reached))
            )


def _copies(network: Network, kind: str, labels: Labels) -> set[str]:
    """Those attributes and link types that spell out the label of nearly every labelled vertex."""
    vertices = labels.rows[:: len(labels.rows) // _COMPARED + 1]

    def pairs(matrix: csr_array, texts: pa.Array) -> set[tuple[int, str]]:
        return set(
            zip(row_numbers(matrix.indptr).tolist(), texts.take(matrix.indices).to_pylist(), strict=True)
        )

    texts = {c.name for c in network.schema.vertex_type(kind).attributes if is_text(network, kind, c)}
    names = [name for name in _own_names(network, kind) if name not in texts]
    own = pairs(labels.matrix[vertices], pa.array(labels.classes))
    carried = ((name, pairs(*found)) for name, *found in _carried(network, kind, names, vertices))
    return {name for name, found in carried if len(own & found) >= 0.9 * max(len(own), len(found))}


def _labels(matrix: csr_array, texts: pa.Array) -> Labels:
    """Columns of one text become one class."""
    used, at = np.unique(matrix.indices, return_inverse=True)
    classes, numbers = np.unique(np.array(texts.take(used).to_pylist(), object), return_inverse=True)
    entries = np.ones(matrix.nnz, np.float32), (row_numbers(matrix.indptr), numbers[at])
    return Labels(classes.tolist(), csr_array(entries, shape=(matrix.shape[0], len(classes))).sign())


def _of_table(network: Network, kind: str, table: Any) -> Labels:
    name, records = _records(table, "label")
    records = [(line, row) for line, row in records if row["label"]]
    places = _vertices(network, kind, name, records), np.arange(len(records))
    matrix = csr_array((np.ones(len(records)), places), shape=(network.size(kind), len(records)))
    texts = [" ".join(normalize("NFC", row["label"]).split()) for _, row in records]
    spellings = dict[str, str]()
    for text in dict.fromkeys(texts):
        if (other := spellings.setdefault(normalize("NFKC", text).casefold().rstrip("."), text)) != text:
            note(
                f"{name}: {other!r} and {text!r} are taken as two labels. If they are one, spell them alike."
            )
        if text.lower() in MISSING:
            note(f"{name}: {text!r} is taken as a label. If it means unknown, leave those cells empty.")
    return _labels(matrix, pa.array(texts, pa.string()))


def _vertices(
    network: Network, kind: str, name: str, records: list[tuple[int, dict[str, str]]]
) -> np.ndarray:
    keys = [row["id"] for _, row in records]
    try:
        return find_vertices(network, kind, keys)
    except InputError as error:
        bearers = bearers_of(network, kind, keys)
        line = next(line for line, row in records if len(bearers.get(row["id"], ())) != 1)
        raise InputError(f"{name}:{line}: {error}") from error


def _records(table: Any, column: str) -> tuple[str, list[tuple[int, dict[str, str]]]]:
    """Its name, and its rows with their line numbers. It is a file, a DataFrame, or a mapping from ids."""
    name = f"the {column}s"
    if isinstance(table, str | os.PathLike):
        name, file = str(table), Path(table).expanduser()
        if file.suffix.lower() != ".parquet" or not file.is_file():
            return name, list(read_records(file, stated_encoding(), ("id", column)))
        try:
            table = pq.read_table(file)
        except pa.ArrowInvalid as error:
            raise InputError(f"{name}: cannot be read as Parquet: {error}") from error
    table = table.to_pandas() if hasattr(table, "to_pandas") else table
    if hasattr(table, "columns"):
        table = table.reset_index(drop="id" in table.columns).rename(columns=lambda own: str(own).lower())
        if not {"id", column} <= {*table.columns}:
            raise InputError(f"{name}: the columns `id` and `{column}` are needed.")
        given = table.astype(object).where(table.notna(), None).to_dict("records")
    elif isinstance(table, Mapping) or hasattr(table, "items"):
        given = [{"id": key, column: value} for key, value in table.items()]
    else:
        raise InputError(f"{name} must be a file, a DataFrame or a mapping, not {type(table).__name__}.")
    return name, [
        (
            line,
            {key: (value == value and id_text(value)) or "" for key, value in (row | {column: own}).items()},
        )
        for line, row in enumerate(given, 1)
        for own in (
            row[column] if isinstance(row[column], list | tuple | set | np.ndarray) else [row[column]]
        )
    ]
