"""Writes a run's report, and the page that lists runs."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType

from markupsafe import Markup

from hinflow.errors import HinflowError
from hinflow.report.csv_files import Downloads
from hinflow.report.outcome import outcome_of
from hinflow.report.render_pages import render, write_page
from hinflow.report.sections import (
    answer,
    changes,
    influence,
    network,
    paths,
    profile,
    recommendations,
    rules,
    similarity,
    topics,
    trends,
    triples,
)
from hinflow.report.subject import Subject
from hinflow.runtime.threads import in_threads
from hinflow.state.run_records import RunRecord

log = logging.getLogger(__name__)

# Each has a TITLE, a `gather(subject)` that gives None when it has nothing to show, and a template.
_SECTIONS = (
    answer,
    recommendations,
    network,
    changes,
    profile,
    triples,
    topics,
    similarity,
    paths,
    influence,
    rules,
    trends,
)
_AT_ONCE = 2
"""Each may hold a few numbers for every vertex."""


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    body: Markup


def build_report(run: RunRecord, out: Path, history: Sequence[RunRecord] = ()) -> Path:
    """Write `out/index.html` and its CSV files, and return the page. `history` is earlier runs, oldest first.

    The page links to `out/data-docs` if that is there already.
    """
    outcome = outcome_of(run)
    shutil.rmtree(out / Downloads.FOLDER, ignore_errors=True)
    subject = Subject(outcome, Downloads(out, outcome.header.kind), history)
    sections = in_threads(partial(_section, subject=subject), _SECTIONS, _AT_ONCE)
    return write_page(
        out,
        "run.html",
        outcome=outcome,
        sections=[*filter(None, sections)],
        data_docs={page.stem for page in (out / "data-docs").glob("*.html")},
    )


def build_index(runs: Sequence[RunRecord], out: Path) -> Path:
    """Write `out/index.html`, which lists `runs` (oldest first) and links to `out/RUN_ID/index.html`."""
    outcomes = [outcome_of(run) for run in runs]
    pipelines = [outcome for outcome in outcomes if outcome.header.kind == "pipeline"]
    real = [outcome for outcome in pipelines if not outcome.generated]
    return write_page(
        out,
        "runs.html",
        outcomes=outcomes[::-1],
        reported={run.id for run in runs if (out / run.id / "index.html").exists()},
        trends=trends.trends_of(real or pipelines),
        generated=bool(pipelines) and not real,
    )


def _section(module: ModuleType, subject: Subject) -> Section | None:
    name = module.__name__.rpartition(".")[2]
    try:
        view = module.gather(subject)
        if view is None:
            return None
        body = render(f"sections/{name}.html", view=view)
    # The report matters most when a stage's output is corrupt, and that can fail in any way.
    except Exception as error:
        cause = str(error) if isinstance(error, HinflowError) else f"{type(error).__name__}: {error}"
        log.warning("The report leaves out %r: %s", module.TITLE, cause)
        body = render("unreadable.html", cause=cause)
    return Section(name, module.TITLE, body)
