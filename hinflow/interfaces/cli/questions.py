"""A command for each declared question, and the ways in which its answer is written."""

import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from inspect import Parameter, Signature, isfunction, signature
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import msgspec
import typer

from hinflow.analyses.rules.settings import Notation
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, ServiceError
from hinflow.interfaces.cli.command import command
from hinflow.interfaces.cli.formats import Format, chosen_format, disk_folder
from hinflow.interfaces.cli.options import FormatOption, NetworkOption, OutOption
from hinflow.interfaces.questions import declared_questions
from hinflow.interfaces.questions.arguments import Argument, arguments_of, bare_type
from hinflow.interfaces.questions.declaration import Answer, Heading, Question

if TYPE_CHECKING:
    import pyarrow as pa

Writer = Callable[[Answer], None]
_OTHER_GRAPH = (
    "Neo4j has none of these vertices, so it does not hold the published graph. "
    "Check which server is set, or rebuild it with `hinflow restore`."
)
_RULES_HELP = """Mine Horn rules, and put them to use.

\b
Examples:
  hinflow rules mine graph.nt.gz --out rules.dl
  hinflow rules infer graph.nt.gz --rules rules.dl
"""


def question_commands(only: str | None = None) -> dict[str, Any]:
    """By name: all of them, or `only` one command or group."""
    app, rules = typer.Typer(rich_markup_mode=None), typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(rules, name="rules", help=_RULES_HELP, rich_help_panel=Heading.LOGIC)
    questions = declared_questions().values()
    for question in questions:
        if question.switch or only not in (None, question.within or question.name):
            continue
        switched = [each for each in questions if each.switch and each.switch.command == question.name]
        examples = textwrap.indent(textwrap.dedent(question.docs.get("Shell", "")), "  ")
        text = question.docs[""] + (examples and f"\n\n\b\nExamples:\n{examples}")
        add = (rules if question.within else app).command(
            question.function.__name__, help=text, rich_help_panel=question.heading
        )
        add(_command(question, switched))
    return dict(typer.main.get_group(app).commands)


def _command(main: Question, switched: list[Question]) -> Callable[..., None]:
    """Its options are those of the question, of the questions behind its switches, and of its output."""
    output = _OUTPUTS.get(main.name, _rows_or_count if "limit" in main.arguments else _rows)
    output_options = [*signature(output).parameters.values()][2:]
    own = {each.name: _parameter(main, each) for each in _options(main)}
    parameters, switches = dict(own), dict[str, Question]()
    for other in switched:
        more = {each.name: _parameter(other, each) for each in _options(other) if each.name not in own}
        key = next((name for name in more if other.flag(name) == _switch_flag(other)), other.name)
        flag = Annotated[bool, typer.Option(_switch_flag(other), help=other.summary)]
        parameters |= {key: Parameter(key, Parameter.KEYWORD_ONLY, default=False, annotation=flag)} | more
        switches[key] = other
    parameters |= {each.name: each.replace(kind=Parameter.KEYWORD_ONLY) for each in output_options}

    def run(**given: Any) -> None:
        given = {name: value for name, value in given.items() if value != parameters[name].default}
        chosen = [switches[key] for key in switches if key in given]
        if len(chosen) > 1:
            raise InputError(f"give {' or '.join(map(_switch_flag, chosen))}, not both.")
        question = chosen[0] if chosen else main
        _check_unused(question, main, switched, given)
        arguments = dict(_arguments(question, given))
        write = output(
            question, arguments, **{p.name: given[p.name] for p in output_options if p.name in given}
        )
        with question.asked(arguments) as answer:
            write(answer)
        sys.stdout.flush()
        note(*answer.notes)

    run.__signature__ = Signature([*parameters.values()])  # type: ignore[attr-defined]
    return command(run)


def _switch_flag(question: Question) -> str:
    return question.switch.flag if question.switch else ""


def _options(question: Question) -> Iterator[Argument]:
    """Its arguments, of which one may stand for several options."""
    for argument in question.arguments.values():
        make = argument.takes.shell
        yield from arguments_of(make).values() if isfunction(make) else [argument]


