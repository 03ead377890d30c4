"""Recommendations for notebooks and scripts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hinflow.recommender.question import Paths, RecommendQuestion, own_paths
from hinflow.sources.open_source import NetworkLike, open_network

if TYPE_CHECKING:
    from pandas import DataFrame

Keys = str | int | Sequence[str | int] | None


def recommend(
    task: str,
    *,
    source: Keys = None,
    drafts: str | os.PathLike[str] | None = None,
    text: str | None = None,
    author: Keys = None,
    cites: Keys = None,
    top: int = 10,
    vertex_type: str | None = None,
    paths: Paths = None,
    retrain: bool = False,
    network: NetworkLike = None,
) -> DataFrame:
    """Recommend collaborators, citations, venues, peers or new links of any type, each with its reason.

    The first call for a task trains its model on the network's own past, and keeps it in the home.

    Args:
        task: "collaborators", "citations", "venues", "peers", or the name of a link type.
        source: An id or a name, or a list of them. With no source and no draft, every vertex gets a list.
        drafts: A file of papers that the network need not have, in any layout that hinflow reads.
        text: A draft's title, with its abstract on the following lines.
        author: The id or name of one of that draft's authors, or a list of them. Unknown ones are left out.
        cites: The id, DOI or title of one of that draft's references, or a list of them.
        top: The length of each list.
        vertex_type: For "peers", the type of the sources. By default, the first type that has `source`.
        paths: Further evidence: meta-paths of your own, with weights or not, or a file that `discover` wrote.
        retrain: Train again, though a model is kept.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The columns `source`, `source_name`, `target`, `target_name`, `score`, `rank` and `because`. A score
        is from 0 to 1 and orders one source's list. It is not a probability.

    Example:
        >>> found = hinflow.recommend("collaborators", source="Ada Reed", top=1, network="papers.jsonl")
        >>> print(found.target_name[0], "because", found.because[0])
        Eva Lind because they cite your “Mining Peers”; their “Mining Rules” is close to your work
    """
    question = RecommendQuestion(
        open_network(network),
        task,
        _listed(source),
        drafts,
        text,
        _listed(author) or (),
        _listed(cites) or (),
        top,
        vertex_type,
        own_paths(paths),
    )
    return question.rows(question.recommender(retrain)).read_pandas()


def evaluate_recommendations(
    task: str,
    *,
    until: int | None = None,
    vertex_type: str | None = None,
    paths: Paths = None,
    network: NetworkLike = None,
) -> DataFrame:
    """Test a recommender on the future: train it on the past alone, and mark its lists by what came next.

    Args:
        task, vertex_type, paths, network: As for `recommend`.
        until: The last year of the past. By default, the latest that leaves a whole future.

    Returns:
        A row for each scenario and method: NDCG@10 and recall@10, with their 95% confidence intervals.
        `attrs["held_out"]` says what the future was.

    Example:
        >>> test = hinflow.evaluate_recommendations("venues", network="papers.jsonl")
        >>> test["method"].unique().tolist()
        ['fixed mix', 'nearest texts', 'popularity']
    """
    from pandas import DataFrame

    question = RecommendQuestion(open_network(network), task, vertex_type=vertex_type, paths=own_paths(paths))
    test = question.evaluate(until)
    frame = DataFrame(test.rows())
    frame.attrs.update(held_out=test.held_out)
    return frame


def _listed(keys: Keys) -> list[str] | None:
    if keys is None:
        return None
    return (
        [str(key) for key in keys] if hasattr(keys, "__iter__") and not isinstance(keys, str) else [str(keys)]
    )
