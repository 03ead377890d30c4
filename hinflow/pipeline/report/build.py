"""Writes a run's report and the list of runs, and keeps earlier reports true as the graph changes."""

import logging
import shutil
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import ModuleType

import msgspec

from hinflow.base.io.location import write_atomically
from hinflow.base.runtime.threads import in_threads
from hinflow.base.state.run_records import RunRecord
from hinflow.errors import HinflowError
from hinflow.pipeline.report.csv_files import Downloads
from hinflow.pipeline.report.outcome import Outcome, Present, outcome_of
from hinflow.pipeline.report.render_pages import render, write_page
from hinflow.pipeline.report.sections import (
    answer,
    changes,
    field_map,
    influence,
    labels,
    network,
    paths,
    profile,
    recommendations,
    resolution,
    rules,
    similarity,
    topics,
    trends,
    triples,
)
from hinflow.pipeline.report.subject import Subject

log = logging.getLogger(__name__)

# Each has a TITLE, a `gather(subject)` that gives None when it has nothing to show, and a template.
_SECTIONS = (
    answer,
    recommendations,
    field_map,
    labels,
    network,
    changes,
    resolution,
    profile,
    triples,
    topics,
    similarity,
    paths,
    influence,
    rules,
    trends,
)
_OF_THE_GRAPH = (network, profile, topics)
_OF_THE_RESULTS = (answer, recommendations, field_map, labels, similarity, paths, influence, rules)
_CONTENT = ".content.json"
_AT_ONCE = 2
"""Each may hold a few numbers for every vertex."""


class Section(msgspec.Struct, frozen=True):
    name: str
    title: str
    html: str
    is_draft: bool
    """Whether it shows output that the run did not publish."""


class _Content(msgspec.Struct, frozen=True):
    """Kept beside a page, which can then be written again after the run's tables are gone."""

    sections: list[Section]
    status: list[str | None]


def build_report(
    run: RunRecord, out: Path, history: Sequence[RunRecord] = (), present: Present | None = None
) -> Path:
    """Write `out/index.html` and its CSV files, and return the page. `history` is earlier runs, oldest first.

    The page links to `out/data-docs` if that is there already.
    """
    outcome = outcome_of(run, present)
    shutil.rmtree(out / Downloads.FOLDER, ignore_errors=True)
    subject = Subject(outcome, Downloads(out, outcome.header.kind), history)
    sections = [*filter(None, in_threads(partial(_section, subject=subject), _SECTIONS, _AT_ONCE))]
    if outcome.purpose.is_preview or outcome.purpose.action != "load":
        sections.sort(key=lambda section: section.name != "changes")
    return _write_report(outcome, sections, out)


def build_index(runs: Sequence[RunRecord], out: Path, present: Present | None = None) -> Path:
    """Write `out/index.html`, which lists `runs` (oldest first) and links to `out/RUN_ID/index.html`.

    A report whose run has since been undone, overtaken or relieved of its held work is written again.
    """
    outcomes = [outcome_of(run, present) for run in runs]
    for outcome in outcomes:
        with suppress(FileNotFoundError, msgspec.DecodeError):
            content = msgspec.json.decode((out / outcome.run.id / _CONTENT).read_bytes(), type=_Content)
            if content.status != _status(outcome):
                _write_report(outcome, content.sections, out / outcome.run.id)
    pipelines = [one for one in outcomes if one.header.kind == "pipeline" and not one.purpose.is_preview]
    real = [outcome for outcome in pipelines if not outcome.generated]
    shown = real or pipelines
    current = next((outcome for outcome in reversed(shown) if outcome.standing == "current"), None)
    return write_page(
        out,
        "runs.html",
        outcomes=outcomes[::-1],
        reported={run.id for run in runs if (out / run.id / "index.html").exists()},
        trends=trends.trends_of(shown, current),
        papers=trends.papers,
        generated=bool(pipelines) and not real,
    )


def _write_report(outcome: Outcome, sections: list[Section], out: Path) -> Path:
    data_docs = {page.stem for page in (out / "data-docs").glob("*.html")}
    page = write_page(out, "run.html", outcome=outcome, sections=sections, data_docs=data_docs)
    write_atomically(out / _CONTENT, msgspec.json.encode(_Content(sections, _status(outcome))))
    return page


def _status(outcome: Outcome) -> list[str | None]:
    return [outcome.state, outcome.standing, outcome.held]


def _is_draft(module: ModuleType, outcome: Outcome) -> bool:
    if module in _OF_THE_GRAPH:
        return not outcome.published
    return module in _OF_THE_RESULTS and bool(outcome.failures) and not outcome.header.results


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
    # A file name that is not UTF-8 reaches Python with lone surrogates.
    html = body.encode(errors="replace").decode()
    return Section(name, module.TITLE, html, _is_draft(module, subject.outcome))
