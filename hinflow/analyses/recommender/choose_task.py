"""From what a user names, a task or a link type, to the task itself."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from msgspec.structs import replace

from hinflow.analyses.metapath.links import steps_from
from hinflow.analyses.metapath.lookup import bearers_of, find_vertices
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.metapath.path import Step
from hinflow.analyses.recommender.history.timeline import extended_schema
from hinflow.analyses.recommender.preset_tasks import fitted_preset, presets
from hinflow.analyses.recommender.schema_tasks import link_task, path_evidence, peers_task
from hinflow.analyses.recommender.tasks import REVERSED, Task, link_task_name
from hinflow.errors import InputError, did_you_mean
from hinflow.graph.network import Network

PEERS = "peers"
_PREDICTIONS = ("collaborators", "citations", "works", "venues")
_PEER_PRESETS = {"Author": "author_peers", "Paper": "paper_peers", "Venue": "venue_peers"}
_LINK_PRESETS = {("Cite", "Paper", "Paper"): "citations", ("PO", "Paper", "OutsideWork"): "works"}


class NoSuchTaskError(InputError):
    """The task is known, but this network lacks what it needs."""


def task_name(
    network: Network,
    asked: str,
    sources: Sequence[str] = (),
    vertex_type: str | None = None,
    drafts: bool = False,
) -> str:
    """The name under which the task's model is kept. `peers` has one for each vertex type."""
    schema = network.schema
    links = {link.name: (link.name, link.source, link.target) for link in schema.link_types}
    if asked.lower() == PEERS and asked not in links:
        kind = schema.vertex_type(vertex_type or ("Paper" if drafts else _type_of(network, sources))).name
        return _PEER_PRESETS.get(kind, f"{kind}_{PEERS}")
    if vertex_type:
        raise InputError(f"--type says whose {PEERS} to find; {asked} needs none.")
    if asked in links:
        return _LINK_PRESETS.get(links[asked], asked)
    if asked.removesuffix(REVERSED) in links:
        return asked
    own_peers = [f"{kind.name}_{PEERS}" for kind in schema.vertex_types]
    for name in (*own_peers, *_PREDICTIONS, *_PEER_PRESETS.values(), *links)[::-1]:
        if name.lower() == asked.lower():
            return _LINK_PRESETS.get(links.get(name, ("", "", "")), name)
    with suppress(InputError):
        if len(path := parse_path(asked, schema)) == 1 and not any(
            each.conditions for each in path.positions
        ):
            return task_name(network, link_task_name(path.steps[0]))
    hint = did_you_mean(asked, [*_PREDICTIONS, PEERS, *links])
    some = ", ".join(list(links)[:12]) + (", …" if len(links) > 12 else "")
    raise InputError(
        f"unknown task {asked!r}.{hint} Give {', '.join(_PREDICTIONS)}, {PEERS}, or a link type: {some}."
    )


def task_named(network: Network, name: str) -> Task:
    """For a name that `task_name` gave."""
    steps = (Step(link.name, forward) for forward in (True, False) for link in network.schema.link_types)
    if step := next((each for each in steps if link_task_name(each) == name), None):
        if not network.link_count(step.link):
            raise NoSuchTaskError(f"the network has no {step.link} links to learn from.")
        return link_task(network, step)
    if name in presets() and (task := fitted_preset(name, network)):
        return task
    for kind in network.schema.vertex_types:
        if name == _PEER_PRESETS.get(kind.name, f"{kind.name}_{PEERS}"):
            if not any(network.link_count(step.link) for step, _ in steps_from(kind.name, network.schema)):
                raise NoSuchTaskError(f"no {kind.name} has a link, so none has peers.")
            return replace(peers_task(network, kind.name), name=name)
    wanted = {
        "collaborators": "authors",
        "citations": "citations",
        "works": "outside works",
        "venues": "venues",
    }
    needs = wanted.get(name, "such vertices")
    raise NoSuchTaskError(
        f"{name} needs papers with {needs}, and this network has none. Name one of its link types."
    )


def with_paths(task: Task, network: Network, paths: Mapping[str, float], name: str) -> Task:
    """The task with further meta-paths as evidence, which together weigh as much as its own."""
    schema = extended_schema(network.schema, task)
    own = parse_path(task.answers or task.evidence[0].path, schema)
    scale, added = sum(each.weight for each in task.evidence) / sum(paths.values()), []
    for text, weight in paths.items():
        path = parse_path(text, network.schema)
        if (path.source_type, path.target_type) != (own.source_type, own.target_type):
            raise InputError(
                f"{text} does not lead from {own.source_type} to {own.target_type}, as {task.name} does."
            )
        if any(position.conditions for position in path.positions):
            raise InputError(f"{text}: a path for recommendations takes no conditions.")
        added.append(path_evidence(path, schema, scale * weight))
        if not task.predicts:
            because = f"both reach {{{len(path) // 2 or 1}+}}"
            added += [replace(added[-1], measure="cosine", middle=len(path) // 2, because=because)] * (
                len(path) > 1
            )
    return replace(task, name=name, evidence=(*task.evidence, *added))


def _type_of(network: Network, sources: Sequence[str]) -> str:
    """The first type that has the first source, or with no source the first that has any vertex."""
    kinds = [kind.name for kind in network.schema.vertex_types if network.size(kind.name)]
    if not kinds:
        raise InputError("the network is empty.")
    for exactly in (True, False) if sources else ():
        for kind in kinds:
            if bearers_of(network, kind, sources[:1], exactly):
                return kind
    if sources:
        find_vertices(network, kinds[0], sources[:1])
    return kinds[0]
