"""What was decided about who is who, and why."""

from hinflow.base.runtime.notes import note
from hinflow.interfaces.questions.arguments import AnyNetwork, OptionalKey
from hinflow.interfaces.questions.declaration import Answer, Heading, Switch, opened, question


@question(
    Heading.DATA,
    columns={
        "type": "string",
        "id": "string",
        "name": "string",
        "merged_id": "string",
        "evidence": "string",
        "apart_from": "string",
        "probability": "float64",
    },
    nullable=("merged_id", "apart_from", "probability"),
    form=None,
)
def merges(source: OptionalKey = None, *, network: AnyNetwork = None) -> Answer:
    """List the names and records that were found to be one, and the namesakes that were told apart.

    Args:
        source: A vertex, by id or name. By default, all of them.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The `type`, `id` and `name` of a vertex, with either a `merged_id` (a spelling or an id that is this
        vertex too) or the id of a vertex that it was told `apart_from`. Then the `evidence`, and the
        `probability` that the two are one, where that was estimated. A row of the type `Reference` has a
        paper, and as `merged_id` a reference that was matched with it.

    Example:
        >>> len(hinflow.merges(network="papers.jsonl"))
        0
    """
    from hinflow.analyses.metapath.lookup import find_vertices, type_of_vertices
    from hinflow.base.runtime.sql import database
    from hinflow.sources.derive.list_merges import merge_table

    graph, wanted = opened(network), None
    if source is not None:
        kind = type_of_vertices(graph, [str(source)], "its id")
        wanted = kind, graph.ids(kind)[find_vertices(graph, kind, [str(source)])[0]].as_py()
    with database() as db:
        if not len(rows := merge_table(db, graph, wanted)):
            note("Nothing was merged here, and no namesakes were told apart.")
    return Answer(rows)


@question(Heading.DATA, switch=Switch("merges", "--doubtful", refuses=("source",)), form=None)
def doubtful_merges(*, network: AnyNetwork = None) -> Answer:
    """List the decisions that are in doubt as rows of a file of corrections, the most consequential first.

    Args:
        network: As for `merges`.

    Returns:
        The columns of that file, with an empty `action` for you to fill in. Then what was `found`, the
        `probability` that the two are one, the `papers` at stake, and the `evidence`.

    Example:
        >>> len(hinflow.doubtful_merges(network="papers.jsonl"))
        0
    """
    from hinflow.base.runtime.sql import database
    from hinflow.sources.derive.list_merges import doubtful_table

    with database() as db:
        if not len(rows := doubtful_table(db, opened(network))):
            note("No decision is in doubt.")
    return Answer(rows)
