"""Reads stored JSON that carries a `format_version`."""

from typing import TypeVar

import msgspec

from hinflow.errors import InputError

T = TypeVar("T")


class _Versioned(msgspec.Struct):
    format_version: int


def decode_versioned(content: bytes, kind: type[T], newest: int, what: str) -> T:
    """The version is read first, since a later release's form would otherwise be taken for damage."""
    version = msgspec.json.decode(content, type=_Versioned).format_version
    if version > newest:
        raise InputError(
            f"{what} format {version} is newer than this release reads ({newest}). Upgrade hinflow."
        )
    return msgspec.json.decode(content, type=kind)
