"""What telling people apart takes and gives."""

from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

DECISIONS = pa.schema(
    {
        "first": pa.int64(),
        "second": pa.int64(),
        "same": pa.bool_(),
        "probability": pa.float64(),
        "evidence": pa.string(),
    }
)


@dataclass(frozen=True)
class Bylines:
    papers: pa.Table
    """A row a paper, in the order of their ids: `title`, `year`, `venue` (a code) and `keywords`."""
    citations: np.ndarray | Future[np.ndarray]
    """2 × n: the rows of the citing and the cited paper. They are not needed until the names are read."""
    names: pa.Table
    """A row for each distinct way in which an author is given.

    `name` is cleaned, and `written` is as the source has it, as in "Garcia Lopez, Ana". `id` is the source's
    own, beside `orcid`. A `fixed` name is from a source that is taken as written, and so is itself an id.
    """
    paper: np.ndarray
    """For each authorship, sorted by paper and then by position: its row of `papers`."""
    name: np.ndarray
    """For each authorship: its row of `names`."""
    affiliations: np.ndarray
    """2 × n: an authorship, and a row of `institutions`."""
    institutions: pa.Array
    """Their names, which may be whole addresses."""


@dataclass(frozen=True)
class Earlier:
    """The last resolution, from which a small load starts."""

    model: bytes
    person: np.ndarray
    """For each authorship its earlier person, or -1 if it is new or its paper has changed."""
    left: pa.Array
    """The names of the authorships that have gone."""


@dataclass(frozen=True)
class People:
    person: np.ndarray
    """For each authorship, the number of its person's first authorship."""
    touched: np.ndarray
    """For each authorship, whether its name was resolved in this call."""
    decisions: pa.Table
    """Of the touched names: two authorships, whether they are joined, the chance that they are one, why."""
    model: bytes
    fullness: np.ndarray
    """For each row of `names`, how well it would serve as a person's name. Higher is better."""
