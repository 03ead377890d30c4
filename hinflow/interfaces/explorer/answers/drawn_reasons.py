"""A suggestion's reasons, each with the instances whose names it gives."""

import numpy as np

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.recommender.scoring.reason_instances import Reason, reasons_for
from hinflow.analyses.recommender.tasks import HAS_TERM
from hinflow.graph.network.renown import renown
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.cards import mention
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.answers.overview import step_view
from hinflow.interfaces.explorer.answers.suggestions import listed_for
from hinflow.interfaces.explorer.messages import RefusalError
from hinflow.interfaces.explorer.questions import Reasons


def reasons(network: IndexedNetwork, question: Reasons) -> View:
    recommender, source = listed_for(network, question.listed)
    kind, target = network.find(recommender.maker.target_type, question.target)
    (asked,) = recommender.about(np.array([source], np.int32))
    found = reasons_for(recommender.reasons, asked.queries, question.listed.top, target)
    if found is None:
        cause = f"{mention(network, kind, target)['name']} is not in that list for this network."
        raise RefusalError(messages.NOT_FOUND, cause)
    return {
        "source": mention(network, recommender.maker.source_type, source),
        "target": mention(network, kind, target),
        "reasons": [_drawn(network, each, recommender.past.timeline.shortcuts) for each in found],
    }


def _drawn(network: IndexedNetwork, reason: Reason, shortcuts: dict[str, MetaPath]) -> View:
    """A shortcut, such as co-authorship, is drawn through the best-known paper that it stands for."""
    path, steps = reason.path, list[View]()
    drawn = [[mention(network, path.source_type, int(each[0]))] for each in reason.instances]
    for at, (step, position) in enumerate(zip(path.steps, path.positions[1:], strict=True)):
        kind, short = position.vertex_type, shortcuts.get(step.link)
        if short:
            inner = short.positions[1].vertex_type
            steps += [
                step_view(*each, network.schema) for each in zip(short.steps, (inner, kind), strict=True)
            ]
        elif step.link == HAS_TERM:
            steps.append({"forward": step.forward, "verb": "speaks of"})
        else:
            steps.append(step_view(step, kind, network.schema))
        for vertices, (left, reached) in zip(
            drawn, (each[at : at + 2] for each in reason.instances), strict=True
        ):
            if isinstance(reached, str):
                vertices.append({"type": "words", "name": reached})
                continue
            if short:
                shared = np.intersect1d(
                    network.neighbours(short.steps[0], int(left)),
                    network.neighbours(short.steps[1].reverse(), reached),
                )
                vertices.append(mention(network, inner, shared[renown(network, inner)[shared].argmax()]))
            vertices.append(mention(network, kind, reached))
    return {"because": reason.because, "steps": steps, "drawn": [{"vertices": each} for each in drawn]}