def _arguments(question: Question, given: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, argument in question.arguments.items():
        if isfunction(make := argument.takes.shell):
            yield name, make(**{each: given[each] for each in signature(make).parameters if each in given})
        elif name in given:
            yield name, given[name]


def _check_unused(
    question: Question, main: Question, switched: list[Question], given: dict[str, Any]
) -> None:
    """Of the options that were given, those that the chosen question does not take."""
    unused = given.keys() - {each.name for each in _options(question)}
    for name in sorted(unused):
        if question.switch and name in question.switch.refuses:
            raise InputError(f"{question.switch.flag} cannot be combined with {main.flag(name)}.")
        if name in main.arguments:
            note(f"{main.flag(name)} has no effect with {_switch_flag(question)}.")
        elif owner := next((each for each in switched if name in each.arguments), None):
            raise InputError(f"{owner.flag(name)} needs {_switch_flag(owner)}.")


def _parameter(question: Question, argument: Argument) -> Parameter:
    """The parser only reads the value. The question checks it, as it does for every interface."""
    name, declared, default = argument.name, argument.type_in("shell"), argument.default
    if name == "network":
        return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=NetworkOption)
    kind, metavar, text = bare_type(declared), argument.takes.metavar, argument.help
    if list[str] in (kind, *get_args(kind)) and name not in question.positional and "Repeat" not in text:
        text += " Repeat it for several."
    if choices := _choices(declared):
        kind, metavar = str if get_origin(kind) is Literal else kind, f"<{'|'.join(choices)}>"
    if default == () or (argument.is_required and question.switch):
        default = None
    if name in question.positional:
        metavar = "GRAPH" if name == "graphs" else metavar or name.upper()
        mark = typer.Argument(metavar=metavar, help=text, show_default=False)
    else:
        flag = question.flag(name)
        flag = f"{flag}/--no-{flag[2:]}" if default is True else flag
        mark = typer.Option(flag, metavar=metavar, help=text)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, mark])


def _choices(kind: Any) -> list[str]:
    if isinstance(kind, msgspec.Meta):
        return (kind.extra_json_schema or {}).get("enum", [])
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [choice for part in get_args(kind) for choice in _choices(part)]


# Each way of writing checks its options before any work is done, and returns what then writes the answer.


def _rows(
    question: Question, arguments: dict[str, Any], form: FormatOption = None, out: OutOption = None
) -> Writer:
    form = chosen_format(form, out)

    def write(answer: Answer) -> None:
        from hinflow.interfaces.cli.output import cell_text, emit, emit_json, emit_lines

        if form is Format.JSON and answer.json is not None:
            emit_json(answer.json, out)
        elif form is Format.TABLE and isinstance(answer.shown, str):
            emit_lines(map(cell_text, answer.shown.split("\n")), out)
        elif form is Format.TABLE and answer.shown is not None:
            emit(answer.shown, form, out)
        elif answer.rows is None:
            asked = _switch_flag(question) or question.name
            raise InputError(f"{asked} prints text, or JSON with --format json; it has no {form} form.")
        else:
            answer.check_room(disk_folder(out), form is Format.PARQUET)
            emit(question.rows(answer), form, out, question.rows_as_lists)
            answer.note_limit(arguments.get("limit"))

    return write


def _rows_or_count(
    question: Question,
    arguments: dict[str, Any],
    count: Annotated[bool, typer.Option("--count", help="Print only how many there are.")] = False,
    form: FormatOption = None,
    out: OutOption = None,
) -> Writer:
    from hinflow.interfaces.cli.output import emit_lines

    if not count or question.switch:
        return _rows(question, arguments, form, out)
    if chosen_format(form, out) is Format.PARQUET:
        raise InputError("--count prints a number, which has no Parquet form.")
    return lambda answer: emit_lines([str(answer.total)], out)


