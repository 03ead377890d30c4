"""The served questions as the tools of a Model Context Protocol server. The explorer's workers answer."""

from typing import Any

import msgspec
from mcp import types
from mcp.server.lowlevel import Server
from mcp.server.stdio import stdio_server

from hinflow import __version__
from hinflow.errors import HinflowError, InputError, did_you_mean
from hinflow.interfaces.explorer.messages import RefusalError
from hinflow.interfaces.explorer.questions import SHOWN_ROWS, Declared, served_questions
from hinflow.interfaces.explorer.web.desk import Desk

_LONGEST_ERROR = 4_000
_INSTRUCTIONS = f"""These tools answer questions about one typed graph, such as a bibliography.

Call `schema` first, for the vertex types and link types. Use `search` to find a vertex's id. Any `source`
or `target` takes an id or a whole name.

A meta-path is a route through the types, written with their letters: APA leads from an author through a paper
to a co-author. An arrow gives a direction (P->P), brackets name a link type (P-[Cite]->P) or set a condition
(AP[year>=2010]V), and (P->P)+ repeats.

In Datalog each link type is a predicate of two ids, each vertex type one of a single id, and each attribute
one of an id and a value: Cited(p, count(q)) :- Cite(q, p), year(q, y), y >= 2010.

An answer has `rows`, at most {SHOWN_ROWS}, and `notes`. Read the notes: they say why an answer is empty, cut
or in doubt."""


def tool_server(desk: Desk) -> Server[Any]:
    questions = served_questions()

    async def list_tools(*_: object) -> types.ListToolsResult:
        hints = types.ToolAnnotations(read_only_hint=True, open_world_hint=False)
        tools = [
            types.Tool(
                name=name, description=each.description, input_schema=each.input_schema(), annotations=hints
            )
            for name, each in questions.items()
        ]
        return types.ListToolsResult(tools=tools)

    async def call_tool(_: object, call: types.CallToolRequestParams) -> types.CallToolResult:
        try:
            if call.name not in questions:
                raise InputError(f"there is no tool {call.name!r}.{did_you_mean(call.name, questions)}")
            arguments = questions[call.name].checked(call.arguments or {}, "service")
            answer = await desk.answer(desk.snapshot(), Declared(call.name, arguments, "first rows"))
        except (HinflowError, RefusalError) as error:
            return types.CallToolResult(content=[_text(str(error)[:_LONGEST_ERROR])], is_error=True)
        return types.CallToolResult(
            content=[_text(answer.decode())], structured_content=msgspec.json.decode(answer)
        )

    return Server(
        "hinflow",
        version=__version__,
        instructions=_INSTRUCTIONS,
        on_list_tools=list_tools,
        on_call_tool=call_tool,
    )


async def serve_on_stdio(desk: Desk) -> None:
    """Until the client closes the standard input."""
    server = tool_server(desk)
    async with stdio_server() as (reading, writing):
        await server.run(reading, writing, server.create_initialization_options())


def _text(text: str) -> types.TextContent:
    return types.TextContent(type="text", text=text)
