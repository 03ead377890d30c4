"""`hinflow run`."""

import shlex
from functools import partial
from typing import Annotated

import typer

from hinflow.interfaces.cli.history import DryRunOption, emit_result, watched
from hinflow.interfaces.cli.options import (
    AsWrittenOption,
    CorrectionsOption,
    EncodingOption,
    FormatOption,
    HomeOption,
    OutOption,
    refuse_writing_over,
)


def run(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SOURCE]...", help="Dumps (files, folders, globs, URLs) or a network.yaml."),
    ] = None,
    retrain_topics: Annotated[
        bool, typer.Option("--retrain-topics", help="Train the topic model again, and tag every paper anew.")
    ] = False,
    accept_changes: Annotated[
        bool,
        typer.Option("--accept-changes", help="Let the gates pass a large change that you intend."),
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Run every stage, even if nothing changed.")] = False,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
    namespace: Annotated[
        str | None,
        typer.Option(
            help="Put NAME: before the sources' own ids, to keep them apart from others'.", metavar="NAME"
        ),
    ] = None,
    dry_run: DryRunOption = False,
    ignore_estimate: Annotated[
        bool,
        typer.Option("--ignore-estimate", help="Run even if the estimate of memory or disk does not fit."),
    ] = False,
    encoding: EncodingOption = None,
    as_written: AsWrittenOption = False,
    corrections: CorrectionsOption = None,
) -> None:
    """Run the whole pipeline: load, tag, export, analyse and report.

    With no SOURCE it reads the sources named in the home's hinflow.toml, or else a generated sample.

    \b
    Examples:
      hinflow run
      hinflow run dblp.v12.json.gz --home ~/dblp
      hinflow run acm.txt --namespace acm --dry-run
      hinflow run --corrections corrections.csv
      hinflow run my-network/network.yaml --format json
    """
    from hinflow.base.state.home import Home
    from hinflow.interfaces.cli.formats import chosen_format
    from hinflow.pipeline.services import launch

    form = chosen_format(form, out)
    refuse_writing_over(out, *(sources or ()))
    start = partial(
        launch.run,
        sources or (),
        retrain_topics=retrain_topics,
        accept_changes=accept_changes,
        force=force,
        namespace=namespace,
        dry_run=dry_run,
        ignore_estimate=ignore_estimate,
        encoding=encoding,
        as_written=as_written,
        corrections=corrections,
    )
    emit_result(watched(start), form, out, dry_run)
    if not dry_run:
        typer.echo(
            f"To search and browse it: {shlex.join(['hinflow', 'explore', *Home.of().options])}", err=True
        )
