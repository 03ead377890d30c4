"""The network as a whole: its schema and best-known vertices, and the search over its names."""

from hinflow.analyses.metapath.conditions import testable
from hinflow.analyses.metapath.links import arrow
from hinflow.analyses.metapath.literals import spell_name
from hinflow.analyses.metapath.lookup import is_identifier
from hinflow.analyses.metapath.name_search import best_of_types
from hinflow.analyses.metapath.path import Step
from hinflow.analyses.metapath.path_words import link_verb
from hinflow.analyses.similarity.measures import measure_names
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.graph.network import NetworkSchema
from hinflow.graph.network.renown import renown
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.cards import card
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.answers.page_presets import page_of
from hinflow.interfaces.explorer.questions import About

_BEST_KNOWN = 5


def about(network: IndexedNetwork, _: About) -> View:
    return network.held("about", lambda: _about(network))


def matches(network: IndexedNetwork, text: str, vertex_type: str | None, top: int) -> list[View]:
    kinds = network.kinds
    if vertex_type:
        kinds = [kind for kind in kinds if kind == network.schema.vertex_type(vertex_type).name]
    typed = text.strip()
    by_id = [(kind, at) for kind in kinds if (at := network.index_of(kind, typed)) is not None]
    if not by_id and is_identifier(typed):
        by_id = [(kind, at) for kind in kinds for at in network.identified(kind, typed)[:top]]
    by_name = best_of_types({kind: network.search(kind) for kind in kinds}, typed, top)
    # Where ids are names, an exact one has no claim to come before a better-known namesake of another type.
    found = dict.fromkeys([*(each for each in by_id if each not in by_name), *by_name])
    return [card(network, *each) for each in list(found)[:top]]


def step_view(step: Step, reached: str, schema: NetworkSchema) -> View:
    return {
        "link": step.link,
        "forward": step.forward,
        "to": reached,
        "verb": link_verb(schema.link_type(step.link), schema),
        "arrow": arrow(step, schema),
    }


def _about(network: IndexedNetwork) -> View:
    manifest = network.manifest
    links = [
        step_view(Step(link.name), link.target, network.schema)
        | {"from": link.source, "count": count, "spelled": spell_name(link.name)}
        for link in network.schema.link_types
        if (count := network.link_count(link.name))
    ]
    has_papers = "Paper" in network.kinds and not page_of(network, "Paper").general
    return {
        "created": manifest.created,
        "generated": manifest.generated,
        "types": [_vertex_type(network, kind) for kind in network.kinds],
        "links": links,
        "measures": measure_names(),
        "drafts": has_papers,
    }


def _vertex_type(network: IndexedNetwork, kind: str) -> View:
    schema = network.schema
    tests = [
        {"name": name, "spelled": spell_name(name), "type": "neighbour" if isinstance(x, Step) else x.type}
        for name, x in testable(kind, schema).items()
        if not isinstance(x, Step) or network.link_count(x.link)
    ]
    return {
        "name": kind,
        "letter": spell_name(schema.vertex_type(kind).letter),
        "count": network.size(kind),
        "size": page_of(network, kind).size,
        "steps": [step_view(step, reached, schema) for step, reached in network.steps(kind)],
        "tests": tests[::-1],
        "best": [card(network, kind, at) for at in top_k(renown(network, kind), _BEST_KNOWN).tolist()],
    }
