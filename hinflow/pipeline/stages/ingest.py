"""The stages of `hinflow_ingest`. Each imports its libraries when it runs, so the DAG parses quickly."""

import shutil
from contextlib import suppress
from operator import attrgetter
from pathlib import Path

import msgspec
from msgspec.structs import replace

from hinflow import __version__
from hinflow.base.io.location import Location, link_or_copy, write_atomically
from hinflow.base.io.places import check_allowed
from hinflow.base.state.home import Published
from hinflow.errors import HinflowError, InputError
from hinflow.graph.network import Network
from hinflow.graph.network.manifest import MANIFEST, read_manifest
from hinflow.pipeline.loads.own_database import check_database, check_published
from hinflow.pipeline.loads.servers import remember_server
from hinflow.pipeline.runs.run import Run, Skip, emptied
from hinflow.pipeline.settings import anchored, with_credentials
from hinflow.pipeline.stages.graph_writes import MODEL, UNCHANGED, Fetched, prepare_action
from hinflow.pipeline.stages.ingest_request import request_of, source_settings, stripped
from hinflow.pipeline.stages.publication import adopt_snapshot, check_storage, publish
from hinflow.pipeline.stages.results import digest_of

_FEW_ROWS = 200_000


class _Ingested(msgspec.Struct, frozen=True):
    """What the published snapshot was last found to be current for."""

    digest: str
    graph_version: str
    snapshot: str


def fetch(run: Run) -> str:
    """Finds or downloads the files, and decides whether anything changed since the last good run."""
    from hinflow.sources.source_files import sources_digest

    run.transaction.refuse_if_published(run.record)
    check_storage(run)
    request, settings = request_of(run), run.settings
    if request.action != "load":
        run.keep("fetched", Fetched(digest=digest_of(run.record.id)))
        return prepare_action(run)
    files = _source_files(run)
    corrections = _corrections(run)
    namespace = request.namespace or (None if stripped(request.sources) else settings.pipeline.namespace)
    digest = digest_of(
        sources_digest(files, replace(source_settings(run), corrections=corrections)),
        settings.topics,
        __version__,
        *filter(None, [namespace]),
    )
    if run.transaction.unfinished:
        check_database(run.home, run.graph, run.server)
    load = digest_of(digest, [*map(str, files)], run.is_ticked("retrain_topics"))
    goes_on = run.transaction.take_over(run.record, "" if request.dry_run else load, lambda: run.server)
    if run.is_ticked("force") and not (goes_on or request.dry_run):
        run.transaction.ledger.forget()
    asked = run.is_ticked("force") or run.is_ticked("retrain_topics") or request.dry_run
    unchanged = not (asked or goes_on) and _is_current(run, digest)
    run.keep("fetched", Fetched(tuple(map(str, files)), digest, load, unchanged, namespace, corrections))
    if unchanged:
        remember_server(run.graph, run.server)
        adopt_snapshot(run, Location.of(run.graph.published().snapshot or ""))
        return UNCHANGED
    if not files:
        return "only corrections"
    if run.graph == run.home.sample:
        return f"a generated sample of {settings.pipeline.sample_papers:,} papers"
    return files[0].name if len(files) == 1 else f"{len(files)} files"


def parse(run: Run) -> str:
    """Reads and cleans the sources into records. A malformed record is quarantined with its file and line."""
    from hinflow.sources.stage_batch import stage

    fetched = run.kept("fetched", Fetched)
    if fetched.unchanged:
        raise Skip(UNCHANGED)
    if not (fetched.files or fetched.corrections):
        raise Skip("no source is read")
    check_published(run.home, run.graph)
    if not fetched.files:
        return "no source is read again"
    files = [Path(file) for file in fetched.files]
    manifest = stage(files, emptied(run.record.batch), source_settings(run), fetched.namespace, resolve=False)
    _start_server_early(run)
    set_aside = manifest.counts.get("set_aside", 0)
    return _sizes(Network(run.record.batch)) + (f"; {set_aside:,} records quarantined" if set_aside else "")


