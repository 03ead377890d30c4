"""An Airflow connection as a Neo4j endpoint. The provider's own reading of one drops `+s` and routing."""

import json
import os
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, unquote, urlsplit

from hinflow.errors import InputError

if TYPE_CHECKING:
    from hinflow.graph.store.database.server import Endpoint

NEO4J_CONNECTION = "hinflow_neo4j"
_VARIABLE = f"AIRFLOW_CONN_{NEO4J_CONNECTION.upper()}"
_SCHEME = re.compile(r"(neo4j|bolt)(?:\+(s|ssc))?")
_ENCODE = "In a URI, write the password's special characters as %2F for /, %23 for #, and so on."


def endpoint_of(
    conn_type: str | None = None,
    host: str | None = None,
    port: int | str | None = None,
    login: str | None = None,
    password: str | None = None,
    schema: str | None = None,
    extra: Mapping[str, Any] | None = None,
) -> "Endpoint":
    """Encrypted if the connection's type, its host or its extras ask for that."""
    from hinflow.graph.store.database.server import Endpoint

    extra = extra or {}
    in_host, _, address = (host or "").strip().rstrip("/").rpartition("://")
    if not address or "@" in f"{address}{schema}{''.join(extra)}":
        raise InputError(f"The connection {NEO4J_CONNECTION} names no plain host. {_ENCODE}")
    if in_host and not _SCHEME.fullmatch(in_host.lower()):
        raise InputError(
            f"The connection {NEO4J_CONNECTION}: {in_host}:// is no Bolt address. Write neo4j+s://host."
        )
    schemes = [found for text in (in_host, conn_type or "") if (found := _SCHEME.fullmatch(text.lower()))]
    protocol = schemes[0][1] if schemes else "bolt"
    if "neo4j_scheme" in extra:
        protocol = "neo4j" if _is_on(extra["neo4j_scheme"]) else "bolt"
    security = next((scheme[2] for scheme in schemes if scheme[2]), "")
    if _is_on(extra.get("certs_self_signed")):
        security = "ssc"
    elif not security and (_is_on(extra.get("certs_trusted_ca")) or _is_on(extra.get("encrypted"))):
        security = "s"
    if address.count(":") > 1 and not address.startswith("["):
        address = f"[{address}]"
    if not re.search(r":\d+$", address):
        address += f":{port or 7687}"
    uri = f"{protocol}{security and '+'}{security}://{address}"
    return Endpoint(uri, login or "neo4j", password or "", schema or "neo4j")


def endpoint_in_environment() -> "Endpoint | None":
    """The connection, for a command that runs outside Airflow, where a variable defines it."""
    text = os.environ.get(_VARIABLE, "").strip()
    try:
        return endpoint_of(**_fields(text)) if text else None
    except InputError:
        raise
    except (ValueError, TypeError):
        # The cause would quote the password.
        raise InputError(f"{_VARIABLE} is neither a URI nor a connection in JSON. {_ENCODE}") from None


def _fields(text: str) -> dict[str, Any]:
    if text.startswith("{"):
        given = json.loads(text)
        fields = {
            key: given.get(key)
            for key in ("conn_type", "host", "port", "login", "password", "schema", "extra")
        }
    else:
        # Airflow writes a host that has a scheme as TYPE://SCHEME://login@host.
        *schemes, rest = text.split("://", 2)
        url = urlsplit(f"//{rest}")
        query = dict(parse_qsl(url.query))
        fields = {
            "conn_type": next(iter(schemes), None),
            "host": "://".join([*schemes[1:], unquote(url.hostname or "")]),
            "port": url.port,
            "login": unquote(url.username or ""),
            "password": unquote(url.password or ""),
            "schema": unquote(url.path[1:] + url.fragment),
            "extra": query.get("__extra__", query),
        }
    return (
        fields | {"extra": json.loads(fields["extra"] or "{}")}
        if isinstance(fields["extra"], str)
        else fields
    )


def _is_on(value: object) -> bool:
    """An extra from a URI is text."""
    return str(value).lower() not in ("none", "false", "0", "no", "off", "")
