"""The Spark stage: the driver trains and tests each task, and executors write its lists.

After a small change the models are kept. The lists are always made anew.
"""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace

from hinflow.analyses.recommender.choose_task import NoSuchTaskError, task_name, task_named
from hinflow.analyses.recommender.history.timeline import Timeline
from hinflow.analyses.recommender.model_store import index_folder, scratch_folder
from hinflow.analyses.recommender.served_lists import Recommender
from hinflow.analyses.recommender.settings import RecommendationSettings
from hinflow.analyses.recommender.stored_model import Model, model_file, read_model, write_model
from hinflow.analyses.recommender.summary import Summary, TaskSummary
from hinflow.analyses.recommender.tasks import Task
from hinflow.analyses.recommender.write_lists import Counts, ListWriter
from hinflow.base.io.location import Location
from hinflow.base.runtime import progress
from hinflow.base.runtime.threads import in_threads
from hinflow.base.state.home import Home
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.changes import Changes, Drift, within
from hinflow.graph.network.previous import Previous
from hinflow.graph.network.schema import folder_name
from hinflow.graph.network.summaries import read_summary, write_summary

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    from hinflow.analyses.recommender.training.fit_ranker import Trainer

log = logging.getLogger(__name__)

_TASK_SOURCES = 100_000
_TREND = 30

_Prepared = tuple[TaskSummary, np.ndarray]
"""With the sources that get lists."""


def run(
    spark: "Callable[[], SparkSession]",
    network: Network,
    settings: RecommendationSettings,
    out: Location,
    home: Home,
    previous: Location | None = None,
    start: Previous | None = None,
) -> Summary:
    """`spark` is called only if a task has enough sources to need it.

    `previous` is the last good output, and `start` the same if its models may be kept.
    """
    tasks, skipped = configured_tasks(network, settings)
    index, before = index_folder(network, home), _summary_in(previous)
    drift = within(before.drift, Changes(start.network, network), settings.max_drift) if start else None
    kept = _earlier_models(start.results, before) if start and drift else {}
    prepared = _prepare_all(network, tasks, kept, settings, out, home)
    done = []
    for (task, listed), (summary, sources) in zip(tasks, prepared, strict=True):
        began, last = time.perf_counter(), next((t for t in before.tasks if t.name == task.name), None)
        if listed:
            table = folder_name(task.name)
            (out / table).remove_tree()
            (out / table).mkdir()
            writer = ListWriter(network, model_file(out, task.name), settings.top, index, out / table)
            if len(sources) <= settings.spark_above:
                counts = [writer.write((0, sources))]
            else:
                with progress.task(f"Listing {task.name}"):
                    counts = _spread(spark().sparkContext, writer, sources)
            with_lists, rows = map(sum, zip(*counts, strict=True))
            summary = replace(summary, table=table, top=settings.top, sources=with_lists, rows=rows)
        seconds = round(summary.seconds + time.perf_counter() - began, 3)
        done.append(replace(summary, seconds=seconds, trend=_trend(summary, last)))
        log.info("%s: %s rows in %.1f s", task.name, f"{summary.rows:,}", seconds)
    drift = drift if any(task.is_kept for task in done) else Drift.none(network)
    return write_summary(out, Summary(tasks=done, skipped=skipped, drift=drift))


def configured_tasks(
    network: Network, settings: RecommendationSettings
) -> tuple[list[tuple[Task, bool]], dict[str, str]]:
    """Each task with whether it gets lists, and why the others are skipped."""
    tasks: dict[str, tuple[Task, bool]] = {}
    skipped = {}
    for asked in (*settings.lists, *settings.models):
        try:
            task = task_named(network, task_name(network, asked))
            tasks.setdefault(task.name, (task, asked in settings.lists))
        except NoSuchTaskError as error:
            skipped[asked] = str(error)
    return list(tasks.values()), skipped


