"""How two vertices are connected, with the vertices on the heaviest instances."""

from hinflow.connectivity.connections import Pair
from hinflow.connectivity.damped_links import DampedLinks
from hinflow.connectivity.declared_rows import declared_table
from hinflow.connectivity.path_search import check_length
from hinflow.errors import InputError
from hinflow.explorer.answers.answer import Answer, View
from hinflow.explorer.answers.cards import mention
from hinflow.explorer.answers.compile_time import exempt_compiling
from hinflow.explorer.answers.indexed_network import IndexedNetwork
from hinflow.explorer.answers.overview import step_view
from hinflow.explorer.questions import Connect
from hinflow.metapath.notation import parse_path
from hinflow.similarity.factors import DAMPING

_DRAWN_PATHS, _DRAWN_INSTANCES = 8, 4

exempt_compiling()


def connect(network: IndexedNetwork, question: Connect) -> Answer:
    source, target = (network.find(end.type, end.id) for end in (question.source, question.target))
    if source == target:
        raise InputError("both ends are one vertex. Choose two.")
    check_length(question.max_length)
    pair = Pair(
        network.held("damped", lambda: DampedLinks(network, DAMPING)), source, target, question.max_length
    )
    found = pair.connections()

    def drawn(row: View) -> View:
        path = parse_path(row["path"], network.schema)
        kinds = [position.vertex_type for position in path.positions]
        heaviest = pair.heaviest(path, _DRAWN_INSTANCES)
        instances = [
            {
                "vertices": [mention(network, *each) for each in zip(kinds, vertices, strict=True)],
                "share": weight / row["dwpc"],
            }
            for vertices, weight in zip(heaviest.vertices.T.tolist(), heaviest.weights.tolist(), strict=True)
        ]
        steps = [step_view(*each, network.schema) for each in zip(path.steps, kinds[1:], strict=True)]
        return row | {"drawn": instances, "steps": steps}

    def view(_: int) -> View:
        rows = declared_table("connections", found.rows).to_pylist()
        return {"paths": [*map(drawn, rows[:_DRAWN_PATHS]), *rows[_DRAWN_PATHS:]], "total": len(found.rows)}

    return Answer(view, found.notes)
