"""The stages of `hinflow_ingest`. Each imports its libraries when it runs, so the DAG parses quickly."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from hinflow import __version__
from hinflow.errors import GateError, HinflowError, InputError
from hinflow.io.location import Location, write_atomically
from hinflow.network import Network, NetworkSchema
from hinflow.network.manifest import MANIFEST, read_manifest
from hinflow.pipeline.graph_writes import prepare_action, write
from hinflow.pipeline.ingest_request import request_of, source_settings, stripped
from hinflow.pipeline.own_database import check_database, check_published
from hinflow.pipeline.publication import adopt_snapshot, check_storage, ledger_of, publish, publishing_lock
from hinflow.pipeline.results import digest_of
from hinflow.pipeline.rollback import journal_of, own_entry, refuse_if_over, take_over, unfinished_load
from hinflow.pipeline.run import Run, Skip, emptied
from hinflow.pipeline.servers import remember_server
from hinflow.pipeline.settings import anchored, with_credentials
from hinflow.state.home import Published

if TYPE_CHECKING:
    from hinflow.topics.summary import TopicSummary

UNCHANGED = "neither the sources nor the graph changed"
IMPORT_TOPICS_FROM = 20_000
"""In papers. The topics of fewer are stored in a few seconds."""
_FEW_ROWS = 200_000


class _Fetched(msgspec.Struct, frozen=True):
    files: tuple[str, ...]
    digest: str
    """Of the sources' content, and of the settings and release that turn them into a graph."""
    unchanged: bool
    namespace: str | None = None


class _Ingested(msgspec.Struct, frozen=True):
    """What the published snapshot was last found to be current for."""

    digest: str
    graph_version: str
    snapshot: str


def fetch(run: Run) -> str:
    """Finds or downloads the files, and decides whether anything changed since the last good run."""
    from hinflow.sources.source_files import sources_digest

    refuse_if_over(run)
    check_storage(run)
    request, settings = request_of(run), run.settings
    if request.action != "load":
        run.keep("fetched", _Fetched((), digest_of(run.record.id), unchanged=False))
        return prepare_action(run)
    files = _source_files(run)
    namespace = request.namespace or (None if stripped(request.sources) else settings.pipeline.namespace)
    digest = digest_of(
        sources_digest(files, source_settings(run)), settings.topics, __version__, *filter(None, [namespace])
    )
    if unfinished_load(run.graph):
        check_database(run.home, run.graph, run.server)
    goes_on = take_over(run, "" if request.dry_run else _batch_digest(run, digest, files))
    if run.is_ticked("force") and not (goes_on or request.dry_run):
        ledger_of(run.graph).forget()
    asked = run.is_ticked("force") or run.is_ticked("retrain_topics") or request.dry_run
    unchanged = not (asked or goes_on) and _is_current(run, digest)
    run.keep("fetched", _Fetched(tuple(map(str, files)), digest, unchanged, namespace))
    if unchanged:
        remember_server(run.graph, run.server)
        adopt_snapshot(run, Location.of(run.graph.published().snapshot or ""))
        return UNCHANGED
    if run.graph == run.home.sample:
        return f"a generated sample of {settings.pipeline.sample_papers:,} papers"
    return files[0].name if len(files) == 1 else f"{len(files)} files"


def parse(run: Run) -> str:
    """Reads and cleans the sources into tables. A malformed record is quarantined with its file and line."""
    from hinflow.pipeline.colliding_files import refuse_colliding_files
    from hinflow.sources.merges.merge_batch import merge_batch
    from hinflow.sources.source_files import matches_titles
    from hinflow.sources.stage_batch import stage

    fetched = run.kept("fetched", _Fetched)
    if fetched.unchanged:
        raise Skip(UNCHANGED)
    if not fetched.files:
        raise Skip("no source is read")
    check_published(run.home, run.graph)
    files = [Path(file) for file in fetched.files]
    judge = partial(refuse_colliding_files, run.settings.gates.max_collisions)
    manifest = stage(files, emptied(run.record.batch), source_settings(run), judge)
    if fetched.namespace:
        from hinflow.store.load.namespace import prefix_ids

        prefix_ids(run.record.batch, fetched.namespace)
    if published := run.graph.published().snapshot:
        merge_batch(run.record.batch, matches_titles(files, run.settings.sources), Network(published))
    _start_server_early(run)
    set_aside = manifest.counts.get("set_aside", 0)
    return _sizes(Network(run.record.batch)) + (f"; {set_aside:,} records quarantined" if set_aside else "")


def load(run: Run) -> str:
    """Writes the difference to the journal, and then to Neo4j. A large first batch is tagged beforehand."""
    fetched = run.kept("fetched", _Fetched)
    if fetched.unchanged:
        raise Skip(UNCHANGED)
    from hinflow.store.load.plan_changes import brings_topics

    _tag_before_import(run)
    note = write(run, _batch_digest(run, fetched.digest, fetched.files))
    # A plan that had to be made again has lost them.
    run.keep("topics_imported", brings_topics(run.record.changes))
    return note


