"""Experts or reviewers for one text, with their papers, and the paths of those who have a conflict."""

from typing import get_args

import pyarrow as pa

from hinflow.analyses.experts.conflicts import Kind
from hinflow.analyses.experts.question import Review
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.cards import card, mention
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.questions import SHOWN_ROWS


def draw_people(network: IndexedNetwork, review: Review, rows: pa.Table) -> View:
    items = [
        card(network, "Author", person)
        | {"score": row["score"], "because": row["because"]}
        | {"papers": [card(network, "Paper", paper) for paper in review.evidence.get(person, ())]}
        for row in rows.to_pylist()
        if (person := network.index_of("Author", row["target"])) is not None
    ]
    view: View = {"items": items, "unit": "score", "conflicted": len(review.barred[0]), "conflicts": []}
    closest = sorted(review.barred[0].values(), key=lambda own: get_args(Kind).index(own[1].kind))
    for each in closest[:SHOWN_ROWS]:
        assert review.conflicts
        path = [mention(network, *step) for step in review.conflicts.path(*each)]
        view["conflicts"].append({"path": path, "because": review.conflicts.because(*each)})
    return view
