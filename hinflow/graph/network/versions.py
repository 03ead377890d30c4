"""Reads stored JSON that carries a `format_version`."""

from typing import TypeVar

import msgspec

from hinflow.errors import InputError

T = TypeVar("T")


class _Versioned(msgspec.Struct):
    format_version: int = 1


def decode_versioned(content: bytes, kind: type[T], newest: int, what: str) -> T:
    """The version is read first, since a later release's form would otherwise be taken for damage."""
    version = msgspec.json.decode(content, type=_Versioned).format_version
    if version > newest:
        raise InputError(
            f"{what} format {version} is newer than this release reads ({newest}). Upgrade hinflow."
        )
    return msgspec.json.decode(content, type=kind)


def decode_current(content: bytes, kind: type[T], what: str) -> T:
    """The newest version that this release reads is the one that `kind` writes."""
    fields = msgspec.structs.fields(kind) if issubclass(kind, msgspec.Struct) else ()
    newest = next((field.default for field in fields if field.name == "format_version"), None)
    if not isinstance(newest, int):
        return msgspec.json.decode(content, type=kind)
    return decode_versioned(content, kind, newest, what)
