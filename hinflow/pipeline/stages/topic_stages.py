"""The stages that tag papers with topics. Each imports its libraries when it runs."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from hinflow.graph.network import Network, NetworkSchema
from hinflow.pipeline.runs.run import Run, Skip, emptied
from hinflow.pipeline.stages.gate_stage import judged
from hinflow.pipeline.stages.ingest_request import request_of

if TYPE_CHECKING:
    from hinflow.analyses.topics.summary import TopicSummary

IMPORT_TOPICS_FROM = 20_000
"""In papers. The topics of fewer are stored in a few seconds."""
_STAMPS = "stamps.parquet"


def tag_before_import(run: Run, batch: Network) -> Network | None:
    """The importer makes a link ten times as fast as Cypher does. The topics pass their gate here too."""
    if "origins" not in batch.manifest.counts or batch.size("Paper") < IMPORT_TOPICS_FROM:
        return None
    from hinflow.analyses.topics.tag_papers import tag

    papers, out = Path(batch.location.path, "vertices/Paper"), emptied(run.record.topics)
    if (
        tag(papers, out, run.settings.topics, run.graph.topics, run.is_ticked("retrain_topics")).status
        == "skipped"
    ):
        return None
    judged(run, "tag_topics")
    return Network(out / "tagged")


def tag_topics(run: Run) -> str:
    """Tags new and changed papers with the stored LDA model, which it first trains if there is none."""
    run.follow("load")
    if request_of(run).action in ("undo", "restore", "adopt"):
        raise Skip("no source is read")
    from hinflow.analyses.topics.model import publish_model, stored_model_id
    from hinflow.analyses.topics.summary import read_summary
    from hinflow.analyses.topics.tag_papers import tag
    from hinflow.graph.store.database.catalog import read_catalog
    from hinflow.graph.store.database.connection import connected
    from hinflow.graph.store.load.topic_tags import count_papers, untagged_papers, write_stamps

    transaction, retrain = run.transaction, run.is_ticked("retrain_topics")
    # What anyone has written up to here is tagged below.
    with transaction.writing(run.record, run.server), connected(run.server) as graph:
        catalog, is_unedited = read_catalog(graph), _were_imported(run) and transaction.ledger.known(graph)
    if not (catalog.sources and _has_text(catalog.schema)):
        raise Skip("this network has no papers with text")
    if is_unedited:
        return f"{_tagging_note(read_summary(run.record.topics))}, before the import"
    if _were_imported(run):
        publish_model(run.record.topics, run.graph.topics)
        retrain = False
    papers, out = run.record.folder / "untagged", emptied(run.record.topics)
    untagged_papers(
        run.server, None if retrain else stored_model_id(run.graph.topics), papers, transaction.ledger
    )
    summary = tag(papers, out, run.settings.topics, run.graph.topics, retrain, count_papers(run.server))
    if summary.model_id:
        write_stamps(papers, summary.model_id, out / _STAMPS)
    shutil.rmtree(papers, ignore_errors=True)
    if summary.status == "skipped":
        raise Skip(summary.reason)
    return _tagging_note(summary)


def store_topics(run: Run) -> str:
    """Keeps the model that passed its gate, and writes Topic, Word, PT and TW to Neo4j."""
    run.follow("tag_topics")
    from hinflow.analyses.topics.model import publish_model
    from hinflow.graph.store.load.topic_tags import write_topics

    tagged = Network(run.record.topics / "tagged")
    with run.transaction.writing(run.record, run.server) as entry:
        assert entry
        publish_model(run.record.topics, run.graph.topics)
        if not _were_imported(run):
            write_topics(run.server, tagged, run.record.topics / _STAMPS, entry)
    return f"{tagged.size('Topic')} topics, {tagged.link_count('PT'):,} PT links"


def _were_imported(run: Run) -> bool:
    """Whether the topics in the run's folder are those that came with the load."""
    entry = run.transaction.unfinished
    return (
        bool(entry and entry.facts.imported_topics)
        and not (run.record.topics / _STAMPS).exists()
        and run.record.topics.exists()
    )


def _tagging_note(summary: "TopicSummary") -> str:
    note = (
        f"{summary.papers:,} papers tagged with a {'new' if summary.status == 'trained' else 'stored'} model"
    )
    return " ".join([f"{note}.", *summary.advice]) if summary.advice else note


def _has_text(schema: NetworkSchema) -> bool:
    attributes = {kind.name: {column.name for column in kind.attributes} for kind in schema.vertex_types}
    return "title" in attributes.get("Paper", ()) and "Topic" in attributes
