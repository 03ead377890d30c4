"""How many vertices have each field: in all, by year and by source."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_batches, read_table
from hinflow.graph.network.renown import degrees
from hinflow.pipeline.report.profile.figures import Group
from hinflow.pipeline.report.vertices import Vertices

Masks = dict[str, np.ndarray]

_LINKS_AS_FIELDS = {
    "authors": ("AP", "Author", "Paper"),
    "venue": ("PV", "Paper", "Venue"),
    "references": ("Cite", "Paper", "Paper"),
}
_BOOKKEEPING = ("merged_ids",)


def filled(network: Network, kind: str) -> Masks:
    """For each field, the vertices that have it. A paper's authors, venue and references count as fields."""
    described = network.schema.vertex_type(kind)
    parts: dict[str, list[np.ndarray]] = {
        c.name: [] for c in described.attributes if c.name not in _BOOKKEEPING
    }
    for batch in read_batches(network.location / described.table.name, list(parts), 16_384) if parts else ():
        for name, own in parts.items():
            column = batch[name]
            given = pc.not_equal(column, "") if pa.types.is_string(column.type) else column.is_valid()
            own.append(np.asarray(given.fill_null(False)))
    masks = {name: np.concatenate([np.empty(0, bool), *own]) for name, own in parts.items()}
    for name, link in _LINKS_AS_FIELDS.items():
        if kind == "Paper" and Vertices(network).has_link(*link):
            masks.setdefault(name, degrees(network, link[0], "source" if link[1] == kind else "target") > 0)
    return masks


def grouped(masks: Masks, names: list[str], members: np.ndarray) -> list[Group]:
    """`members` has the number of each vertex's group."""
    sizes = np.bincount(members, minlength=len(names)).tolist()
    counts = {
        field: np.bincount(members[mask], minlength=len(names)).tolist() for field, mask in masks.items()
    }
    return [Group(name, sizes[n], {f: own[n] for f, own in counts.items()}) for n, name in enumerate(names)]


def by_year(masks: Masks, years: np.ndarray) -> list[Group]:
    distinct, members = np.unique(years, return_inverse=True)
    return [group for group in grouped(masks, [*map(str, distinct)], members) if group.name != "0"]


def by_source(batch: Network) -> list[Group]:
    """The papers of a run's own files, each under the file of its first record."""
    if not (batch.manifest.counts.get("origins") and (batch.location / "origins").exists()):
        return []
    masks, ids = filled(batch, "Paper"), batch.ids("Paper")
    if "references" in masks and batch.manifest.counts.get("pending"):
        # A reference to a paper that has not arrived is no fault of the file.
        waiting = [
            part["source"].unique() for part in read_batches(batch.location / "pending", ["source"], 1 << 20)
        ]
        masks["references"] |= np.asarray(pc.is_in(ids, pa.concat_arrays(waiting)))
    origins = read_table(batch.location / "origins", ["id", "file"])
    named, files = origins["id"].combine_chunks(), origins["file"].combine_chunks()
    coded = (files if named.equals(ids) else files.take(pc.index_in(ids, named))).dictionary_encode()
    return grouped(masks, coded.dictionary.to_pylist(), np.asarray(coded.indices))
