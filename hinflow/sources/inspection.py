"""What a dump holds, found without starting any service."""

import os
from collections.abc import Sequence

import msgspec

from hinflow.base.io.encoding import reading_as, stated_encoding
from hinflow.base.state.home import Home
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_batches
from hinflow.sources.front_matter_titles import is_front_matter
from hinflow.sources.open_source import open_sources
from hinflow.sources.settings import Files, resolving, stated_settings


class Inspection(msgspec.Struct, frozen=True, omit_defaults=True):
    format: str
    records: int
    papers: int
    authors: int
    venues: int
    citations: int
    dropped: dict[str, int]
    """What cleaning merged, dropped or quarantined, by reason."""
    generated: bool = False
    tables: dict[str, int] = {}
    """For a network.yaml or a graph file, the size of each vertex type and link type."""
    front_matter: int = 0
    """The papers whose titles are those of editorials, prefaces, book reviews and the like."""
    unused: dict[str, int] = {}
    """What the readers saw within records and could not use, by reason."""
    unread: dict[str, int | None] = {}
    """The fields that nothing is taken from, with how many records fill each. Keys of JSON have None."""


def inspect(
    *sources: str | os.PathLike[str],
    from_year: int | None = None,
    to_year: int | None = None,
    venues: str | Sequence[str] = (),
    encoding: str | None = None,
    home: Home | str | os.PathLike[str] | None = None,
    match_titles: bool = False,
    as_written: bool = False,
    corrections: Files | None = None,
) -> Inspection:
    """Read and clean sources as the pipeline would, and count the result.

    Args:
        *sources: Dumps, a network.yaml or a graph file, as files, folders, globs or URLs.
        from_year, to_year: Keep the papers of these years, both included.
        venues: Keep the papers of these venues, by name or id. `*` is any text.
        encoding: As for `open_network`.
        home: As for `open_network`.
        match_titles: Also merge papers of different files that have one title, year and authors.
        as_written, corrections: As for `open_network`.

    Returns:
        The `.format`, the numbers of `.records`, `.papers`, `.authors`, `.venues` and `.citations`, and what
        was `.dropped` or left `.unused`, by reason. `.unread` has the fields that nothing is taken from.

    Example:
        >>> found = hinflow.inspect("papers.jsonl", from_year=2010)
        >>> found.papers, found.dropped["outside_years"]
        (4, 4)
    """
    kept_venues = (venues,) if isinstance(venues, str) else tuple(venues)
    with reading_as(encoding or stated_encoding()), resolving(as_written, corrections):
        settings = msgspec.structs.replace(
            stated_settings(),
            from_year=from_year,
            to_year=to_year,
            venues=kept_venues,
            match_titles=match_titles,
        )
    network = open_sources([os.fspath(source) for source in sources], settings, Home.of(home))
    manifest = network.manifest
    read = (source for source in manifest.sources if source.path not in settings.corrections)
    formats = list(dict.fromkeys(form for source in read for form in source.format.split(", ")))
    described = "origins" not in manifest.counts
    sizes = {kind.name: manifest.counts[kind.table.name] for kind in manifest.schema.vertex_types}
    sizes |= {link.name: manifest.counts[link.table.name] for link in manifest.schema.link_types}
    return Inspection(
        format=formats[0] if described else ", ".join(formats),
        records=sum(source.records for source in manifest.sources),
        papers=sizes.get("Paper", 0),
        authors=sizes.get("Author", 0),
        venues=sizes.get("Venue", 0),
        citations=sizes.get("Cite", 0),
        dropped=manifest.dropped,
        generated=manifest.generated,
        tables=sizes if described else {},
        front_matter=_front_matter(network),
        unused=manifest.unused,
        unread=manifest.unread,
    )


def _front_matter(network: Network) -> int:
    for kind in network.schema.vertex_types:
        if kind.name == "Paper" and kind.named_by:
            batches = read_batches(network.location / kind.table.name, [kind.named_by])
            return sum(int(is_front_matter(batch.column(0)).sum()) for batch in batches)
    return 0
