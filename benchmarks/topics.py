"""Topic quality beside Spark MLlib's LDA, and the speed and memory of tagging.

python -m benchmarks.topics quality|mllib|titles|retraining|tagging --work FOLDER
"""

import argparse
import math
import sys
import time
from collections.abc import Sequence
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.measure import DATA, record, run_command
from hinflow.analyses.topics.model import publish_model, read_model
from hinflow.analyses.topics.settings import TopicSettings
from hinflow.analyses.topics.tag_papers import tag
from hinflow.analyses.topics.train_lda import modelled_terms
from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import write_part
from hinflow.sources.open_source import open_network

SOURCES = {"hepth": DATA / "hepth" / "hepth.v10.jsonl.gz", "fields": DATA / "aminer" / "fields"}


class Workload:
    """A real corpus, with the measures by which every trainer is judged."""

    def __init__(self, name: str, work: Path) -> None:
        self.network = open_network(SOURCES[name])
        self.papers = self.network.vertices("Paper", ["id", "title", "abstract"])
        self.folder = work / name
        write_part(Location.of(self.folder / "papers"), self.papers)

    def judge(
        self, documents: list[list[int]], tops: Sequence[Sequence[int]], leading: np.ndarray
    ) -> dict[str, Any]:
        """`leading` is each paper's first topic, or -1."""
        shares = np.bincount(leading[leading >= 0]) / len(leading)
        citing, cited = (leading[side] for side in self.network.matrix("Cite").nonzero())
        inside = np.mean((citing == cited) & (citing >= 0))
        return {
            "npmi": round(plain_npmi(documents, tops), 4),
            "topics_leading_1_percent": int((shares >= 0.01).sum()),
            "citations_inside_a_topic_over_chance": round(float(inside / (shares**2).sum()), 1),
        }


def plain_npmi(documents: list[list[int]], tops: Sequence[Sequence[int]]) -> float:
    """By sets of documents, apart from the product's own count."""
    having: dict[int, set[int]] = {term: set() for top in tops for term in top}
    for number, document in enumerate(documents):
        for term in having.keys() & document:
            having[term].add(number)

    def score(first: set[int], second: set[int]) -> float:
        both, total = len(first & second), len(documents)
        return math.log(both * total / len(first) / len(second)) / math.log(total / both) if both else -1

    return float(np.mean([score(having[a], having[b]) for top in tops for a, b in combinations(top, 2)]))


def leading_topics(tagged: Network) -> np.ndarray:
    weights = tagged.matrix("PT", weighted=True).toarray()
    return np.where(weights.any(axis=1), weights.argmax(axis=1), -1)


def ours(workload: Workload, settings: TopicSettings) -> dict[str, Any]:
    out, start = workload.folder / "out", time.perf_counter()
    summary = tag(workload.folder / "papers", out, settings, workload.folder / "no model")
    seconds = time.perf_counter() - start
    publish_model(out, workload.folder / "stored")
    model = read_model(out / "model")
    assert model is not None
    encoded = model.encode(workload.papers)
    documents = [encoded.tokens[start:end].tolist() for start, end in pairwise(encoded.starts)]
    tops = np.argsort(-model.probabilities.T, kind="stable")[:, :10].tolist()
    figures = workload.judge(documents, tops, leading_topics(Network(out / "tagged")))
    return {"seconds": round(seconds, 1), "coverage": round(summary.coverage or 0, 4), **figures}


def mllib(workload: Workload, settings: TopicSettings, iterations: Sequence[int]) -> dict[str, Any]:
    """MLlib's online LDA on the very terms that hinflow models. Session and text handling are not timed."""
    from pyspark.ml.clustering import LDA
    from pyspark.ml.feature import CountVectorizer
    from pyspark.ml.functions import vector_to_array

    from hinflow.analyses.spark.session import spark_session

    _, encoded = modelled_terms(workload.papers, settings)
    documents = [encoded.tokens[start:end].tolist() for start, end in pairwise(encoded.starts)]
    spark = spark_session("topics benchmark")
    rows = [(number, list(map(str, terms))) for number, terms in enumerate(documents)]
    frame = spark.createDataFrame(rows, "number int, terms array<string>").repartition(machine.cores())
    vectorizer = CountVectorizer(inputCol="terms", outputCol="features").fit(frame)
    counts, terms = vectorizer.transform(frame).drop("terms").cache(), np.array(vectorizer.vocabulary, int)
    counts.count()
    figures = {}
    for limit in iterations:
        start = time.perf_counter()
        # A low learning offset lets early batches count, which this optimiser needs on a small corpus.
        tuned: dict[str, Any] = {} if limit == 20 else {"learningOffset": 10.0}
        model = LDA(k=settings.count, maxIter=limit, seed=settings.seed, **tuned).fit(counts)
        tagged = model.transform(counts).orderBy("number")
        shares = np.array(
            [row[0] for row in tagged.select(vector_to_array(tagged.topicDistribution)).collect()]
        )
        seconds = time.perf_counter() - start
        tops = [terms[row.termIndices].tolist() for row in model.describeTopics(10).collect()]
        judged = workload.judge(documents, tops, shares.argmax(axis=1))
        figures[f"{limit} iterations"] = {"seconds": round(seconds, 1), **judged}
    spark.stop()
    return figures


