"""The papers to tag: a folder of Parquet parts, read in batches or as a random sample."""

import hashlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.topics.front_matter import without_front_matter
from hinflow.analyses.topics.words import BATCH_PAPERS, clipped
from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network.parquet import count_rows, open_part, parts, read_batches, read_table
from hinflow.sources.front_matter_titles import is_front_matter

_SCHEMA = pa.schema({"id": pa.string(), "title": pa.string(), "abstract": pa.string()})


class Corpus:
    def __init__(self, folder: Path) -> None:
        self.folder = Location.of(folder)
        if not folder.is_dir():
            raise InputError(f"{folder}: the folder of papers to tag does not exist.")
        for part in parts(self.folder):
            if missing := set(_SCHEMA.names) - set(open_part(part).schema_arrow.names):
                raise InputError(f"{part}: papers to tag need the column {min(missing)!r}.")

    @cached_property
    def papers(self) -> int:
        return count_rows(self.folder)

    @cached_property
    def front_matter(self) -> int:
        titles = (batch["title"].cast(pa.string()) for batch in read_batches(self.folder, ["title"]))
        return sum(int(is_front_matter(clipped(batch)).sum()) for batch in titles)

    @property
    def research(self) -> int:
        """The papers that are not front matter."""
        return self.papers - self.front_matter

    def ids(self) -> pa.Table:
        return read_table(self.folder, ["id"]).cast(pa.schema({"id": pa.string()}))

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Without the front matter."""
        for batch in read_batches(self.folder, _SCHEMA.names, BATCH_PAPERS):
            ids, *texts = batch.select(_SCHEMA.names).cast(_SCHEMA).columns
            if len(kept := without_front_matter(pa.record_batch([ids, *map(clipped, texts)], _SCHEMA))):
                yield kept

    def sample(self, words: int, seed: int) -> pa.Table:
        """Random papers with about so many words in all. Their order in the files has no say."""
        held = _SCHEMA.empty_table()
        draws, sizes, cutoff = np.empty(0, np.uint64), np.empty(0, np.int64), np.uint64(2**64 - 1)
        for batch in self.batches():
            drawn = _draws(batch["id"], seed)
            entering = batch.filter(drawn <= cutoff)
            held = pa.concat_tables([held, pa.table(entering)])
            draws = np.concatenate([draws, drawn[drawn <= cutoff]])
            sizes = np.concatenate([sizes, _words_by_paper(entering)])
            if sizes.sum() > 2 * words:
                kept = _lowest(draws, sizes, words)
                held, draws, sizes, cutoff = held.take(kept), draws[kept], sizes[kept], draws[kept[-1]]
        return held.take(_lowest(draws, sizes, words))


def count_words(papers: pa.Table | pa.RecordBatch) -> int:
    return int(_words_by_paper(papers).sum())


def count_abstracts(papers: pa.Table | pa.RecordBatch) -> int:
    return int(pc.sum(pc.not_equal(pc.ascii_trim_whitespace(papers["abstract"]), "")).as_py() or 0)


def _words_by_paper(papers: pa.Table | pa.RecordBatch) -> np.ndarray:
    """An estimate from the text's length, at seven bytes a word, which costs nothing to take."""
    title, abstract = (pc.binary_length(papers[name]).fill_null(0) for name in ("title", "abstract"))
    return np.asarray(pc.add(title, abstract), np.int64) // 7 + 1


def _draws(ids: pa.Array, seed: int) -> np.ndarray:
    salt = seed.to_bytes(8, "little")
    digests = (hashlib.blake2b(key.encode(), digest_size=8, salt=salt).digest() for key in ids.to_pylist())
    return np.frombuffer(b"".join(digests), "<u8")


def _lowest(draws: np.ndarray, sizes: np.ndarray, words: int) -> np.ndarray:
    order = np.argsort(draws, kind="stable")
    return order[: np.searchsorted(np.cumsum(sizes[order]), words) + 1]
