"""The sources that are asked about together: known vertices, or new ones that bring their own links."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from hinflow.analyses.metapath.path import Step


@dataclass(frozen=True)
class Queries:
    vertices: np.ndarray
    """Each source's number in the network, or -1 for a new one."""
    lots: np.ndarray
    known: csr_array
    """The targets that are no answer, since the source has them."""
    links: dict[Step, csr_array] | None = None
    """For new sources, their links by the step that leaves them."""
    until: np.ndarray | None = None
    """The last period that each source can know of, where that matters."""
    words: pa.Array | None = None
    """For drafts, each one's words in order, which reasons quote."""

    def __len__(self) -> int:
        return len(self.vertices)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        links = self.links and {step: matrix[rows] for step, matrix in self.links.items()}
        until = None if self.until is None else self.until[rows]
        words = None if self.words is None else self.words[rows]
        parts = {"vertices": self.vertices[rows], "lots": self.lots[rows], "known": self.known[rows]}
        return replace(self, **parts, links=links, until=until, words=words)