def tag_topics(run: Run) -> str:
    """Tags new papers with the stored LDA model, which it first trains if there is none."""
    run.follow("parse")
    run.follow("load")
    own_entry(run)
    if not _has_text(Network(run.record.batch).schema):
        raise Skip("this network has no papers with text")
    from hinflow.store.load.topic_tags import count_papers, untagged_papers
    from hinflow.topics.model import stored_model_id
    from hinflow.topics.summary import read_summary
    from hinflow.topics.tag_papers import tag

    if _topics_were_imported(run):
        return f"{_tagging_note(read_summary(run.record.topics))}, before the import"
    retrain, papers = run.is_ticked("retrain_topics"), emptied(run.record.folder / "untagged")
    model = None if retrain else stored_model_id(run.graph.topics)
    untagged_papers(run.server, model, papers, ledger_of(run.graph))
    out, in_graph = emptied(run.record.topics), count_papers(run.server)
    summary = tag(papers, out, run.settings.topics, run.graph.topics, retrain, in_graph)
    shutil.rmtree(papers, ignore_errors=True)
    if summary.status == "skipped":
        raise Skip(summary.reason)
    return _tagging_note(summary)


def store_topics(run: Run) -> str:
    """Keeps the model that passed its gate, and writes Topic, Word, PT and TW to Neo4j."""
    run.follow("tag_topics")
    from hinflow.store.load.topic_tags import write_topics
    from hinflow.topics.model import publish_model
    from hinflow.topics.summary import read_summary

    tagged = Network(run.record.topics / "tagged")
    with journal_of(run.graph).lock():
        entry = own_entry(run)
        publish_model(run.record.topics, run.graph.topics)
        if not _topics_were_imported(run):
            write_topics(run.server, tagged, read_summary(run.record.topics).model_id or "", entry)
    return f"{tagged.size('Topic')} topics, {tagged.link_count('PT'):,} PT links"


def export(run: Run) -> str:
    """Writes the graph as Parquet: from the last snapshot and the journal or, if others wrote, from Neo4j."""
    run.follow("load")
    own_entry(run)
    if request_of(run).action in ("undo", "withdraw", "adopt") and not _has_sources(run):
        raise Skip("no source is left in the graph")
    from hinflow.store.export.export_snapshot import export as export_graph
    from hinflow.store.export.patch_snapshot import patch
    from hinflow.store.graph_totals import graph_version

    # Read first: a write that lands during the export must count as a change next time.
    run.keep("graph_version", graph_version(run.server))
    settings = msgspec.to_builtins({"sources": run.settings.sources, "topics": run.settings.topics})
    draft = emptied(run.record.folder / "snapshot")
    if patch(run.server, ledger_of(run.graph), draft, settings):
        return _sizes(Network(draft))
    export_graph(run.server, draft, settings, ledger_of(run.graph))
    return f"{_sizes(Network(draft))}; all read from Neo4j"


def publish_snapshot(run: Run) -> str:
    """Makes the audited export the snapshot that every reader sees, in one step."""
    run.follow("load")
    with journal_of(run.graph).lock():
        entry = own_entry(run)
        exported = run.record.stage("export")
        note = _publish_nothing(run) if exported and exported.state == "skipped" else _publish_export(run)
        if entry:
            entry.commit()
    return note


def _start_server_early(run: Run) -> None:
    """It starts beside the batch's gate, which leaves a core idle. No run may fail for this."""
    from hinflow.store.graph_totals import version_at_rest
    from hinflow.store.server import LocalNeo4j

    with suppress(HinflowError, OSError, msgspec.DecodeError):
        if isinstance(server := run.server, LocalNeo4j) and (state := _ingested(run)):
            is_forced = run.is_ticked("force") or run.is_ticked("retrain_topics")
            will_scan = is_forced or state.graph_version != version_at_rest(server)
            server.start_early(brief=not will_scan and _seems_small(run))


def _seems_small(run: Run) -> bool:
    """Whether the batch is small, or about the graph's size. Only speed depends on this guess."""
    batch, graph = Network(run.record.batch), Network(run.graph.published().snapshot or "").manifest.counts
    sizes = [(batch.manifest.counts[t.name], graph.get(t.name, 0)) for t in batch.schema.tables]
    return sum(min(own, abs(own - held)) for own, held in sizes if own) < _FEW_ROWS


