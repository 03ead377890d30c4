"""What a vertex can share with others of its type: the vertices, words and values at its meta-paths' ends."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array, eye_array, hstack, vstack

from hinflow.analyses.metapath.links import step_matrix, steps_from
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path import MetaPath, Position
from hinflow.analyses.recommender.history.text_terms import count_terms
from hinflow.analyses.sparse.product import keeping, pieces, reciprocal, row_work, scaled, with_values
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.runtime import progress
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import InputError
from hinflow.graph.network import Column, Network
from hinflow.graph.network.parquet import read_batches

_LONGEST, _MOST_PATHS = 3, 10
_PATH_ENTRIES, _ALL_ENTRIES, _FEWEST_KEPT = 12_000_000, 40_000_000, 8
_MOST_WORK, _PIECE_WORK = 500_000_000, 2_000_000
_BINS, _TEXT_ROWS = 8, 10_000


class NothingSharedError(InputError):
    pass


class PathFeatures(NamedTuple):
    path: str
    matrix: csr_array
    """A row for each vertex, and a column for each feature. It counts the path's instances."""
    names: pa.Array
    """Each feature in words, such as Venue “KDD”."""
    is_link: bool = True
    totals: np.ndarray = np.empty(0)
    """Each row's sum, with the features that no other vertex has."""


@progress.task("Following meta-paths")
def path_features(network: Network, kind: str, without: Collection[str] = ()) -> list[PathFeatures]:
    """The shortest paths that fit, with only the features that vertices share.

    `without` names the link types and attributes that are not to be used.
    """
    found: list[PathFeatures] = []
    for is_direct, make in _candidates(network, kind, without):
        if not is_direct and (len(found) >= _MOST_PATHS or sum(f.matrix.nnz for f in found) > _ALL_ENTRIES):
            break
        if (own := make()) and (own := _shared(own)).matrix.nnz:
            found.append(own)
    if not found:
        raise NothingSharedError(
            f"no two {kind} vertices share a neighbour, a word or a value, so none can be compared."
        )
    if len(found) > _MOST_PATHS:
        found.sort(key=lambda own: (own.is_link, -own.matrix.nnz))
        found[_MOST_PATHS - 1 :] = [_shared(_pooled("other links", found[_MOST_PATHS - 1 :]))]
    return found


def _candidates(
    network: Network, kind: str, without: Collection[str]
) -> Iterator[tuple[bool, Callable[[], PathFeatures | None]]]:
    """Breadth first. No path returns to a type, since comparing two vertices goes there and back."""
    schema = network.schema
    waiting: deque[tuple[MetaPath, list[csr_array]]] = deque([(MetaPath((Position(kind),), ()), [])])
    while waiting:
        path, chain = waiting.popleft()
        here, text = path.target_type, format_path(path, schema)
        for step, reached in steps_from(here, schema):
            is_loop = reached == here
            returns = not step.forward if is_loop else Position(reached) in path.positions
            if returns or step.link in without or not network.link_count(step.link):
                continue
            longer = MetaPath((*path.positions, Position(reached)), (*path.steps, step))
            links = cache(partial(_links, network, longer))
            yield not chain, lambda: _along(format_path(longer, schema), chain, links())  # noqa: B023 - called at once
            if not is_loop and len(longer) < _LONGEST:
                waiting.append((longer, [*chain, links().matrix]))
        for own in _attributes(network, here, without, is_near=not chain):
            # A value that only one neighbour has says no more than the neighbour does.
            yield not chain, partial(_along, f"{text} {own.path}", chain, _shared(own))


def _links(network: Network, path: MetaPath) -> PathFeatures:
    """Of the path's last step."""
    step, what = path.steps[-1], path.target_type
    matrix = step_matrix(network, step, weighted=True)
    matrix = with_values(matrix, np.sqrt(matrix.data.clip(0), dtype=np.float32))
    if path.positions[-2] == path.positions[-1]:
        # Two linked vertices then share both their neighbourhoods.
        matrix = matrix.maximum(matrix.T).maximum(eye_array(matrix.shape[0], dtype=np.float32, format="csr"))
        what = f"the {step.link} neighbourhood of"
    return PathFeatures(step.link, matrix, _worded(f"{what} “", network.names(path.target_type), "”"))


def _attributes(
    network: Network, kind: str, without: Collection[str], is_near: bool
) -> Iterator[PathFeatures]:
    """The words of all texts as one kind of feature, and all other values as another."""
    own = network.schema.vertex_type(kind)
    columns = {column.name: column for column in own.attributes}
    names = [name for name in columns if name not in (*without, "merged_ids") and not name.endswith("_mask")]
    # Names of two words tell something of a film, but little of the papers that a person wrote.
    texts = [name for name in names if is_text(network, kind, columns[name], 1.5 if is_near else 3)]
    if texts:
        yield _words(read_batches(network.location / own.table.name, texts, _TEXT_ROWS))
    if others := [name for name in names if name not in texts and (is_near or name != own.named_by)]:
        table = network.vertices(kind, others)
        yield _pooled("attributes", [_values(name, table[name].combine_chunks()) for name in others])


def is_text(network: Network, kind: str, column: Column, least_words: float = 3) -> bool:
    """Several words a value, and too many different values for categories."""
    if column.type != "string":
        return False
    folder, name = network.location / network.schema.vertex_type(kind).table.name, column.name
    values = (text for batch in read_batches(folder, [name], _TEXT_ROWS) for text in batch[0].to_pylist())
    sample = list(islice(filter(None, values), _TEXT_ROWS))
    words = sum(len(text.replace(";", " ").split()) for text in sample)
    return 2 * len(set(sample)) > len(sample) and words >= least_words * len(sample)


