"""The records that were found to be one paper or author."""

from hinflow.interfaces.questions.arguments import AnyNetwork
from hinflow.interfaces.questions.declaration import Answer, Heading, opened, question


@question(Heading.DATA, columns=dict.fromkeys(("type", "id", "name", "merged_id", "evidence"), "string"))
def merges(*, network: AnyNetwork = None) -> Answer:
    """List the records that were found to be another paper or author.

    Args:
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The `type`, `id` and `name` of the vertex that was kept, the `merged_id`, and the `evidence`.

    Example:
        >>> len(hinflow.merges(network="papers.jsonl"))
        0
    """
    from hinflow.sources.derive.list_merges import merge_table

    return Answer(merge_table(opened(network)))
