"""Gives a network's map: the one that the pipeline published, one in the home's cache, or a new one."""

from collections.abc import Sequence
from contextlib import suppress

from filelock import FileLock

from hinflow import __version__
from hinflow.analyses.field_map.stored_map import FieldMap, read_map, write_map
from hinflow.analyses.field_map.summary import FOLDER
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.topics.layers import lineage
from hinflow.base.io.location import Location, drafting
from hinflow.base.state.home import Home
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.cache import Cache, cache_key

_LAYOUT = 1
"""Raise it when the same network would give another map."""


def mapped_type(network: Network, vertex_type: str | None = None, paths: Sequence[str] = ()) -> str:
    """The type that is named, or else that of the first path, papers, or the type with most links."""
    schema = network.schema
    if vertex_type or paths:
        return schema.vertex_type(vertex_type or parse_path(paths[0], schema).source_type).name
    links = {kind.name: 0 for kind in schema.vertex_types if network.size(kind.name)}
    if not links:
        raise InputError("this network has no vertex to map.")
    for link in schema.link_types:
        for end in {link.source, link.target} & links.keys():
            links[end] += network.link_count(link.name)
    return "Paper" if "Paper" in links else max(links, key=lambda kind: (links[kind], network.size(kind)))


def map_of(network: Network, kind: str, paths: Sequence[str] = (), seed: int = 0) -> FieldMap:
    """A new map continues the last one of the same sources, so that its clusters keep their ids."""
    published = Home.of().default_graph.published()
    previous = None
    if published.results and published.snapshot == network.location.uri and not (paths or seed):
        previous = stored_map(Location.of(published.results) / FOLDER, kind)
    if previous and previous.summary.network == network.manifest.digest:
        return previous
    cache, subject = Cache(Home.of().cache / "maps"), cache_key(lineage(network), kind, [*paths], seed)
    state = network.manifest.digest, __version__, _LAYOUT
    cache.folder.mkdir(parents=True, exist_ok=True)
    with FileLock(cache.folder / f"{subject}.lock"):
        for earlier in cache.folder.glob(f"{subject}-*"):
            last = stored_map(Location.of(earlier), kind)
            if last and earlier.name.endswith(cache_key(*state)):
                cache.entry(subject, *state)
                return last
            previous = previous or last
        from hinflow.analyses.field_map.make_map import make_map

        found = make_map(network, kind, paths, seed, previous)
        Location.of(folder := cache.entry(subject, *state)).remove_tree()
        with drafting(folder) as draft:
            write_map(found, Location.of(draft))
        return read_map(Location.of(folder))


def stored_map(folder: Location, kind: str) -> FieldMap | None:
    """None if it is missing, damaged or of another type, since a map can be made again."""
    with suppress(InputError, OSError, KeyError):
        if (found := read_map(folder)).summary.vertex_type == kind:
            return found
    return None