def retraining(workload: Workload, settings: TopicSettings) -> dict[str, Any]:
    """Trains on the papers up to 1997, then on all, and follows the early papers' leading topic ids."""
    folder = workload.folder / "retraining"
    early = workload.papers.filter(pc.less_equal(workload.network.vertices("Paper", ["year"])["year"], 1997))
    write_part(Location.of(folder / "early"), early)
    tag(folder / "early", folder / "first", settings, folder / "no model")
    publish_model(folder / "first", folder / "stored")
    summary = tag(workload.folder / "papers", folder / "second", settings, folder / "stored", retrain=True)
    networks = (Network(folder / run / "tagged") for run in ("first", "second"))
    before, after = (
        dict(zip(n.ids("Paper").to_pylist(), n.ids("Topic").take(leading_topics(n)).to_pylist(), strict=True))
        for n in networks
    )
    return {
        "ids_kept": sum(topic.likeness is not None for topic in summary.topics),
        "new_topics": [topic.label for topic in summary.topics if topic.likeness is None],
        "papers_with_the_same_leading_id": round(sum(after[p] == before[p] for p in before) / len(before), 3),
    }


def tagging(workload: Workload, sizes: Sequence[int]) -> dict[str, Any]:
    """The stage in a process of its own, with the stored model, on copies of the corpus under new ids."""
    if read_model(workload.folder / "stored") is None:
        ours(workload, TopicSettings())
    figures = {}
    for size in sizes:
        papers = workload.folder / f"papers-{size}"
        if not papers.exists():
            for number, start in enumerate(range(0, size, len(workload.papers))):
                copy = workload.papers.slice(0, size - start)
                ids = pa.array(map(str, range(start, start + len(copy))))
                write_part(Location.of(papers), copy.set_column(0, "id", ids), number)
        folders = (papers, workload.folder / "tagged", workload.folder / "stored")
        usage = run_command([sys.executable, "-c", _TAG, *folders])
        figures[f"{size} papers"] = {
            "seconds": round(usage.seconds, 1),
            "peak": machine.in_units(usage.peak_bytes),
        }
    return figures


_TAG = """
import sys, pathlib
from hinflow.analyses.topics.tag_papers import TopicSettings, tag
papers, out, stored = map(pathlib.Path, sys.argv[1:])
tag(papers, out, TopicSettings(), stored)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=["quality", "mllib", "titles", "retraining", "tagging"])
    parser.add_argument("--work", type=Path, required=True, help="A folder for inputs, kept between runs.")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--sweeps", type=int, default=TopicSettings().sweeps)
    parser.add_argument("--iterations", type=int, nargs="+", default=[20, 200], help="MLlib's.")
    parser.add_argument("--sizes", type=int, nargs="+", default=[100_000, 1_000_000], help="Papers to tag.")
    options = parser.parse_args()
    for case in options.cases:
        workload = Workload("fields" if case == "titles" else "hepth", options.work)
        settings = [TopicSettings(seed=seed, sweeps=options.sweeps) for seed in options.seeds]
        if case == "mllib":
            figures = mllib(workload, settings[0], options.iterations)
        elif case == "retraining":
            figures = retraining(workload, settings[0])
        elif case == "tagging":
            figures = tagging(workload, options.sizes)
        else:
            figures = {f"seed {chosen.seed}": ours(workload, chosen) for chosen in settings}
        record("topics", case, figures)


if __name__ == "__main__":
    main()
