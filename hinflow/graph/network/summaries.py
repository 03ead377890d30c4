"""The `summary.json` in which a stage describes the folder that it wrote."""

from typing import TypeVar

import msgspec

from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network.versions import decode_current

SUMMARY = "summary.json"

T = TypeVar("T")


def read_summary(folder: Location, kind: type[T]) -> T:
    file = folder / SUMMARY
    if not file.exists():
        raise InputError(f"{file} is missing")
    try:
        return decode_current(file.read_bytes(), kind, f"{file}: summary")
    except msgspec.DecodeError as error:
        raise InputError(f"{file}: {error}") from error


def write_summary(folder: Location, summary: T) -> T:
    (folder / SUMMARY).write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
    return summary
