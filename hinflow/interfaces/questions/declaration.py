"""`@question`, which makes a function from a network to an `Answer` into a question of every interface."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, ParamSpec, TypeVar, get_args, get_origin, overload

import msgspec

from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import collecting_notes, note
from hinflow.errors import LimitError
from hinflow.interfaces.questions.arguments import (
    Argument,
    Interface,
    arguments_of,
    bare_type,
    check_arguments,
    docstring_sections,
    fields_of,
)

if TYPE_CHECKING:
    import pyarrow as pa
    from pandas import DataFrame

    from hinflow.graph.network import Network, TableSpec
    from hinflow.graph.network.schema import ColumnType
    from hinflow.sources.open_source import NetworkLike

P = ParamSpec("P")
T = TypeVar("T")
_CELL_BYTES = 32


class Heading(StrEnum):
    """The groups of commands in `hinflow --help`, in its order."""

    BROWSE = "Browse a network, or serve it"
    FIELD = "Map a field"
    COMPARE = "Recommend, compare and rank"
    PATHS = "Follow meta-paths"
    LOGIC = "Query with Datalog, and mine rules"
    DATA = "Look at data, and export it"
    PIPELINE = "Run the pipeline"
    LOADS = "Review loads, and take them back"


@dataclass
class Answer:
    rows: pa.Table | pa.RecordBatchReader | list[dict[str, Any]] | Callable[[], Any] | None = None
    """A list has the question's columns. A function is called only if the rows are wanted."""
    _: KW_ONLY
    notes: list[str] = field(default_factory=list)
    """What was passed to `note` meanwhile. It is complete once the rows have been read."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """Those that were given and differ from their defaults. Like the notes, `asked` fills them in."""
    total: int | None = None
    """How many rows there are before the argument `limit`."""
    attrs: dict[str, Any] = field(default_factory=dict)
    """Further `attrs` of the DataFrame."""
    json: Any = None
    """What JSON has in place of a list of the rows."""
    shown: str | pa.Table | None = None
    """What the format `table` shows in place of the rows."""
    notation: Callable[[Any], Iterable[str]] = lambda name: ()
    """The rows as lines of another tool's text, given its name."""
    check_room: Callable[[Path | None, bool], object] = lambda folder, as_parquet: None
    """Refuses rows that would not fit in the folder, or with none in memory."""
    work: Any = None
    """What the rows come from, for a page of the explorer to draw more than they hold."""
    describe: Callable[[pa.Table], tuple[str, Any]] | None = None
    """Given the rows: a title for the report of `hinflow_query`, and what its gate needs to check them."""

    def note_limit(self, limit: int | None) -> None:
        if limit is not None and self.total is not None and limit < self.total:
            note(f"Listed {limit:,} of {self.total:,} rows.")


@dataclass
class Value(Answer, Generic[T]):
    """An answer for which Python returns something other than a DataFrame."""

    value: T = field(kw_only=True)


class Form(NamedTuple):
    """A question's section of the form of `hinflow_query`."""

    title: str | None = None
    prefixed: bool = True
    """Whether its fields are named QUESTION_ARGUMENT."""
    defaults: Mapping[str, Any] = {}
    without: tuple[str, ...] = ()
    multiline: tuple[str, ...] = ()
    helps: Mapping[str, str] = {}
    """For the fields whose help is not that of their argument."""
    check: Callable[[Mapping[str, Any]], None] = lambda arguments: None
    """Refuses what the other interfaces answer, and the form must not."""


class Switch(NamedTuple):
    """For a question that the shell asks by a flag of another's command."""

    command: str
    flag: str
    refuses: tuple[str, ...] = ()
    """That command's options which would mislead beside the flag. Any other is noted as having no effect."""


