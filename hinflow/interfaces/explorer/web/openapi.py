"""The OpenAPI document of `api/v1`."""

from typing import Any

from hinflow import __version__
from hinflow.interfaces.explorer.questions import SAVED_ROWS, served_questions
from hinflow.interfaces.questions.declaration import Question

_COLUMN_TYPES = {
    "string": "string",
    "int32": "integer",
    "int64": "integer",
    "float64": "number",
    "bool": "boolean",
    "list<string>": "array",
    "list<float32>": "array",
}
_REFUSALS = {
    "400": "An argument is wrong.",
    "401": "The token or the login is missing.",
    "404": "No data is published.",
    "413": "The request is too large.",
    "422": f"The answer needs more time or memory than the server allows, or has over {SAVED_ROWS:,} rows.",
    "503": "Too many questions are waiting.",
}


def openapi_document() -> dict[str, Any]:
    error = _object({"error": {"type": "string"}})
    return {
        "openapi": "3.1.0",
        "info": {"title": "hinflow", "version": __version__},
        # Relative to this document, since Airflow serves the explorer below an address of its own.
        "servers": [{"url": "../.."}],
        "security": [{"token": []}],
        "paths": {f"/api/v1/{name}": {"post": _operation(each)} for name, each in served_questions().items()},
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "responses": {
                status: {"description": text, **_json(error)} for status, text in _REFUSALS.items()
            },
        },
    }


def _operation(question: Question) -> dict[str, Any]:
    answer = _object({"rows": _rows(question), "notes": {"type": "array", "items": {"type": "string"}}})
    return {
        "operationId": question.name,
        "summary": question.summary,
        "description": question.description,
        "tags": [question.heading],
        "requestBody": {"required": True, **_json(question.input_schema())},
        "responses": {
            "200": {"description": "The answer.", **_json(answer)},
            **{status: {"$ref": f"#/components/responses/{status}"} for status in _REFUSALS},
        },
    }


def _rows(question: Question) -> dict[str, Any]:
    """With no `type`, since a few questions give an object in place of the list, as their commands do."""
    described = {"description": "What the command prints with --format json."}
    if (table := question.table) is None:
        return described
    columns = {
        column.name: {"type": [_COLUMN_TYPES[column.type], *["null"] * column.nullable]}
        | ({"description": column.description} if column.description else {})
        for column in table.columns
    }
    return described | {"items": _object(columns)}


def _object(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _json(schema: dict[str, Any]) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": schema}}}
