"""The steps that a network's schema allows, and how each is written."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import TYPE_CHECKING

from hinflow.analyses.metapath.literals import spell_name
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.base.runtime.notes import note
from hinflow.graph.network.declarations import optional_schema
from hinflow.graph.network.graph import kept_matrix
from hinflow.graph.network.schema import NetworkSchema

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from hinflow.graph.network import Network


def ends(step: Step, schema: NetworkSchema) -> tuple[str, str]:
    """The types that a step leaves and reaches."""
    link = schema.link_type(step.link)
    return (link.source, link.target) if step.forward else (link.target, link.source)


def step_matrix(network: Network, step: Step, weighted: bool = False) -> csr_array:
    """A row for each vertex that the step leaves. It may be the network's own, so it is never altered."""
    matrix = network.shared_matrix(step.link, weighted)
    key = "turned", step.link, weighted and network.schema.link_type(step.link).weighted
    return matrix if step.forward else kept_matrix(network, key, matrix.T.tocsr)


def is_undirected(network: Network, link: str, weighted: bool = False) -> bool:
    """Whether each link is written both ways and, if weights count, with one weight."""
    kind = network.schema.link_type(link)
    if kind.source != kind.target:
        return False
    matrix = network.shared_matrix(link, weighted)
    # The first link nearly always settles it.
    if matrix.nnz and matrix[matrix.indices[0], (matrix.indptr > 0).argmax() - 1] != matrix.data[0]:
        return False
    return not (matrix != matrix.T).nnz


def as_symmetric(network: Network, path: MetaPath, weighted: bool = False) -> MetaPath:
    """A path there and back, with its undirected links turned so that it is symmetric. Any other as it is."""
    half = path.first_half()
    mirrored = half.then(half.reverse())
    if mirrored.positions == path.positions and all(
        own == wanted or (own.link == wanted.link and is_undirected(network, own.link, weighted))
        for own, wanted in zip(path.steps, mirrored.steps, strict=True)
    ):
        return mirrored
    return path


def steps_from(vertex_type: str, schema: NetworkSchema) -> list[tuple[Step, str]]:
    """Each step that leaves this type, with the type that it reaches."""
    along = [(Step(link.name), link.target) for link in schema.link_types if link.source == vertex_type]
    against = [(Step(k.name, False), k.source) for k in schema.link_types if k.target == vertex_type]
    return along + against


def steps_between(source: str, target: str, schema: NetworkSchema) -> list[Step]:
    return [step for step, reached in steps_from(source, schema) if reached == target]


def without_seconds(steps: list[Step], schema: NetworkSchema) -> list[Step]:
    """Of steps that all fit a path's text, those that it is taken to mean.

    A symmetric link is the same either way. The affiliations that sources give yield to a user's own link
    to Institution, so that a path keeps its meaning when a source brings some. Among triples, `rdf:type`
    yields to the predicates.
    """
    steps = [
        s for s in steps if s.forward or not (schema.link_type(s.link).symmetric and s.reverse() in steps)
    ]
    given = {(link.name, link.description) for link in optional_schema().link_types}
    given.add(("rdf:type", ""))
    return [s for s in steps if (s.link, schema.link_type(s.link).description) not in given] or steps


def warn_of_empty_links(network: Network, steps: Iterable[Step]) -> None:
    """A path across a link type with no links has no instance, and the empty answer would not say why."""
    for link in dict.fromkeys(step.link for step in steps):
        if not network.link_count(link):
            note(empty_link_note(network, link))


def empty_link_note(network: Network, link: str) -> str:
    kind = network.schema.link_type(link)
    of_topics = "Topic" in (kind.source, kind.target) and link in ("PT", "TW")
    cause = "The papers have no topics." if of_topics else "The sources give none."
    return f"{link} has no links, so no path crosses it. {cause}"


def arrow(step: Step, schema: NetworkSchema) -> str:
    """The shortest arrow that can only mean this step."""
    rivals = [other for other in steps_between(*ends(step, schema), schema) if other.forward == step.forward]
    label = f"-[{spell_name(step.link)}]-" if len(rivals) > 1 else "-"
    return f"{label}>" if step.forward else f"<{label}"


def shortest_route(source: str, target: str, schema: NetworkSchema) -> list[Step] | None:
    routes: deque[tuple[str, list[Step]]] = deque([(source, [])])
    seen = {source}
    while routes:
        here, route = routes.popleft()
        for step, reached in steps_from(here, schema):
            if reached == target:
                return [*route, step]
            if reached not in seen:
                seen.add(reached)
                routes.append((reached, [*route, step]))
    return None
