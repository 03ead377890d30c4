"""Holds a run's estimate against the machine before the long work, and says what the run needs."""

import logging
import shutil
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec.structs import replace

from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.base.runtime.machine import in_units
from hinflow.base.state.run_records import RunRecord, list_runs
from hinflow.errors import InputError, LimitError, Obstacle
from hinflow.graph.network import Network
from hinflow.graph.network.summaries import read_summary
from hinflow.pipeline.runs.checkpoints import Checkpoints
from hinflow.pipeline.runs.run import Done, Run
from hinflow.pipeline.sizing import estimate
from hinflow.pipeline.sizing.estimate import Need, Size, Workload
from hinflow.pipeline.stages.graph_writes import rows_due
from hinflow.pipeline.stages.ingest_request import request_of, source_settings
from hinflow.pipeline.stages.stage_table import TASKS

logger = logging.getLogger(__name__)

_WORKLOAD = "workload"
_LONG_SECONDS = 20
"""A shorter stage says little about the machine's pace."""
_PACE_SETTERS = [task for task, own in TASKS.items() if own.cost and not task.endswith("_topics")]
"""A first load does the work of the topics' stages, which then take no time on any machine."""


def check_sources_fit(run: Run, done: Done) -> Done:
    """After the fetch, from a sample of the sources."""
    from hinflow.pipeline.sizing.data_size import size_of_sources

    request, fetched = request_of(run), run.kept("fetched", dict)
    if request.action != "load" or fetched["unchanged"] or not fetched["files"]:
        return done
    files, settings = [Path(file) for file in fetched["files"]], source_settings(run)
    source, sampled = size_of_sources(files, settings.encoding)
    held, known = _published(run)
    new = source.beyond(held) if known.intersection(map(str, files)) else source
    # Any of it may be filtered out or be in the graph already, and several files may repeat one another.
    sure = sampled and not settings.filters
    share = estimate.SAMPLED_LEAST * (1 if len(files) == 1 else _largest_share(files))
    work = Workload(source, new, held, (source * share).beyond(held) if sure else Size(), _parts(run))
    if request.dry_run:
        work = replace(work, surely_new=Size(), parts=("parse",))
    kept = Checkpoints(run.graph, "ingest")
    if finished := {one.stage.task for one in kept.in_order()}:
        over = {"parse": "parse", "neo4j": "store_topics", "export": "export"}
        parts = tuple(part for part in work.parts if over.get(part) not in finished)
        work = replace(work, surely_new=Size(), parts=parts)
    return _told(run, work, done, in_neo4j="load" in finished)


def check_load_fits(run: Run) -> str:
    """Before the first write, from the difference itself. Returns a warning, unless the fetch gave one."""
    from hinflow.graph.store.summary import Difference
    from hinflow.pipeline.sizing.data_size import size_of_network

    if not run.did("compare") or request_of(run).only_shows or run.transaction.unfinished:
        return ""
    if (batch := rows_due(run)) is None:
        return ""
    source, tables = size_of_network(batch), read_summary(Location.of(run.record.changes), Difference).tables
    new = source * (sum(tally.new for tally in tables.values()) / max(source.rows, 1))
    parts = tuple(part for part in _parts(run) if part != "parse")
    warning = _told(run, Workload(source, new, _published(run)[0], new, parts), Done("")).warning
    return "" if any(stage.warning for stage in run.record.stages()) else warning


def check_analyses_fit(run: Run, done: Done) -> Done:
    """For analyses that follow no load. Where there are earlier results or finished jobs, it only warns."""
    from hinflow.pipeline.sizing.data_size import size_of_network

    if _workload_of(run.record):
        return done
    size = size_of_network(run.network)
    if run.graph.published().results and not run.is_ticked("force"):
        return _told(run, Workload(held=size, parts=("analysis",)), done)
    is_first = not (run.graph.published().results or Checkpoints(run.graph, "analysis").in_order())
    return _told(run, Workload(new=size, surely_new=size if is_first else Size(), parts=("analysis",)), done)


def expected_seconds(run: Run, task: str) -> float | None:
    """From the size, at the pace of this stage in the last run like this one, or else of this run so far."""
    work = _workload_of(run.record)
    if work is None or (modelled := estimate.seconds_for(task, work)) is None:
        return None
    for record in reversed(list_runs(run.home.runs)):
        # Retention may remove a record at any time.
        with suppress(OSError, msgspec.DecodeError):
            then = _workload_of(record)
            if then and then.is_like(work) and (pace := _pace(record, then, [task], 0)):
                return modelled * pace
    return modelled * (_pace(run.record, work, _PACE_SETTERS, _LONG_SECONDS) or 1)


