"""The pipeline's topic stage: trains a model where one is needed, and tags papers with it."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.analyses.topics.corpus import Corpus, count_abstracts, count_words
from hinflow.analyses.topics.infer_topics import topic_shares
from hinflow.analyses.topics.labels import top_terms
from hinflow.analyses.topics.model import Header, TopicModel, read_model, write_model
from hinflow.analyses.topics.settings import TopicSettings
from hinflow.analyses.topics.summary import TopicSummary
from hinflow.analyses.topics.train_lda import TooLittleTextError, train
from hinflow.base.io.location import write_atomically
from hinflow.base.runtime import machine
from hinflow.base.runtime.progress import counted
from hinflow.base.runtime.sql import parquet_rows
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import InputError
from hinflow.graph.network.declarations import bibliographic_schema
from hinflow.graph.network.summaries import SUMMARY
from hinflow.graph.network.writer import SnapshotWriter, writing_snapshot

_LINKS = pa.schema({"source": pa.string(), "target": pa.string(), "weight": pa.float64()})
_RETRAIN = "Train the topics again; those that persist keep their ids."


@dataclass(frozen=True)
class _Tally:
    led: np.ndarray
    """Papers by leading topic."""
    abstracts: int = 0
    words: int = 0
    terms: int = 0

    def __add__(self, other: "_Tally") -> "_Tally":
        return _Tally(
            self.led + other.led,
            self.abstracts + other.abstracts,
            self.words + other.words,
            self.terms + other.terms,
        )


def tag(
    papers: Path, out: Path, settings: TopicSettings, stored: Path, retrain: bool = False, in_graph: int = 0
) -> TopicSummary:
    """Tag `papers`, a folder of Parquet parts with `id`, `title` and `abstract`.

    The model in `stored` is used unless there is none, it is provisional, or `retrain` is set; `papers`
    must then be all of the graph's. Writes the snapshot `out/tagged`, `out/summary.json` and, after
    training, `out/model`, which `publish_model` makes the stored one. `in_graph` counts the graph's
    papers, these among them, so that a model is also found outgrown by many small loads.
    """
    corpus, model = Corpus(papers), read_model(stored)
    (out / SUMMARY).unlink(missing_ok=True)
    for left_by_earlier_try in ("tagged", "model"):
        shutil.rmtree(out / left_by_earlier_try, ignore_errors=True)
    trained, reason = False, None
    if model is None or model.header.provisional or retrain:
        try:
            model, trained = train(corpus, settings, model), True
            write_model(model, out / "model")
        except TooLittleTextError as error:
            if retrain and model is not None:
                raise InputError(f"The topics cannot be trained again. {error}") from error
            reason = str(error)
    with writing_snapshot(out / "tagged", bibliographic_schema()) as writer:
        if corpus.papers:
            writer.vertices("Paper", parquet_rows(writer.db, sorted(papers.glob("*.parquet"))).project("id"))
        if model is None:
            summary = _skipped(corpus, reason)
        else:
            _write_topics(writer, model, settings)
            tally = _write_tags(writer, corpus, model, settings)
            advice = () if trained else _advice(model.header, corpus.papers, in_graph, tally, settings)
            summary = _summary(corpus, model, tally, trained, tuple(advice))
        writer.finish(settings={"topic_model": summary.model_id})
    write_atomically(out / SUMMARY, msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
    return summary


def _write_topics(writer: SnapshotWriter, model: TopicModel, settings: TopicSettings) -> None:
    topics, terms = model.header.topics, model.vocabulary.terms
    links, words = [], {}
    for topic, column in zip(topics, model.probabilities.T, strict=True):
        for position in top_terms(column, settings.words_per_topic):
            words[terms[position].id] = terms[position].name
            links.append(
                {"source": topic.id, "target": terms[position].id, "weight": float(column[position])}
            )
    for kind, names in (("Topic", {topic.id: topic.label for topic in topics}), ("Word", words)):
        writer.vertices(
            kind, writer.db.from_arrow(pa.table({"id": list(names), "name": list(names.values())}))
        )
    writer.links("TW", writer.db.from_arrow(pa.Table.from_pylist(links, _LINKS)))


def _write_tags(writer: SnapshotWriter, corpus: Corpus, model: TopicModel, settings: TopicSettings) -> _Tally:
    unsorted = writer.folder / "unsorted.parquet"
    tally = _Tally(np.zeros(len(model.header.topics), np.int64))
    # Threads, since a daemonic task process may have no children. Arrow and the kernel release the GIL.
    tag_batch = partial(_tag_batch, model=model, settings=settings)
    with pq.ParquetWriter(unsorted, _LINKS) as file:
        batches = counted("Tagging papers", corpus.papers, corpus.batches())
        for links, more in in_threads(tag_batch, batches, ahead=machine.cores() + 1):
            file.write_table(links)
            tally += more
    writer.links("PT", parquet_rows(writer.db, [unsorted]))
    unsorted.unlink()
    return tally


def _tag_batch(papers: pa.RecordBatch, model: TopicModel, settings: TopicSettings) -> tuple[pa.Table, _Tally]:
    documents = model.encode(papers)
    shares = topic_shares(documents, model.probabilities, np.array(model.header.prior))
    best = np.argsort(-shares, axis=1, kind="stable")[:, : settings.topics_per_paper]
    weights = np.take_along_axis(shares, best, axis=1).astype(np.float64)
    linked = weights >= settings.min_weight
    linked[:, 0] = weights[:, 0] > 0
    # Rounding down keeps a paper's weights from adding up to more than 1.
    weights = np.floor(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1) * 10_000) / 10_000
    topic_ids = pa.array([topic.id for topic in model.header.topics])
    links = [papers["id"].take(np.nonzero(linked)[0]), topic_ids.take(best[linked]), weights[linked]]
    led = np.bincount(best[linked[:, 0], 0], minlength=len(topic_ids))
    tally = _Tally(led, count_abstracts(papers), count_words(papers), len(documents.tokens))
    return pa.table(links, schema=_LINKS), tally


def _skipped(corpus: Corpus, reason: str | None) -> TopicSummary:
    abstracts = sum(map(count_abstracts, corpus.batches()))
    with_abstracts = abstracts / corpus.research if corpus.research else None
    return TopicSummary(
        status="skipped",
        reason=reason,
        papers=corpus.papers,
        front_matter=corpus.front_matter,
        with_abstracts=with_abstracts,
    )


def _summary(
    corpus: Corpus, model: TopicModel, tally: _Tally, trained: bool, advice: tuple[str, ...]
) -> TopicSummary:
    header, tagged = model.header, int(tally.led.sum())
    return TopicSummary(
        status="trained" if trained else "reused",
        model_id=model.id,
        provisional=header.provisional,
        papers=corpus.papers,
        front_matter=corpus.front_matter,
        tagged=tagged,
        coverage=tagged / corpus.research if corpus.research else None,
        with_abstracts=tally.abstracts / corpus.research if corpus.research else None,
        training_papers=header.training_papers,
        vocabulary=int(model.modelled.sum()),
        npmi=float(np.mean([topic.npmi for topic in header.topics])),
        training_with_abstracts=header.with_abstracts,
        topics=tuple(
            msgspec.structs.replace(topic, share=int(led) / max(tagged, 1))
            for topic, led in zip(header.topics, tally.led, strict=True)
        ),
        advice=advice,
    )


def _advice(
    header: Header, papers: int, in_graph: int, tally: _Tally, settings: TopicSettings
) -> Iterator[str]:
    if header.asked_topics != settings.count:
        yield f"The model has {len(header.topics)} topics, not the {settings.count} asked for. {_RETRAIN}"
    if papers > 2 * header.corpus_papers:
        yield f"The model dates from {header.corpus_papers:,} papers, and {papers:,} came now. {_RETRAIN}"
    elif in_graph > 2 * header.corpus_papers:
        then = f"{header.corpus_papers:,} papers"
        yield f"The model dates from {then}, and the graph now has {in_graph:,}. {_RETRAIN}"
    if papers >= 100 and tally.terms < 0.7 * header.terms_per_word * tally.words:
        yield f"The model lacks many words of the new papers, which may be of another field. {_RETRAIN}"