def _words(batches: Iterable[pa.RecordBatch]) -> PathFeatures:
    terms = count_terms(batches)
    counts = with_values(terms.counts, np.sqrt(terms.counts.data, dtype=np.float32))
    spelled = pa.array(terms.words, pa.string()).take(np.unique(terms.stem_of, return_index=True)[1])
    del terms
    return PathFeatures("words", _product([], counts), _worded("the word “", spelled, "”"), is_link=False)


def _values(name: str, column: pa.Array) -> PathFeatures:
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        matrix, values = incidence(column)
        return PathFeatures(name, matrix, _worded(f"{name} “", values, "”"), is_link=False)
    numbers = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    # In a column that is mostly 0, such as a word's count, a 0 says nothing.
    given = np.isfinite(numbers) & ((numbers != 0) | (2 * (numbers == 0).sum() < len(numbers)))
    ordered = np.sort(numbers[given])
    lows = np.unique(ordered)
    if len(lows) > 2 * _BINS:
        lows = np.unique(ordered[np.arange(_BINS) * len(ordered) // _BINS])
    highs = ordered[np.searchsorted(ordered, np.append(lows, np.inf)[1:]) - 1]
    places = np.flatnonzero(given), np.searchsorted(lows, numbers[given], "right") - 1
    matrix = csr_array((np.ones(len(ordered), np.float32), places), shape=(len(numbers), len(lows)))
    spans = [f"{name} {a:.7g}" + (f" to {b:.7g}" if b > a else "") for a, b in zip(lows, highs, strict=True)]
    return PathFeatures(name, matrix, pa.array(spans, pa.large_string()), is_link=False)


def incidence(column: pa.Array) -> tuple[csr_array, pa.Array]:
    """Which rows have which of a column's values, and those as text. A list is several values."""
    is_list = pa.types.is_list(column.type)
    values = (column.flatten() if is_list else column).cast(pa.string())
    rows = pc.list_parent_indices(column).to_numpy() if is_list else np.arange(len(column))
    given = pc.not_equal(values, "").fill_null(False)
    coded = values.filter(given).dictionary_encode()
    places = rows[given.to_numpy(zero_copy_only=False)], coded.indices.to_numpy()
    matrix = csr_array((np.ones(len(coded), np.float32), places), shape=(len(column), len(coded.dictionary)))
    return matrix.sign(), coded.dictionary


def _along(path: str, chain: Sequence[csr_array], last: PathFeatures) -> PathFeatures | None:
    work = np.diff(last.matrix.indptr).astype(np.float32)
    for matrix in reversed(chain):
        work = matrix.sign() @ work
    if chain and work.sum() > _MOST_WORK:
        return None
    return last._replace(path=path, matrix=_product(chain, last.matrix) if chain else last.matrix)


def _product(chain: Sequence[csr_array], last: csr_array) -> csr_array:
    """In a large product, each row keeps only its entries of highest TF-IDF."""
    if len(chain) > 1:
        last = _product(chain[1:], last)
    left = chain[0] if chain else eye_array(last.shape[0], dtype=np.float32, format="csr")
    work = row_work(left, last)
    if work.sum() <= _PATH_ENTRIES:
        return left @ last
    most, holders = max(_PATH_ENTRIES // len(work), _FEWEST_KEPT), _holders(last)
    rarity = np.log1p(last.shape[0] * reciprocal(holders)) * (holders > 1) + np.linspace(
        0, 1e-3, len(holders)
    )

    def strongest(rows: slice) -> csr_array:
        part = left[rows] @ last
        if not part.nnz:
            return part
        # One sort orders every row, since a key is its row's number plus a fraction.
        numbers = row_numbers(part.indptr)
        keys = numbers + 1 / (2 + part.data * rarity[part.indices])
        return keeping(
            part, keys <= np.sort(keys)[np.minimum(part.indptr[:-1] + most, part.indptr[1:]) - 1][numbers]
        )

    return vstack(list(in_threads(strongest, pieces(work, _PIECE_WORK))), format="csr")


def _shared(own: PathFeatures) -> PathFeatures:
    matrix = keeping(own.matrix, own.matrix.data > 0)
    holders = _holders(matrix)
    kept = np.flatnonzero(holders > 1)
    matrix, totals = matrix[:, kept], matrix.sum(axis=1)
    parts = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return own._replace(
        matrix=csr_array(parts, shape=matrix.shape), names=own.names.take(kept), totals=totals
    )


def _holders(matrix: csr_array) -> np.ndarray:
    return np.bincount(matrix.indices, minlength=matrix.shape[1])


def _pooled(path: str, parts: Sequence[PathFeatures]) -> PathFeatures:
    matrix = hstack([own.matrix for own in parts], format="csr")
    return PathFeatures(path, matrix, pa.concat_arrays([own.names for own in parts]), parts[-1].is_link)


def _worded(before: str, names: pa.Array, after: str) -> pa.Array:
    first, last, nothing = (pa.scalar(text, pa.large_string()) for text in (before, after, ""))
    return pc.binary_join_element_wise(first, names.cast(pa.large_string()), last, nothing)


def damped(matrix: csr_array) -> csr_array:
    """F such that F·Fᵀ weighs each shared feature by 1 / its total, as a walk through it would."""
    return scaled(matrix, columns=reciprocal(np.sqrt(matrix.sum(axis=0))).astype(np.float32))
