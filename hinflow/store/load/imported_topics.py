"""Topics that go into an empty graph with its first batch. The importer makes a link ten times as fast."""

from dataclasses import dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection

from hinflow.network import LinkType, Network, VertexType
from hinflow.runtime.sql import literal
from hinflow.store.batch_views import link_rows, streamed, vertex_rows
from hinflow.store.catalog import TOPIC_TABLES
from hinflow.store.cypher import COMPUTED, TAGGED, TEXT_KEYS
from hinflow.store.journal.steps import write_step
from hinflow.store.load.write_changes import creation


@dataclass(frozen=True)
class ImportedTopics:
    tagged: Network
    """Made from all the batch's papers, so it numbers them as the batch does."""

    def stamp(self, papers: VertexType) -> str:
        return first_stamp(papers, self.tagged.manifest.settings["topic_model"])

    def write_steps(self, db: DuckDBPyConnection, batch: Network, folder: Path) -> None:
        """Those that would have made the topics after the import, and by which they are taken back."""
        kinds: list[VertexType | LinkType] = [
            *self.tagged.schema.vertex_types,
            *self.tagged.schema.link_types,
        ]
        for kind in (kind for kind in kinds if kind.table.name in TOPIC_TABLES):
            if isinstance(kind, VertexType):
                keys, rows = creation(kind, vertex_rows(db, self.tagged, kind), COMPUTED)
            else:
                keys, rows = creation(kind, link_rows(db, self.tagged, kind, COMPUTED), is_ordered=True)
            write_step(folder, "create", kind, keys, streamed(db, rows))
        papers = batch.schema.vertex_type("Paper")
        selected = f"id, NULL::VARCHAR AS old0, {self.stamp(papers)} AS new0"
        stamps = f"SELECT {selected} FROM ({vertex_rows(db, batch, papers)})"
        write_step(folder, "update", papers, [TAGGED], streamed(db, stamps))


def has_plain_texts(batch: Network) -> bool:
    """Whether its papers can be tagged as they are staged, with no topic of the source's own to mind."""
    papers = (kind for kind in batch.schema.vertex_types if kind.name == "Paper")
    texts = {column.name for kind in papers for column in kind.attributes if column.type == "string"}
    return texts.issuperset(TEXT_KEYS) and not any(map(batch.manifest.counts.get, TOPIC_TABLES))


def first_stamp(papers: VertexType, model_id: str) -> str:
    """SQL over `vertex_rows` for the model's id and `TEXT_STAMP`. Both languages count code points."""
    names = [column.name for column in papers.attributes]
    lengths = ", ".join(f"coalesce(length(a{names.index(key)}), 0)" for key in TEXT_KEYS)
    return f"concat_ws(' ', {literal(model_id)}, digest, {lengths})"
