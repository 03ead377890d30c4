"""Saves DataFrames and graph objects as the files that hinflow reads, so that the same rules hold."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from hinflow.errors import InputError
from hinflow.graph.network.schema import folder_name
from hinflow.sources.fields.service_tables import table_of
from hinflow.sources.fields.usual_headings import mapping_of
from hinflow.sources.graphs.export_header import HEADER
from hinflow.sources.graphs.hetero_data import hetero_tables, is_hetero_data
from hinflow.sources.graphs.plain_graph import LINK, LINK_TYPE_KEYS, NODE, free_letters
from hinflow.sources.layouts.foreign_formats import listed

_ENDS = (("source", "target"), ("from", "to"), ("subject", "object"))
_LINK_KEY = "Give a table of links the key (source type, name, target type)"


def save(given: Any, folder: Path) -> Path:
    """The file that is to be opened. Files are named so that a message reads well without their folder."""
    if hasattr(given, "is_multigraph"):
        return _save_graph(given, folder / "the graph")
    if is_hetero_data(given):
        given = hetero_tables(given)
    if isinstance(given, Mapping):
        return _save_tables({key: _frame(table, repr(key)) for key, table in given.items()}, folder)
    frame = _frame(given, "the network")
    if _ends(frame):
        return _save_tables(_by_link_type(frame), folder)
    if not _holds_papers(frame):
        raise InputError(
            f"the DataFrame has the columns {listed(frame.columns)}. A table of links needs `source` and "
            "`target`. A table of papers needs a title, and one more column such as authors or venue."
        )
    file = folder / "the DataFrame"
    nested = (
        frame[name].map(pd.api.types.is_list_like).any() for name in frame if frame[name].dtype == object
    )
    if any(nested):
        frame.to_json(file, orient="records", lines=True, date_format="iso", default_handler=str)
    else:
        frame.to_csv(file, index=False, lineterminator="\r\n")
    return file


def holds_network(frame: Any) -> bool:
    """Whether a table is one of papers or links, where three columns could also be triples."""
    table = _frame(frame, "the network")
    is_of_links = _ends(table) not in (None, ("subject", "object")) and (
        len(table.columns) != 3 or _ends(table) != (table.columns[0], table.columns[2])
    )
    return is_of_links or _holds_papers(table)


def _frame(table: Any, name: str) -> pd.DataFrame:
    frame = table.to_pandas() if hasattr(table, "to_pandas") else table
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{name} is of the type {type(table).__name__}. A network is a path, a DataFrame, a mapping of "
            "names to DataFrames, or a NetworkX graph. A HeteroData will do too."
        )
    if levels := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(levels)
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(f"{name} has two columns named {frame.columns[frame.columns.duplicated()][0]!r}.")
    return frame


def _holds_papers(frame: pd.DataFrame) -> bool:
    return bool(mapping_of(list(frame.columns)) or table_of(list(frame.columns))[1])


def _headings(frame: pd.DataFrame) -> dict[str, str]:
    return {name.strip().lower(): name for name in frame.columns}


def _ends(frame: pd.DataFrame) -> tuple[str, str] | None:
    spelled = _headings(frame)
    return next(((spelled[s], spelled[t]) for s, t in _ENDS if s in spelled and t in spelled), None)


def _by_link_type(frame: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    spelled = _headings(frame)
    if frame.empty:
        raise InputError("the DataFrame has no rows.")
    if (column := next((spelled[key] for key in LINK_TYPE_KEYS if key in spelled), None)) is None:
        return {(NODE, LINK, NODE): frame}
    # A type's name is one word that starts with a letter.
    names = frame[column].astype(object).fillna(LINK).map(lambda name: re.sub(r"\W+", "_", str(name)))
    if names.nunique() < frame[column].nunique():
        raise InputError(f"two values of `{column}` differ only in their punctuation. Rename one.")
    names = names.map(lambda name: name if name[:1].isalpha() else f"Type{name}")
    return {(NODE, name, NODE): rows for name, rows in frame.drop(columns=column).groupby(names.to_numpy())}


def _save_tables(tables: dict[Any, pd.DataFrame], folder: Path) -> Path:
    nodes = {key: frame for key, frame in tables.items() if isinstance(key, str) and _id_column(key, frame)}
    described: dict[str, dict[str, Any]] = {"nodes": {}, "edges": {}}
    for key, frame in tables.items():
        if key in nodes:
            name, entry, keys = key, {}, {_id_column(key, frame): "id"}
        else:
            source, name, target = _link_type(key, frame, nodes)
            entry = {"from": source, "to": target}
            keys = dict(zip(_ends(frame) or (), ("from", "to"), strict=False))
        if name in described["edges"] or (name in nodes and key not in nodes):
            raise InputError(f"two tables are named {name!r}. Give each type a name of its own.")
        file = folder / f"table {folder_name(name)}"
        pq.write_table(pa.table({keys.get(own, own): _column(frame[own]) for own in frame}), file)
        described["nodes" if key in nodes else "edges"][name] = entry | {"file": file.name}
    ends = [edge[end] for edge in described["edges"].values() for end in ("from", "to")]
    for name, letter in free_letters([*nodes, *ends]).items():
        described["nodes"].setdefault(name, {})["letter"] = letter
    (folder / "the tables").write_text(yaml.safe_dump(described, sort_keys=False))
    return folder / "the tables"


def _names_type(heading: str, name: str) -> bool:
    return re.sub(r"[ _]?id$", "", heading.strip().lower()) == name.lower()


def _id_column(name: str, frame: pd.DataFrame) -> str:
    """Of a table of vertices. Any other has none."""
    own = (heading for heading in frame.columns[:1] if _names_type(heading, name))
    return "" if _ends(frame) else _headings(frame).get("id") or next(own, "")


def _link_type(key: Any, frame: pd.DataFrame, nodes: dict[str, pd.DataFrame]) -> tuple[str, str, str]:
    if isinstance(key, tuple) and len(key) == 3 and all(isinstance(part, str) for part in key):
        return key
    if not isinstance(key, str):
        raise InputError(f"{key!r} cannot name a table. Use a text, or (source type, name, target type).")
    if not nodes and _ends(frame):
        return NODE, key, NODE
    ends = []
    for heading in _ends(frame) or frame.columns[:2]:
        fitting = [name for name in nodes if _names_type(heading, name)]
        if not fitting and _ends(frame):
            ids = _ids(frame[heading])
            held = {name: len(ids & _ids(own[_id_column(name, own)])) for name, own in nodes.items()}
            fitting = [name for name in nodes if 2 * held[name] > len(ids)]
            if len(fitting) != 1:
                whose = (
                    f"could be those of {' or '.join(fitting)}" if fitting else "are in no table of vertices"
                )
                raise InputError(f"{key}: the ids in `{heading}` {whose}. {_LINK_KEY}.")
        ends += fitting[:1]
    if len(ends) < 2:
        raise InputError(
            f"{key}: it has the columns {listed(frame.columns)}. A table of vertices needs `id`. {_LINK_KEY}."
        )
    return ends[0], key, ends[1]


def _ids(column: pd.Series) -> set[str]:
    return {str(key).strip().removesuffix(".0") for key in column.dropna().astype(str).unique()}


def _column(values: pd.Series) -> pa.Array:
    """Arrow has one type for a column, so one that mixes several is text."""
    try:
        column = pa.array(values, from_pandas=True)
        if not pa.types.is_struct(column.type):
            return column
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array(values.map(str, na_action="ignore"), pa.string(), from_pandas=True)


def _save_graph(graph: Any, file: Path) -> Path:
    def joined(fixed: dict[str, Any], values: Mapping[Any, Any]) -> dict[str, Any]:
        row = dict(fixed)
        for name, value in values.items():
            name = str(name)
            while name in row:
                name += "_"
            row[name] = value
        return row

    def plain(value: Any) -> Any:
        if isinstance(value, set | frozenset):
            return sorted(value, key=str)
        return value.tolist() if hasattr(value, "tolist") else None if pd.isna(value) is True else str(value)

    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    content = {
        "directed": graph.is_directed(),
        "multigraph": graph.is_multigraph(),
        "graph": {HEADER: graph.graph[HEADER]} if HEADER in graph.graph else {},
        "nodes": [joined({"id": str(key)}, values) for key, values in graph.nodes(data=True)],
        "edges": [
            joined({"source": str(s), "target": str(t)} | ({"key": key[0]} if key else {}), values)
            for s, t, *key, values in edges
        ],
    }
    try:
        file.write_text(json.dumps(content, default=plain))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the graph has an attribute that is no plain value: {error}.") from error
    return file
