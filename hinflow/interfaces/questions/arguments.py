"""A question's arguments: their types and bounds from its signature, and their help from its docstring."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, ForwardRef, Literal, Union, get_args, get_origin

import msgspec
from msgspec import Meta

from hinflow.errors import InputError, did_you_mean, legible

if TYPE_CHECKING:
    from hinflow.sources.open_source import NetworkLike

Interface = Literal["python", "shell", "form", "service"]
"""A service is the HTTP API or the MCP server."""
_NOUNS = {
    "integer": "a whole number",
    "number": "a number",
    "string": "text",
    "boolean": "true or false",
    "array": "a list",
    "object": "an object",
}


@dataclass(frozen=True, eq=False)
class Takes:
    """Marks an argument whose type is not the same everywhere. `...` is the same, and None is not offered."""

    json: Any = ...
    """The type in the form and the services. With one, Python's value is left for the function to check."""
    shell: Any = ...
    """The type in a command, or a function that makes the value from options of its own."""
    service: Any = ...
    """What the services take of `json`. They only read, and start no JVM."""
    names_file: Callable[[Any], bool] = lambda _: False
    """Whether the function would take a JSON value for the name of a file, which is then refused."""
    metavar: str | None = None


AnyNetwork = Annotated["NetworkLike", Takes(json=None)]
Key = Annotated[str | int, Takes(json=str | int, shell=str)]
"""An id or a name."""
OptionalKey = Annotated[str | int | None, Takes(json=str | int | None, shell=str | None)]
Keys = Annotated[
    str | int | Sequence[str | int] | None,
    Takes(json=str | int | list[str | int] | None, shell=list[str] | None),
]
Count = Annotated[int, Meta(ge=0)]


@dataclass(frozen=True)
class Argument:
    name: str
    annotation: Any
    default: Any
    help: str

    @property
    def is_required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def takes(self) -> Takes:
        marks = getattr(self.annotation, "__metadata__", ())
        return next((mark for mark in marks if isinstance(mark, Takes)), Takes())

    def type_in(self, interface: Interface) -> Any:
        """None if the interface does not offer the argument."""
        takes = self.takes
        choices = {
            "python": [... if takes.json is ... else Any],
            "shell": [takes.shell],
            "form": [takes.json],
            "service": [takes.service, takes.json],
        }
        return next((kind for kind in choices[interface] if kind is not ...), self.annotation)

    def schema(self, interface: Interface) -> dict[str, Any]:
        """As JSON Schema."""
        default = {} if self.is_required else {"default": msgspec.to_builtins(self.default)}
        return msgspec.json.schema(self.type_in(interface)) | {"description": self.help} | default

    def checked(self, value: Any, interface: Interface) -> Any:
        kind = self.type_in(interface)
        if kind is Any:
            return value
        if kind is None or (interface != "python" and self.takes.names_file(value)):
            raise InputError(
                f"{self.name}: only Python and the shell take this. A request cannot name a file, "
                "and cannot change what is stored."
            )
        try:
            is_numpy_scalar = getattr(value, "shape", None) == ()
            return msgspec.convert(value.item() if is_numpy_scalar else value, kind, strict=False)
        except msgspec.ValidationError as error:
            schema = msgspec.json.schema(kind)
            hint = did_you_mean(str(value), schema.get("enum", ()))
            cause = f"{self.name} must be {_in_words(schema)}, not {legible(repr(value))}.{hint}"
            raise InputError(cause) from error


def arguments_of(function: Callable[..., Any]) -> dict[str, Argument]:
    """An entry of the docstring that starts "As for `other`." gets the help of that function's argument."""
    helps, arguments = _helps(function), {}
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            continue
        text = helps.get(name, "")
        if like := re.match(r"As for `(\w+)`\.", text):
            text = function.__globals__[like[1]].question.arguments[name].help + text[like.end() :]
        arguments[name] = Argument(name, parameter.annotation, parameter.default, text)
    return arguments


def fields_of(settings: type[msgspec.Struct]) -> dict[str, Argument]:
    """A struct's fields as arguments, with the help that its docstring, or a parent's, gives under `Args`."""
    helps = {name: text for kind in settings.__mro__[::-1] for name, text in _helps(kind).items()}
    return {
        field.name: Argument(field.name, field.type, field.default, helps[field.name])
        for field in msgspec.structs.fields(settings)
    }


def check_arguments(
    arguments: Mapping[str, Argument], values: Mapping[str, Any], interface: Interface
) -> dict[str, Any]:
    """The values as their declared types. One that equals its default is left out."""
    offered = [name for name, argument in arguments.items() if argument.type_in(interface) is not None]
    for name in values:
        if name not in arguments:
            hint = did_you_mean(name, offered) or f" The options are {', '.join(offered) or 'none'}."
            raise InputError(f"there is no option {legible(name)!r}.{hint}")
    for name, argument in arguments.items():
        if argument.is_required and name in offered and values.get(name) is None:
            raise InputError(f"{name} is missing. {argument.help}")
    return {
        name: arguments[name].checked(value, interface)
        for name, value in values.items()
        if not (type(value) is type(arguments[name].default) and value == arguments[name].default)
    }


def bare_type(annotation: Any) -> Any:
    """Without its bounds and marks, as `help()` and the command line's parser need it."""
    if isinstance(annotation, ForwardRef):
        return annotation.__forward_arg__
    if get_origin(annotation) is Annotated:
        return bare_type(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType) and NoneType in get_args(annotation):
        return Union[tuple(map(bare_type, get_args(annotation)))]  # noqa: UP007 - `|` takes no tuple
    return annotation


def docstring_sections(documented: Any) -> dict[str, str]:
    """By their headings, such as `Args`. The text before the first is under ''."""
    opening, *parts = re.split(r"(?m)^(\w+):\n", inspect.cleandoc(documented.__doc__ or ""))
    return {"": opening.strip(), **dict(zip(parts[::2], parts[1::2], strict=True))}


def _helps(documented: Any) -> dict[str, str]:
    _, *parts = re.split(r"(?m)^ {4}(\w[\w, ]*|\*\*\w+):", docstring_sections(documented).get("Args", ""))
    entries = zip(parts[::2], parts[1::2], strict=True)
    return {name: " ".join(text.split()) for names, text in entries for name in names.split(", ")}


def _in_words(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(_in_words(each) for each in schema["anyOf"] if each.get("type") != "null")
    if "enum" in schema:
        return f"one of {', '.join(schema['enum'])}"
    noun, least, most = _NOUNS[schema["type"]], schema.get("minimum"), schema.get("maximum")
    if least is not None:
        return f"{noun}, {least:,} or more" if most is None else f"{noun} from {least:,} to {most:,}"
    if "maxLength" in schema:
        return f"{noun} of up to {schema['maxLength']:,} characters"
    return f"{noun}, each item {_in_words(schema['items'])}" if schema.get("items") else noun
