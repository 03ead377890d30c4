"""Adds keywords or topics to a network that lacks them, as a further snapshot in the home's cache."""

import re
import shutil
import tempfile
from pathlib import Path

from hinflow import __version__
from hinflow.analyses.metapath.literals import QUOTED_TEXT
from hinflow.base.io.location import drafting, link_or_copy
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import note
from hinflow.base.state.home import Home
from hinflow.graph.network import Column, LinkType, Network, NetworkSchema, VertexType
from hinflow.graph.network.cache import Cache, cache_key
from hinflow.graph.network.declarations import TOPIC_TABLES
from hinflow.graph.network.manifest import MANIFEST

KEYWORD = VertexType(
    "Keyword",
    "K",
    attributes=(Column("name", nullable=True, description="Its commonest spelling."),),
    named_by="name",
    description="A keyword that a source gives, or a phrase of a title.",
)
PK = LinkType("PK", "Paper", "Keyword", description="The paper has the keyword.")
_WORDS = {"K": {"keyword", "pk"}, "T": {"topic", "word", "pt", "tw"}}
_LETTERS = {"K": "K", "T": "TW"}
_VALUE = rf"""(?:=|\bcontains\b)\s*(?:{QUOTED_TEXT}|[^,\]]*)"""
_LAYOUT = 1
"""Raise it when a layer's content changes."""


def layered(network: Network, *texts: object) -> Network:
    """The network with the layers that these meta-paths, types or link types mention."""
    words = set(re.findall(r"[^\W\d]+", re.sub(_VALUE, "", " ".join(map(str, texts)))))
    letters = {letter for kind in network.schema.vertex_types for letter in (kind.letter, *kind.aliases)}
    spelled = {letter for word in words if set(word) <= {*letters, "K"} for letter in word}
    lower = {word.lower() for word in words}
    asked = {layer for layer in _WORDS if lower & _WORDS[layer] or spelled & set(_LETTERS[layer])}
    network = with_topics(network) if "T" in asked else network
    return with_keywords(network) if "K" in asked else network


def with_keywords(network: Network) -> Network:
    """The network itself if it has no papers with titles, or has a use of its own for the layer's names."""
    schema = network.schema
    taken = {name for kind in schema.vertex_types for name in (kind.name, kind.letter, *kind.aliases)}
    taken |= {link.name for link in schema.link_types}
    if "title" not in _paper_texts(network) or taken & {KEYWORD.name, KEYWORD.letter, PK.name}:
        return network
    return _layer(network, "keywords")


def with_topics(network: Network) -> Network:
    """The network itself if it has topics, or no place for them."""
    counts = [network.manifest.counts.get(table) for table in TOPIC_TABLES]
    if counts != [0] * len(counts) or not {"title", "abstract"} <= _paper_texts(network):
        return network
    found = _layer(network, "topics")
    note(*filter(None, [found.manifest.settings.get("no_topics")]))
    return found


def lineage(network: Network) -> str:
    """What stays the same when the network's sources change, and it is read or published again."""
    folder, _, name = network.location.uri.rpartition("/")
    if folder.startswith(str(Home.of().cache)):
        return f"{folder}/{name.partition('-')[0]}"
    return folder if folder.endswith("/snapshots") else network.location.uri


def _paper_texts(network: Network) -> set[str]:
    papers = [kind for kind in network.schema.vertex_types if kind.name == "Paper" and network.size("Paper")]
    return {column.name for kind in papers for column in kind.attributes if column.type == "string"}


def _layer(network: Network, name: str) -> Network:
    from filelock import FileLock

    cache, subject = Cache(Home.of().cache / "layers"), cache_key(lineage(network), name)
    cache.folder.mkdir(parents=True, exist_ok=True)
    folder = cache.entry(subject, network.manifest.digest, __version__, _LAYOUT)
    with FileLock(cache.folder / f"{subject}.lock"):
        if not (folder / MANIFEST).exists():
            shutil.rmtree(folder, ignore_errors=True)
            with progress.task(f"Finding the {name} of the papers"), drafting(folder) as draft:
                for file in network.manifest.checksums:
                    (draft / file).parent.mkdir(parents=True, exist_ok=True)
                    link_or_copy(network.location / file, draft / file)
                (_write_topics if name == "topics" else _write_keywords)(network, draft)
        return Network(folder)


def _write_keywords(network: Network, folder: Path) -> None:
    import pyarrow as pa

    from hinflow.analyses.topics.keywords import keywords_of
    from hinflow.graph.network.writer import writing_snapshot

    found = keywords_of(
        network.vertices("Paper", [*_paper_texts(network) & {"title", "abstract", "keywords"}])
    )
    schema = NetworkSchema((*network.schema.vertex_types, KEYWORD), (*network.schema.link_types, PK))
    ids, links = pa.array([name.lower() for name in found.names], pa.string()), found.matrix.tocoo()
    with writing_snapshot(folder, schema) as writer:
        writer.counts |= network.manifest.counts
        writer.vertices(
            "Keyword",
            writer.db.from_arrow(pa.table([ids, found.names], KEYWORD.table.arrow_schema.remove(0))),
        )
        ends = {"source": network.ids("Paper").take(links.row), "target": ids.take(links.col)}
        writer.links("PK", writer.db.from_arrow(pa.table(ends)))
        writer.finish(generated=network.manifest.generated, settings=network.manifest.settings)


def _write_topics(network: Network, folder: Path) -> None:
    from hinflow.analyses.topics.settings import TopicSettings
    from hinflow.analyses.topics.tag_papers import tag
    from hinflow.graph.network.seal_snapshot import seal

    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        summary = tag(folder / "vertices/Paper", Path(scratch), TopicSettings(), Path(scratch) / "none")
        for table in TOPIC_TABLES:
            shutil.rmtree(folder / table)
            (Path(scratch) / "tagged" / table).rename(folder / table)
    facts = {"generated": network.manifest.generated, "settings": {"no_topics": summary.reason}}
    seal(folder, network.schema, network.manifest.counts, **facts)
