"""The command `recommend`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hinflow.cli.command import command
from hinflow.cli.formats import Format
from hinflow.cli.options import Destination, NetworkOption, Out, opened
from hinflow.errors import InputError

if TYPE_CHECKING:
    from hinflow.recommender.figures import Evaluation

_log = logging.getLogger(__name__)


@command
def recommend(
    task: Annotated[str, typer.Argument(help="collaborators, citations, venues, peers, or a link type.")],
    *,
    source: Annotated[
        list[str] | None, typer.Option(help="An id or a name. Repeat it for several. [default: all]")
    ] = None,
    drafts: Annotated[
        Path | None, typer.Option("--for", help="A file of drafts, in any layout that hinflow reads.")
    ] = None,
    text: Annotated[str | None, typer.Option(help="A draft's title, or its title and abstract.")] = None,
    author: Annotated[list[str] | None, typer.Option(help="An author of that draft. Repeat it.")] = None,
    cites: Annotated[
        list[str] | None, typer.Option(help="The id, DOI or title of a reference of that draft. Repeat it.")
    ] = None,
    top: Annotated[int, typer.Option(help="The length of each list.")] = 10,
    vertex_type: Annotated[
        str | None,
        typer.Option("--type", help="For peers, the sources' type. [default: found from --source]"),
    ] = None,
    path: Annotated[
        list[str] | None,
        typer.Option(help="A meta-path as further evidence, or a file from `discover`. Repeat it."),
    ] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Test the model and the baselines on the future.")
    ] = False,
    until: Annotated[
        int | None, typer.Option(help="With --evaluate, the last year of the past. [default: the latest]")
    ] = None,
    retrain: Annotated[bool, typer.Option("--retrain", help="Train again, though a model is kept.")] = False,
    network: NetworkOption = None,
    to: Out,
) -> None:
    """Recommend collaborators, citations, venues, peers or links, each with its reason.

    \b
    Examples:
      hinflow recommend collaborators --source "Jiawei Han"
      hinflow recommend citations --for draft.bib
      hinflow recommend venues --text "Mining meta-paths" --author "Yizhou Sun"
      hinflow recommend Rated --network films --evaluate
    """
    from hinflow.cli.output import emit
    from hinflow.recommender.question import RecommendQuestion, own_paths

    if until is not None and not evaluate:
        raise InputError("--until ends the past of a test, so it needs --evaluate.")
    if evaluate and (source or drafts or text is not None or author or cites):
        raise InputError("--evaluate asks its own questions, and takes no source or draft.")
    question = RecommendQuestion(
        opened(network),
        task,
        source or None,
        drafts,
        text,
        author or (),
        cites or (),
        top,
        vertex_type,
        own_paths(path or []),
    )
    if evaluate:
        _print_test(question.evaluate(until), to)
    else:
        emit(question.rows(question.recommender(retrain)), *to)


def _print_test(test: "Evaluation", to: Destination) -> None:
    import pyarrow as pa

    from hinflow.cli.output import emit, emit_json
    from hinflow.recommender.figures import TOP

    sampled = ", on a sample of the queries" if any(each.sampled for each in test.scenarios) else ""
    _log.info("Tested on %s%s. Lists of %s; 95%% confidence intervals.", test.held_out, sampled, TOP)
    if to.form is Format.JSON:
        facts = {name: getattr(test, name) for name in ("task", "unit", "until", "horizon", "held_out")}
        emit_json(facts | {"results": test.rows()}, to.out)
    elif to.form is not Format.TABLE:
        emit(pa.Table.from_pylist(test.rows()), *to)
    else:
        rows = [
            ({"scenario": row["scenario"]} if row["scenario"] else {})
            | {"method": row["method"], "queries": row["queries"]}
            | {
                name: "{:.3f} ({:.3f} to {:.3f})".format(*map(row.get, (name, f"{name}_low", f"{name}_high")))
                for name in ("ndcg", "recall")
            }
            for row in test.rows()
        ]
        emit(pa.Table.from_pylist(rows), *to)
