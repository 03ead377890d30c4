"""The links that a test learns from and those that it holds out, as a file that other tools can share."""

import io
from pathlib import Path

import numpy as np
import pyarrow as pa

from hinflow.analyses.metapath.arrays import as_arrow, as_text
from hinflow.analyses.recommender.history.timeline import UNDATED, Timeline
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.io.encoding import stated_encoding
from hinflow.base.io.location import write_atomically
from hinflow.base.io.safe_csv import write_csv
from hinflow.base.io.user_table import read_records
from hinflow.errors import InputError, legible

_COLUMNS = ["source", "target", "part"]
_TRAIN, _TEST, _UNUSED = range(3)
_PARTS = {"train": _TRAIN, "test": _TEST} | dict.fromkeys(("unused", "val", "valid", "validation"), _UNUSED)


def write_splits(timeline: Timeline, until: int, horizon: int, file: Path) -> None:
    assert timeline.timed_link
    links, text = timeline.network.links(timeline.timed_link, _COLUMNS[:2]), io.StringIO()
    parts = np.searchsorted([until, until + horizon], timeline.periods)
    write_csv(
        _COLUMNS, links.append_column("part", as_text([*_PARTS]).take(as_arrow(parts))).to_batches(), text
    )
    try:
        write_atomically(file, text.getvalue().encode())
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from error


def take_splits(timeline: Timeline, file: Path) -> int:
    """Makes the file's test links the period after its training links. Returns the last period of those."""
    parts = _read_parts(timeline, file)
    parts[parts < 0] = _UNUSED if _TRAIN in parts else _TRAIN
    if _TEST not in parts or _TRAIN not in parts:
        raise InputError(f"{file}: some links must be in the part test, and some must be left to learn from.")
    periods = np.where(timeline.periods == UNDATED, timeline.periods.min(), timeline.periods)
    until = int(periods[parts == _TRAIN].max())
    timeline.set_periods(np.choose(parts, [periods, until + 1, UNDATED]).astype(np.int16))
    return until


def _read_parts(timeline: Timeline, file: Path) -> np.ndarray:
    """For each link its part, or -1."""
    assert timeline.timed_link
    network, matrix = timeline.network, timeline.matrix(timeline.timed_link)
    link = network.schema.link_type(timeline.timed_link)
    sources, targets = (_numbers(network.ids(kind)) for kind in (link.source, link.target))
    pairs = zip(row_numbers(matrix.indptr).tolist(), matrix.indices.tolist(), strict=True)
    places, parts = {pair: at for at, pair in enumerate(pairs)}, np.full(matrix.nnz, -1)
    for line, row in read_records(file, stated_encoding(), _COLUMNS):
        source, target, named = (row[column] for column in _COLUMNS)
        pair = sources.get(source, -1), targets.get(target, -1)
        if (part := _PARTS.get(named.lower())) is None:
            raise InputError(f"{file}:{line}: part is train, test, val or unused, not {legible(named)!r}.")
        if pair not in places:
            ends = f"from the {link.source} {legible(source)!r} to the {link.target} {legible(target)!r}"
            raise InputError(f"{file}:{line}: the network has no {link.name} link {ends}.")
        # The reverse of an undirected link would give it away.
        for at in {places[pair], places.get(pair[::-1] if link.symmetric else pair, places[pair])}:
            if parts[at] not in (-1, part):
                raise InputError(f"{file}:{line}: an earlier line puts this link in another part.")
            parts[at] = part
    return parts


def _numbers(ids: pa.Array) -> dict[str, int]:
    """Also with the apostrophe that marks an id as text for a spreadsheet."""
    numbers = {key: number for number, key in enumerate(ids.to_pylist())}
    return {f"'{key}": number for key, number in numbers.items() if key[:1] in "=+-@"} | numbers
