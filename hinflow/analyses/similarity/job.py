"""The Spark stage: each configured analysis as a folder of Parquet parts."""

import logging
import time
from pathlib import Path

from pyspark.sql import SparkSession

from hinflow.analyses.metapath.notation import NotInNetworkError
from hinflow.analyses.similarity.earlier_table import UnusableTableError
from hinflow.analyses.similarity.estimate import (
    PARQUET_ROW_BYTES,
    factor_bytes,
    fits,
    is_burden,
    refuse_large_factors,
    refuse_long_result,
)
from hinflow.analyses.similarity.plan import SimilarityPlan, chains_of
from hinflow.analyses.similarity.question import SimilarityQuestion, ask
from hinflow.analyses.similarity.routes import by_blocks, by_broadcast
from hinflow.analyses.similarity.settings import Analysis, SimilaritySettings
from hinflow.analyses.similarity.summary import AnalysisSummary, Route, Summary
from hinflow.analyses.similarity.table import write_ranked
from hinflow.analyses.similarity.update import UNUSABLE, Update, Updates
from hinflow.analyses.spark.cluster import open_to_executors
from hinflow.base.io.location import Location
from hinflow.base.runtime import progress
from hinflow.errors import HinflowError, InputError
from hinflow.graph.network import Network
from hinflow.graph.network.previous import Previous
from hinflow.graph.network.summaries import write_summary

log = logging.getLogger(__name__)


def run(
    spark: SparkSession,
    network: Network,
    settings: SimilaritySettings,
    out: Location,
    previous: Previous | None = None,
) -> Summary:
    """With `previous`, only the lists that the change since then can reach are ranked again."""
    questions, skipped = _questions(network, settings)
    chains, updates = chains_of(network), Updates(previous) if previous else None
    done: list[AnalysisSummary] = []
    for analysis, question in questions:
        if is_burden(chains):
            chains = chains_of(network)
        with progress.task(f"Ranking {analysis.name} ({len(done) + 1} of {len(questions)})"):
            plan = SimilarityPlan(question, chains, may_walk=False)
            done.append(_analyse(spark, plan, analysis, settings, out, updates))
        log.info("%s: %s rows in %.1f s", analysis.name, f"{done[-1].rows:,}", done[-1].seconds)
    return write_summary(out, Summary(analyses=done, skipped=skipped))


def _questions(
    network: Network, settings: SimilaritySettings
) -> tuple[list[tuple[Analysis, SimilarityQuestion]], dict[str, str]]:
    """All are checked before the first one runs."""
    questions, skipped = [], {}
    for analysis in settings.analyses:
        try:
            question = ask(
                network,
                analysis.path,
                analysis.measure,
                top=analysis.top,
                threshold=analysis.threshold,
                weighted=analysis.weighted,
                damping=analysis.damping,
                break_ties=analysis.break_ties,
            )
        except NotInNetworkError as error:
            skipped[analysis.name] = str(error).splitlines()[0]
            continue
        except InputError as error:
            raise type(error)(f"similarity analysis {analysis.name!r}: {error}") from error
        absent = [[s.link for s in path.steps if not network.link_count(s.link)] for path in question.paths]
        if all(absent):
            skipped[analysis.name] = f"the network has no {absent[0][0]} links."
        else:
            questions.append((analysis, question))
    return questions, skipped


def _analyse(
    spark: SparkSession,
    plan: SimilarityPlan,
    analysis: Analysis,
    settings: SimilaritySettings,
    out: Location,
    updates: Updates | None,
) -> AnalysisSummary:
    start, question, folder = time.perf_counter(), plan.question, out / analysis.name
    folder.remove_tree()
    folder.mkdir()
    if folder.is_local:
        refuse_long_result(plan, PARQUET_ROW_BYTES, Path(folder.path))
    route: Route = (
        "broadcast" if factor_bytes(plan) < settings.broadcast_mib << 20 and fits(plan) else "blocks"
    )
    if plan.needs_whole_rows:
        # Blocks would split a source's row.
        route = "broadcast"
        refuse_large_factors(plan)
    update = None
    if updates:
        update = (
            updates.of(plan, analysis.name) if route == "broadcast" else "its factors need the block route"
        )
    with open_to_executors(spark.sparkContext, folder):
        if isinstance(update, Update):
            written = by_broadcast(spark.sparkContext, plan, folder, update)
            if any(isinstance(counts, UnusableTableError) for counts in written):
                # The same tasks then write the same parts again.
                update = UNUSABLE
        if route == "blocks":
            written = by_blocks(spark.sparkContext, plan, folder, settings.block_size)
        elif not isinstance(update, Update):
            written = by_broadcast(spark.sparkContext, plan, folder)
    sources = rows = cut = 0
    for counts in written or [(*write_ranked(question, [], folder, 0), 0)]:
        if isinstance(counts, HinflowError):
            raise type(counts)(f"similarity analysis {analysis.name!r}: {counts}")
        sources, rows, cut = sources + counts[0], rows + counts[1], cut + counts[2]
    seconds = round(time.perf_counter() - start, 3)
    return question.summary(
        name=analysis.name,
        measure=analysis.measure.lower(),
        write_back=analysis.write_back,
        route=route,
        sources=sources,
        rows=rows,
        seconds=seconds,
        cut_lists=cut,
        recomputed=len(update.stale) if isinstance(update, Update) else None,
        why_in_full=update if isinstance(update, str) else None,
    )
