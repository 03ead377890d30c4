"""Who wrote each paper, in which place and under which name."""

from collections.abc import Iterator

from hinflow.base.runtime.notes import note
from hinflow.errors import InputError
from hinflow.interfaces.questions.arguments import AnyNetwork, OptionalKey
from hinflow.interfaces.questions.declaration import Answer, Heading, opened, question


@question(
    Heading.DATA,
    columns={
        "paper": "string",
        "position": "int32",
        "name": "string",
        "author": "string",
        "orcid": "string",
        "affiliations": "string",
    },
    nullable=("position", "orcid", "affiliations"),
)
def authorships(source: OptionalKey = None, *, network: AnyNetwork = None) -> Iterator[Answer]:
    """List the authors of papers in the order of their bylines, with each name as it was written.

    Args:
        source: A paper or an author, by id or name. By default, every paper.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The id of the `paper`, the `position` from 1 if it is known, the `name` as written, the id of the
        `author`, and the `orcid` and `affiliations` that the paper gives.

    Example:
        >>> hinflow.authorships("Typed Walks", network="papers.jsonl")[["position", "name"]].values.tolist()
        [[1, 'Ada Reed'], [2, 'Ben Cole']]
    """
    from hinflow.analyses.metapath.lookup import bearers_of, find_vertices
    from hinflow.base.runtime.sql import database, literal
    from hinflow.sources.derive.list_authorships import authorship_rows, paper_links, without_tex

    graph, papers, wanted = opened(network), None, "true"
    if (link := paper_links(graph, "Author")) is None:
        raise InputError("this network has no bylines: no link type joins the types Author and Paper.")
    if source is not None:
        key = str(source)
        meant = (
            kind
            for exactly in (True, False)
            for kind in ("Paper", "Author")
            if bearers_of(graph, kind, [key], exactly)
        )
        if (kind := next(meant, None)) is None:
            raise InputError(f"no Paper or Author has the id or name {key!r}.")
        papers = find_vertices(graph, kind, [key]).tolist()
        if kind == "Author":
            wanted = f"author = {literal(graph.ids(kind)[papers[0]].as_py())}"
            wrote = graph.shared_matrix(link.name)
            papers = (wrote if link.source == kind else wrote.T.tocsr())[papers].indices.tolist()
        elif bearers_of(graph, "Author", [key], exactly=True):
            note(f"{key!r} is both a paper and an author. This is the paper's byline.")
    with database() as db:
        rows = authorship_rows(db, graph, link, papers).filter(wanted)
        count, placed = rows.aggregate("count(*), count(position)").fetchall()[0]
        if not count:
            note("No source names an author here.")
        elif placed < count:
            note(f"{count - placed:,} of {count:,} authorships have no position: their order is not known.")
        yield Answer(without_tex(rows.to_arrow_reader()))