def _rows_or_notation(
    question: Question,
    arguments: dict[str, Any],
    form: Annotated[
        Literal["table", "json", "csv", "parquet", Notation] | None,
        typer.Option(
            "--format", help="How to write the rules. [default: by the ending of --out, else table]"
        ),
    ] = None,
    out: OutOption = None,
) -> Writer:
    from hinflow.interfaces.cli.output import emit_lines

    form = form or ("datalog" if out and out.suffix.lower() == ".dl" else None)
    if form is None or form in tuple(Format):
        return _rows(question, arguments, form and Format(form), out)
    if arguments.keys() & {"examples", "describe"}:
        raise InputError(f"--format {form} has no place for --examples or --describe. Use table or json.")
    chosen_format(Format.TABLE, out)
    return lambda answer: emit_lines(answer.notation(form), out)


def _rows_and_links(
    question: Question,
    arguments: dict[str, Any],
    write_back: Annotated[
        str | None, typer.Option(metavar="LINK", help="Also write the result to Neo4j, as this link type.")
    ] = None,
    form: FormatOption = None,
    out: OutOption = None,
) -> Writer:
    from hinflow.analyses.similarity.settings import LINK_NAME

    write = _rows(question, arguments, form, out)
    if write_back is None or question.switch:
        return write
    if not re.match(LINK_NAME, write_back):
        raise InputError(f"--write-back {write_back!r}: a link type is a letter, then letters, digits or _.")
    if arguments.keys() & {"network", "source"}:
        raise InputError(
            "--write-back replaces all links of that type in the home's own graph, "
            "so it takes neither --network nor --source."
        )
    return lambda answer: write(Answer(_written_back(answer, question.all_rows(answer), write_back)))


def _written_back(answer: Answer, rows: "pa.Table", name: str) -> "pa.Table":
    from hinflow.base.state.home import Home
    from hinflow.graph.network import LinkType
    from hinflow.graph.store.ledger.ledger_file import Ledger
    from hinflow.graph.store.load.result_links import write_links
    from hinflow.pipeline.loads.own_database import graph_server

    with graph_server(Home.of()) as server:
        link = LinkType(name, answer.work.source_type, answer.work.target_type)
        tally = write_links(server, link, rows.to_batches(), Ledger(Home.of().default_graph))
    written = tally.new + tally.changed + tally.unchanged
    if len(rows) and not written:
        raise ServiceError(f"No {name} link was written: {_OTHER_GRAPH}")
    lacking = f" Neo4j lacks an end of {len(rows) - written:,} more." if written < len(rows) else ""
    note(f"Wrote {written:,} {name} links to Neo4j.{lacking}")
    return rows


def _vectors(
    question: Question,
    arguments: dict[str, Any],
    write_back: Annotated[
        bool, typer.Option("--write-back", help="Also write them to Neo4j, as the property _hinflow_vector.")
    ] = False,
    form: FormatOption = None,
    out: OutOption = None,
) -> Writer:
    rows = _rows(question, arguments, form, out)
    if write_back and "network" in arguments:
        raise InputError("--write-back writes to the home's own graph, so it does not take --network.")

    def write(answer: Answer) -> None:
        from hinflow.interfaces.cli.output import emit_arrays

        kind, found = answer.work
        if write_back:
            _vectors_written_back(kind, found.table(slice(None)))
        if out and not form and out.suffix.lower() in (".npy", ".npz"):
            emit_arrays(found.vectors, found.ids.to_pylist(), out)
        elif out or form or not write_back:
            rows(answer)

    return write


def _vectors_written_back(kind: str, rows: "pa.Table") -> None:
    from hinflow.base.state.home import Home
    from hinflow.graph.store.ledger.ledger_file import Ledger
    from hinflow.graph.store.load.result_links import write_vectors
    from hinflow.pipeline.loads.own_database import graph_server

    with graph_server(Home.of()) as server:
        written = write_vectors(server, kind, rows.to_batches(), Ledger(Home.of().default_graph))
    if not written:
        raise ServiceError(f"No vector was written: {_OTHER_GRAPH}")
    note(f"Wrote the vectors of {written:,} of {len(rows):,} vertices to Neo4j.")


_OUTPUTS: dict[str, Callable[..., Writer]] = {
    "embed": _vectors,
    "similar": _rows_and_links,
    "rules.mine": _rows_or_notation,
    "rules.score": _rows_or_notation,
}