def _tag_before_import(run: Run) -> None:
    """The topics pass their gate here too, since nothing may reach Neo4j before that."""
    from hinflow.pipeline.gate_stage import evidence_of
    from hinflow.quality.gates import run_gate
    from hinflow.store.load.imported_topics import has_plain_texts
    from hinflow.store.load.plan_changes import add_topics, brings_topics, is_import

    request, plan = request_of(run), run.record.changes
    if request.action != "load" or request.only_shows or not is_import(plan) or brings_topics(plan):
        return
    batch = Network(run.record.batch)
    is_dump = "origins" in batch.manifest.counts
    if not (is_dump and has_plain_texts(batch) and batch.size("Paper") >= IMPORT_TOPICS_FROM):
        return
    from hinflow.topics.tag_papers import tag

    refuse_if_over(run)
    papers, out = run.record.batch / "vertices/Paper", emptied(run.record.topics)
    if (
        tag(papers, out, run.settings.topics, run.graph.topics, run.is_ticked("retrain_topics")).status
        == "skipped"
    ):
        return
    verdict = run_gate("topics", evidence_of(run, "tag_topics"), run.settings.gates, run.record.gates)
    if not verdict.passed:
        raise GateError(str(verdict))
    add_topics(plan, out / "tagged")


def _topics_were_imported(run: Run) -> bool:
    return (run.record.folder / "topics_imported.json").exists() and run.kept("topics_imported", bool)


def _tagging_note(summary: "TopicSummary") -> str:
    note = (
        f"{summary.papers:,} papers tagged with a {'new' if summary.status == 'trained' else 'stored'} model"
    )
    return " ".join([f"{note}.", *summary.advice]) if summary.advice else note


def _publish_nothing(run: Run) -> str:
    with publishing_lock(run.graph):
        run.graph.publish(Published())
    return "nothing is published now"


def _publish_export(run: Run) -> str:
    draft, current = run.record.folder / "snapshot", run.graph.published().snapshot
    if current and draft.exists() and _same_tables(Location.of(current), Location.of(draft)):
        place, note = Location.of(current), "the published snapshot already holds this graph"
    else:
        place = publish(run, draft, "snapshots", "snapshot")
        note = f"snapshot {place.name}"
    adopt_snapshot(run, place)
    ledger_of(run.graph).adopt(read_manifest(place).digest)
    state = _Ingested(run.kept("fetched", _Fetched).digest, run.kept("graph_version", str), place.name)
    write_atomically(run.graph.root / "ingested.json", msgspec.json.encode(state))
    return note


def _source_files(run: Run) -> list[Path]:
    from hinflow.sources.aminer.generator import generate
    from hinflow.sources.source_files import check_sources, fetch_sources

    given = stripped(request_of(run).sources)
    sources = [anchored(source, run.home.root) for source in given] or list(run.settings.pipeline.sources)
    run.record.update_header(graph="main" if sources else "sample", sources=tuple(sources))
    if sources:
        sources = list(request_of(run).downloaded or with_credentials(run.home, sources))
        check_sources(sources, source_settings(run).encoding)
        return fetch_sources(sources, run.home.downloads)
    sample = run.graph.root / "generated-sample.jsonl"
    sample.parent.mkdir(parents=True, exist_ok=True)
    generate(sample, run.settings.pipeline.sample_papers, force=True)
    return [sample]


def _batch_digest(run: Run, digest: str, files: Iterable[str | Path]) -> str:
    return digest_of(digest, [*map(str, files)], run.is_ticked("retrain_topics"))


def _has_sources(run: Run) -> bool:
    from hinflow.store.catalog import read_catalog
    from hinflow.store.connection import connected

    with connected(run.server) as graph:
        return bool(read_catalog(graph).sources)


def _is_current(run: Run, digest: str) -> bool:
    from hinflow.store.graph_totals import graph_version

    if (state := _ingested(run)) is None or state.digest != digest:
        return False
    return state.graph_version == graph_version(run.server) or _only_results_came(run)


def _ingested(run: Run) -> _Ingested | None:
    """None unless it is of the published snapshot."""
    file, published = run.graph.root / "ingested.json", run.graph.published().snapshot
    if not (file.exists() and published and (Location.of(published) / MANIFEST).exists()):
        return None
    state = msgspec.json.decode(file.read_bytes(), type=_Ingested)
    return state if state.snapshot == Location.of(published).name else None


def _only_results_came(run: Run) -> bool:
    from hinflow.store.connection import connected

    with connected(run.server) as graph:
        known = ledger_of(run.graph).known(graph)
    return known is not None and not (known.steps or known.is_imported)


def _same_tables(published: Location, draft: Location) -> bool:
    """A damaged snapshot is replaced, though its manifest says the same."""
    from hinflow.quality.checks.snapshot_structure import altered_files

    try:
        manifest = read_manifest(published)
    except InputError:
        return False
    return manifest.digest == read_manifest(draft).digest and not any(altered_files(published, manifest))


def _has_text(schema: NetworkSchema) -> bool:
    attributes = {kind.name: {column.name for column in kind.attributes} for kind in schema.vertex_types}
    return "title" in attributes.get("Paper", ()) and "Topic" in attributes


def _sizes(network: Network) -> str:
    sizes = [
        f"{size:,} {kind.name}" for kind in network.schema.vertex_types if (size := network.size(kind.name))
    ]
    links = sum(network.link_count(link.name) for link in network.schema.link_types)
    return ", ".join([*sizes, f"{links:,} links"])