def _pace(record: RunRecord, work: Workload, tasks: list[str], least: float) -> float | None:
    took = modelled = 0.0
    for stage in filter(None, map(record.stage, tasks)):
        if stage.state == "done" and not stage.taken_from:
            took += stage.seconds or 0
            modelled += estimate.seconds_for(stage.task, work) or 0
    return took / modelled if modelled and took > least else None


def _workload_of(record: RunRecord) -> Workload | None:
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode((record.folder / f"{_WORKLOAD}.json").read_bytes(), type=Workload)
    return None


def _published(run: Run) -> tuple[Size, set[str]]:
    """The graph's size, and the files that it was made from."""
    from hinflow.pipeline.sizing.data_size import size_of_network

    # A snapshot that is lost or damaged must not stop the run that replaces it.
    with suppress(ValueError, OSError):
        if snapshot := run.graph.published().snapshot:
            network = Network(snapshot)
            return size_of_network(network), {source.path for source in network.manifest.sources}
    return Size(), set()


def _largest_share(files: list[Path]) -> float:
    sizes = [file.stat().st_size for file in files]
    return max(sizes) / max(sum(sizes), 1)


def _parts(run: Run) -> tuple[str, ...]:
    from hinflow.graph.store.database.server import LocalNeo4j

    try:
        is_local = isinstance(run.server, LocalNeo4j)
    except InputError as error:
        raise error.because_of("access") from error.__cause__
    return tuple(part for part in estimate.DISK if is_local or part != "neo4j")


def _told(run: Run, work: Workload, done: Done, in_neo4j: bool = False) -> Done:
    run.keep(_WORKLOAD, work)
    resources, free = run.settings.resources, shutil.disk_usage(run.record.folder).free
    allowed = resources.sizes().get("disk", free)
    memory = estimate.memory_need(work)
    disk = estimate.disk_need(replace(work, held=work.held + work.new, new=Size()) if in_neo4j else work)
    limits: list[tuple[Obstacle, Need, int, bool]] = [
        ("memory", memory, machine.memory(), machine.memory() < machine.installed_memory()),
        ("disk", disk, min(free, allowed), allowed < free),
    ]
    rows = f"{float(f'{(work.held + work.new).rows:.2g}'):,.0f} vertices and links"
    short = [limit for limit in limits if limit[1].expected > limit[2]]
    figures = " ".join(_shortage(run, *limit) for limit in short)
    hopeless = [what for what, need, there, _ in short if need.least > there]
    if hopeless and resources.refuse and not run.is_ticked("ignore_estimate"):
        raise LimitError(
            f"This run cannot fit, with about {rows}. {figures} Or load a part: see [sources] in "
            f"{run.home.settings_file}. To try all the same, give --ignore-estimate, tick that field of the "
            "form, or set `refuse = false` under [resources]."
        ).because_of(hopeless[0])
    needs = "needs about " + " and ".join(
        f"{in_units(need.expected)} of {what} (has {in_units(there)})" for what, need, there, _ in limits
    )
    warning = (
        f"This run may not fit, with about {rows}. {figures}" if short else _overbooked(resources.sizes())
    )
    logger.info("%s", warning or f"This run {needs}")
    return Done(f"{done.note}; {needs}", done.taken_from, warning)


def _shortage(run: Run, what: Obstacle, need: Need, there: int, by_setting: bool) -> str:
    least = f", and at least {in_units(need.least)}" if need.least > there else ""
    if by_setting:
        way_out = f"`{what}` under [resources] allows {in_units(there)}: raise that."
    elif what == "disk":
        way_out = f"{run.home.root} has {in_units(there)} free: free some space, or use a --home elsewhere."
    else:
        way_out = f"this machine has {in_units(there)}: use a larger one."
    return f"It needs about {in_units(need.expected)} of {what}{least}, but {way_out}"


def _overbooked(sizes: dict[str, int]) -> str:
    shares = sum(size for key, size in sizes.items() if key not in ("memory", "disk"))
    if shares <= machine.memory():
        return ""
    return (
        f"The shares under [resources] add up to {in_units(shares)}, of {in_units(machine.memory())} in all."
    )
