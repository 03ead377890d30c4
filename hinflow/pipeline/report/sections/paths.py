"""Meta-paths with their Datalog and some instances, and Datalog programs with some of their facts."""

from collections import defaultdict
from dataclasses import dataclass

from hinflow.analyses.datalog.summary import PathSummary, ProgramSummary, Summary
from hinflow.base.io.location import Location
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.profile.figures import Named
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.tables import Row, first_rows

TITLE = "Meta-paths and Datalog"
FORM_LIMIT = "the form's `limit`"


@dataclass(frozen=True)
class Path:
    summary: PathSummary
    instances: list[list[Named]]
    download: Download | None


@dataclass(frozen=True)
class Program:
    summary: ProgramSummary
    facts: list[Row]
    download: Download | None


@dataclass(frozen=True)
class View:
    paths: list[Path]
    programs: list[Program]
    skipped: dict[str, str]
    asked: bool


def datalog_output(subject: Subject) -> tuple[Summary, Location] | None:
    """The output of the last Datalog stage that finished."""
    for job in ("answer", "motifs", "translated"):
        if summary := subject.summary(job, Summary):
            return summary, subject.run.results / job
    return None


def gather(subject: Subject) -> View | None:
    output = datalog_output(subject)
    if output is None or not (output[0].paths or output[0].programs or output[0].skipped):
        return None
    summary, out = output
    asked = subject.outcome.header.kind == "query"
    shown, limit = (50, FORM_LIMIT) if asked else (3, "the path's `limit` in `hinflow.toml`")
    paths = [
        Path(
            path,
            _instances(subject, path, out / path.table, shown),
            subject.downloads.of_table(path.name, out / path.table, path.instances or 0, limit),
        )
        if path.table
        else Path(path, [], None)
        for path in summary.paths
    ]
    programs = [
        Program(
            program,
            _facts(subject, program, out / program.table, shown),
            subject.downloads.of_table(program.name, out / program.table, program.facts, limit),
        )
        for program in summary.programs
    ]
    return View(paths, programs, summary.skipped, asked)


def _facts(subject: Subject, program: ProgramSummary, table: Location, count: int) -> list[Row]:
    facts = first_rows(table, count)
    for column, kind in program.vertex_types.items():
        described = subject.vertices.describe(kind, {fact[column] for fact in facts})
        for fact in facts:
            fact[column] = Named(kind, fact[column], described[fact[column]]["name"])
    return facts


def _instances(subject: Subject, path: PathSummary, table: Location, count: int) -> list[list[Named]]:
    walks = [list(zip(path.types, row["path"], strict=True)) for row in first_rows(table, 1_000)]
    if len(walks) > count and subject.outcome.header.kind != "query":
        # A walk that returns to where it was makes a dull example, as do several from one source.
        simple = {walk[0]: walk for walk in walks if len(set(walk)) == len(walk)}
        walks = list(simple.values()) or walks
    ids = defaultdict(set)
    for kind, key in (position for walk in walks[:count] for position in walk):
        ids[kind].add(key)
    described = {kind: subject.vertices.describe(kind, keys) for kind, keys in ids.items()}
    return [[Named(kind, key, described[kind][key]["name"]) for kind, key in walk] for walk in walks[:count]]
