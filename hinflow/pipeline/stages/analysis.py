"""The stages of `hinflow_analyse` that are not Spark jobs."""

import msgspec

from hinflow import __version__
from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network import LinkType
from hinflow.graph.network.manifest import MANIFEST
from hinflow.graph.network.parquet import read_batches
from hinflow.graph.network.summaries import read_summary
from hinflow.pipeline.loads.own_database import check_database
from hinflow.pipeline.loads.servers import borrowed
from hinflow.pipeline.runs.run import Run, Skip
from hinflow.pipeline.stages.publication import adopt_snapshot, publish
from hinflow.pipeline.stages.results import ResultsManifest, analysis_settings, read_results_manifest


def select_snapshot(run: Run) -> str:
    """Takes the snapshot that triggered this run, or the published one, and checks the analyses on it."""
    from hinflow.pipeline.runs.preflight import check_analyses

    if run.record.header.snapshot is None:
        adopt_published(run)
    results = current_results(run)
    if results and not run.is_ticked("force"):
        run.record.update_header(results=str(results))
        raise Skip("the published results are current")
    # Kept, since a file of labels may be edited before the results are published.
    run.keep("analysis_settings", analysis_settings(run.settings))
    check_analyses(run.settings, run.network, run.home)
    return f"snapshot {run.record.snapshot.name}"


def adopt_published(run: Run) -> None:
    graph = run.home.default_graph
    snapshot = graph.published().snapshot
    if snapshot is None:
        raise InputError("No snapshot is published yet. Run hinflow_ingest first.")
    run.record.update_header(graph=graph.name)
    adopt_snapshot(run, Location.of(snapshot))


def current_results(run: Run) -> Location | None:
    """The published results, if this release made them from the run's snapshot with the run's settings."""
    published = run.graph.published().results
    made = read_results_manifest(Location.of(published)) if published else None
    if not published or made is None:
        return None
    wanted = (run.network.manifest.digest, analysis_settings(run.settings), __version__)
    return (
        Location.of(published)
        if (made.snapshot_digest, made.settings, made.hinflow_version) == wanted
        else None
    )


def skip_unless_labelling(run: Run) -> None:
    """Asked before Spark is, so that a run without labels pays nothing for them."""
    if not (run.settings.labels.classify or run.settings.labels.embed):
        raise Skip("no labels or vectors are configured")


def write_back(run: Run) -> str:
    """Writes to Neo4j the similarity tables and the vectors whose settings ask for it."""
    run.follow("compute_similarity")
    from hinflow.analyses.labels import summary as labels
    from hinflow.analyses.similarity.summary import Summary
    from hinflow.graph.store.load.result_links import write_links, write_vectors

    tables = run.record.results / "similarity"
    summary = read_summary(tables, Summary)
    wanted = [analysis for analysis in summary.analyses if analysis.write_back]
    folder, own = run.record.results / labels.FOLDER, run.settings.labels
    vectors = read_summary(folder, labels.Summary).vectors if own.write_back and own.embed else []
    if not (wanted or vectors):
        raise Skip("no analysis has write_back")
    _skip_if_undone(run)
    written = 0
    with borrowed(run.server) as server, run.transaction.lock():
        check_database(run.home, run.graph, server)
        if run.transaction.abandoned:
            run.transaction.roll_back(lambda: server)
        for analysis in wanted:
            link = LinkType(analysis.write_back or "", analysis.source_type, analysis.target_type)
            rows = read_batches(tables / analysis.name, ["source", "target", "score", "rank"])
            tally = write_links(server, link, rows, run.transaction.ledger)
            written += tally.new + tally.changed + tally.unchanged
        placed = sum(
            write_vectors(server, one.vertex_type, read_batches(folder / one.table), run.transaction.ledger)
            for one in vectors
        )
    return f"{written:,} links" + (f", {placed:,} vectors" if vectors else "")


def publish_results(run: Run) -> str:
    """Makes the audited results the ones that every reader sees, in one step."""
    run.follow("select_snapshot")
    _skip_if_undone(run)
    draft = run.record.folder / "results"
    if draft.exists():
        manifest = ResultsManifest(
            snapshot=run.record.snapshot.name,
            snapshot_digest=run.network.manifest.digest,
            settings=run.kept("analysis_settings", dict),
        )
        (Location.of(draft) / MANIFEST).write_bytes(msgspec.json.format(msgspec.json.encode(manifest)))
    place = publish(run, draft, "results", "results")
    run.record.update_header(results=str(place))
    return f"results {place.name}"


def _skip_if_undone(run: Run) -> None:
    """Snapshots are named by time, so the published one is an older one only after an undo."""
    published = run.graph.published().snapshot
    if published is None or Location.of(published).name < run.record.snapshot.name:
        raise Skip("the load behind this snapshot was undone meanwhile")
