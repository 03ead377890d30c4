"""A programme chair's questions: who has a conflict, and who reviews what."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from hinflow.errors import InputError
from hinflow.interfaces.questions.arguments import AnyNetwork, Keys, Takes
from hinflow.interfaces.questions.declaration import Answer, Heading, opened, question, reused

if TYPE_CHECKING:
    import pyarrow as pa

    from hinflow.graph.network import Network

PEOPLE_TASKS = ("experts", "reviewers")

_Path = str | os.PathLike[str]
File = Annotated[_Path | None, Takes(json=None, shell=Path | None, metavar="FILE")]
Pool = Annotated[
    _Path | Sequence[str] | None, Takes(json=list[str] | None, shell=Path | None, metavar="FILE")
]
ConflictYears = Annotated[int, Meta(ge=0, le=200)]
Load = Annotated[int, Meta(ge=0, le=1_000_000)]
_PAIR: dict[str, Literal["string"]] = dict.fromkeys(
    ["source", "source_name", "target", "target_name"], "string"
)


def asks_for_people(task: str, network: "Network") -> bool:
    return task in PEOPLE_TASKS and task not in (link.name for link in network.schema.link_types)


def people_for(
    network: "Network",
    asked: tuple[_Path | None, str | None, Sequence[str]],
    top: int | None,
    pool: Pool,
    conflicts: File,
    years: int | None,
) -> Answer:
    """`recommend` for reviewers, or with no `years` for experts. `asked` is a file, a text and authors."""
    from hinflow.analyses.experts.expertise import Expertise
    from hinflow.analyses.experts.question import Review, given_drafts
    from hinflow.analyses.recommender.summary import TaskSummary

    drafts, name = given_drafts(*asked), PEOPLE_TASKS[years is not None]
    expertise = reused(network, "experts", True, lambda: Expertise(network))
    review = Review(expertise, drafts, pool, conflicts, years)

    def describe(rows: "pa.Table") -> tuple[str, object]:
        return name.capitalize(), TaskSummary(
            name=name,
            title=name.capitalize(),
            source_type="Paper",
            target_type="Author",
            drafts=True,
            learns=False,
            method="closest papers",
            top=top or 10,
            sources=len(rows["source"].unique()),
        )

    return Answer(review.ranked(top), work=review, describe=describe)


@question(
    Heading.COMPARE,
    columns={**_PAIR, "kind": "string", "because": "string", "path": "list<string>"},
    flags={"drafts": "--for"},
    form=None,
)
def conflicts(
    *,
    drafts: File = None,
    text: str | None = None,
    author: Keys = None,
    pool: Pool = None,
    conflicts: File = None,
    conflict_years: ConflictYears = 4,
    network: AnyNetwork = None,
) -> Answer:
    """List who may not review a submission, each with the path that shows why.

    Args:
        drafts: A file of submissions, in any layout that hinflow reads.
        text: One submission's title.
        author: The id or name of one of that submission's authors.
        pool: The people to check: a file with an id or a name a line, or a table. Python and the API also
            take a list. By default, everyone in the network.
        conflicts: A table of further conflicts, with the columns `paper` and `reviewer`.
        conflict_years: How many years a joint paper or a shared institution is a conflict.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        A row for each submission (`source`) and person (`target`). `kind` is author, co-author, institution
        or listed. `path` has the ids from that person to the author, and `because` says it in words.

    Example:
        >>> found = hinflow.conflicts(text="Faster Rules", author="Dev Rao", network="papers.jsonl")
        >>> found[["target", "kind"]].values.tolist()
        [['Dev Rao', 'author'], ['Eva Lind', 'co-author']]

    Shell:
        hinflow conflicts --for submissions.csv --pool committee.csv
    """
    from hinflow.analyses.experts.expertise import Expertise
    from hinflow.analyses.experts.question import Review, given_drafts
    from hinflow.base.runtime.notes import note

    given, graph = given_drafts(drafts, text, listed(author) or ()), opened(network)
    expertise = reused(graph, "experts", False, lambda: Expertise(graph, by_meaning=False))
    if not (rows := [*Review(expertise, given, pool, conflicts, conflict_years).conflict_rows()]):
        note("No conflict was found.")
    return Answer(rows)


@question(
    Heading.COMPARE,
    columns={**_PAIR, "reviewer": "string", "score": "float64", "because": "string"},
    flags={"drafts": "--for"},
    form=None,
    served=False,
)
def assign(
    drafts: Annotated[_Path, Takes(json=None, shell=Path, metavar="FILE")],
    pool: Annotated[_Path | Sequence[str], Takes(json=None, shell=Path, metavar="FILE")],
    *,
    per_paper: Annotated[int, Meta(ge=1, le=100)] = 3,
    min_load: Load = 0,
    max_load: Load | None = None,
    conflicts: File = None,
    conflict_years: ConflictYears = 4,
    bids: File = None,
    bid_weight: Annotated[float, Meta(ge=0, le=10)] = 0.2,
    fixed: File = None,
    objective: Literal["total", "fair"] = "total",
    affinity: File = None,
    network: AnyNetwork = None,
) -> Answer:
    """Assign reviewers to submissions: the best choice that keeps the loads and avoids every conflict.

    Notes name the papers that have no good reviewer, and whom to invite for them.

    Args:
        drafts: A file of submissions, in any layout that hinflow reads.
        pool: The reviewers: a file with an id or a name a line, or a table. Python also takes a list.
        per_paper: The reviews that each submission gets.
        min_load: The fewest submissions for a reviewer.
        max_load: The most submissions for a reviewer. By default, one more than an even share.
        conflicts, conflict_years, network: As for `conflicts`.
        bids: A table with the columns `paper`, `reviewer` and `bid`, such as yes, maybe, no or conflict.
        bid_weight: What the highest bid adds to a pair's score, and the lowest takes from it.
        fixed: A table of pairs that must be assigned, with the columns `paper` and `reviewer`.
        objective: Make the sum of all scores as high as can be, or first that of the worst-served paper.
        affinity: Also write the score of every pair with no conflict to this file, as OpenReview takes them.

    Returns:
        A row for each submission (`source`) and reviewer (`target`), with a `score` from 0 to 1 and the
        papers behind it in `because`. `reviewer` is the pool's own id, or else its e-mail address or name.

    Example:
        >>> found = hinflow.assign("submissions.csv", "committee.csv", per_paper=1, network="papers.jsonl")
        >>> found[["source", "target"]].values.tolist()
        [['1', 'Ben Cole'], ['2', 'Dev Rao']]

    Shell:
        hinflow assign --for submissions.csv --pool committee.csv --per-paper 3 --max-load 6
        hinflow assign --for conference.xlsx --pool conference.xlsx --bids bids.csv --objective fair
    """
    from hinflow.analyses.experts.chair_files import read_submissions
    from hinflow.analyses.experts.expertise import Expertise
    from hinflow.analyses.experts.question import Review

    read = [
        Path(each).resolve()
        for each in (drafts, pool, conflicts, bids, fixed, network)
        if isinstance(each, str | os.PathLike)
    ]
    if affinity and Path(affinity).resolve() in read:
        raise InputError(f"{affinity}: the command reads this file, so --affinity must name another.")
    submissions = read_submissions(drafts)
    review = Review(Expertise(opened(network)), submissions, pool, conflicts, conflict_years, bids)
    rows = review.assigned(per_paper, (min_load, max_load), bid_weight, fixed, objective == "fair")
    if affinity:
        review.write_affinities(Path(affinity))
    return Answer(rows)


def listed(keys: Keys) -> list[str] | None:
    if keys is None:
        return None
    return [*map(str, keys)] if hasattr(keys, "__iter__") and not isinstance(keys, str) else [str(keys)]
