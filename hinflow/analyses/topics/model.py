"""The stored topic model: one Parquet file, a row a term, that no library's own format has a part in."""

import hashlib
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.analyses.topics.summary import TopicFacts
from hinflow.analyses.topics.vocabulary import Term, Vocabulary
from hinflow.analyses.topics.words import Documents
from hinflow.base.io.location import write_atomically
from hinflow.errors import InputError
from hinflow.graph.network.versions import decode_versioned

FORMAT_VERSION = 1
MODEL = "model.parquet"
_HEADER_KEY = b"hinflow.topics"
_TERMS = pa.schema(
    {
        "id": pa.string(),
        "name": pa.string(),
        "forms": pa.list_(pa.string()),
        "parts": pa.list_(pa.int32()),
        "round": pa.int32(),
    }
)


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """All of a model but its terms. It is stored as JSON in the file's metadata."""

    format_version: int = FORMAT_VERSION
    topics: tuple[TopicFacts, ...]
    prior: tuple[float, ...]
    """The Dirichlet parameter of a paper's topics."""
    ids_issued: int
    """How many topic ids this model and its forerunners have used. None is used twice."""
    asked_topics: int
    seed: int
    training_papers: int
    corpus_papers: int
    """The papers from which the training sample was drawn."""
    with_abstracts: float
    terms_per_word: float
    """Modelled terms for each word of the sample's running text. Text of another field gives fewer."""

    @property
    def provisional(self) -> bool:
        return len(self.topics) < self.asked_topics


@dataclass(frozen=True)
class TopicModel:
    header: Header
    vocabulary: Vocabulary
    probabilities: np.ndarray
    """Terms by topics, float32; each column sums to 1. A term too rare or too common has zeros."""

    @cached_property
    def id(self) -> str:
        """Equal for models that tag alike."""
        names = [[topic.id for topic in self.header.topics], [term.id for term in self.vocabulary.terms]]
        digest = hashlib.sha256(msgspec.json.encode(names))
        digest.update(self.probabilities.astype("<f4").tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def modelled(self) -> np.ndarray:
        """For each term, whether the topics know it."""
        return np.asarray(self.probabilities.any(axis=1))

    def encode(self, papers: pa.Table | pa.RecordBatch) -> Documents:
        documents = self.vocabulary.encode(papers)
        return documents.keeping(self.modelled[documents.tokens])


def write_model(model: TopicModel, folder: Path) -> None:
    table = pa.Table.from_pylist([asdict(term) for term in model.vocabulary.terms], _TERMS)
    rows = pa.FixedSizeListArray.from_arrays(model.probabilities.ravel(), len(model.header.topics))
    table = table.append_column("probabilities", rows.cast(pa.list_(pa.float32())))
    table = table.replace_schema_metadata({_HEADER_KEY: msgspec.json.encode(model.header)})
    folder.mkdir(parents=True, exist_ok=True)
    pq.write_table(table, folder / MODEL, compression="zstd", write_page_checksum=True)


def read_model(folder: Path) -> TopicModel | None:
    """The model in this folder, if there is one."""
    file = folder / MODEL
    if not file.exists():
        return None
    try:
        with pq.ParquetFile(file, page_checksum_verification=True) as parquet:
            stated = parquet.metadata.metadata[_HEADER_KEY]
            header = decode_versioned(stated, Header, FORMAT_VERSION, f"{file}: topic model")
            table = parquet.read()
        values = np.from_dlpack(table["probabilities"].combine_chunks().flatten())
        columns = (table[name].to_pylist() for name in _TERMS.names)
        terms = (Term(i, n, tuple(f), tuple(p), r) for i, n, f, p, r in zip(*columns, strict=True))
        return TopicModel(
            header, Vocabulary(tuple(terms)), values.reshape(len(table), len(header.topics)).copy()
        )
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, msgspec.DecodeError) as error:
        raise InputError(
            f"{file}: the topic model is damaged ({error}). Restore it, or remove it to train a new one."
        ) from error


def stored_model_id(stored: Path) -> str | None:
    """The id of the model that the next run will reuse; None if that run will train one."""
    model = read_model(stored)
    return None if model is None or model.header.provisional else model.id


def publish_model(out: Path, stored: Path) -> None:
    """Make the model that `tag` trained in `out` the stored one, in one step. With none there, do nothing."""
    if read_model(out / "model") is not None:
        write_atomically(stored / MODEL, (out / "model" / MODEL).read_bytes())
