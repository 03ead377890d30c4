"""The merges that a network's papers and authors remember."""

from contextlib import suppress

import msgspec
import pyarrow as pa

from hinflow.graph.network import Network

_SCHEMA = pa.schema(dict.fromkeys(("type", "id", "name", "merged_id", "evidence"), pa.string()))


def merge_table(network: Network) -> pa.Table:
    rows = []
    for kind in network.schema.vertex_types:
        if any(column.name == "merged_ids" for column in kind.attributes):
            table = network.vertices(kind.name, ["id", "merged_ids"]).append_column(
                "name", network.names(kind.name)
            )
            for vertex in table.filter(table["merged_ids"].is_valid()).to_pylist():
                with suppress(msgspec.DecodeError, TypeError):
                    merged = msgspec.json.decode(vertex["merged_ids"], type=dict[str, str])
                    rows += [
                        {**vertex, "type": kind.name, "merged_id": k, "evidence": by}
                        for k, by in merged.items()
                    ]
    return pa.Table.from_pylist(rows, _SCHEMA)
