"""Property values as bytes. A user may have put any of Neo4j's types where a source's value was."""

from typing import Any

import msgspec
import pytz  # type: ignore[import-untyped]  # The driver brings it, and takes its zones.
from neo4j import spatial, time

_TIMES: dict[str, Any] = {kind.__name__: kind for kind in (time.Date, time.Time, time.DateTime)}


def packed(value: Any) -> bytes | None:
    return None if value is None else msgspec.msgpack.encode(_plain(value))


def unpacked(stored: bytes | None) -> Any:
    return None if stored is None else _rich(msgspec.msgpack.decode(stored))


def _plain(value: Any) -> Any:
    """No property is a map, so a map can stand for the types that MessagePack lacks."""
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, spatial.Point):
        return {"type": "Point", "wgs84": isinstance(value, spatial.WGS84Point), "at": list(value)}
    if isinstance(value, time.Duration):
        parts = ("months", "days", "seconds", "nanoseconds")
        return {"type": "Duration", "parts": {part: getattr(value, part) for part in parts}}
    if type(value).__name__ in _TIMES:
        zone = getattr(getattr(value, "tzinfo", None), "zone", None)
        return {"type": type(value).__name__, "text": value.iso_format(), "zone": zone}
    return [*map(_plain, value)] if isinstance(value, list) else value


def _rich(value: Any) -> Any:
    if not isinstance(value, dict):
        return [*map(_rich, value)] if isinstance(value, list) else value
    if value["type"] == "Point":
        return (spatial.WGS84Point if value["wgs84"] else spatial.CartesianPoint)(value["at"])
    if value["type"] == "Duration":
        return time.Duration(**value["parts"])
    moment = _TIMES[value["type"]].from_iso_format(value["text"])
    return (
        moment.as_timezone(pytz.timezone(value["zone"]))
        if value["type"] == "DateTime" and value["zone"]
        else moment
    )
