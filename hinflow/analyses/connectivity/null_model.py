"""What a meta-path's DWPC is by chance, and how that is kept with a snapshot.

The p-value is that of Himmelstein et al., Hetnet connectivity search, 2023.
"""

from __future__ import annotations

import hashlib
import math
from typing import NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.special import gammaincc

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.base.io.location import Location
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.graph import as_numpy
from hinflow.graph.network.parquet import open_part
from hinflow.graph.network.versions import decode_versioned

FORMAT_VERSION = 1
FOLDER = "nulls"
_HEADER_KEY = b"hinflow.null"
_COLUMNS = ("pairs", "nonzero", "sum", "sum_of_squares")


class Header(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    steps: tuple[Step, ...]
    damping: float
    shuffles: int
    seed: int
    mean: float
    """The mean DWPC of all pairs in the network itself."""
    source_degrees: tuple[int, ...]
    """The least degree of each group of sources."""
    target_degrees: tuple[int, ...]


class Significance(NamedTuple):
    p: float
    least_p: float
    """1 / (pooled pairs + 1). The shuffles cannot show a lower p-value, so `p` is never below it."""


class Null(NamedTuple):
    header: Header
    pools: np.ndarray
    """By source group and target group: the pairs, those above 0, and the sums of x and x²."""

    def reverse(self) -> Null:
        """As seen from the target. The header's steps stay."""
        header = self.header
        turned = {"source_degrees": header.target_degrees, "target_degrees": header.source_degrees}
        return Null(msgspec.structs.replace(header, **turned), self.pools.swapaxes(0, 1))

    def significance(self, dwpc: float, source_degree: int, target_degree: int) -> Significance:
        if not dwpc:
            return Significance(1.0, 1.0)
        groups = (self.header.source_degrees, source_degree), (self.header.target_degrees, target_degree)
        pool = self.pools[tuple(np.searchsorted(least, degree, "right") - 1 for least, degree in groups)]
        return gamma_hurdle(math.asinh(dwpc / self.header.mean), *pool.tolist())


def gamma_hurdle(x: float, pairs: float, nonzero: float, total: float, squares: float) -> Significance:
    """Where the pool has no spread to fit, the p-value is counted."""
    least = 1 / (pairs + 1)
    if not nonzero:
        return Significance(least, least)
    mean, share = total / nonzero, nonzero / pairs
    variance = (squares - total * mean) / max(nonzero - 1, 1)
    if variance <= 1e-9 * mean**2:
        return Significance(share if x <= mean * (1 + 1e-9) else least, least)
    beta = mean / variance
    return Significance(max(share * float(gammaincc(mean * beta, beta * x)), least), least)


def write_null(network: Network, null: Null) -> None:
    columns = [as_arrow(column) for column in null.pools.reshape(-1, len(_COLUMNS)).T]
    table = pa.Table.from_arrays(columns, _COLUMNS, metadata={_HEADER_KEY: msgspec.json.encode(null.header)})
    pq.write_table(table, content := pa.BufferOutputStream(), compression="zstd")
    _file(network, null.header.steps, null.header.damping).write_bytes(content.getvalue().to_pybytes())


def read_null(network: Network, path: MetaPath, reverse: MetaPath, damping: float) -> Null | None:
    """One file serves a path and its reverse."""
    if null := _read(_file(network, path.steps, damping)):
        return null
    null = _read(_file(network, reverse.steps, damping))
    return null.reverse() if null else None


def _read(file: Location) -> Null | None:
    if not file.exists():
        return None
    try:
        part = open_part(file)
        header = decode_versioned(part.metadata.metadata[_HEADER_KEY], Header, FORMAT_VERSION, "its")
        table = part.read(use_threads=False)
        pools = np.stack([as_numpy(table[name]) for name in _COLUMNS], axis=1)
        return Null(header, pools.reshape(len(header.source_degrees), len(header.target_degrees), -1))
    except (InputError, OSError, KeyError, TypeError, ValueError, msgspec.DecodeError) as error:
        note(f"{file} is skipped: {error}")
        return None


def _file(network: Network, steps: tuple[Step, ...], damping: float) -> Location:
    key = hashlib.sha256(msgspec.json.encode([network.manifest.digest, steps, float(damping)]))
    return network.location / FOLDER / f"{key.hexdigest()[:24]}.parquet"
