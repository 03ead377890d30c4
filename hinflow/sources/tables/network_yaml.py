"""network.yaml: a network described as tables of vertices and links."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import msgspec
import yaml

from hinflow.base.io.encoding import check_encoding
from hinflow.base.io.places import check_allowed
from hinflow.base.io.text import read_text
from hinflow.errors import InputError, did_you_mean
from hinflow.errors.validation import validated

AttributeType = Literal["string", "int", "float", "bool"]

MAX_NESTING = 32

T = TypeVar("T")
_NAME = re.compile(r"[^\W\d_]\w{0,63}")


class TableDescription(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    file: str | None = None
    columns: list[str | None] | dict[str, str] | None = None
    """What each column is, in the file's order; or for each role the header's name for it."""
    types: dict[str, AttributeType] = {}
    sheet: str | None = None
    """Of a workbook that has several."""
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    description: str = ""
    where: dict[Any, Any] = {}
    """For a column, named or numbered from 1, the value or the values of the rows to read."""


class NodeDescription(TableDescription, frozen=True, kw_only=True):
    letter: str | None = None
    named_by: str | None = None


class EdgeDescription(TableDescription, frozen=True, kw_only=True):
    source: str = msgspec.field(name="from")
    target: str = msgspec.field(name="to")
    split: str | dict[Literal["from", "to"], str] | bool | None = None
    """What parts the ids within a cell, of both ends or of each. False says that no cell is a list."""
    symmetric: bool = False


class _Document(msgspec.Struct, forbid_unknown_fields=True):
    nodes: dict[str, object]
    edges: dict[str, object]
    version: Literal[1] = 1
    description: str = ""


@dataclass(frozen=True)
class Description:
    file: Path
    nodes: dict[str, NodeDescription]
    edges: dict[str, EdgeDescription]

    def path(self, table: TableDescription) -> Path:
        assert table.file is not None
        path = self.file.parent / Path(table.file.replace("\\", "/")).expanduser()
        check_allowed(path)
        return path

    def letter(self, node: str) -> str:
        return self.nodes[node].letter or node[0].upper()

    @property
    def tables(self) -> dict[str, TableDescription]:
        return {**self.nodes, **self.edges}

    @property
    def files(self) -> list[Path]:
        """Every file that the network is read from. A table that is a folder gives its Parquet parts."""
        paths = (self.path(table) for table in self.tables.values() if table.file)
        return list(dict.fromkeys(part for path in paths for part in table_parts(path)))


def table_parts(path: Path) -> list[Path]:
    parts = sorted(path.glob("[!._]*.parquet")) if path.is_dir() else [path]
    for part in parts:
        check_allowed(part)
    return parts


def is_description(file: Path) -> bool:
    if file.suffix.lower() in (".yaml", ".yml"):
        return True
    with file.open("rb") as stream:
        head = stream.read(4096)
    return (
        re.match(rb"(?:\xef\xbb\xbf)?(?:(?:#|---|version:|description:).*\n|\s*\n)*+(nodes|edges):", head)
        is not None
    )


def read_description(file: Path) -> Description:
    document = _converted(load_yaml(file), _Document, f"{file}: ")
    description = Description(
        file,
        {n: _converted(v or {}, NodeDescription, f"{file}: nodes.{n}: ") for n, v in document.nodes.items()},
        {n: _converted(v, EdgeDescription, f"{file}: edges.{n}: ") for n, v in document.edges.items()},
    )
    if fault := next(_faults(description), None):
        raise InputError(f"{file}: {fault}")
    return description


class _Loader(yaml.SafeLoader):
    """PyYAML lets a repeated key replace the first, which would lose a table without a word."""

    depth = 0

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        if self.depth == MAX_NESTING:
            problem = f"nested deeper than the limit of {MAX_NESTING} levels"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark())
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"{key.value} is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def load_yaml(file: Path) -> object:
    text = read_text(file)
    if not text.strip():
        raise InputError(f"{file}: the file is empty.")
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f":{error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{file}{line}: not valid YAML: {error.problem}.") from error
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{file}: not valid YAML: {error}.") from error


def _converted(value: object, kind: type[T], where: str) -> T:
    return validated(value, kind, lambda key: where + (key and f"in {key}: "), strict=False)


def _faults(description: Description) -> Iterator[str]:
    names = [*description.nodes, *description.edges]
    if not description.edges:
        yield "edges: a network needs at least one kind of link."
    for at, name in enumerate(names):
        if not _NAME.fullmatch(name):
            yield f"{name!r} cannot name a type: use a letter, then up to 63 letters, digits or underscores."
        if name.casefold() in map(str.casefold, names[:at]):
            yield f"two types are named {name}. Names must differ by more than case."
    letters: dict[str, str] = {}
    for name in description.nodes:
        letter = description.letter(name)
        if len(letter) != 1 or not letter.isalpha():
            yield f"nodes.{name}: the letter must be one letter, not {letter!r}."
        if (other := letters.setdefault(letter, name)) != name:
            yield f"{other} and {name} both have the letter {letter}. Give one of them another `letter`."
    for name, edge in description.edges.items():
        for end in (edge.source, edge.target):
            if end not in description.nodes:
                yield f"edges.{name}: {end} is not among the nodes.{did_you_mean(end, description.nodes)}"
        if edge.symmetric and edge.source != edge.target:
            yield f"edges.{name}: only a link within one type can be symmetric. Any link is walked both ways."
        if edge.split is True or "" in (
            edge.split.values() if isinstance(edge.split, dict) else [edge.split]
        ):
            yield f'edges.{name}: `split` names no sign. Give what parts the ids, such as "|".'
        if not edge.file:
            yield f"edges.{name}: `file` is missing."
    for name, table in description.tables.items():
        yield from (f"{name}: {fault}" for fault in _table_faults(description, table))


def _table_faults(description: Description, table: TableDescription) -> Iterator[str]:
    check_encoding(table.encoding)
    if table.delimiter is not None and not re.fullmatch(r'(?!\\t|tab$)[^"\r\n]+', table.delimiter):
        yield f'{table.delimiter!r} cannot be the delimiter. A tab is "\\t", in double quotes.'
    for column, values in table.where.items():
        listed = values if isinstance(values, list) else [values]
        if not listed or any(value is None or isinstance(value, dict | list) for value in listed):
            yield f"`where` needs a value for {column}, or a list of values."
    if table.file:
        path = description.path(table)
        if not path.exists():
            yield f"{path} does not exist. Paths are relative to the network.yaml."
        if not table_parts(path):
            yield f"the folder {path} holds no Parquet file."
