"""What an export says about its network, so that hinflow can read it back."""

import re
from collections.abc import Sequence

import msgspec

from hinflow.graph.network import Column, NetworkSchema

HEADER = "hinflow"
"""The name under which each format holds the header."""

_TAKEN = ("type", "label", "key")
"""Names that the exports, or the tools that read them, use for something else."""
_ESCAPE = r"x[01][0-9a-f]|x5c|x3b|ufff[ef]"
_NOT_XML = re.compile(rf"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|\\(?={_ESCAPE})")


class ExportHeader(msgspec.Struct, frozen=True, omit_defaults=True):
    schema: NetworkSchema = NetworkSchema((), ())
    filled: tuple[str, ...] = ()
    """The vertex types that the export holds. If they are several, a vertex is called `Type:id`."""
    generated: bool = False
    escaped: bool = False
    """Whether texts and lists are as `xml_text` writes them."""

    def json(self) -> str:
        return msgspec.json.encode(self).decode()


def exported_names(columns: Sequence[Column]) -> dict[str, str]:
    """What each attribute is called in an export."""
    names = {column.name: column.name for column in columns}
    for name in names:
        while names[name] in _TAKEN or (names[name] != name and names[name] in names):
            names[name] += "_"
    return names


def xml_text(value: str | list[str]) -> str:
    """XML holds no lists and few control characters. A backslash is escaped only where it could mislead."""
    if isinstance(value, list):
        return "; ".join(xml_text(str(item)).replace("; ", r"\x3b ") for item in value)
    return _NOT_XML.sub(lambda found: r"\x5c" if found[0] == "\\" else ascii(found[0])[1:-1], value)


def from_xml_text(text: str) -> str:
    return re.sub(rf"\\({_ESCAPE})", lambda found: chr(int(found[1][1:], 16)), text) if "\\" in text else text
