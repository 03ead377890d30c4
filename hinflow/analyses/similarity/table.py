"""Ranked entries as rows of the `similarity` table, or as a matrix."""

import base64
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csr_array

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.similarity.plan import SimilarityPlan
from hinflow.analyses.similarity.question import SimilarityQuestion
from hinflow.analyses.sparse.topk.selection import Ranked
from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.graph.network import Network

# The same as in schemas/tables/similarity.yaml; reading the declarations would slow a small question.
SCHEMA = pa.schema(
    [(name, pa.string()) for name in ("source", "source_name", "target", "target_name")]
    + [("score", pa.float64()), ("rank", pa.int32())]
)
_LEFT_OUT = "tied_unlisted"
_CUT_KEY = b"hinflow.cut_lists"
_BATCH_ROWS = 1 << 17


def labels(network: Network, vertex_type: str) -> tuple[pa.Array, pa.Array]:
    return network.ids(vertex_type), network.names(vertex_type)


def vertex_table(network: Network, vertex_type: str, indexes: np.ndarray, **columns: np.ndarray) -> pa.Table:
    """Some vertices' `id` and `name`, beside numeric columns."""
    named = [label.take(as_arrow(indexes)) for label in labels(network, vertex_type)]
    return pa.Table.from_arrays([*named, *map(as_arrow, columns.values())], ["id", "name", *columns])


def batches(
    question: SimilarityQuestion, blocks: Iterable[Ranked], left_out: np.ndarray | None = None
) -> Iterator[pa.RecordBatch]:
    known = {kind: labels(question.network, kind) for kind in {question.source_type, question.target_type}}
    for block in blocks:
        numbers = question.sources[block.rows], block.columns, block.scores, block.ranks()
        for start in range(0, len(block.rows), _BATCH_ROWS):
            sources, targets, scores, ranks = (as_arrow(n[start : start + _BATCH_ROWS]) for n in numbers)
            texts = [label.take(sources) for label in known[question.source_type]]
            texts += [label.take(targets) for label in known[question.target_type]]
            batch = pa.RecordBatch.from_arrays([*texts, scores, ranks], schema=SCHEMA)
            if left_out is not None:
                batch = batch.append_column(
                    _LEFT_OUT, as_arrow(left_out[block.rows[start : start + _BATCH_ROWS]])
                )
            yield batch


def reader(plan: SimilarityPlan) -> pa.RecordBatchReader:
    """Once it is read, `plan.cut_lists` is complete."""
    if not plan.question.count_ties:
        return pa.RecordBatchReader.from_batches(SCHEMA, batches(plan.question, plan.ranked()))
    rows = batches(plan.question, plan.ranked(), plan.cut_lists.left_out)
    return pa.RecordBatchReader.from_batches(SCHEMA.append(pa.field(_LEFT_OUT, pa.int64())), rows)


def score_matrix(plan: SimilarityPlan) -> csr_array:
    shape = len(plan.question.sources), plan.question.network.size(plan.question.target_type)
    if plan.needs_whole_rows and not plan.question.top and all(shape):
        question = plan.question
        if question.picked is None and shape[1] < shape[0] and all(p.term.simple for p in plan.terms):
            # An instance weighs the same from either end, and the fewer rows merge more of them on the way.
            back = replace(
                question, paths={path.reverse(): weight for path, weight in question.paths.items()}
            )
            return score_matrix(SimilarityPlan(back, plan.chains)).T.tocsr()
        return plan.row_ranker().matrix(machine.cores())
    lengths, columns, scores = np.zeros(shape[0] + 1, np.int64), [np.empty(0, np.int32)], [np.empty(0)]
    for block in plan.ranked():
        lengths[1:] += np.bincount(block.rows, minlength=shape[0])
        columns.append(block.columns)
        scores.append(block.scores)
    starts = np.cumsum(lengths, dtype=np.int32 if lengths.sum() < 2**31 else np.int64)
    matrix = csr_array((np.concatenate(scores), np.concatenate(columns), starts), shape=shape)
    matrix.sort_indices()
    return matrix


def write_ranked(
    question: SimilarityQuestion,
    blocks: Iterable[Ranked],
    folder: Location,
    number: int,
    left_out: np.ndarray | None = None,
) -> tuple[int, int]:
    """Write one Parquet part, and count its sources and rows. A retried task writes the same part again.

    With `left_out`, which the blocks may fill as they are read, the footer gets the part's `cut_marks`.
    """
    folder.mkdir()
    part, listed, rows = folder / f"part-{number:05}.parquet", [np.empty(0, np.int32)], 0

    def noted(block: Ranked) -> Ranked:
        listed.append(block.rows[np.diff(block.rows, prepend=-1) != 0])
        return block

    with pq.ParquetWriter(
        part.path,
        SCHEMA,
        filesystem=part.filesystem,
        compression="zstd",
        # Only these repeat from row to row. A dictionary of the targets would cost more than it saves.
        use_dictionary=["source", "source_name", "rank"],
        write_statistics=["source"],
    ) as writer:
        for batch in batches(question, map(noted, blocks)):
            writer.write_batch(batch)
            rows += len(batch)
        sources = np.concatenate(listed)
        if left_out is not None:
            marks = np.packbits(left_out[sources] != 0).tobytes()
            writer.add_key_value_metadata({_CUT_KEY: base64.b64encode(marks)})
    return len(sources), rows


def cut_marks(part: pq.ParquetFile, sources: int) -> np.ndarray:
    """For each of the part's sources, whether its list ends inside a tie. The rows cannot show that."""
    marks = np.unpackbits(np.frombuffer(base64.b64decode(part.metadata.metadata[_CUT_KEY]), np.uint8))
    if not 0 <= len(marks) - sources < 8:
        raise ValueError("its footer is that of other rows")
    return marks[:sources].astype(bool)
