"""A quick way to see that a table's ranked lists are in order. Where they are not, SQL counts the faults."""

from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.io.location import Location
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network.parquet import open_part, parts

_COLUMNS = ["source", "target", "score", "rank"]
_ROWS = 1 << 15


def are_sound_lists(folder: Location, ties_by_id: bool = False) -> bool:
    """Whether the sources rise, ranks run 1, 2, … by falling score, and no list repeats a target.

    No two rows then share a source and a target. A list that spans two parts is left to SQL.
    """
    found = list(in_threads(partial(_ends_if_sound, ties_by_id=ties_by_id), parts(folder)))
    ends = [own for own in found if own]
    return None not in found and all(one[-1] < other[0] for one, other in pairwise(ends))


def _ends_if_sound(part: Location, ties_by_id: bool) -> list[str] | None:
    """The part's first and last source, or none for an empty part."""
    ends: list[str] = []
    last_list = None
    for batch in filter(len, open_part(part).iter_batches(_ROWS, columns=_COLUMNS, use_threads=False)):
        rows = batch if last_list is None else pa.concat_batches([last_list, batch])
        if any(column.null_count for column in rows.columns) or not _are_sound(rows, ties_by_id):
            return None
        last_list = rows[len(rows) - rows["rank"][-1].as_py() :]
        ends = [ends[0] if ends else rows["source"][0].as_py(), rows["source"][-1].as_py()]
    return ends


def _are_sound(rows: pa.RecordBatch, ties_by_id: bool) -> bool:
    sources, ranks, scores = rows["source"], np.from_dlpack(rows["rank"]), np.from_dlpack(rows["score"])
    goes_on, rises = (np.asarray(test(sources[:-1], sources[1:])) for test in (pc.equal, pc.less))
    follows = goes_on & (ranks[1:] == ranks[:-1] + 1) & (scores[1:] <= scores[:-1])
    if ties_by_id:
        follows &= (scores[1:] < scores[:-1]) | np.asarray(pc.less(rows["target"][:-1], rows["target"][1:]))
    if ranks[0] != 1 or not (follows | (rises & (ranks[1:] == 1))).all():
        return False
    targets = np.from_dlpack(rows["target"].dictionary_encode().indices)
    pairs = np.sort(np.cumsum(ranks == 1) << 32 | targets)
    return bool((pairs[1:] != pairs[:-1]).all())