@dataclass(eq=False)
class Question:
    """The decorator `question`. The function takes `network`, which it passes to `opened`.

    It returns an `Answer`, or yields one from within the `with` that the rows need while they are read.
    """

    heading: Heading
    _: KW_ONLY
    columns: str | Mapping[str, ColumnType] | None = None
    """A table of `schemas/tables/`, or each column's type. None if they follow from the arguments."""
    nullable: tuple[str, ...] = ()
    """Those of `columns` in which a value may be missing."""
    positional: tuple[str, ...] = ()
    """The arguments that the command takes without a flag."""
    flags: Mapping[str, str] = field(default_factory=dict)
    """The flags that are not named as their arguments."""
    switch: Switch | None = None
    form: Form | None = field(default_factory=Form)
    served: bool = True
    """Whether the HTTP API and the MCP server offer it."""
    within: str | None = None
    """The group of commands, and the module, that it belongs to."""
    settings: type[msgspec.Struct] | None = None
    """The struct whose fields the function takes as `**keywords`."""
    rows_as_lists: bool = False
    """Whether JSON has each row as a list, and not as an object."""

    @overload
    def __call__(self, function: Callable[P, Value[T]]) -> Callable[P, T]: ...
    @overload
    def __call__(self, function: Callable[P, Answer | Iterator[Answer]]) -> Callable[P, DataFrame]: ...
    def __call__(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The public function: with the same parameters, and a DataFrame or a value for its result."""
        self.function, signature = function, inspect.signature(function, eval_str=True)
        self.name = ".".join(filter(None, [self.within, function.__name__]))
        self.has_value = get_origin(signature.return_annotation) is Value

        @wraps(function)
        def public(*values: Any, **keywords: Any) -> Any:
            signature.bind(*values, **keywords)
            arguments = dict(zip(signature.parameters, values, strict=False)) | keywords
            with self.asked(arguments) as answer:
                result = answer.value if isinstance(answer, Value) else self._frame(answer)
            note(*answer.notes)
            return result

        parameters = [p.replace(annotation=bare_type(p.annotation)) for p in signature.parameters.values()]
        returned = bare_type(get_args(signature.return_annotation)[0]) if self.has_value else "DataFrame"
        public.__annotations__ = {each.name: each.annotation for each in parameters} | {"return": returned}
        vars(public).update(
            question=self, __signature__=inspect.Signature(parameters, return_annotation=returned)
        )
        return public

    @cached_property
    def arguments(self) -> dict[str, Argument]:
        return arguments_of(self.function) | (fields_of(self.settings) if self.settings else {})

    @cached_property
    def docs(self) -> dict[str, str]:
        return docstring_sections(self.function)

    @property
    def summary(self) -> str:
        return " ".join(self.docs[""].partition("\n\n")[0].split())

    @property
    def description(self) -> str:
        return f"{self.docs['']}\n\n{' '.join(self.docs.get('Returns', '').split())}"

    @property
    def table(self) -> TableSpec | None:
        from hinflow.graph.network import Column, TableSpec
        from hinflow.graph.network.declarations import declared_tables

        if isinstance(self.columns, str):
            return declared_tables()[self.columns]
        columns = (Column(*c, nullable=c[0] in self.nullable) for c in (self.columns or {}).items())
        return TableSpec(self.name, tuple(columns)) if self.columns else None

    def flag(self, argument: str) -> str:
        return self.flags.get(argument) or f"--{argument.replace('_', '-')}"

    def field_name(self, argument: str) -> str:
        """On the form of `hinflow_query`."""
        return f"{self.name}_{argument}" if self.form and self.form.prefixed else argument

    def offered(self, interface: Interface) -> dict[str, Argument]:
        return {name: each for name, each in self.arguments.items() if each.type_in(interface) is not None}

    def checked(self, values: Mapping[str, Any], interface: Interface) -> dict[str, Any]:
        return check_arguments(self.arguments, values, interface)

    def input_schema(self) -> dict[str, Any]:
        """What the services take, as JSON Schema."""
        offered = self.offered("service")
        return {
            "type": "object",
            "properties": {name: argument.schema("service") for name, argument in offered.items()},
            "required": [name for name, argument in offered.items() if argument.is_required],
            "additionalProperties": False,
        }

    @contextmanager
    def asked(self, arguments: Mapping[str, Any]) -> Iterator[Answer]:
        """The answer, whose rows can be read within the block."""
        values, yields = self.checked(arguments, "python"), inspect.isgeneratorfunction(self.function)
        with (
            collecting_notes() as notes,
            contextmanager(self.function)(**values)
            if yields
            else nullcontext(self.function(**values)) as answer,
        ):
            answer.notes, answer.arguments = notes, values
            yield answer

    def rows(self, answer: Answer) -> pa.Table | pa.RecordBatchReader:
        import pyarrow as pa
        from pyarrow.json import ParseOptions, ReadOptions, read_json

        rows = answer.rows() if callable(answer.rows) else answer.rows
        if not isinstance(rows, list):
            return rows
        if (table := self.table) is None:
            return pa.Table.from_pylist(rows)
        if not rows:
            return pa.Table.from_batches([], table.arrow_schema)
        # By way of JSON, since `from_pylist` imports pandas, which takes longer than finding the rows.
        lines = msgspec.json.Encoder().encode_lines(rows)
        parsing = ParseOptions(table.arrow_schema, unexpected_field_behavior="error")
        return read_json(pa.BufferReader(lines), ReadOptions(block_size=len(lines)), parsing)

    def all_rows(self, answer: Answer) -> pa.Table:
        answer.check_room(None, False)
        return _whole(self.rows(answer))

    def _frame(self, answer: Answer) -> DataFrame:
        from hinflow.base.runtime import machine

        answer.check_room(None, False)
        rows, attrs = self.rows(answer), {"notes": answer.notes, **answer.attrs}
        if answer.total is not None:
            attrs["count"], limit = answer.total, answer.arguments.get("limit")
            listed = answer.total if limit is None else min(limit, answer.total)
            if (size := listed * len(rows.schema) * _CELL_BYTES) > machine.memory() // 2:
                raise LimitError(
                    f"{listed:,} rows would take about {machine.in_units(size)} of memory. "
                    "Give a limit, or write them to a file with the command's --out."
                )
        frame = _whole(rows).to_pandas()
        frame.attrs |= attrs
        return frame


question = Question


def opened(network: NetworkLike, *asked: object) -> Network:
    """With keywords or topics added, if the meta-paths, types or link types in `asked` mention them."""
    from hinflow.analyses.topics.layers import layered
    from hinflow.sources.open_source import open_network

    with progress.task("Opening the network"):
        graph = open_network(network)
    return reused(graph, "layers", str(asked), lambda: layered(graph, *asked)) if any(asked) else graph


def reused(network: Network, slot: object, key: object, make: Callable[[], T]) -> T:
    """A server's network keeps what is slow to make for its next questions. Any other makes it anew."""
    return network.recent(slot, key, make) if hasattr(network, "recent") else make()


def _whole(rows: pa.Table | pa.RecordBatchReader) -> pa.Table:
    return rows.read_all() if hasattr(rows, "read_all") else rows
