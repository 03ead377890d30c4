"""The recommender's lists, for a vertex or a draft."""

import numpy as np
import pyarrow as pa

from hinflow.analyses.experts.expertise import Expertise
from hinflow.analyses.experts.question import Review
from hinflow.analyses.recommender.question import RecommendQuestion
from hinflow.analyses.recommender.served_lists import SCHEMA, Recommender
from hinflow.errors import InputError
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.answers.answer import PageAnswer, View, first_rows
from hinflow.interfaces.explorer.answers.cards import card
from hinflow.interfaces.explorer.answers.compile_time import exempt_compiling
from hinflow.interfaces.explorer.answers.drawn_experts import draw_people
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.answers.peer_map import peer_map
from hinflow.interfaces.explorer.questions import LONGEST_LIST, Prepare, Recommend
from hinflow.interfaces.questions.declaration import Answer
from hinflow.interfaces.questions.reviewers import asks_for_people

_MOST_MAPPED = 60

exempt_compiling()


def prepare(network: IndexedNetwork, question: Prepare) -> View:
    with messages.unlimited():
        if asks_for_people(question.task, network):
            Expertise(network)
        else:
            RecommendQuestion(network, question.task, vertex_type=question.type).recommender().prepare()
    return {}


def listed_for(network: IndexedNetwork, question: Recommend) -> tuple[Recommender, int]:
    kind, at = network.find(question.type, question.id)
    model = question.model()
    asked = RecommendQuestion(network, model.task, top=question.top, vertex_type=model.type)
    recommender = network.recent(asked.name, question.top, asked.recommender)
    if kind != (wanted := recommender.summary().source_type):
        raise InputError(f"{question.task} are listed for the type {wanted}, and not for {kind}.")
    return recommender, at


def recommend(network: IndexedNetwork, question: Recommend) -> PageAnswer:
    recommender, at = listed_for(network, question)
    if not recommender.past.allowed(recommender.maker.source_type)[at]:
        cause = "This is front matter, such as an editorial, and gets no list."
        return _answer(network, recommender, SCHEMA.empty_table(), [cause])
    rows = pa.Table.from_batches(map(recommender.rows, recommender.about(np.array([at], np.int32))), SCHEMA)
    notes = [] if len(rows) else ["None of its links leads to anything that it does not have already."]
    mapped = question.map and question.task == "peers" and 0 < len(rows) <= _MOST_MAPPED
    return _answer(network, recommender, rows, notes, at if mapped else None)


def draw_recommend(network: IndexedNetwork, answer: Answer, rows: pa.RecordBatchReader, most: int) -> View:
    if isinstance(answer.work, Review):
        return draw_people(network, answer.work, first_rows(rows, LONGEST_LIST))
    return _answer(network, answer.work, first_rows(rows, LONGEST_LIST + 1), []).view(most)


def _answer(
    network: IndexedNetwork,
    recommender: Recommender,
    rows: pa.Table,
    notes: list[str],
    centre: int | None = None,
) -> PageAnswer:
    summary = recommender.summary()
    kind = summary.target_type

    def view(_: int) -> View:
        found = rows.to_pylist()
        targets = [network.find(kind, row["target"])[1] for row in found]
        items = [
            card(network, kind, target) | {"score": row["score"], "because": row["because"]}
            for row, target in zip(found, targets, strict=True)
        ]
        view: View = {"items": items, "unit": "score", "pathless": recommender.task.popular_because}
        view["tested"] = summary.tested
        if centre is not None:
            view["map"] = peer_map(network, kind, [centre, *targets], [row["score"] for row in found])
        return view

    return PageAnswer(view, [*notes, *filter(None, [summary.note])])