def _summary_in(folder: Location | None) -> Summary:
    with suppress(InputError):
        return read_summary(folder, Summary) if folder else Summary(tasks=[])
    return Summary(tasks=[])


def _earlier_models(folder: Location, summary: Summary) -> dict[str, Model]:
    models = {}
    for task in summary.tasks:
        with suppress(InputError, OSError):
            models[task.name] = read_model(model_file(folder, task.name))
    return models


def _prepare_all(
    network: Network,
    tasks: list[tuple[Task, bool]],
    kept: dict[str, Model],
    settings: RecommendationSettings,
    out: Location,
    home: Home,
) -> list[_Prepared]:
    """What the driver read is freed before any executor starts."""
    index, groups = index_folder(network, home), dict[str, list[Task]]()
    listed = {task.name for task, has_lists in tasks if has_lists}
    for task, _ in tasks:
        groups.setdefault(Timeline.key(task), []).append(task)

    def indexed(timeline: Timeline, model: Model) -> _Prepared:
        began, name = time.perf_counter(), model.task.name
        write_model(out, model)
        recommender = Recommender(network, model, settings.top, index, timeline)
        recommender.prepare()
        every = recommender.every_source() if name in listed else np.empty(0, np.int32)
        sources = recommender.most_active(every, settings.max_sources or len(every))
        seconds = training.get(name, 0) + time.perf_counter() - began
        summary = replace(recommender.summary(), seconds=seconds, is_kept=name not in training)
        return replace(summary, asked=len(sources), eligible=len(every)), sources

    found: dict[str, _Prepared] = {}
    for group in groups.values():
        timeline = Timeline(network, group[0])
        # Much of this keeps only one core busy, but two at once take twice the memory.
        threads = 1 if timeline.is_large else 2
        # A newly completed period is what a model has most to learn from.
        models = {
            task.name: replace(model, network=network.manifest.digest)
            for task in group
            if (model := kept.get(task.name)) and model.until == timeline.last_full_period()
        }
        training: dict[str, float] = {}
        for model, seconds in _trained([t for t in group if t.name not in models], timeline, threads, home):
            models[model.task.name], training[model.task.name] = model, seconds
        with progress.pacing("Indexing the network"):
            ready = in_threads(
                partial(indexed, timeline), progress.paced([*models.values()]), threads, threads
            )
            found.update(zip(models, ready, strict=True))
    return [found[task.name] for task, _ in tasks]


def _trained(tasks: list[Task], timeline: Timeline, threads: int, home: Home) -> list[tuple[Model, float]]:
    if not tasks:
        return []
    from hinflow.analyses.recommender.training.holdout import History
    from hinflow.analyses.recommender.training.train_model import trained, trainers_of

    def timed(trainer: "Trainer") -> tuple[Model, float]:
        """On a large network it has its examples already."""
        began = time.perf_counter() - trainer.seconds
        return trained(trainer, until), time.perf_counter() - began

    until = timeline.last_full_period()
    with progress.task("Training and testing"), scratch_folder(home) as scratch:
        history = History(timeline, index_folder(timeline.network, home), scratch)
        return [*in_threads(timed, trainers_of(tasks, history, until), threads)]


def _spread(context: "SparkContext", writer: ListWriter, sources: np.ndarray) -> list[Counts]:
    from hinflow.analyses.spark.cluster import open_to_executors

    parts = max(context.defaultParallelism, math.ceil(len(sources) / _TASK_SOURCES))
    parts += -parts % context.defaultParallelism
    with open_to_executors(context, writer.folder):
        numbered = context.parallelize(list(enumerate(np.array_split(sources, parts))), parts)
        return numbered.map(partial(writer.write, threads=1)).collect()


def _trend(summary: TaskSummary, last: TaskSummary | None) -> list[float]:
    """It is handed on from run to run, since old results are pruned. A kept model adds no new test."""
    own = [summary.quality.mean] if summary.quality and not summary.is_kept else []
    return [*(last.trend if last else []), *own][-_TREND:]
