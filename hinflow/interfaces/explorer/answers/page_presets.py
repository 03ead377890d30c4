"""What each vertex type's page holds: its preset, fitted to the schema, or else what the schema gives."""

from functools import cache, lru_cache
from importlib.resources import files

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from hinflow.analyses.metapath.links import ends
from hinflow.analyses.metapath.notation import format_path, parse_path
from hinflow.analyses.metapath.path import MetaPath, Position, Step
from hinflow.errors import InputError
from hinflow.graph.network import NetworkSchema
from hinflow.graph.network.declarations import tables_of_dumps
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork


class Figure(Struct, frozen=True, forbid_unknown_fields=True):
    path: str
    noun: str = ""
    """What an instance is called. With none, a caption names the path's ends."""
    distinct: bool = False
    """Count the other vertices that it reaches, and not its instances."""
    h_index: bool = False
    """Count the most vertices before the last step that each have so many such steps."""
    partial: bool = False
    """Whether the world has more of these than a network can, so that a heading says where it counted."""
    stated: tuple[str, str] | None = None
    """An attribute that has the source's own count, and what that counts."""


class Panel(Struct, frozen=True, forbid_unknown_fields=True):
    """It lists the ends of a `path`, counts those of another by `years`, or shows a recommender's `task`."""

    title: str = ""
    """A link type's own list has none, and takes it from the link."""
    path: str = ""
    years: str = ""
    task: str = ""
    counted: bool = False
    weighted: bool = False
    map: bool = False
    noun: str = ""
    top: int = 10
    span: int = 2
    needs: str = ""
    """A meta-path without whose links the panel is left out, or takes the title `otherwise`."""
    otherwise: str = ""


class Page(Struct, frozen=True, forbid_unknown_fields=True):
    caption: tuple[Figure, ...] = ()
    """What follows the name wherever the vertex is listed."""
    figures: tuple[Figure, ...] = ()
    byline: tuple[str, ...] = ()
    size: str = "links"
    """What a vertex's size on a map stands for."""
    panels: tuple[Panel, ...] = ()
    general: bool = False
    namesakes: tuple[str, ...] = ()
    """The meta-paths whose commonest ends tell a vertex from others of its name."""
    resolved: bool = False
    """Whether names of this type are resolved, so that the page says who this is."""


@cache
def _presets() -> dict[str, Page]:
    return msgspec.yaml.decode(
        (files("hinflow.interfaces.explorer") / "pages.yaml").read_bytes(), type=dict[str, Page]
    )


def page_of(network: IndexedNetwork, kind: str) -> Page:
    return network.held(("page", kind), lambda: _fitted(network, kind))


parsed = lru_cache(256)(parse_path)


def along(step: Step, schema: NetworkSchema) -> str:
    return format_path(MetaPath(tuple(map(Position, ends(step, schema))), (step,)), schema)


def _fitted(network: IndexedNetwork, kind: str) -> Page:
    schema, preset = network.schema, _presets().get(kind, Page())

    def own(text: str, empty_too: bool = False) -> str:
        try:
            path = parse_path(text, schema)
        except InputError:
            return ""
        linked = all(network.link_count(step.link) for step in path.steps)
        return format_path(path, schema) if linked or empty_too else ""

    def figures(written: tuple[Figure, ...]) -> tuple[Figure, ...]:
        return tuple(replace(each, path=path) for each in written if (path := own(each.path)))

    panels = [
        replace(each, path=own(each.path, True), years=own(each.years), title=title)
        for each in preset.panels
        if (title := each.title if not each.needs or own(each.needs) else each.otherwise)
    ]
    panels = [
        each
        for each in panels
        if each.path
        or each.task
        or (each.years and network.years(parsed(each.years, schema).target_type) is not None)
    ]
    byline = tuple(filter(None, map(own, preset.byline)))
    shown = {parsed(text, schema).steps[0] for text in (*byline, *(each.path for each in panels)) if text}
    rest = [Panel(path=along(step, schema), top=8) for step, _ in network.steps(kind) if step not in shown]
    if not shown:
        peers = Panel("Peers", task="peers", map=True, top=24, span=6)
        return Page(panels=(*rest, peers), general=True)
    size = preset.size if own("Paper-[Cite]->Paper") else "links"
    resolved = preset.resolved and bool(tables_of_dumps(schema))
    return Page(
        figures(preset.caption),
        figures(preset.figures),
        byline,
        size,
        (*panels, *rest),
        namesakes=tuple(filter(None, map(own, preset.namesakes))),
        resolved=resolved,
    )
