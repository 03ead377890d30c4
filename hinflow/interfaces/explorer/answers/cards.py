"""A vertex as lists show it: its name, and a caption that tells it from its namesakes."""

import numpy as np

from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.text.tex import plain_text
from hinflow.graph.network.graph import NO_YEAR
from hinflow.graph.network.renown import renown
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.answers.page_presets import Figure, page_of, parsed

_NAMED = 3
_LONGEST_NAME = 1_000


def mention(network: IndexedNetwork, kind: str, vertex: int) -> View:
    key, name = network.ids(kind)[vertex].as_py(), plain_text(network.names(kind)[vertex].as_py())
    return {"type": kind, "id": key, "name": name[:_LONGEST_NAME] if name.strip() else key}


def card(network: IndexedNetwork, kind: str, vertex: int, is_namesake: bool = False) -> View:
    page, years = page_of(network, kind), network.years(kind)
    year = None if years is None or years[vertex] == NO_YEAR else int(years[vertex])
    named = [_named(network, each, vertex) for each in page.caption if not each.noun]
    counts = [counted(figure(network, each, vertex), each.noun) for each in page.caption if each.noun]
    links = int(network.link_totals(kind)[vertex])
    parts = [*named, str(year or ""), *(counts if page.caption else [counted(links, "link")])]
    own = mention(network, kind, vertex)
    if is_namesake or own["id"].startswith(f"{own['name']} ("):
        parts += [_commonest(network, path, vertex) for path in page.namesakes]
    size = links if page.size == "links" else int(renown(network, kind)[vertex])
    caption = " · ".join(filter(None, parts))
    return own | {"caption": caption, "year": year, "size": size}


def figure(network: IndexedNetwork, what: Figure, vertex: int) -> int:
    path = parsed(what.path, network.schema)
    if what.distinct:
        reached = network.walk(path, vertex).vertices
        return len(reached) - int(path.source_type == path.target_type and vertex in reached)
    if len(path) == 1:
        return len(network.neighbours(path.steps[0], vertex))
    before, ways = network.walk(path.between(0, len(path) - 1), vertex)
    degrees = network.degrees(path.steps[-1], before)
    return int((np.sort(degrees)[::-1] > np.arange(len(degrees))).sum() if what.h_index else ways @ degrees)


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f}\N{NO-BREAK SPACE}{noun}{'s' * (count != 1)}" if count else ""


def _commonest(network: IndexedNetwork, text: str, vertex: int) -> str:
    path = parsed(text, network.schema)
    reached, ways = network.walk(path, vertex)
    wanted = (reached != vertex) | (path.source_type != path.target_type)
    best = reached[wanted][top_k(ways[wanted], _NAMED if path.source_type == path.target_type else 1)]
    return ", ".join(plain_text(network.names(path.target_type)[at].as_py()) for at in best)


def _named(network: IndexedNetwork, what: Figure, vertex: int) -> str:
    path = parsed(what.path, network.schema)
    kind, reached = path.target_type, network.neighbours(path.steps[0], vertex)
    ordered = network.in_order(path.steps[0], vertex)
    best = reached[top_k(renown(network, kind)[reached], _NAMED)] if ordered is None else ordered[:_NAMED]
    names = [plain_text(network.names(kind)[at].as_py()) for at in best]
    return ", ".join(names) + (f" +{len(reached) - _NAMED}" if len(reached) > _NAMED else "")
