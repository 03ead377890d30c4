"""How two vertices are connected, with the vertices on the heaviest instances."""

import pyarrow as pa

from hinflow.analyses.metapath.notation import parse_path
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.cards import mention
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.answers.overview import step_view
from hinflow.interfaces.questions.declaration import Answer

_DRAWN_PATHS, _DRAWN_INSTANCES = 8, 4


def draw_connect(network: IndexedNetwork, answer: Answer, table: pa.Table, _: int) -> View:
    pair, rows = answer.work, table.to_pylist()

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

    return {"paths": [*map(drawn, rows[:_DRAWN_PATHS]), *rows[_DRAWN_PATHS:]], "total": len(rows)}
