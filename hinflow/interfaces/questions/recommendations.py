"""Recommendations with their reasons, and their test on the future."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta
from msgspec.structs import replace

from hinflow.analyses.recommender.settings import MOST_TOP
from hinflow.base.runtime.notes import collecting_notes, note
from hinflow.errors import InputError
from hinflow.interfaces.questions.arguments import AnyNetwork, Keys, Takes
from hinflow.interfaces.questions.declaration import Answer, Form, Heading, Switch, opened, question, reused
from hinflow.interfaces.questions.reviewers import (
    ConflictYears,
    File,
    Pool,
    asks_for_people,
    listed,
    people_for,
)
from hinflow.interfaces.questions.similarity import names_mix_file

if TYPE_CHECKING:
    import pyarrow as pa

    from hinflow.analyses.learning.sentence_encoder import SentenceEncoder
    from hinflow.graph.network import Network

Drafts = File
# Each set of paths has a model of its own, which a service would train and store at any caller's word.
Evidence = Annotated[
    Mapping[str, float] | Sequence[str] | str | os.PathLike[str] | None,
    Takes(json=list[str] | None, shell=list[str] | None, service=None, names_file=names_mix_file),
]
_ELSEWHERE = "use the explorer's page Experts, or `hinflow recommend reviewers` in a shell"


def _refuse_submissions(arguments: Mapping[str, object]) -> None:
    if arguments["task"] == "reviewers" and arguments.get("text"):
        raise InputError(
            "The form does not find reviewers, since every user of Airflow can read what is typed in it. "
            f"If the text is confidential, delete this run. To ask in private, {_ELSEWHERE}."
        )


_FORM = Form(
    "Recommendations",
    defaults={"top": 10},
    without=("pool", "conflict_years"),
    multiline=("text",),
    helps={
        "task": "collaborators, citations, works, venues, peers, experts, or a link type's name.",
        "text": "A subject, or a title with its abstract on the following lines. Every user of Airflow can "
        f"read it, so give no submission or other confidential text. For reviewers, {_ELSEWHERE}.",
    },
    check=_refuse_submissions,
)


@question(
    Heading.COMPARE,
    columns="recommendations",
    positional=("task",),
    flags={"drafts": "--for", "vertex_type": "--type", "paths": "--path"},
    form=_FORM,
)
def recommend(
    task: str,
    *,
    source: Keys = None,
    drafts: Drafts = None,
    text: str | None = None,
    author: Keys = None,
    cites: Keys = None,
    top: Annotated[int, Meta(ge=1, le=MOST_TOP)] | None = None,
    pool: Pool = None,
    conflicts: File = None,
    conflict_years: ConflictYears = 4,
    vertex_type: str | None = None,
    paths: Evidence = None,
    retrain: Annotated[bool, Takes(service=None)] = False,
    network: AnyNetwork = None,
) -> Answer:
    """Recommend collaborators, citations, venues, peers, experts, reviewers or new links, with reasons.

    The first question for a task trains its model on the network's own past, and keeps it in the home.
    Experts and reviewers need no training. There may be several sources, authors and references.

    Args:
        task: collaborators, citations, works, venues, peers, experts, reviewers, or a link type's name.
        source: An id or a name. With no source and no draft, every vertex gets a list.
        drafts: A file of papers that the network need not have, in any layout that hinflow reads.
        text: A draft's title, with its abstract on the following lines.
        author: The id or name of one of that draft's authors. Unknown ones are left out.
        cites: The id, DOI or title of one of that draft's references.
        top: The length of each list. By default it is 10, or with a pool all who have no conflict.
        pool: For experts and reviewers, the people to choose from: a file with an id or a name a line, or a
            table. Python and the API also take a list. By default, anyone in the network.
        conflicts: For reviewers, a table of further conflicts, with the columns `paper` and `reviewer`.
        conflict_years: For reviewers, how many years a joint paper or a shared institution is a conflict.
        vertex_type: For peers, the type of the sources. By default, the first type that has the source.
        paths: Meta-paths of your own, as further evidence. Python and the shell also take a file that
            `discover` wrote, and Python a mapping to weights.
        retrain: Train again, though a model is kept.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The columns `source`, `source_name`, `target`, `target_name`, `score`, `rank` and `because`. A score
        is from 0 to 1 and orders one source's list. It is not a probability.

    Example:
        >>> found = hinflow.recommend("collaborators", source="Ada Reed", top=1, network="papers.jsonl")
        >>> print(found.target_name[0], "because", found.because[0])
        Eva Lind because they cite your “Mining Peers”; their “Mining Rules” is close to your work

    Shell:
        hinflow recommend collaborators --source "Jiawei Han"
        hinflow recommend citations --for draft.bib
        hinflow recommend venues --text "Mining meta-paths" --author "Yizhou Sun"
        hinflow recommend experts --text "Meta-paths in typed graphs"
        hinflow recommend reviewers --for submissions.csv --pool committee.csv
        hinflow recommend Rated --network films --evaluate
    """
    from hinflow.analyses.recommender.question import RecommendQuestion, own_paths

    graph = opened(network)
    if asks_for_people(task, graph):
        unused = {"--source": source, "--cites": cites, "--type": vertex_type, "--path": paths}
        if task == "experts":
            unused |= {"--author": author, "--conflicts": conflicts}
        if flag := next((flag for flag, value in unused.items() if value is not None), None):
            hint = " Ask for reviewers, who have no conflict." * (flag in ("--author", "--conflicts"))
            raise InputError(f"{task} are found by a text, and take no {flag}.{hint}")
        years = conflict_years if task == "reviewers" else None
        return people_for(graph, (drafts, text, listed(author) or ()), top, pool, conflicts, years)
    if pool is not None or conflicts is not None:
        raise InputError("--pool and --conflicts are for experts and reviewers.")
    top, draft = top or 10, (drafts, text, listed(author) or (), listed(cites) or ())
    asked = RecommendQuestion(graph, task, listed(source), *draft, top, vertex_type, own_paths(paths))
    recommender = reused(graph, asked.name, top, lambda: asked.recommender(retrain))

    def describe(rows: "pa.Table") -> tuple[str, object]:
        sizes = {"top": top, "sources": len(rows["source"].unique()), "rows": len(rows)}
        summary = replace(recommender.summary(), drafts=asked.is_about_drafts, **sizes)
        note(*filter(None, [summary.tested]))
        return summary.title, summary

    return Answer(asked.rows(recommender, lambda: _encoder(graph)), work=recommender, describe=describe)


def _encoder(network: "Network") -> "SentenceEncoder | None":
    """A server looks for it once, and tells in each answer why it has none."""
    from hinflow.analyses.learning.sentence_encoder import find_encoder

    def find() -> tuple["SentenceEncoder | None", list[str]]:
        with collecting_notes() as notes:
            return find_encoder(), notes

    encoder, notes = reused(network, "encoder", None, find)
    note(*notes)
    return encoder


@question(
    Heading.COMPARE,
    switch=Switch("recommend", "--evaluate", refuses=("source", "drafts", "text", "author", "cites")),
    form=None,
)
def evaluate_recommendations(
    task: str,
    *,
    until: int | None = None,
    splits: File = None,
    save_splits: File = None,
    vertex_type: str | None = None,
    paths: Evidence = None,
    network: AnyNetwork = None,
) -> Answer:
    """Test a recommender and its baselines: train on the past alone, and mark the lists by what came next.

    Args:
        task, vertex_type, paths, network: As for `recommend`.
        until: The last year of the test's past. By default, the latest that leaves a whole future.
        splits: For a link type, your own test: a CSV file with the columns source, target and part, which is
            train or test.
        save_splits: For a link type, a file to which the test writes its own splits in that form.

    Returns:
        A row for each scenario and method: NDCG@10, recall@10 and AUC, with their 95% confidence intervals.
        `attrs["held_out"]` says what the future was. JSON is an object with the rows as `results`.

    Example:
        >>> test = hinflow.evaluate_recommendations("venues", network="papers.jsonl")
        >>> test["method"].unique().tolist()
        ['fixed mix', 'nearest texts', 'popularity']
    """
    import pyarrow as pa

    from hinflow.analyses.recommender.figures import TOP
    from hinflow.analyses.recommender.question import RecommendQuestion, own_paths

    graph = opened(network)
    if asks_for_people(task, graph):
        raise InputError(f"{task} have no trained model to test. The manual's benchmarks measure them.")
    asked = RecommendQuestion(graph, task, vertex_type=vertex_type, paths=own_paths(paths))
    given, saved = (Path(each).expanduser() if each else None for each in (splits, save_splits))
    test = asked.evaluate(until, given, saved)
    sampled = ", on a sample of the queries" if any(each.sampled for each in test.scenarios) else ""
    note(f"Tested on {test.held_out}{sampled}. Lists of {TOP}; 95% confidence intervals.")
    shown = [
        ({"scenario": row["scenario"]} if row["scenario"] else {})
        | {"method": row["method"], "queries": row["queries"]}
        | {
            name: "{:.3f} ({:.3f} to {:.3f})".format(*map(row.get, (name, f"{name}_low", f"{name}_high")))
            for name in ("ndcg", "recall", "auc")
        }
        for row in test.rows()
    ]
    facts = {name: getattr(test, name) for name in ("task", "unit", "until", "horizon", "held_out")}
    return Answer(
        test.rows(),
        attrs={"held_out": test.held_out},
        json=facts | {"results": test.rows()},
        shown=pa.Table.from_pylist(shown),
    )
