"""The questions that only a server answers, from its index: the search over names, and the schema."""

from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from hinflow.base.runtime.notes import note
from hinflow.interfaces.questions.arguments import Takes
from hinflow.interfaces.questions.declaration import Answer, Heading, question

if TYPE_CHECKING:
    from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork

Indexed = Annotated["IndexedNetwork", Takes(json=None)]


@question(
    Heading.BROWSE,
    columns=dict.fromkeys(("type", "id", "name", "caption"), "string"),
    form=None,
)
def search(
    q: Annotated[str, Meta(max_length=2_000)],
    *,
    type: str | None = None,  # noqa: A002 - the name in the route's address
    top: Annotated[int, Meta(ge=1, le=10_000)] = 10,
    network: Indexed,
) -> Answer:
    """Find vertices by name, title, id or DOI, the best match first. Their ids serve in any other question.

    Args:
        q: Words of a name or a title, in any order and with a typing error or none; or an id or a DOI.
        type: Only vertices of this type.
        top: The most vertices to list.

    Returns:
        Each vertex's `type`, `id` and `name`, and a `caption` that tells it from its namesakes.
    """
    from hinflow.interfaces.explorer.answers.overview import matches

    return Answer(json=matches(network, q, type, top))


@question(Heading.BROWSE, form=None)
def schema(network: Indexed) -> Answer:
    """List the network's vertex types and link types, from which meta-paths and Datalog programs are made.

    Returns:
        A row for each type, with its `kind` (vertex or link), `name`, `count` and `attributes`, and its
        `notation` in a meta-path. A link type also has its `source` and `target` types.
    """
    from hinflow.analyses.metapath.literals import spell_name

    if network.manifest.generated:
        note("This network is generated data. Its names and links are made up.")
    types = network.schema
    letters = {kind.name: spell_name(kind.letter) for kind in types.vertex_types}
    vertices = [
        {
            "kind": "vertex",
            "name": kind.name,
            "count": network.size(kind.name),
            "notation": letters[kind.name],
        }
        | {"attributes": {each.name: each.type for each in kind.attributes}}
        for kind in types.vertex_types
    ]
    links = [
        {"kind": "link", "name": link.name, "count": network.link_count(link.name)}
        | {"notation": f"{letters[link.source]}-[{spell_name(link.name)}]->{letters[link.target]}"}
        | {"source": link.source, "target": link.target}
        | {"attributes": {each.name: each.type for each in link.attributes}}
        for link in types.link_types
    ]
    return Answer(json=[*vertices, *links])
