"""Opens whatever `--network` names."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from msgspec.structs import replace

from hinflow.base.io.checksums import read_sha256
from hinflow.base.io.encoding import reading_as, stated_encoding
from hinflow.base.io.location import Location
from hinflow.base.runtime.notes import note
from hinflow.base.state.home import Home
from hinflow.errors import InputError, legible
from hinflow.graph.network import Network
from hinflow.graph.network.cache import Cache, cache_key
from hinflow.graph.network.manifest import MANIFEST
from hinflow.graph.network.parquet import read_batches
from hinflow.sources import drop_reasons
from hinflow.sources.settings import Files, SourceSettings, resolving, stated_settings


class Frame(Protocol):
    """A DataFrame, or a table that has `to_pandas`."""

    @property
    def columns(self) -> Any: ...


class Graph(Protocol):
    """A NetworkX graph."""

    def is_multigraph(self) -> bool: ...


NetworkLike = Network | Location | str | os.PathLike[str] | Frame | Mapping[Any, Frame] | Graph | None

_FAULTS_SHOWN = 3
_OBJECTS_KEPT = 20


def open_network(
    network: NetworkLike = None,
    *,
    home: Home | str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    as_written: bool = False,
    corrections: Files | None = None,
) -> Network:
    """Open a network, to pass to any number of questions.

    Anything but a snapshot is read once; its tables are then kept in the home's cache until a file changes.

    Args:
        network: A snapshot, a network.yaml, a dump, triples or an export, as a file, a folder, a glob or a
            URL. Or a DataFrame of papers or of links, a mapping of names to DataFrames of vertices and
            links, a NetworkX graph or PyG's `HeteroData`. By default, the home's published snapshot.
        home: The folder that holds hinflow's state. By default `HINFLOW_HOME`, or `~/.hinflow`.
        encoding: The encoding of the files, such as "gbk". By default each file's is detected.
        as_written: Take each distinct name in files of papers as one person, institution or venue.
        corrections: One or more files that say who is who in them.

    Returns:
        A `Network`, whose tables are read as they are needed.

    Example:
        >>> hinflow.open_network("papers.jsonl")
        <Network Author: 5, Paper: 8, Venue: 3, Topic: 0, Word: 0>
    """
    if isinstance(network, Network) and not (as_written or corrections):
        return network
    with reading_as(encoding or stated_encoding()), resolving(as_written, corrections):
        if network is None or isinstance(network, Network):
            return _as_published(_published(Home.of(home)) if network is None else network)
        if not isinstance(network, Location | str | os.PathLike):
            return _open_object(network, Home.of(home))
        spec = str(network) if isinstance(network, Location) else os.fspath(network)
        found = network_or_triples([spec], Home.of(home))
        return found if isinstance(found, Network) else _open_triples(found, Home.of(home))


# The readers are imported as they are needed, so that opening a snapshot loads none of them.
def network_or_triples(
    specs: Sequence[str], home: Home, expect_triples: bool = False
) -> Network | list[Path]:
    """What the user named: a snapshot, papers, a network.yaml or an export, opened; or files of triples.

    With `expect_triples`, text of no known format goes to their reader, which says what is wrong with it.
    """
    if len(specs) == 1 and (snapshot := _snapshot(specs[0])):
        return _as_published(Network(snapshot))
    from hinflow.sources.layouts.foreign_formats import UnknownFormatError
    from hinflow.sources.rdf.detect_syntax import holds_triples
    from hinflow.sources.source_cache import fetch_to_cache
    from hinflow.sources.source_files import graph_among

    files = fetch_to_cache(specs, home, recent_will_do=True)
    if not graph_among(files) and holds_triples(files):
        return files
    try:
        return _open_staged(files, stated_settings(), home)
    except UnknownFormatError:
        if expect_triples and files[0].suffix.lower() not in (".yaml", ".yml", ".json", ".jsonl"):
            return files
        raise


def open_sources(specs: Sequence[str], settings: SourceSettings, home: Home) -> Network:
    """A dump, a network.yaml or a graph file, read as the pipeline reads it."""
    from hinflow.sources.source_cache import fetch_to_cache

    return _open_staged(fetch_to_cache(specs, home, recent_will_do=True), settings, home)


def _snapshot(spec: str) -> Location | None:
    if not spec.strip() or spec.lower().startswith(("http://", "https://")):
        return None
    place = Location.of(
        spec.removesuffix(MANIFEST) if spec.endswith(f"/{MANIFEST}") or spec == MANIFEST else spec
    )
    return place if not place.is_local or (place / "vertices").exists() else None


def _open_object(given: object, home: Home) -> Network:
    """Its files are kept under their checksum, so an object that has not changed is cleaned only once."""
    from hinflow.sources.graphs.python_objects import save

    cache = Cache(home.cache / "objects", most_entries=_OBJECTS_KEPT)
    cache.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=cache.folder) as draft:
        file = save(given, Path(draft))
        content = [(own.name, read_sha256(own)) for own in sorted(Path(draft).iterdir())]
        folder = cache.entry(cache_key(content))
        # It may be there already.
        with suppress(OSError):
            Path(draft).rename(folder)
    try:
        return _open_staged([folder / file.name], replace(stated_settings(), encoding="utf-8"), home)
    except InputError as error:
        raise type(error)(str(error).replace(f"{folder}{os.sep}", "")) from error


def _open_triples(files: Sequence[Path], home: Home) -> Network:
    from hinflow.sources.source_cache import staged

    if stated_settings().corrections:
        raise InputError(f"{files[0]}: corrections apply only to files of papers. Edit this one itself.")

    def write(folder: Path) -> None:
        from hinflow.sources.rdf.to_snapshot import write_snapshot

        write_snapshot(files, folder)

    return Network(staged(files, home.cache / "networks", ("triples", stated_encoding()), write))


def _open_staged(files: Sequence[Path], settings: SourceSettings, home: Home) -> Network:
    from hinflow.sources.source_cache import staged

    def write(out: Path) -> None:
        from hinflow.sources.derive.collisions import refuse_collisions
        from hinflow.sources.stage_batch import stage

        stage(files, out, settings)
        refuse_collisions(out)

    network = Network(staged(files, home.cache / "networks", settings, write, settings.corrections))
    _tell_of_set_aside(network)
    return network


def _as_published(snapshot: Network) -> Network:
    if (stated := stated_settings()).corrections or (stated.as_written and _is_resolved(snapshot)):
        flag = "--as-written" if stated.as_written else "--corrections"
        raise InputError(
            f"A snapshot's people are settled, so {flag} cannot change them here. "
            "Give it to `hinflow run`, or give the files of papers as --network."
        )
    return snapshot


def _is_resolved(snapshot: Network) -> bool:
    from hinflow.base.runtime.sql import database
    from hinflow.sources.derive.record_set import RECORDS, RecordSet

    with database() as db:
        records = snapshot.manifest.records and RecordSet.open(db, snapshot.location / RECORDS)
        return bool(records and any(source.resolves for source in records.sources))


def _published(home: Home) -> Network:
    graph = home.default_graph
    snapshot = graph.published().snapshot
    if snapshot is None:
        raise InputError(f"{home.root}: no snapshot is published yet. Run `hinflow run`, or give --network.")
    if graph == home.sample:
        note("Using the generated sample. For real data, `hinflow run SOURCE` or give --network.")
    return Network(snapshot)


def _tell_of_set_aside(network: Network) -> None:
    if count := network.manifest.dropped.get(drop_reasons.SET_ASIDE):
        table = network.location / "set_aside"
        for row in next(read_batches(table, ["file", "line", "reason"], _FAULTS_SHOWN)).to_pylist():
            note(f"{row['file']}:{row['line']}: quarantined: {legible(row['reason'])}.")
        if count > _FAULTS_SHOWN:
            note(f"{count:,} records in all were quarantined. They are listed in {table}.")
