"""Tasks for any network, with the meta-paths that its schema allows."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice

from msgspec.structs import replace

from hinflow.analyses.metapath.enumeration import meta_paths
from hinflow.analyses.metapath.links import ends, steps_from
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path import MetaPath, Position, Step
from hinflow.analyses.metapath.path_words import link_verb
from hinflow.analyses.recommender.history.timeline import TIME_COLUMNS, extended_schema
from hinflow.analyses.recommender.preset_tasks import hindsight_links
from hinflow.analyses.recommender.tasks import HAS_TERM, TERM, Evidence, Task, Text, Trait, link_task_name
from hinflow.graph.network import Network, NetworkSchema

_TITLES = ("title",)
_TEXTS = ("abstract", "description", "summary", "overview", "plot", "text")
_PATHS_TRIED, _FEW_PATHS, _MOST_LINKS = 120, 8, 8
_FADE, _PROFILE = 0.6, 128
_FEW_TARGETS, _CUTS = 1_000, 4
"""Of so few targets, trees could learn by heart which did well in one period."""


def link_task(network: Network, step: Step) -> Task:
    """New links of one type, from every path of up to three links, or of five where those are few."""
    name, link, (source, target) = step.link, network.schema.link_type(step.link), ends(step, network.schema)
    hindsight = () if name in hindsight_links(network.schema) else hindsight_links(network.schema)
    task = _bare(network, link_task_name(step), f"New {name} links", (target, source), hindsight)
    schema, usable = extended_schema(network.schema, task), _usable(network, hindsight)

    def within(length: int, most: int) -> list[MetaPath]:
        found = meta_paths(source, target, schema, length, lambda each: each.link in usable)
        return list(islice((path for path in found if path.steps != (step,)), most))

    paths = max(within(3, _PATHS_TRIED), within(5, _FEW_PATHS // 2), key=len)
    timed = any(column.name.lower() in TIME_COLUMNS for column in link.attributes)
    evidence = []
    for path in paths:
        walk = path_evidence(path, schema)
        evidence.append(walk)
        fade = {at + 1: _FADE for at, each in enumerate(path.steps) if each.link == name}
        if timed and fade:
            evidence.append(replace(walk, fade=fade))
        if len(paths) <= _FEW_PATHS and len(path) > 1:
            evidence.append(
                replace(walk, discount=0.6) if path.steps[-1].link != HAS_TERM else replace(walk, power=3)
            )
            evidence.append(replace(walk, measure="cosine", middle=1, because=_shared_words(path, schema)))
    leaving = [each for each, _ in steps_from(target, network.schema) if each.link in usable]
    popular = Trait(_written([step.reverse()], schema), {1: _FADE} if timed else {})
    if link.source == link.target:
        usual, baseline = "Adamic-Adar", replace(_along([step, step], schema), measure="adamic_adar")
    else:
        usual, baseline = "RP3beta", replace(_along([step, step.reverse(), step], schema), discount=0.3)
    return replace(
        task,
        answers=_written([step], schema),
        evidence=(*evidence, baseline),
        cuts=_CUTS if timed and network.size(target) < _FEW_TARGETS else 1,
        traits=(popular, *(Trait(_written([each], schema)) for each in leaving[:_MOST_LINKS])),
        popular=popular,
        popular_because=f"it has many '{_verb(name, schema)}' links",
        baselines={usual: baseline},
    )


def peers_task(network: Network, vertex_type: str) -> Task:
    """Vertices that share neighbours, or neighbours of neighbours, along the most used link types."""
    task = _bare(network, f"{vertex_type}_peers", f"Peers of a {vertex_type}", (vertex_type,), ())
    schema, usable = extended_schema(network.schema, task), _usable(network, ())

    def leaving(kind: str) -> list[Step]:
        steps = [step for step, _ in steps_from(kind, schema) if step.link in usable]
        return sorted(steps, key=lambda step: -usable[step.link])[:_MOST_LINKS]

    halves = [[step] for step in leaving(vertex_type)]
    onward = [
        [one, two] for (one,) in halves for two in leaving(ends(one, schema)[1]) if two != one.reverse()
    ]
    evidence = []
    for half in [*halves, *onward[:_MOST_LINKS]]:
        path = _path([*half, *(step.reverse() for step in reversed(half))], schema)
        walk = Evidence(format_path(path, schema), "", weight=1 / len(half) ** 2)
        if half[-1].link == HAS_TERM:
            because = f"both speak of {{{len(half)}+}}"
        elif len(half) > 1:
            because = f"both are linked to {{2+}} through {_kinds(path.positions[1:2])}"
        else:
            verb = _verb(half[0].link, schema)
            because = f"each {verb} {{1+}}" if half[0].forward else f"{{1}} {verb} both"
        evidence += [walk, replace(walk, measure="cosine", middle=len(half), because=because)]
    popular = Trait(_written(next((h for h in halves if h[0].link != HAS_TERM), halves[0]), schema))
    return replace(task, predicts=False, balance=0.5, evidence=tuple(evidence[:30]), popular=popular)


def path_evidence(path: MetaPath, schema: NetworkSchema, weight: float = 1.0) -> Evidence:
    """A walk whose reason spells out one instance, a link at a time."""
    clauses, at = [], 0
    while at < len(path):
        step, turns = path.steps[at], path.steps[at + 1 : at + 2] == (path.steps[at].reverse(),)
        here, there, beyond, verb = f"{{{at}}}", f"{{{at + 1}}}", f"{{{at + 2}}}", _verb(step.link, schema)
        if step.link == HAS_TERM:
            clauses.append(f"{here} and {beyond} speak of {there}")
        elif turns:
            forward = f"{here}, like {beyond}, {verb} {there}"
            clauses.append(forward if step.forward else f"{there} {verb} {here} and {beyond}")
        else:
            clauses.append(f"{here} {verb} {there}" if step.forward else f"{there} {verb} {here}")
        at += 1 + turns
    return Evidence(format_path(path, schema), ", and ".join(clauses), weight=weight)


def _shared_words(path: MetaPath, schema: NetworkSchema) -> str:
    first, target = path.steps[0], f"{{{len(path)}}}"
    verb = "speaks of" if first.link == HAS_TERM else _verb(first.link, schema)
    through = f" through {_kinds(path.positions[-2:1:-1])}" if len(path) > 2 else ""
    if first.forward:
        return f"{{0}} {verb} {{1+}}, which {target} is linked to{through}"
    return f"{{1}} {verb} {{0}}, and is linked to {target}{through}"


def _kinds(positions: Sequence[Position]) -> str:
    """Such as "a gene and a pathway"."""
    nouns = ("word" if each.vertex_type == TERM else _plain(each.vertex_type) for each in positions)
    return " and ".join(f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}" for noun in nouns)


def _bare(
    network: Network, name: str, title: str, types: tuple[str, ...], hindsight: tuple[str, ...]
) -> Task:
    """A task that has only its text: that of the first of these types that has any."""
    text = None
    for kind in map(network.schema.vertex_type, reversed(types)):
        columns = {column.name.lower(): column.name for column in kind.attributes if column.type == "string"}
        if fields := tuple(columns[each] for each in (*_TITLES, *_TEXTS) if each in columns):
            text = Text(kind.name, fields)
    return Task(
        name=name,
        title=title,
        text=text,
        hindsight=hindsight,
        profile=_PROFILE,
        evidence=(),
        popular=Trait(""),
        popular_because="",
    )


def _usable(network: Network, hindsight: tuple[str, ...]) -> Mapping[str, float]:
    """The size of each link type that paths may take."""
    counts = {link.name: float(network.link_count(link.name)) for link in network.schema.link_types}
    return {name: n for name, n in counts.items() if n and name not in hindsight} | {HAS_TERM: float("inf")}


def _path(steps: list[Step], schema: NetworkSchema) -> MetaPath:
    types = [ends(steps[0], schema)[0], *(ends(step, schema)[1] for step in steps)]
    return MetaPath(tuple(map(Position, types)), tuple(steps))


def _written(steps: list[Step], schema: NetworkSchema) -> str:
    return format_path(_path(steps, schema), schema)


def _along(steps: list[Step], schema: NetworkSchema) -> Evidence:
    return path_evidence(_path(steps, schema), schema)


def _verb(link: str, schema: NetworkSchema) -> str:
    return _plain(link_verb(schema.link_type(link), schema))


def _plain(link: str) -> str:
    """`ActedIn`, `acted_in` and `http://example.org/actedIn` as 'acted in'. Braces would name a vertex."""
    name = re.split(r"[/#]", link.rstrip("/#"))[-1] or link
    if len(name) <= 3:
        return re.sub(r"[{}]", " ", name)
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[_{}]", " ", name).split()).lower()
