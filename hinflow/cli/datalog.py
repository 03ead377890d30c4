"""The commands `translate`, `paths`, `query` and `influence`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from hinflow.cli.options import Format, FormatOption, HomeOption, NetworkOption, OutOption
from hinflow.datalog.settings import MAX_FACTS, MAX_ROUNDS, Engine, Influenced
from hinflow.errors import InputError

PathArgument = Annotated[str, typer.Argument(help="A meta-path such as APVPA, 'A->P->V' or '(P->P)+'.")]
EngineOption = Annotated[
    Engine, typer.Option(help="auto and kernel evaluate in this process; motif uses GraphFrames on Spark.")
]
LimitOption = Annotated[int | None, typer.Option(min=0, help="List at most this many.")]
CountOption = Annotated[bool, typer.Option("--count", help="Print only how many there are.")]

_log = logging.getLogger(__name__)


def translate(
    path: PathArgument,
    network: NetworkOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Print a meta-path as Datalog rules and motifs: a program that `query` runs."""
    from hinflow.datalog import api

    form = _text_format(form, out, "translate")
    translation = api.translate(path, network=network)
    _print(translation.program.rstrip("\n"), translation, form, out)


def paths(
    path: PathArgument,
    source: Annotated[str | None, typer.Option(help="The id or name at which instances start.")] = None,
    target: Annotated[str | None, typer.Option(help="The id or name at which instances end.")] = None,
    limit: LimitOption = None,
    count: CountOption = False,
    engine: EngineOption = "auto",
    network: NetworkOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """List the instances of a meta-path."""
    from hinflow.cli.output import chosen_format, emit
    from hinflow.datalog.listing import between, listing
    from hinflow.sources.opening import open_network

    form, opened = chosen_format(form, out), open_network(network)
    with listing(opened, between(opened, path, source, target), engine) as listed:
        if count:
            _print_count(listed.count, form, out)
            return
        emit(listed.reader(limit), form, out)
        _note_limit(limit, listed.count, "instances")


def query(
    file: Annotated[Path, typer.Argument(help="A Datalog program; - reads the standard input.")],
    output: Annotated[
        str | None,
        typer.Option(metavar="PRED", help="The predicate to list. [default: the last rule's head]"),
    ] = None,
    count: CountOption = False,
    limit: LimitOption = None,
    explain: Annotated[bool, typer.Option("--explain", help="Print the plan, and evaluate nothing.")] = False,
    why: Annotated[
        str | None,
        typer.Option(metavar="FACT", help="""Print one derivation of a fact, such as 'Path("1", "2")'."""),
    ] = None,
    engine: EngineOption = "auto",
    max_rounds: Annotated[
        int, typer.Option(min=1, help="Stop a recursion that computes new numbers after this many rounds.")
    ] = MAX_ROUNDS,
    max_facts: Annotated[
        int, typer.Option(min=1, help="The most facts to hold or list for a predicate.")
    ] = MAX_FACTS,
    network: NetworkOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Evaluate a Datalog program over the network."""
    from hinflow.cli.output import chosen_format, emit
    from hinflow.datalog.engines.evaluation import Limits
    from hinflow.datalog.facts import evaluated
    from hinflow.datalog.language.check import check_program
    from hinflow.datalog.language.source import Source
    from hinflow.datalog.planning import explain as explaining
    from hinflow.datalog.planning.planner import make_plan
    from hinflow.datalog.tracing import derive
    from hinflow.sources.opening import open_network

    if why is not None and (explain or count):
        raise InputError("--why cannot be combined with --explain or --count.")
    form = _text_format(form, out, "--explain or --why") if explain or why else chosen_format(form, out)
    source, limits = Source.read(file), Limits(max_rounds, max_facts)
    if why is not None:
        derivation = derive(source, why, open_network(network), limits)
        _print(str(derivation), derivation.steps, form, out)
        return
    program, output = check_program(source, open_network(network), output)
    if explain:
        text = explaining.explain(make_plan(program, output, engine), engine)
        _print(text, {"plan": text}, form, out)
        return
    with evaluated(program, output, engine, limits) as facts:
        if count:
            _print_count(facts.count, form, out)
            return
        emit(facts.reader(limit), form, out, rows_as_lists=True)
        _note_limit(limit, facts.count, "facts")


def influence(
    paper: Annotated[str, typer.Argument(help="A paper's id or title.")],
    of: Annotated[Influenced, typer.Option(help="What to list.")] = "papers",
    network: NetworkOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """List what a paper draws on and what draws on it, with distance, strength and a witness path."""
    from hinflow.cli.output import chosen_format, emit
    from hinflow.datalog.influencing import chosen_paper, influence_of
    from hinflow.sources.opening import open_network

    form, opened = chosen_format(form, out), open_network(network)
    emit(influence_of(opened, chosen_paper(opened, paper), [of]), form, out)


def _text_format(form: Format | None, out: Path | None, asked: str) -> Format:
    from hinflow.cli.output import chosen_format

    form = chosen_format(form, out)
    if form not in (Format.TABLE, Format.JSON):
        raise InputError(f"{asked} prints text, or JSON with --format json; it has no {form} form.")
    return form


def _print(text: str, value: Any, form: Format, out: Path | None) -> None:
    from hinflow.cli.output import cell_text, emit_json, text_destination

    if form is Format.JSON:
        emit_json(value, out)
        return
    with text_destination(out) as stream:
        print(*map(cell_text, text.split("\n")), sep="\n", file=stream)


def _print_count(count: int, form: Format, out: Path | None) -> None:
    if form is Format.PARQUET:
        raise InputError("--count prints a number, which has no Parquet form.")
    _print(str(count), count, Format.TABLE, out)


def _note_limit(limit: int | None, count: int, things: str) -> None:
    if limit is not None and limit < count:
        _log.info("Listed %s of %s %s.", f"{limit:,}", f"{count:,}", things)
