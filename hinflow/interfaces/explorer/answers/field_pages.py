"""The map as a page draws it, a cluster's page, and the answers about a field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from msgspec import to_builtins

from hinflow.analyses.field_map.open_map import map_of, mapped_type
from hinflow.analyses.field_map.profiles import by_year, leaders
from hinflow.analyses.field_map.stored_map import FieldMap
from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.sparse.rows import run_starts
from hinflow.errors import InputError
from hinflow.graph.network.renown import renown
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.cards import card, mention
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.questions import Located, MakeMap, Points, Profile, Spots
from hinflow.interfaces.questions.declaration import Answer

MOST_POINTS = 100_000
_UNITS = 20_000
"""A place goes to the page as two whole numbers up to this."""
_MARKED, _LISTED, _LEADERS = 5_000, 30, 8
_THIN_YEAR = 0.1


def makemap(network: IndexedNetwork, question: MakeMap) -> View:
    _map(network, question.type)
    return {}


def points(network: IndexedNetwork, question: Points) -> View:
    """The best known first. Where they are too many, one stands for all that share its cell of a grid."""
    found = _map(network, question.type)
    kind = found.summary.vertex_type
    (shown,) = network.kept(("by renown", kind), lambda: [np.argsort(-renown(network, kind), kind="stable")])
    shown = shown[(found.leaves >= 0)[shown]]
    if summed := len(shown) > MOST_POINTS:
        own = found.within(question.cluster)[shown]
        places = found.places[shown]
        span = max(np.ptp(places.real[own]), np.ptp(places.imag[own]), 1e-3)
        cells = places * np.where(own, np.sqrt(MOST_POINTS) / span, 100)
        keys = (cells.real.astype(np.int64) << 32 | cells.imag.astype(np.int64)) * 2 + own
        keys = np.where(own & (own.sum() <= MOST_POINTS), -1 - shown, keys)
        # Arrow numbers the cells in the order in which they come.
        cell = np.from_dlpack(as_arrow(keys).dictionary_encode().indices)
        shown, counts = shown[run_starts(np.maximum.accumulate(cell))], np.bincount(cell)
    years = network.years(kind)
    return _places(found, shown) | {
        "type": kind,
        "clusters": to_builtins(found.clusters),
        "placed": found.summary.placed,
        "leaves": found.leaves[shown].tolist(),
        "sizes": renown(network, kind)[shown].astype(int).tolist(),
        "years": None if years is None else years[shown].tolist(),
        "counts": counts.tolist() if summed else None,
    }


def spots(network: IndexedNetwork, question: Spots) -> list[View]:
    kind = network.schema.vertex_type(question.type).name
    if not all(0 <= at < network.size(kind) for at in question.vertices):
        raise InputError(f"the network has no such {kind}.")
    return [card(network, kind, at) for at in question.vertices]


def located(network: IndexedNetwork, question: Located) -> View:
    found = _map(network, question.type)
    kind = found.summary.vertex_type
    hits = [at for _, at in network.search(kind).best(question.q, _MARKED)] if question.q.strip() else []
    given = np.array([*hits, *(network.find(kind, key)[1] for key in question.ids)], int)
    given = given[found.leaves[given] >= 0]
    listed = [card(network, kind, at) for at in given[:_LISTED].tolist()]
    return _places(found, given) | {"items": listed, "is_cut": len(hits) == _MARKED}


def profile(network: IndexedNetwork, question: Profile) -> View:
    found = _map(network, question.type)
    kind = found.summary.vertex_type
    if question.cluster is None:
        return {"type": kind}
    own = found.clusters[cluster := found.find(question.cluster)]
    labels = np.where(found.within(question.cluster), cluster, -1)
    lists = {
        reached: [
            card(network, kind, at) if reached == kind else mention(network, reached, at) | {"score": count}
            for at, count in zip(*(each.tolist() for each in best[cluster]), strict=True)
        ]
        for reached, best in leaders(network, found, labels, _LEADERS).items()
    }
    axis, counts, totals = by_year(network, found, labels)
    # A share of a handful of papers would set the scale.
    steady = (totals >= min(100, _THIN_YEAR * totals.max(initial=0))) & (counts[cluster].cumsum() > 0)
    bars = [*zip(axis[steady].tolist(), (counts[cluster] / totals)[steady].tolist(), strict=True)]
    path = [each for each in found.clusters if own.id.startswith(f"{each.id}.")]
    return to_builtins(own) | {"cluster": own.id, "type": kind, "path": path, "lists": lists, "bars": bars}


def draw_listed(network: IndexedNetwork, _: Answer, rows: pa.Table, most: int) -> View:
    def item(row: dict[str, Any]) -> View:
        if row["type"] == "Cluster":
            return {name: row[name] for name in ("type", "id", "name", "because")} | {"caption": row["id"]}
        return card(network, *network.find(row["type"], row["id"])) | {"because": row["because"]}

    return {"items": [*map(item, rows[:most].to_pylist())]}


def draw_table(network: IndexedNetwork, _: Answer, rows: pa.Table, most: int) -> View:
    further = [name for name in rows.column_names if name not in ("type", "id", "name")]

    def cells(row: dict[str, Any]) -> Sequence[Any]:
        vertex = (
            card(network, *network.find(row["type"], row["id"])) if row["type"] in network.kinds else None
        )
        return [vertex or row["name"], *(row[name] for name in further)]

    return {"columns": ["name", *further], "rows": [*map(cells, rows[:most].to_pylist())], "total": len(rows)}


draw_landmarks = draw_rising = draw_missed = draw_listed
draw_mainpath = draw_bursts = draw_table


def _map(network: IndexedNetwork, vertex_type: str | None) -> FieldMap:
    kind = mapped_type(network, vertex_type)
    return network.recent("map", (kind, (), 0), lambda: map_of(network, kind))


def _places(found: FieldMap, vertices: np.ndarray) -> View:
    x, y = (
        np.rint(_UNITS * own).astype(int).tolist()
        for own in found.places[vertices].view("f4").reshape(-1, 2).T
    )
    return {"vertices": vertices.tolist(), "x": x, "y": y}