def export(run: Run) -> str:
    """Writes the graph as Parquet: from the last snapshot and the journal or, if others wrote, from Neo4j."""
    run.follow("load")
    from hinflow.analyses.topics.summary import read_summary
    from hinflow.graph.store.database.catalog import read_catalog
    from hinflow.graph.store.database.connection import connected
    from hinflow.graph.store.database.graph_totals import graph_version
    from hinflow.graph.store.export.export_snapshot import export as export_graph
    from hinflow.graph.store.export.patch_snapshot import patch
    from hinflow.sources.derive.record_set import RECORDS

    transaction, draft = run.transaction, emptied(run.record.folder / "snapshot")
    transaction.entry_of(run.record)
    with connected(run.server) as graph:
        if not (catalog := read_catalog(graph)).sources and request_of(run).action != "load":
            raise Skip("no source is left in the graph")
        if not transaction.ledger.holds(graph):
            with transaction.writing(run.record, run.server):
                graph.set_mark()
    # Read first: a write that lands during the export must count as a change next time.
    run.keep("graph_version", graph_version(run.server))
    settings = msgspec.to_builtins({"sources": run.settings.sources, "topics": run.settings.topics})
    tagged_by = read_summary(run.record.topics).model_id if run.did("store_topics") else None
    if not (is_patched := patch(run.server, transaction.ledger, draft, settings, tagged_by)):
        export_graph(run.server, draft, settings, transaction.ledger)
    # With these beside it, a snapshot is a whole backup.
    if catalog.records:
        shutil.copytree(
            transaction.journal.records(catalog.records), draft / RECORDS, copy_function=link_or_copy
        )
    if (run.graph.root / MODEL).exists():
        (draft / MODEL).parent.mkdir()
        link_or_copy(run.graph.root / MODEL, draft / MODEL)
    return _sizes(Network(draft)) + ("" if is_patched else "; all read from Neo4j")


def publish_snapshot(run: Run) -> str:
    """Makes the audited export the snapshot that every reader sees, in one step."""
    run.follow("load")
    with run.transaction.lock():
        run.transaction.entry_of(run.record)
        exported = run.record.stage("export")
        note = _publish_nothing(run) if exported and exported.state == "skipped" else _publish_export(run)
        run.transaction.commit(run.record)
    return note


def _start_server_early(run: Run) -> None:
    """It starts beside the batch's gate, which leaves a core idle. No run may fail for this."""
    from hinflow.graph.store.database.graph_totals import version_at_rest
    from hinflow.graph.store.database.server import LocalNeo4j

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


def _publish_nothing(run: Run) -> str:
    with run.graph.publishing_lock():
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
    fetched = run.kept("fetched", Fetched)
    run.transaction.ledger.adopt(read_manifest(place).digest, _keys_read(run) if fetched.files else ())
    state = _Ingested(fetched.digest, run.kept("graph_version", str), place.name)
    write_atomically(run.graph.root / "ingested.json", msgspec.json.encode(state))
    return note


def _keys_read(run: Run) -> list[str]:
    return [source.path for source in read_manifest(Location.of(run.record.batch)).sources]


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
    if stripped(request_of(run).corrections) and run.home.main.published().snapshot:
        run.record.update_header(graph="main", sources=source_settings(run).corrections)
        return []
    sample = run.graph.root / "generated-sample.jsonl"
    # Another release may give these ids to other papers, which would collide with those in the graph.
    if not sample.exists() or _count_lines(sample) != run.settings.pipeline.sample_papers:
        generate(sample, run.settings.pipeline.sample_papers, force=True)
    return [sample]


def _count_lines(file: Path) -> int:
    with file.open("rb") as lines:
        return sum(1 for _ in lines)


def _corrections(run: Run) -> tuple[str, ...]:
    """A file that the graph was corrected by is read again, for as long as it is there."""
    from hinflow.sources.resolution.corrections_file import FORMAT, read_corrections

    given, earlier = source_settings(run).corrections, []
    for file in given:
        check_allowed(Path(file))
        read_corrections(Path(file))
    # A damaged snapshot is the next stage's to explain.
    with suppress(InputError):
        if published := run.graph.published().snapshot:
            earlier = [
                own.path for own in read_manifest(Location.of(published)).sources if own.format == FORMAT
            ]
    return tuple(dict.fromkeys([*(file for file in earlier if Path(file).is_file()), *given]))


def _is_current(run: Run, digest: str) -> bool:
    from hinflow.graph.store.database.graph_totals import graph_version

    if (state := _ingested(run)) is None or state.digest != digest:
        return False
    if (run.graph.root / MODEL).exists() and not Network(
        str(run.graph.published().snapshot)
    ).manifest.tagged_by:
        # A text was edited after the papers were tagged.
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
    from hinflow.graph.store.database.connection import connected

    with connected(run.server) as graph:
        known = run.transaction.ledger.known(graph)
    return known is not None and not (known.steps or known.is_imported)


def _same_tables(published: Location, draft: Location) -> bool:
    """A damaged snapshot is replaced, though its manifest says the same."""
    from hinflow.pipeline.quality.checks.snapshot_structure import altered_files

    try:
        manifest = read_manifest(published)
    except InputError:
        return False
    same = attrgetter("digest", "records", "tagged_by")
    return same(manifest) == same(read_manifest(draft)) and not any(altered_files(published, manifest))


def _sizes(network: Network) -> str:
    sizes = [
        f"{size:,} {kind.name}" for kind in network.schema.vertex_types if (size := network.size(kind.name))
    ]
    links = sum(network.link_count(link.name) for link in network.schema.link_types)
    return ", ".join([*sizes, f"{links:,} links"])
