"""A declared question's answer: as rows and notes for a program, or with all that a page draws."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import msgspec
import pyarrow as pa

from hinflow.base.runtime.notes import note
from hinflow.base.state.home import Home
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.answers.answer import PageAnswer, View, first_rows
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.messages import RefusalError
from hinflow.interfaces.explorer.questions import (
    OF_THE_FIELD,
    SAVED_ROWS,
    SHOWN_ROWS,
    Declared,
    served_questions,
)
from hinflow.interfaces.questions.declaration import Answer, opened

ASSISTANT_BYTES = 100_000
_MOST_NOTES, _LONGEST_NOTE = 20, 2_000
_DRAWN_IN = {"connect": "drawn_connections", "recommend": "suggestions"} | dict.fromkeys(
    OF_THE_FIELD, "field_pages"
)
"""The module that has `draw_NAME`, where that is not `own_questions`."""


def declared(network: IndexedNetwork, asked: Declared) -> View | PageAnswer:
    if asked.lane == "questions":
        # Only here, since the lane that searches should not hold the compiler.
        with messages.unlimited():
            import_module("hinflow.interfaces.explorer.answers.compile_time").exempt_compiling()
    if asked.view == "page":
        return PageAnswer(lambda most: _drawn(network, asked, most))
    question, most = served_questions()[asked.name], SAVED_ROWS if asked.view == "rows" else SHOWN_ROWS
    with question.asked(_arguments(network, asked, most + 1)) as answer:
        rows = answer.json
        if rows is None:
            answer.check_room(None, False)
            rows = _as_json(first_rows(question.rows(answer), most + 1), question.rows_as_lists)
        if isinstance(rows, list):
            rows = _all(rows, answer) if asked.view == "rows" else _first(rows, answer)
            answer.note_limit(len(rows))
    if asked.view == "rows":
        return {"rows": rows, "notes": answer.notes}
    if len(msgspec.json.encode(rows)) > ASSISTANT_BYTES:
        raise RefusalError(messages.TOO_HEAVY, f"The answer is larger than {ASSISTANT_BYTES:,} bytes.")
    return {"rows": rows, "notes": [text[:_LONGEST_NOTE] for text in answer.notes[-_MOST_NOTES:]]}


def _arguments(network: IndexedNetwork, asked: Declared, most: int) -> dict[str, Any]:
    arguments: dict[str, Any] = asked.arguments | {"network": network}
    if "limit" in served_questions()[asked.name].arguments:
        arguments["limit"] = most if (own := arguments.get("limit")) is None else min(own, most)
    return arguments


def _drawn(network: IndexedNetwork, asked: Declared, most: int) -> View:
    with messages.unlimited():
        module = import_module(
            f"hinflow.interfaces.explorer.answers.{_DRAWN_IN.get(asked.name, 'own_questions')}"
        )
    draw: Callable[..., View] = getattr(module, f"draw_{asked.name}")
    question = served_questions()[asked.name]
    with question.asked(_arguments(network, asked, most)) as answer:
        answer.check_room(None, False)
        network = _with_layers(network, asked)
        view = draw(network, answer, question.rows(answer), most)
    note(*answer.notes)
    return view


def _with_layers(network: IndexedNetwork, asked: Declared) -> IndexedNetwork:
    """A meta-path may end at topics that were trained for it."""
    snapshot = opened(network, asked.arguments.get("path")).location.uri
    if snapshot == network.location.uri:
        return network
    return network.held(snapshot, lambda: IndexedNetwork(snapshot, Home.of()))


def _as_json(rows: pa.Table, as_lists: bool) -> list[Any]:
    return (
        [*zip(*(column.to_pylist() for column in rows.columns), strict=True)]
        if as_lists
        else rows.to_pylist()
    )


def _all(rows: list[Any], answer: Answer) -> list[Any]:
    """A program is never given a part that it could take for the whole."""
    if len(rows) > SAVED_ROWS:
        counted = f"{answer.total:,} rows" if answer.total else "more rows"
        cause = f"A request gets {SAVED_ROWS:,} rows at most, and the answer has {counted}."
        raise RefusalError(messages.TOO_HEAVY, f"{cause} Narrow the question, or ask it in a shell.")
    return rows


def _first(rows: list[Any], answer: Answer) -> list[Any]:
    kept = rows[:SHOWN_ROWS]
    while len(kept) > 1 and len(msgspec.json.encode(kept)) > ASSISTANT_BYTES:
        kept = kept[: len(kept) * 3 // 4]
    if len(kept) < len(rows):
        note(f"These are only the first {len(kept):,} rows. Narrow the question to see others.")
    return kept
